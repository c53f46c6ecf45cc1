"""Runs inside a grading kernel: IPython as a notebook has it, without Jupyter's messaging.

That messaging costs about 10 ms a cell, which is more than most cells do.
"""

import builtins
import getpass
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any, NoReturn

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.error import StdinNotImplementedError
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from hoggfit_grading.sandbox.outputs import KEPT_CHARACTERS, Outputs, Stream


class _Publisher(DisplayPublisher):
    shell: Any

    def publish(self, data: Any, metadata: Any = None, *_: Any, **options: Any) -> None:
        name = str((options.get("transient") or {}).get("display_id", ""))
        update = bool(options.get("update"))
        self.shell.outputs.show("display_data", data, metadata, name, update=update)

    def clear_output(self, wait: bool = False) -> None:
        self.shell.outputs.clear(wait=wait)


class _LastValue(DisplayHook):
    shell: Any

    def write_output_prompt(self) -> None:
        pass

    def write_format_data(self, format_dict: Any, md_dict: Any = None) -> None:
        self.shell.outputs.show("execute_result", format_dict, md_dict, update=False)


def _no_input(*_: object, **__: object) -> NoReturn:
    raise StdinNotImplementedError("Nobody is there to answer.")


class Shell(InteractiveShell):
    """Runs cells, and gathers their outputs."""

    outputs: Outputs
    _shown_error = ""

    @classmethod
    def start(cls, output_limit: int) -> "Shell":
        """The process's one shell. It takes over printing and input."""
        config = Config()
        config.HistoryManager.enabled = False
        shell = cls.instance(
            config=config,
            xmode="Plain",
            display_page=True,
            separate_out2="",
            display_pub_class=_Publisher,
            displayhook_class=_LastValue,
        )
        shell.outputs = Outputs(output_limit)
        sys.stdout, sys.stderr = (Stream(name, shell.outputs) for name in ("stdout", "stderr"))
        vars(builtins)["input"] = vars(getpass)["getpass"] = _no_input
        return shell

    def enable_gui(self, gui: object = None) -> None:
        """There are no windows here."""

    def system(self, cmd: str) -> None:
        """Run a `!command`. IPython's own way needs a terminal, which containment denies."""
        command = self.var_expand(cmd, depth=1)  # type: ignore[no-untyped-call]
        status, printed = subprocess.getstatusoutput(command, errors="replace")
        self.user_ns["_exit_code"] = status
        print(printed)

    def _showtraceback(self, etype: Any, evalue: Any, stb: list[str]) -> None:
        said = "(no message)"
        with suppress(Exception):
            said = str(evalue)
        self._shown_error = etype.__name__
        self.outputs.add(
            {
                "output_type": "error",
                "ename": etype.__name__,
                "evalue": said[:KEPT_CHARACTERS],
                "traceback": [line[:KEPT_CHARACTERS] for line in stb[:200]],
            }
        )

    def answer(self, source: str) -> dict[str, Any]:
        """Run one cell, which alone can be interrupted."""
        count, self._shown_error = self.execution_count, ""
        error: BaseException | None
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            try:
                result = self.run_cell(source, store_history=True)  # type: ignore[no-untyped-call]
            finally:
                signal.signal(signal.SIGINT, signal.SIG_IGN)
            error = result.error_before_exec or result.error_in_exec
        except BaseException as late:  # from drawing the cell's figures, say
            error = late
        # IPython only prints some errors, and a notebook can turn tracebacks off.
        if error is not None and type(error).__name__ != self._shown_error:
            self._showtraceback(type(error), error, [type(error).__name__])
        return {"outputs": self.outputs.take(), "count": count}
