"""One kernel, started and watched. A cell goes to it as a line of JSON, and its outputs return."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, from_dict

from hoggfit_grading.limits import MB
from hoggfit_grading.sandbox.launcher import READY, Kernel, Launcher
from hoggfit_grading.sandbox.outputs import KEPT_BYTES
from hoggfit_grading.sandbox.watchdog import ENDLESS_OUTPUT, INTERVAL, Watchdog

_START_SECONDS = 120


def _well_formed(output: Any, count: int) -> dict[str, Any] | None:
    """Only what a notebook can hold: the kernel runs a student's code, so it is not trusted."""
    match output:
        case {"output_type": "stream", "name": "stdout" | "stderr", "text": str()}:
            keys = "name", "text"
            return {key: output[key] for key in ("output_type", *keys)}
        case {"output_type": "error", "ename": str(name), "evalue": str(said), "traceback": list()}:
            lines = list(map(str, output["traceback"]))
            return {"output_type": "error", "ename": name, "evalue": said, "traceback": lines}
        case {
            "output_type": "display_data" | "execute_result" as kind,
            "data": dict(data),
            "metadata": dict(metadata),
        }:
            data = {k: v for k, v in data.items() if isinstance(v, str) or k.endswith("json")}
            counted = {"execution_count": count} if kind == "execute_result" else {}
            return {"output_type": kind, "data": data, "metadata": metadata, **counted}
    return None


def _executed(reply: bytes) -> NotebookNode | None:
    with suppress(ValueError, RecursionError):
        # Half of a surrogate pair could not be written to a file.
        text = json.dumps(json.loads(reply), ensure_ascii=False).encode(errors="replace")
        match json.loads(text):
            case {"outputs": list(outputs), "count": int(count)}:
                kept = list(filter(None, (_well_formed(output, count) for output in outputs)))
                cell: NotebookNode = from_dict({"outputs": kept, "execution_count": count})
                return cell
    return None


class _Exchange(threading.Thread):
    """A message and its reply. It has a thread, since a kernel may never read or answer."""

    def __init__(self, kernel: Kernel, message: bytes, longest: int) -> None:
        super().__init__(daemon=True)
        self.kernel, self.message, self.longest, self.reply = kernel, message, longest, b""
        self.start()

    def run(self) -> None:
        with suppress(OSError):
            self.kernel.cells.write(self.message)
            self.kernel.cells.flush()
            self.reply = self.kernel.replies.readline(self.longest)


class Connection:
    """Runs cells under a watchdog."""

    def __init__(self, kernel: Kernel, watchdog: Watchdog) -> None:
        self.kernel, self.watchdog = kernel, watchdog
        self._exchange = _Exchange(kernel, b"", MB)

    def is_ready(self) -> bool:
        """Wait for the kernel to start. A library may print something as it loads."""
        give_up = time.monotonic() + _START_SECONDS
        while time.monotonic() < give_up and not self.watchdog.launcher.closed:
            self._exchange.join(INTERVAL)
            if not self._exchange.is_alive():
                if not (line := self._exchange.reply) or line.endswith(f"{READY}\n".encode()):
                    return bool(line)
                self._exchange = _Exchange(self.kernel, b"", MB)
        return False

    def run(self, source: str) -> NotebookNode | None:
        """The cell's outputs and execution count, or None if the kernel died."""
        self.watchdog.next_cell()
        longest = self.watchdog.limits.output_mb * MB + KEPT_BYTES
        self._exchange = _Exchange(self.kernel, json.dumps(source).encode() + b"\n", longest)
        while True:
            self._exchange.join(INTERVAL)
            is_over = not self._exchange.is_alive()
            if self.watchdog.must_end() or not (is_over or self.kernel.is_alive()):
                return None
            if is_over:
                break
        if len(self._exchange.reply) == longest:
            self.watchdog.stop = ENDLESS_OUTPUT
        return _executed(self._exchange.reply)

    def close(self) -> None:
        """Kill the kernel."""
        self.kernel.kill()
        self._exchange.join(1)
        # A process that has escaped may hold a pipe open, and closing would wait for it.
        for pipe in () if self._exchange.is_alive() else (self.kernel.cells, self.kernel.replies):
            with suppress(OSError):
                pipe.close()


@contextmanager
def connected(
    launcher: Launcher, scratch: Path, folder: Path, checks: Path | None, deadline: float
) -> Iterator[Connection]:
    """A fresh kernel that works in `folder`, inside `scratch`. It is killed on leaving."""
    log = scratch / "kernel.log"
    kernel = launcher.launch(scratch, folder, log, checks)
    connection = Connection(kernel, Watchdog(kernel, launcher, deadline))
    try:
        if not connection.is_ready():
            raise OSError(f"A kernel failed to start.\n{log.read_text('utf-8', 'replace')[-1500:]}")
        yield connection
    finally:
        connection.close()
