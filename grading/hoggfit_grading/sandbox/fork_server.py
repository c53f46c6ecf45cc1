"""The grader's end of the process that forks kernels. It is quick to import, and so to start."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from typing import Any, Self

COMMAND = [sys.executable, "-P", "-m", "hoggfit_grading.sandbox.kernel"]
# Nothing else is passed on: an instructor's environment may hold passwords.
_INHERITED = (
    "PATH HOME LANG LC_ALL LC_CTYPE LD_LIBRARY_PATH MPLCONFIGDIR XDG_CACHE_HOME CONDA_PREFIX "
    "PYTHONPATH PYTHONHOME PYTHONUSERBASE PYTHONUTF8 "
    # macOS
    "TMPDIR DYLD_LIBRARY_PATH DYLD_FALLBACK_LIBRARY_PATH "
    # Windows, where fonts are found through WINDIR and the user's name through USERNAME
    "SYSTEMROOT SYSTEMDRIVE WINDIR COMSPEC PATHEXT TEMP TMP USERNAME USERPROFILE HOMEDRIVE "
    "HOMEPATH APPDATA LOCALAPPDATA PROGRAMDATA NUMBER_OF_PROCESSORS PROCESSOR_ARCHITECTURE"
)
_FIXED = {
    "NBGRADER_EXECUTION": "autograde",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PYTHONHASHSEED": "0",
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
}


def environment() -> dict[str, str]:
    """The environment variables that a kernel gets."""
    return {name: os.environ[name] for name in _INHERITED.split() if name in os.environ} | _FIXED


class ForkServer:
    """Begins loading the heavy imports as soon as it is entered. Without fork, it does nothing."""

    def __init__(self) -> None:
        self.available = sys.platform == "linux" and hasattr(os, "fork")
        self._process: Any = None
        self._lock = threading.Lock()

    def _send(self, message: object) -> None:
        if self._process.poll() is not None:
            self._stop()
            self._start()
        self._process.stdin.write(json.dumps(message).encode() + b"\n")

    def prepare(self, notebook: str) -> None:
        """Have what this notebook's checks need computed once, for every later kernel."""
        if self.available:
            with self._lock:
                self._send({"prepare": notebook})

    def fork(self, request: Mapping[str, Any]) -> int:
        """Start a kernel, and return its process id."""
        with self._lock:
            self._send(request)
            if not (reply := self._process.stdout.readline()):
                raise OSError("The process that starts kernels has died: see its message above.")
            return int(reply)

    def _start(self) -> None:
        if self.available:
            self._process = subprocess.Popen(
                COMMAND,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment(),
                start_new_session=True,
            )

    def _stop(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
