"""Runs inside a grading kernel: IPython as a notebook has it, without Jupyter's messaging.

That messaging costs about 10 ms a cell, which is more than most cells do.
"""

import ast
import asyncio
import builtins
import getpass
import os
import re
import signal
import subprocess
import sys
from collections import deque
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, NoReturn

import ipykernel  # noqa: F401  (code that finds it loaded knows that it is in a notebook)
import matplotlib
from IPython.core.async_helpers import get_asyncio_loop
from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.error import StdinNotImplementedError, UsageError
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from hoggfit_grading.sandbox import pools
from hoggfit_grading.sandbox.outputs import KEPT_CHARACTERS, Outputs, Stream

# Magics that install, clear, or speak to JupyterLab. Here they would fail, or get in the way.
_SKIPPED_MAGICS = (
    "pip conda mamba micromamba uv matplotlib reset "
    "autosave clear cls less more man connect_info qtconsole edit subshell"
)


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


def _nothing(*_: object, **__: object) -> None:
    pass


def _assigns(line: str) -> bool:
    """Whether a magic's options are followed by an assignment, as in `%lprun -f f best = f()`."""
    for word in re.finditer(r"(?<!\S)\S", line):
        with suppress(SyntaxError, ValueError):
            code = ast.parse(line[word.start() :]).body
            return any(isinstance(s, ast.Assign | ast.AugAssign | ast.AnnAssign) for s in code)
    return False


def _stand_in_for_home() -> None:
    """What a student's code takes for granted on their own computer."""
    sys.breakpointhook = _nothing  # JupyterLab passes over `breakpoint()`
    sys.path.append("")  # the working folder, whichever that becomes
    os.environ.setdefault("USER", "student")  # containment hides the list of users
    matplotlib.rcParams.validate["text.usetex"] = lambda _: False  # it needs LaTeX installed
    pools.install()


class Shell(InteractiveShell):
    """Runs cells, and gathers their outputs."""

    outputs: Outputs
    _tracebacks: deque[tuple[object, list[str]]]
    _lacked_extension: ImportError | None = None

    @classmethod
    def start(cls, output_limit: int) -> "Shell":
        """The process's one shell. It takes over printing and input."""
        config = Config()
        config.HistoryManager.enabled = False
        config.MagicsManager.lazy_magics = {"store": "storemagic"}
        # Code also tells by these that it is in a notebook.
        config.IPKernelApp.name = "grading"
        cls.__name__ = "ZMQInteractiveShell"
        kernel = SimpleNamespace(do_shutdown=_nothing)
        shell = cls.instance(
            config=config,
            xmode="Plain",
            display_page=True,
            separate_out2="",
            display_pub_class=_Publisher,
            displayhook_class=_LastValue,
        )
        vars(shell)["kernel"], kernel.shell = kernel, shell
        shell.outputs, shell._tracebacks = Outputs(output_limit), deque(maxlen=10)
        sys.stdout, sys.stderr = (Stream(name, shell.outputs) for name in ("stdout", "stderr"))
        vars(builtins)["input"] = vars(getpass)["getpass"] = _no_input
        _stand_in_for_home()
        return shell

    def enable_gui(self, gui: object = None) -> None:
        """There are no windows here."""

    def debugger(self, force: bool = False) -> None:
        """After `%pdb on`, its prompt would take the place of the real error."""

    def system(self, cmd: str) -> None:
        """Run a `!command`. IPython's own way needs a terminal, which containment denies."""
        command = self.var_expand(cmd, depth=1)  # type: ignore[no-untyped-call]
        status, printed = subprocess.getstatusoutput(command, errors="replace")
        self.user_ns["_exit_code"] = status
        print(printed)

    def run_line_magic(self, magic_name: str, line: str, _stack_depth: int = 1) -> Any:
        """An extension that the grader lacks costs nothing, unless an answer goes through it."""
        if not magic_name:  # as in `% matplotlib inline`
            magic_name, _, line = line.strip().partition(" ")
        if magic_name in _SKIPPED_MAGICS.split():
            return None
        if self._lacked_extension and not self.find_line_magic(magic_name):  # type: ignore[no-untyped-call]
            if _assigns(line):
                raise self._lacked_extension
            return None
        try:
            return super().run_line_magic(magic_name, line, _stack_depth + 1)
        except ImportError as error:
            if magic_name not in ("load_ext", "reload_ext"):
                raise
            self._lacked_extension = error
            return None

    def should_run_async(self, raw_cell: str, **options: Any) -> bool:
        """IPython would compile every cell once more, to find out."""
        may_wait = "await" in raw_cell or "async" in raw_cell
        return may_wait and super().should_run_async(raw_cell, **options)

    async def run_code(self, *args: Any, **options: Any) -> Any:
        """In Jupyter, an event loop is running even for a cell that awaits nothing."""
        running = asyncio._get_running_loop()
        asyncio._set_running_loop(running or get_asyncio_loop())
        try:
            return await super().run_code(*args, **options)  # type: ignore[no-untyped-call]
        finally:
            asyncio._set_running_loop(running)

    def _showtraceback(self, etype: Any, evalue: Any, stb: list[str]) -> None:
        self._tracebacks.append((evalue, [line[:KEPT_CHARACTERS] for line in stb[:200]]))

    def _show_errors(self, error: BaseException | None) -> None:
        """Only one that stopped the cell counts. Any other, such as a widget's, is mere text."""
        own = [type(error).__name__]  # IPython only prints some, and tracebacks can be turned off
        while self._tracebacks:
            shown, lines = self._tracebacks.popleft()
            if error is not None and shown is error:
                own = lines
            else:
                text = "\n".join(lines)[-2000:] + "\n"
                self.outputs.add({"output_type": "stream", "name": "stderr", "text": text})
        if error is None:
            return
        if self._lacked_extension and isinstance(error, UsageError) and "not found" in str(error):
            error = self._lacked_extension  # which would have had that cell magic
        said = "(no message)"
        with suppress(Exception):
            said = str(error)[:KEPT_CHARACTERS]
        name = type(error).__name__
        self.outputs.add({"output_type": "error", "ename": name, "evalue": said, "traceback": own})

    def answer(self, source: str) -> dict[str, Any]:
        """Run one cell, which alone can be interrupted."""
        count = self.execution_count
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
        self._show_errors(error)
        return {"outputs": self.outputs.take(), "count": count}
