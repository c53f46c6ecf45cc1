"""What the exports share: which mark goes in which row, and what to say of the rest."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from hoggfit_grading.course.roster import Entry
from hoggfit_grading.intake.class_list import Row, number
from hoggfit_grading.reports.totals import StudentResult


@dataclass
class Export:
    """A table to import, and what the instructor should know before importing it."""

    rows: list[list[str]]
    delimiter: str = ","
    warnings: list[str] = field(default_factory=list)


@dataclass
class Marks:
    """The class's results, and the points on offer in each notebook to be exported."""

    students: Sequence[StudentResult]
    maxima: Mapping[str, float]

    def fill(
        self,
        persons: Mapping[Row, Entry | None],
        place: int,
        names: Sequence[str],
        grade: Callable[[Row, float], str],
        locked: Callable[[Row], str],
    ) -> list[str]:
        """Put each row's mark on these notebooks in column `place`, and return warnings.

        `grade` writes a share of the points. `locked` says why a row must stay as it is, if so.
        """
        most, students = sum(self.maxima[name] for name in names), {s.id: s for s in self.students}
        unplaced = {s.id for s in self.students if s.score_on(names) is not None}
        remarks: dict[str, list[str]] = defaultdict(list)
        for row, person in persons.items():
            student = students.get(person.id) if person else None
            score = student.score_on(names) if student else None
            label = f"{person.id} {row.name}".strip() if person else row.name or row.cells[0]
            unplaced.discard(person.id if person else "")
            if student is None or score is None:
                remarks["the grade is left as it was, since nothing was graded for"].append(label)
            elif reason := locked(row):
                remarks[f"the grade is left as it was, since {reason}, for"].append(label)
            else:
                old, row.cells[place] = row.cells[place], grade(row, score / (most or 1))
                if old.strip() and number(old) != number(row.cells[place]):
                    remarks["another grade was replaced for"].append(f"{label} ({old})")
                if any(student.score_on([name]) is None for name in names):
                    remarks["some of the notebooks are missing for"].append(label)
        if unplaced:
            remarks["the template has no row for"] = sorted(unplaced)
        return [f"{text} {'; '.join(who)}." for text, who in remarks.items()]


def listed(students: Sequence[StudentResult]) -> str:
    """Their ids and names, for a warning."""
    return "; ".join(dict.fromkeys(f"{student.id} {student.name}".strip() for student in students))


def in_the_style_of(example: str, text: str) -> str:
    """A number, with a decimal comma if the example has one."""
    is_comma = example.rfind(",") > example.rfind(".")
    return text.replace(".", ",") if is_comma else text
