"""Flags that the instructor has dealt with. One comes back if the work that it is about changes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hoggfit_grading import files
from hoggfit_grading.course import notes
from hoggfit_grading.reports.totals import NotebookResult, StudentResult

_PREFIX = "dismissed/"


class Dismissible(NamedTuple):
    """A flag that the gradebook has no place for. A team's members share its `key`."""

    key: str
    text: str
    notebook: NotebookResult | None


def dismissible(student: StudentResult) -> Iterator[Dismissible]:
    """All of one student's."""
    for text in (*student.doubts, *student.problems):
        yield Dismissible(files.digest(student.id, student.source, text), text, None)
    for work in student.notebooks:
        for text in (flag for flag in work.flags if flag not in work.reasons):
            yield Dismissible(files.digest(work.work, work.version, text), text, work)


def read(gradebook: Any) -> set[str]:
    """The keys of those that were dismissed."""
    return set(notes.read_all(gradebook, _PREFIX))


def change(gradebook: Any, key: str, dismissed: bool) -> None:
    """Dismiss one, or bring it back."""
    notes.commit(gradebook, {_PREFIX + key: {} if dismissed else None})


def apply(gradebook: Any, students: Sequence[StudentResult]) -> None:
    """Take them out of the students' flags."""
    keys = read(gradebook)
    for student in students if keys else ():
        for key, text, work in dismissible(student):
            if key in keys:
                student.dismissed.add(f"{work.name}: {text}" if work else text)
