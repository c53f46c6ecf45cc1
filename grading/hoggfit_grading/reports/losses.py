"""Where a student's points went."""

from hoggfit_grading.reports.totals import PartResult


def is_waiting(part: PartResult) -> bool:
    """Whether a person has yet to decide its mark."""
    return part.status in ("unmarked", "flagged")


def lost(part: PartResult) -> float:
    """The points that it did not earn. None are lost while it waits, or once they were given."""
    return 0.0 if is_waiting(part) else max(0.0, round(part.max_score - part.score, 2))
