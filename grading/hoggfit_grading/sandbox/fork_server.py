"""The grader's end of the process that forks kernels. It is quick to import, and so to start."""

import json
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Self

# The collector would walk over all that is being imported, again and again. A kernel restarts it.
_PROGRAM = "import gc; gc.disable(); from hoggfit_grading.sandbox import kernel; kernel.main()"
COMMAND = [sys.executable, "-P", "-c", _PROGRAM]
LONGEST_REQUEST = 100_000  # bytes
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
    # glibc then keeps freed memory, which is slow to get back from the system page by page.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(32 << 20)),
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
        self._channel: Any = None
        self._prepared: set[str] = set()
        self._lock = threading.Lock()

    def _send(self, message: object, pipes: Sequence[int] = ()) -> None:
        if self._process.poll() is not None:
            self._stop()
            self._start()
        if sys.platform == "linux":
            socket.send_fds(self._channel, [json.dumps(message).encode()], pipes)

    def prepare(self, notebook: str) -> None:
        """Have what this notebook's checks need computed once, for every later kernel."""
        if self.available and notebook not in self._prepared:
            with self._lock:
                self._send({"prepare": notebook})
                self._prepared.add(notebook)

    def fork(self, request: Mapping[str, Any], pipes: Sequence[int]) -> int:
        """Start a kernel with this input, output and log, and return its process id."""
        with self._lock:
            self._send(request, pipes)
            with suppress(ConnectionError, ValueError):
                return int(self._channel.recv(100))
            raise OSError("The process that starts kernels has died: see its message above.")

    def _start(self) -> None:
        self._prepared.clear()
        if sys.platform == "linux" and self.available:
            self._channel, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
            with theirs:
                self._process = subprocess.Popen(
                    COMMAND,
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    env=environment(),
                    start_new_session=True,
                )

    def _stop(self) -> None:
        if self._process:
            with self._process, self._channel:
                self._process.kill()

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
