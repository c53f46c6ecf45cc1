"""One kernel, started and watched. A cell goes to it as a line of JSON, and its outputs return."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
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


class Connection:
    """Runs cells under a watchdog. A thread does the talking, as a kernel may never answer."""

    def __init__(self, kernel: Kernel, watchdog: Watchdog) -> None:
        self.kernel, self.watchdog = kernel, watchdog
        self._longest = watchdog.limits.output_mb * MB + KEPT_BYTES
        self._messages: SimpleQueue[bytes | None] = SimpleQueue()
        self._replies: SimpleQueue[bytes] = SimpleQueue()
        self._thread = threading.Thread(target=self._converse, daemon=True)
        self._thread.start()

    def _converse(self) -> None:
        while (message := self._messages.get()) is not None:
            reply = b""
            with suppress(OSError):
                self.kernel.cells.write(message)
                self.kernel.cells.flush()
                reply = self.kernel.replies.readline(self._longest)
            self._replies.put(reply)

    def _reply(self) -> bytes | None:
        """None if there is none yet."""
        with suppress(Empty):
            return self._replies.get(timeout=INTERVAL)
        return None

    def is_ready(self) -> bool:
        """Wait for the kernel to start. A library may print something as it loads."""
        give_up = time.monotonic() + _START_SECONDS
        self._messages.put(b"")
        while time.monotonic() < give_up and not self.watchdog.launcher.closed:
            if (line := self._reply()) is not None:
                if not line or line.endswith(f"{READY}\n".encode()):
                    return bool(line)
                self._messages.put(b"")
        return False

    def run(self, source: str) -> NotebookNode | None:
        """The cell's outputs and execution count, or None if the kernel died."""
        self.watchdog.next_cell()
        self._messages.put(json.dumps(source).encode() + b"\n")
        reply = None
        while reply is None:
            reply = self._reply()
            if self.watchdog.must_end() or (reply is None and not self.kernel.is_alive()):
                return None
        if len(reply) == self._longest:
            self.watchdog.stop = ENDLESS_OUTPUT
        return _executed(reply)

    def close(self) -> None:
        """Kill the kernel."""
        self.kernel.kill()
        self._messages.put(None)
        self._thread.join(1)
        # A process that has escaped may hold a pipe open, and closing would wait for it.
        for pipe in () if self._thread.is_alive() else (self.kernel.cells, self.kernel.replies):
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
