"""What hoggfit needs of a learning management system, and the code that all of them share."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from hoggfit_grading.course.facts import Facts, Student
from hoggfit_grading.course.results import StudentResult
from hoggfit_grading.intake.class_list import ClassList, Row, parse_points
from hoggfit_grading.intake.listing import File
from hoggfit_grading.intake.senders import Sender, SendersByFile

MAX_LABEL_LENGTH = 60  # characters of a student's name in a file's name, to keep paths short


@dataclass
class FeedbackFile:
    """One student's feedback on the notebooks in `names`.

    It has either a `path` in the feedback zip, or an `obstacle` that says why it cannot be
    delivered. Members of a team have the same `destination`, since the LMS gives them all one file.
    """

    student: StudentResult
    names: list[str]
    path: str = ""
    destination: str = ""
    obstacle: str = ""


@dataclass
class FilledTable:
    """A table to import, and what the instructor should know before importing it."""

    rows: list[list[str]]
    delimiter: str = ","
    warnings: list[str] = field(default_factory=list)


@dataclass
class Grades:
    """What is to be exported: the students' results on the notebooks in `maxima`.

    That has each notebook's points. `column` names one assignment that is to take their sum.
    """

    facts: Facts
    students: Sequence[StudentResult]
    maxima: Mapping[str, float]
    column: str | None = None

    def submitter(self, student: StudentResult, name: str) -> Student:
        """Return the student or team that handed in a notebook, or that was expected to."""
        if work := next((work for work in student.notebooks if work.name == name), None):
            return self.facts.students[work.holder]
        person = self.facts.students[student.id]
        if not person.group or self.facts.senders.of(person.id):
            return person
        return next((s for s in self.facts.students if s.team and s.name == person.group), person)

    def to_report(self, student: StudentResult) -> list[str]:
        """Return the notebooks to give feedback on: the graded ones, or all after a problem."""
        graded = [name for name in self.maxima if student.score_on([name]) is not None]
        return list(self.maxima) if student.problems else graded


@dataclass
class Template:
    """A table to fill in, with the id of the student in each row that has one."""

    class_list: ClassList
    ids: Mapping[Row, str]

    @property
    def is_from_lms(self) -> bool:
        """Whether the instructor downloaded it. Otherwise hoggfit made it up."""
        return self.class_list.kind != "plain"

    def fill_column(
        self,
        grades: Grades,
        names: Sequence[str],
        column_index: int,
        grade: Callable[[Row, float], str],
        locked: Callable[[Row], str],
    ) -> tuple[list[Row], list[str]]:
        """Write each student's total for the named notebooks. Return the rows filled, and warnings.

        `grade` formats a fraction of the maximum for a row. `locked` returns the reason why a row
        must not change, or "" if it may.
        """
        max_points = sum(grades.maxima[name] for name in names)
        students = {student.id: student for student in grades.students}
        filled = []
        remarks: dict[str, list[str]] = defaultdict(list)
        for row in self.class_list.rows:
            student = students.get(self.ids.get(row, ""))
            score = student.score_on(names) if student else None
            label = f"{self.ids.get(row, '')} {row.name}".strip() or row.cells[0]
            if (person := grades.facts.students.get(self.ids.get(row))) and person.dropped:
                remarks["the grade is left as it was, since you dropped"].append(label)
            elif student is None or score is None:
                remarks["the grade is left as it was, since nothing was graded for"].append(label)
            elif reason := locked(row):
                remarks[f"the grade is left as it was, since {reason}, for"].append(label)
            else:
                old = row.cells[column_index]
                row.cells[column_index] = grade(row, score / (max_points or 1))
                filled.append(row)
                if old.strip() and parse_points(old) != parse_points(row.cells[column_index]):
                    remarks["another grade was replaced for"].append(f"{label} ({old})")
                if any(student.score_on([name]) is None for name in names):
                    remarks["some of the notebooks are missing for"].append(label)
        graded = {student.id for student in grades.students if student.score_on(names) is not None}
        if without_row := graded - set(self.ids.values()):
            remarks["the template has no row for"] = sorted(without_row)
        return filled, [f"{text} {'; '.join(who)}." for text, who in remarks.items()]


class Lms(ABC):
    """An LMS whose download of submissions can be read. See `intake.senders.DownloadFormat`."""

    name: str
    has_loose_names = False

    @abstractmethod
    def find_senders(self, files: list[File], known_ids: Collection[str]) -> SendersByFile:
        """Return the senders of the files that it named. `known_ids` settle ambiguous names."""

    def sender_of_folder(self, name: str) -> Sender | None:
        """Return the sender for whom it named an empty folder, or None."""
        return None


class GradedLms(Lms):
    """An LMS that also gives a table of the class, and takes grades and feedback back."""

    #: Where to upload the grades and the feedback. Each completes "Upload it in ...".
    grades_go_to: str
    feedback_goes_to: str
    #: Anything else that the instructor must know before uploading.
    advice = ""

    @abstractmethod
    def recognises(self, class_list: ClassList) -> bool:
        """Return whether a table came from this LMS."""

    @abstractmethod
    def read_rows(self, class_list: ClassList, senders: Collection[str]) -> list[Row]:
        """Read the students in such a table. `senders` are the names in the downloads so far."""

    @abstractmethod
    def require_template(self, class_list: ClassList) -> None:
        """Raise `InputError` unless a table is one that this LMS would import."""

    def notebooks_for(self, facts: Facts, template: Template) -> list[str] | None:
        """Return the notebooks that came in a template's assignment, or None if it cannot tell."""
        return None

    @abstractmethod
    def new_template(self, grades: Grades) -> Template:
        """Make a table for when the instructor gives none."""

    @abstractmethod
    def feedback_files(self, grades: Grades, template: Template) -> Iterator[FeedbackFile]:
        """Name each student's feedback so that this LMS delivers it to them and to nobody else."""

    @abstractmethod
    def fill(self, grades: Grades, template: Template, sent: Sequence[FeedbackFile]) -> FilledTable:
        """Fill in a template. `sent` are the files that are in the feedback zip."""


def ids_and_names(students: Sequence[StudentResult]) -> str:
    """Return the students' ids and names as one string, for a warning."""
    return "; ".join(dict.fromkeys(f"{student.id} {student.name}".strip() for student in students))


def match_decimal_mark(example: str, text: str) -> str:
    """Return the number `text` with a decimal comma if the number `example` has one."""
    is_comma = example.rfind(",") > example.rfind(".")
    return text.replace(".", ",") if is_comma else text
