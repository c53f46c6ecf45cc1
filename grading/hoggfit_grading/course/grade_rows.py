"""The gradebook's marks as plain rows. nbgrader's own objects are too slow for a large class."""

from typing import Any, NamedTuple

from nbgrader.api import SubmittedAssignment, SubmittedNotebook
from sqlalchemy import select, text
from sqlalchemy.orm import load_only, selectinload

from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.records import Record, read_record
from hoggfit_grading.marking.marks import Mark

#: A record's `original`, if the work was some other kind of file and was all marked by hand.
NO_NOTEBOOK = "no notebook"
_GRADES = """
SELECT grade.id, handed.student_id, notebook.name, grade.notebook_id, cell.name,
    coalesce(grade_cells.max_score, task_cells.max_score), grade.auto_score, grade.manual_score,
    coalesce(grade.extra_credit, 0), grade.needs_manual_grade
FROM grade
JOIN base_cell AS cell ON cell.id = grade.cell_id
JOIN notebook ON notebook.id = cell.notebook_id
JOIN submitted_notebook AS work ON work.id = grade.notebook_id
JOIN submitted_assignment AS handed ON handed.id = work.assignment_id
LEFT JOIN grade_cells ON grade_cells.id = cell.id
LEFT JOIN task_cells ON task_cells.id = cell.id
WHERE {} ORDER BY grade.rowid
"""
_COMMENTS = """
SELECT comment.notebook_id, cell.name, comment.manual_comment
FROM comment JOIN base_cell AS cell ON cell.id = comment.cell_id
WHERE comment.manual_comment != '' AND {}
"""


class GradeRow(NamedTuple):
    """One student's mark for one cell. `work` is nbgrader's id for their notebook."""

    id: str
    holder: str
    notebook: str
    work: str
    cell: str
    max_score: float
    auto_score: float | None
    manual_score: float | None
    extra_credit: float
    needs_manual_grade: bool

    @property
    def score(self) -> float | None:
        """The points, without any extra credit."""
        return self.auto_score if self.manual_score is None else self.manual_score

    @property
    def is_waiting(self) -> bool:
        """Whether a person has yet to mark it, or to look at it."""
        return self.score is None or bool(self.needs_manual_grade)


def _rows(gradebook: Any, where: str, **values: str) -> list[GradeRow]:
    gradebook.db.flush()
    return [GradeRow(*row) for row in gradebook.db.execute(text(_GRADES.format(where)), values)]


def every_grade(gradebook: Any) -> list[GradeRow]:
    """The whole class's, on every notebook."""
    return _rows(gradebook, "1")


def grades_for(gradebook: Any, name: str, cell: str) -> list[GradeRow]:
    """The whole class's, on one cell of one notebook."""
    return _rows(gradebook, "notebook.name = :name AND cell.name = :cell", name=name, cell=cell)


def grades_of(gradebook: Any, student: str, name: str) -> list[GradeRow]:
    """One student's, on one notebook."""
    where = "handed.student_id = :student AND notebook.name = :name"
    return _rows(gradebook, where, student=student, name=name)


def one_grade(gradebook: Any, grade: str) -> GradeRow | None:
    """By its id."""
    return next(iter(_rows(gradebook, "grade.id = :id", id=grade)), None)


def record_of(course: Course, row: GradeRow) -> Record:
    """The record of a grade's notebook. It is empty if plain nbgrader did the grading."""
    return read_record(course, row.holder, row.notebook) or Record()


def mark_on(record: Record, cell: str) -> Mark | None:
    """What the grader made of one cell."""
    return next((mark for mark in record.marks if mark.cell == cell), None)


def comments(gradebook: Any, work: str | None = None) -> dict[tuple[str, str], str]:
    """Markers' comments by (work, answer cell): on one student's notebook, or on all."""
    query = text(_COMMENTS.format("comment.notebook_id = :work" if work else "1"))
    return {(key, cell): said for key, cell, said in gradebook.db.execute(query, {"work": work})}


def names(gradebook: Any) -> dict[str, str]:
    """For each student's id, their name with that id."""
    rows = gradebook.db.execute(text("SELECT id, first_name, last_name FROM student"))
    whole = {student: " ".join(filter(None, name)) for student, *name in rows}
    return {student: f"{name} ({student})" if name else student for student, name in whole.items()}


def submissions(gradebook: Any) -> list[Any]:
    """nbgrader's entry for everything handed in, without the totals that it would work out."""
    handed, work = SubmittedAssignment, SubmittedNotebook
    query = select(handed).options(
        load_only(handed.student_id, handed.assignment_id, handed.timestamp, handed.extension),
        selectinload(handed.notebooks).load_only(work.flagged, work.late_submission_penalty),
    )
    return list(gradebook.db.scalars(query))


def set_flagged(gradebook: Any, work: str, flagged: bool) -> None:
    """Set or clear the formgrader's flag on one student's notebook. The caller commits."""
    query = text("UPDATE submitted_notebook SET flagged = :flagged WHERE id = :work")
    gradebook.db.execute(query, {"flagged": flagged, "work": work})


def update_grade(gradebook: Any, grade: str, **columns: float | bool | None) -> None:
    """Change these columns of one grade. The caller commits."""
    changes = ", ".join(f"{column} = :{column}" for column in columns)
    gradebook.db.execute(
        text(f"UPDATE grade SET {changes} WHERE id = :id"), columns | {"id": grade}
    )


def update_comment(gradebook: Any, work: str, cell: str, comment: str) -> bool:
    """Returns whether that cell takes a comment. The caller commits."""
    query = text(
        "UPDATE comment SET manual_comment = :comment WHERE notebook_id = :work "
        "AND cell_id IN (SELECT id FROM base_cell WHERE name = :cell)"
    )
    comment = comment.encode(errors="replace").decode()  # it may hold half an emoji
    values = {"comment": comment or None, "work": work, "cell": cell}
    return bool(gradebook.db.execute(query, values).rowcount)
