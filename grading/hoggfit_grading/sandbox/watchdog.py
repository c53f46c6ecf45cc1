"""Stop a kernel that passes a limit, and say which."""

import time
from dataclasses import dataclass

from hoggfit.workbook.verdict import OUT_OF_TIME
from hoggfit_grading.limits import MB, Limits
from hoggfit_grading.sandbox.launcher import Kernel, Launcher

OVER_LIMIT, RUNAWAY = "OverLimit", "Runaway"
CAUSES = (OUT_OF_TIME, OVER_LIMIT, RUNAWAY)
INTERVAL = 0.1  # seconds between two looks at a kernel
_GRACE_SECONDS = 3  # between interrupting a cell and killing its kernel


@dataclass(frozen=True)
class Stop:
    """Why a cell was cut short. `cause` is one of CAUSES."""

    cause: str
    message: str


ENDLESS_OUTPUT = Stop(RUNAWAY, "Your code produced endless output, and was stopped.")
KERNEL_DIED = Stop(RUNAWAY, "Your code killed the kernel, which died while running it.")


def out_of_memory(limits: Limits) -> Stop:
    """The stop for a kernel that used too much."""
    return Stop(
        OVER_LIMIT, f"Your code used more than the limit of {limits.memory_mb} MB of memory."
    )


class Watchdog:
    """Holds one kernel to the limits. `stop` is for the present cell."""

    def __init__(self, kernel: Kernel, launcher: Launcher, deadline: float) -> None:
        self.kernel, self.launcher, self.deadline = kernel, launcher, deadline
        self.limits = launcher.limits
        self.started = self._looked = time.monotonic()
        self.stop: Stop | None = None

    def next_cell(self) -> None:
        """Start the count of time again."""
        self.started, self.stop = time.monotonic(), None

    def _fatal(self) -> Stop | None:
        limits, (processes, memory) = self.limits, self.kernel.usage()
        if processes > limits.processes:
            message = f"Your code started more than the limit of {limits.processes} processes."
            return Stop(OVER_LIMIT, message)
        if memory > limits.memory_mb * MB:
            return out_of_memory(limits)
        if time.monotonic() > self.deadline or self.launcher.closed:
            message = (
                f"The notebook ran out of time: it may take {limits.notebook_seconds} s in all."
            )
            return Stop(OUT_OF_TIME, message)
        overdue = time.monotonic() > self.started + limits.cell_seconds + _GRACE_SECONDS
        return self.stop if overdue else None

    def must_end(self) -> bool:
        """Interrupt a cell that is too slow, and say whether the kernel has to be killed."""
        if (now := time.monotonic()) < self._looked + INTERVAL:
            return False
        self._looked = now
        if not self.stop and now > self.started + self.limits.cell_seconds:
            self.stop = Stop(
                OUT_OF_TIME,
                f"Your code ran out of time: a cell may take {self.limits.cell_seconds} s. "
                "Is there an endless loop, or endless output?",
            )
            self.kernel.interrupt()
        fatal = self._fatal()
        self.stop = fatal or self.stop
        return fatal is not None
