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
from typing import IO, Any, Self

import psutil

from hoggfit_grading.limits import Limits
from hoggfit_grading.sandbox import containment
from hoggfit_grading.sandbox.fork_server import COMMAND, ForkServer, environment

#: Output metadata with which a kernel says that the checks were changed.
TAMPERING = "hoggfit-tampering"
READY = "hoggfit-ready"  # a kernel's first line
# On Windows, a kernel would inherit the pipes of any other that is being started.
_STARTING = threading.Lock()


class Kernel:
    """A running kernel, with its input and output, and whatever it has started."""

    def __init__(self, pid: int, cells: IO[bytes], replies: IO[bytes], child: Any = None) -> None:
        self.process, self.child = psutil.Process(pid), child
        self.cells, self.replies = cells, replies
        self._seen = {self.process}

    def is_alive(self) -> bool:
        """Whether it is still running."""
        try:
            return self.process.is_running() and self.process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    def _family(self) -> set[psutil.Process]:
        if sys.platform == "win32":
            # There is no group to ask, and an orphan cannot be traced, so all are remembered.
            with suppress(psutil.Error):
                self._seen = self._seen | set(self.process.children(recursive=True))
            return self._seen
        family = set()
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if os.getpgid(pid) == self.process.pid:
                    family.add(psutil.Process(pid))
        return family

    def usage(self) -> tuple[int, int]:
        """(processes, bytes of memory)."""
        sizes = []
        for member in self._family():
            with suppress(psutil.Error):
                if member.is_running():
                    sizes.append(member.memory_info().rss)
        return len(sizes), sum(sizes)

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt in the running cell."""
        with suppress(OSError):
            if sys.platform == "win32":
                from jupyter_client.win_interrupt import send_interrupt

                send_interrupt(self.child.win32_interrupt_event)
            else:
                os.killpg(self.process.pid, signal.SIGINT)

    def kill(self) -> None:
        """Stop it, and all that it started."""
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        # A kernel that has only just been forked has no group yet.
        for member in {self.process, *self._family()}:
            with suppress(psutil.Error):
                member.kill()
        if self.child:
            self.child.wait()


class Launcher:
    """Starts kernels: forked by `server` where that is possible, and otherwise from scratch.

    They are contained if that is asked for, and possible. `private` folders stay
    unreadable even if they lie inside Python's own.
    """

    def __init__(
        self,
        limits: Limits,
        server: ForkServer | None,
        *,
        contain: bool,
        seed: str | None = None,
        private: Sequence[Path] = (),
    ) -> None:
        self.limits, self.closed, self._server = limits, False, server
        self._request = {
            "limits": asdict(limits),
            "contain": contain and not containment.unavailable(),
            "private": [str(path.resolve()) for path in private],
            "environment": {} if seed is None else {"HOGGFIT_SEED": seed},
        }

    def prepare(self, notebook: str) -> None:
        """Have what this notebook's checks need computed once, for every later kernel."""
        if self._server:
            self._server.prepare(notebook)

    def launch(self, scratch: Path, folder: Path, log: Path, checks: Path | None) -> Kernel:
        """A kernel that works in `folder`."""
        if self.closed:
            raise OSError("Grading was stopped.")
        paths = {"scratch": str(scratch), "folder": str(folder), "checks": str(checks or "")}
        request = self._request | paths
        with log.open("ab") as errors:
            if self._server and self._server.available:
                (incoming, cells), (replies, outgoing) = os.pipe(), os.pipe()
                ours = os.fdopen(cells, "wb"), os.fdopen(replies, "rb")
                with os.fdopen(incoming), os.fdopen(outgoing, "w"):
                    pid = self._server.fork(request, [incoming, outgoing, errors.fileno()])
                return Kernel(pid, *ours)
            from jupyter_client.launcher import launch_kernel  # which kernels need not load

            with _STARTING:
                child: Any = launch_kernel(
                    [*COMMAND, json.dumps(request)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors.fileno(),
                    env=environment(),
                )
        return Kernel(child.pid, child.stdin, child.stdout, child)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.closed = True  # each kernel's watchdog sees this, and stops it
