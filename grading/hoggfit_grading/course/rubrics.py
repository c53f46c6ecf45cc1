"""A written task's rubric, and which of its items each answer has earned.

The mark itself is nbgrader's. Ticks count only while they add up to it, so a mark that is changed
in the formgrader stands. A removed item keeps its ticks, so that it can be put back.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from hoggfit_grading.course import notes
from hoggfit_grading.course.grade_rows import GradeRow, grades_for, update_grade

_HEADING = re.compile(
    r"\*\*(?:Rubric|Mark(?:ing)? scheme)\W{0,2}\*\*:?|^#+ *Rubric\b[.:]?|^Rubric[.:]"
    r"|^.*BEGIN MARK SCHEME.*",
    re.I | re.M,
)
_POINTS = r"(?P<points>[-−+]?\d*[.,]?\d+) ?(?:points?|pts?\.?|marks?)(?!\w)"
# They begin a line, a bullet or a sentence, and are set off from the item's words.
_POINTS_FIRST = re.compile(
    rf"(?:^ *(?:[-*] |\d+[.)] )?|(?<=[.;] ))[(\[*]*{_POINTS}(?:[)\]*:]+| [:–—-]| for )", re.M
)
_POINTS_LAST = re.compile(rf"^(?:[-*] |\d+[.)] )?(?P<text>.+?) *[(\[]{_POINTS}[)\]][. ]*$", re.M)


@dataclass(frozen=True)
class Item:
    """Its `share` is of the task's points, so it holds when those change. It may be negative."""

    id: int
    text: str
    share: float


@dataclass
class Rubric:
    """`source` is its text in the solutions. Students see what they missed if it is `shown`."""

    items: list[Item]
    source: str = ""
    shown: bool = False
    last_id: int = 0

    def score(self, ticks: Collection[int], most: float) -> float:
        """The points for these items, kept between none and all."""
        share = sum(item.share for item in self.items if item.id in ticks)
        return round(min(max(share, 0), 1) * most, 6)

    def missed(self, ticks: Collection[int]) -> tuple[str, ...]:
        """The items that cost points: credit that was not given, and deductions that were."""
        return tuple(i.text for i in self.items if i.share and (i.share < 0) == (i.id in ticks))


def split(solution: str) -> tuple[str, str]:
    """A solution cell's text as (model answer, rubric)."""
    heading = _HEADING.search(solution)
    if not heading:
        return solution.strip(), ""
    rubric = re.sub(r"(?m)^.*END MARK SCHEME.*", "", solution[heading.end() :])
    return solution[: heading.start()].strip(), rubric.strip()


def preamble(source: str) -> str:
    """Whatever a rubric says before its first item."""
    first = _POINTS_LAST.search(source) or _POINTS_FIRST.search(source)
    return source[: first.start() if first else None].strip()


def parse(source: str) -> Rubric:
    """From "1 point: ..." or "... (1 point)". All the credit together makes full marks."""
    found = [(last["points"], last["text"]) for last in _POINTS_LAST.finditer(source)]
    if not found:
        _, *pieces = _POINTS_FIRST.split(source)
        found = list(zip(pieces[::2], pieces[1::2], strict=True))
    points = [float(number.replace(",", ".").replace("−", "-")) for number, _ in found]
    if not (total := sum(value for value in points if value > 0)):
        return Rubric([Item(1, "A full answer.", 1.0)], source, last_id=1)
    texts = (" ".join(text.split()) for _, text in found)
    items = [
        Item(k, text[:1].upper() + text[1:], value / total)
        for k, (text, value) in enumerate(zip(texts, points, strict=True), 1)
    ]
    return Rubric(items, source, last_id=len(items))


def _key(name: str, cell: str) -> str:
    return f"rubric/{name}/{cell}"


def _from_note(note: dict[str, Any]) -> Rubric:
    return Rubric(**note | {"items": [Item(**item) for item in note["items"]]})


def stored(gradebook: Any, name: str, cell: str) -> Rubric | None:
    """The rubric that marking has begun with, if it has."""
    note = notes.read(gradebook, _key(name, cell))
    return _from_note(note) if note else None


def as_note(name: str, cell: str, rubric: Rubric) -> dict[str, dict[str, Any]]:
    """For `notes.commit`."""
    return {_key(name, cell): asdict(rubric)}


def ticks_note(grade: str, ticks: list[int] | None) -> dict[str, dict[str, Any] | None]:
    """For `notes.commit`."""
    return {f"ticks/{grade}": None if ticks is None else {"items": ticks}}


def read_ticks(gradebook: Any, grade: str = "") -> dict[str, list[int]]:
    """By grade, for one or for all, whether or not they still count."""
    found = notes.read_all(gradebook, f"ticks/{grade}")
    return {grade + rest: note["items"] for rest, note in found.items()}


def ticks_of(
    row: GradeRow, rubric: Rubric | None, ticks: Mapping[str, list[int]]
) -> list[int] | None:
    """The items that make up this mark, or None if it was not given by the rubric."""
    if rubric is None or row.manual_score is None or row.id not in ticks:
        return None
    adds_up = abs(rubric.score(ticks[row.id], row.max_score) - row.manual_score) < 1e-4
    return [item.id for item in rubric.items if item.id in ticks[row.id]] if adds_up else None


def change(gradebook: Any, name: str, cell: str, rubric: Rubric) -> int:
    """Store a rubric, and give every mark that used it its new points. Returns how many changed."""
    old, ticks, changed = stored(gradebook, name, cell), read_ticks(gradebook), 0
    kept: dict[str, dict[str, Any] | None] = dict(as_note(name, cell, rubric))
    for row in grades_for(gradebook, name, cell):
        if ticks_of(row, old, ticks) is None:
            kept |= ticks_note(row.id, None) if row.id in ticks else {}
        elif (score := rubric.score(ticks[row.id], row.max_score)) != row.manual_score:
            update_grade(gradebook, row.id, manual_score=score)
            changed += 1
    notes.commit(gradebook, kept)
    return changed


def shown_to_students(gradebook: Any) -> dict[str, Rubric]:
    """By "notebook/cell", the rubrics whose missed items go into the feedback."""
    found = notes.read_all(gradebook, "rubric/")
    return {key: _from_note(note) for key, note in found.items() if note["shown"]}
