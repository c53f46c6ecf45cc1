"""When a notebook is handed in again: which time counts, and whether a person should look.

`hoggfit submit` zips every started notebook, so last week's usually comes again with this week's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from hoggfit_grading.marking import Mark


@dataclass
class Arrival:
    """One version of a notebook. `late` is Canvas's opinion, and `source` the download."""

    original: str
    source: str
    time: datetime | None
    late: bool


@dataclass
class Succession:
    """What counts for the new version. `history` has the time and lateness of those before it."""

    time: datetime | None
    late: bool
    history: dict[str, Any]
    note: str = ""
    needs_a_person: bool = False


def _time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def _gains(marks: Sequence[Mark], before: dict[str, Any]) -> bool:
    """Whether any part scores more, or any written answer is new."""
    return any(
        (old := before.get(mark.cell)) is None
        or (mark.score is None and mark.answer_hash != old["answer_hash"])
        or (mark.score or 0) * old["max_score"] > (old["score"] or 0) * mark.max_score + 1e-6
        for mark in marks
    )


def succeed(
    record: dict[str, Any], new: Arrival, marks: Sequence[Mark], due: datetime | None
) -> Succession:
    """Compare new work with the `record` of what was graded before, if anything was."""
    if not record:
        return Succession(new.time, new.late, {})
    time, late, history = _time(record["time"]), record["late"], record.get("history", {})
    before = {mark["cell"]: mark for mark in record["marks"]}
    points = round(sum(mark["score"] or 0 for mark in before.values()), 2)
    # Within one download, it is the instructor who has put one file in place of another.
    elsewhere = record.get("source") != new.source
    if record["original"] == new.original:
        passed = {cell for cell, mark in before.items() if mark["status"] == "correct"}
        if elsewhere and any(m.cell in passed and m.status != "correct" for m in marks):
            note = f"this had {points:g} automatic points before: is a file that it needs missing?"
            return Succession(time, late, history, note, needs_a_person=True)
        return Succession(time, late, history, record.get("replacement", ""))

    result = Succession(time, late, history | {record["original"]: [record["time"], late]})
    result.note = f"this replaced a version with {points:g} automatic points"
    if new.original in history:
        result.time, result.late = _time(history[new.original][0]), history[new.original][1]
        result.note = f"an older version is back, and {result.note}"
        result.needs_a_person = elsewhere
    elif _gains(marks, before):
        result.time, result.late = new.time, new.late
        if due and new.time and new.time > max(due, time or due):
            result.note += ", and is later"
            result.needs_a_person = True
    else:
        now = round(sum(mark.score or 0 for mark in marks), 2)
        result.needs_a_person = elsewhere and now < points
    return result
