"""Runs inside a grading kernel: what a cell prints and shows, gathered as a notebook holds it."""

import base64
import io
import json
from typing import Any

from hoggfit.workbook.verdict import METADATA_KEY
from hoggfit_grading.limits import MB

KEPT_CHARACTERS = 20_000  # of each cell's printed text
KEPT_BYTES = 3 * MB  # of its other outputs


class EndlessOutputError(BaseException):
    """A cell went past the limit on output."""


def _as_text(value: object) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes) else repr(value)


class Outputs:
    """Those of the present cell. Past `limit` bytes, the cell is stopped."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.take()

    def take(self) -> list[dict[str, Any]]:
        """Hand them over, and start again."""
        taken = getattr(self, "_kept", [])
        self._kept: list[dict[str, Any]] = []
        self._named: dict[str, dict[str, Any]] = {}
        self._printed = self._shown = 0
        self._clear_next = False
        return taken

    def clear(self, *, wait: bool = False) -> None:
        """Forget them now, or when the next one comes."""
        self._clear_next = wait
        if not wait:
            self._kept = []

    def add(self, output: dict[str, Any]) -> None:
        """Keep one, whatever its size."""
        if self._clear_next:
            self.clear()
        self._kept.append(output)

    def _stop_if_endless(self) -> None:
        if self._printed + self._shown > self.limit:
            self._printed, self._shown = KEPT_CHARACTERS, min(self._shown, self.limit // 2)
            raise EndlessOutputError("Your code produced endless output, and was stopped.")

    def write(self, stream: str, text: str) -> None:
        """Keep the beginning of what is printed."""
        room = KEPT_CHARACTERS - self._printed
        self._printed += len(text) + 10  # a write costs something, however short
        self._stop_if_endless()
        if room > 0 and text:
            last: dict[str, Any] = next(reversed(self._kept), {})  # once: a thread may add more
            if self._clear_next or last.get("name") != stream:
                self.add(last := {"output_type": "stream", "name": stream, "text": ""})
            last["text"] += text[:room]

    def show(self, kind: str, data: Any, metadata: Any, name: str = "", *, update: bool) -> None:
        """Keep a picture or a value if there is room. An `update` replaces the one of its name."""
        try:
            content = {"output_type": kind, "data": data, "metadata": metadata or {}}
            text = json.dumps(content, default=_as_text, skipkeys=True, allow_nan=False)
        except (ValueError, RecursionError):  # an output that no notebook could hold
            return
        output = json.loads(text)
        self._shown += 1000 + len(text)
        self._stop_if_endless()
        # A verdict is never dropped, nor the value that is a plain test's score.
        matters = METADATA_KEY in (metadata or ()) or (
            kind == "execute_result" and len(text) < 1000
        )
        if self._shown > KEPT_BYTES and not matters:
            return
        if update:
            self._named.get(name, {}).update(output)
        else:
            self.add(output)
            self._named[name] = output


class Stream(io.TextIOBase):
    """Stands for sys.stdout or sys.stderr."""

    encoding = "UTF-8"

    def __init__(self, name: str, outputs: Outputs) -> None:
        self.name, self._outputs = name, outputs

    def fileno(self) -> int:
        """What is written there goes to the kernel's log."""
        return 1 if self.name == "stdout" else 2

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self._outputs.write(self.name, text)
        return len(text)

    def close(self) -> None:
        """Later cells still need it."""
