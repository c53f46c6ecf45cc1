"""Tell the user how a long run is going."""

from __future__ import annotations

import math
import sys
import time

# Shorter runs show no progress. This is CPU time, so a busy computer does not change the output.
_QUIET_SECONDS = 8
_UPDATE_SECONDS = 0.5


class Progress:
    """A line on stderr that appears only once a run has become long."""

    def __init__(self, enabled: bool) -> None:
        self.due = time.thread_time() + _QUIET_SECONDS if enabled else math.inf
        self.shown = False

    def __call__(self, text: str) -> None:
        if time.thread_time() >= self.due:
            self.due, self.shown = time.thread_time() + _UPDATE_SECONDS, True
            print(f"\rSampling: {text:<24}", end="", file=sys.stderr, flush=True)

    def finish(self) -> None:
        """End the line, if it was shown."""
        if self.shown:
            print(f"\rSampling: {'done':<24}", file=sys.stderr)
