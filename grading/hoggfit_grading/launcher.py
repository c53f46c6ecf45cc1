"""Start, watch and stop grading kernels."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import psutil
from jupyter_client.launcher import launch_kernel

from hoggfit_grading.limits import Limits

_COMMAND = [sys.executable, "-P", "-m", "hoggfit_grading.kernel"]
# Nothing else is passed on: an instructor's environment may hold passwords.
_INHERITED = (
    "PATH",
    "HOME",
    "LANG",
    "LC_ALL",
    "PYTHONPATH",
    "PYTHONUTF8",
    "LD_LIBRARY_PATH",
    "MPLCONFIGDIR",
    "SYSTEMROOT",
    "USERPROFILE",
    "APPDATA",
    "LOCALAPPDATA",
    "TEMP",
)
_FIXED = {
    "NBGRADER_EXECUTION": "autograde",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PYTHONHASHSEED": "0",
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
}


class Kernel:
    """A running kernel, and whatever it has started."""

    def __init__(self, pid: int, child: "subprocess.Popen[bytes] | None" = None) -> None:
        self.process, self.child = psutil.Process(pid), child

    def is_alive(self) -> bool:
        """Whether it is still running."""
        try:
            return self.process.is_running() and self.process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    def _family(self) -> list[psutil.Process]:
        if os.name != "posix":
            return [self.process, *self.process.children(recursive=True)]
        family = []
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if os.getpgid(pid) == self.process.pid:
                    family.append(psutil.Process(pid))
        return family

    def usage(self) -> tuple[int, int]:
        """(processes, bytes of memory)."""
        count = memory = 0
        with suppress(psutil.Error):
            for member in self._family():
                count, memory = count + 1, memory + member.memory_info().rss
        return count, memory

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt in the running cell."""
        if sys.platform == "win32":
            from jupyter_client.win_interrupt import send_interrupt

            send_interrupt(self.child.win32_interrupt_event)
        else:
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGINT)

    def kill(self) -> None:
        """Stop it, and all that it started."""
        with suppress(OSError, psutil.Error):
            if os.name == "posix":
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                for member in self._family():
                    member.kill()
        if self.child:
            self.child.wait()


class Launcher:
    """Starts kernels: forked from a warm process on Linux, and from scratch elsewhere.

    `private` folders stay unreadable even if they lie inside Python's own.
    """

    def __init__(
        self,
        limits: Limits,
        *,
        contain: bool,
        seed: str | None = None,
        private: Sequence[Path] = (),
        fork: bool = True,
    ) -> None:
        self.limits, self.closed = limits, False
        self.fork = fork and sys.platform == "linux" and hasattr(os, "fork")
        self._environment = {k: os.environ[k] for k in _INHERITED if k in os.environ} | _FIXED
        self._request = {
            "limits": asdict(limits),
            "contain": contain,
            "private": [str(path.resolve()) for path in private],
            "environment": {} if seed is None else {"HOGGFIT_SEED": seed},
        }
        self._server: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def _send(self, message: object) -> None:
        assert self._server
        assert self._server.stdin
        self._server.stdin.write(json.dumps(message).encode() + b"\n")
        self._server.stdin.flush()

    def warm_up(self, notebooks: Sequence[str] = ()) -> None:
        """Begin loading the heavy imports and these notebooks' posteriors, without waiting."""
        if self.fork and (self._server is None or self._server.poll() is not None):
            self._server = subprocess.Popen(
                _COMMAND,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self._environment,
                start_new_session=True,
            )
            self._send(list(notebooks))

    def launch(self, scratch: Path, folder: Path, connection: Path, log: Path) -> Kernel:
        """A kernel that works in `folder`, and listens as the file `connection` says."""
        paths = {"scratch": scratch, "folder": folder, "connection": connection, "log": log}
        request = self._request | {name: str(path) for name, path in paths.items()}
        if not self.fork:
            with log.open("ab") as output:
                command = [*_COMMAND, json.dumps(request)]
                child: Any = launch_kernel(
                    command,
                    stdout=output.fileno(),
                    stderr=output.fileno(),
                    env=dict(self._environment),
                )
            return Kernel(child.pid, child)
        with self._lock:
            self.warm_up()
            self._send(request)
            assert self._server
            assert self._server.stdout
            if not (reply := self._server.stdout.readline()):
                raise OSError("The process that starts kernels has died: see its message above.")
            return Kernel(int(reply))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.closed = True
        if self._server:
            with self._server:
                self._server.kill()
