"""Find what to teach next: a notebook's commonest mistakes, and who is falling behind."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import mode
from typing import NamedTuple

from hoggfit.workbook.diagnosis.patterns import UNEXPLAINED
from hoggfit_grading.course.results import NotebookResult, PartResult, StudentResult

_NO_CAUSE = (UNEXPLAINED, "line")  # the second names a line of code, but not what is wrong there


class Case(NamedTuple):
    """One fault in one student's answer. `said` is the check's or the rubric's description.

    `holder` is the id of the student or team that handed the answer in.
    """

    student: StudentResult
    holder: str
    part: PartResult
    said: str


@dataclass
class Mistake:
    """The answers in one notebook that have one cause, or for which none was found."""

    cases: list[Case]
    is_explained: bool

    @property
    def students(self) -> list[StudentResult]:
        """The students who made it."""
        return list({case.student.id: case.student for case in self.cases}.values())

    @property
    def parts(self) -> list[PartResult]:
        """The parts in which it was made, with one student's result for each."""
        return list({case.part.id: case.part for case in self.cases}.values())

    @property
    def example(self) -> Case:
        """A case with the commonest description, and if possible with no second cause."""
        plain = [case for case in self.cases if "+" not in case.part.cause] or self.cases
        usual = mode(case.said for case in plain)
        return next(case for case in plain if case.said == usual)


def _faults(part: PartResult) -> Iterator[tuple[str, str]]:
    """Yield (cause, description) for each missed rubric item, and each cause that a check found.

    A check's message describes only the first cause, so the others are described by their names.
    A part that is worth no points has a fault only if it was attempted, and its check failed.
    """
    if part.max_score:
        yield from ((item, f"Not earned: {item}") for item in part.missed)
    has_failed = part.status in ("wrong", "error")
    if (part.lost and (has_failed or part.cause)) or (has_failed and not part.max_score):
        lines, causes = part.message.splitlines() or [""], part.cause.split("+")
        for k, cause in enumerate(causes):
            said = cause.replace("_", " ").capitalize() if k else lines[0]
            if cause not in _NO_CAUSE:
                yield cause or said, said
        if set(causes) <= set(_NO_CAUSE):
            yield UNEXPLAINED, lines[0]


def mistakes(works: Sequence[tuple[StudentResult, NotebookResult]]) -> list[Mistake]:
    """Return the mistakes in one notebook, commonest first.

    Mistakes in different parts are joined if they have the same cause and description.
    """
    by_part: dict[tuple[str, str], list[Case]] = defaultdict(list)
    for student, work in works:
        for part in work.parts:
            for cause, said in _faults(part):
                by_part[part.id, cause].append(Case(student, work.holder, part, said))
    found: dict[tuple[str, str], Mistake] = {}
    for (part_id, cause), cases in by_part.items():
        mistake = Mistake(cases, is_explained=cause != UNEXPLAINED)
        key = cause, mistake.example.said if mistake.is_explained else part_id
        if found.setdefault(key, mistake) is not mistake:
            found[key].cases += cases
    return sorted(found.values(), key=lambda m: (-len(m.students), not m.is_explained))


def share_earned(works: Sequence[NotebookResult]) -> float | None:
    """Return the fraction of the points earned, before any late penalty.

    Parts that await a marker are left out. Return None if no points remain.
    """
    parts = [part for work in works for part in work.parts if not part.is_waiting]
    most = sum(part.max_score for part in parts)
    return sum(part.score for part in parts) / most if most else None


def assigned(students: Sequence[StudentResult]) -> list[str]:
    """Return the notebooks that over half of those with any graded work have handed in."""
    counts = Counter(work.name for student in students for work in student.notebooks)
    active = sum(bool(student.notebooks) for student in students)
    return sorted(name for name, count in counts.items() if 2 * count > active)


class Behind(NamedTuple):
    """A student's share of the points in each notebook that they have handed in."""

    student: StudentResult
    shares: dict[str, float | None]


def falling_behind(students: Sequence[StudentResult], names: Sequence[str]) -> list[Behind]:
    """Return the students who lack one of these notebooks or got under half in one, worst first."""
    found = []
    for student in students:
        shares = {w.name: share_earned([w]) for w in student.notebooks if w.name in names}
        known = [share for name in names if (share := shares.get(name, 0.0)) is not None]
        if known and min(known) < 0.5:
            found.append((sum(known) / len(known), Behind(student, shares)))
    return [behind for _, behind in sorted(found, key=lambda item: item[0])]
