"""Write the students, due dates and results to nbgrader's own tables.

This uses SQL, since nbgrader's objects are too slow for a large class, and commit by themselves.
"""

import os
import sysconfig
import uuid
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple

from nbgrader.api import Gradebook
from nbgrader.utils import is_grade, is_locked, is_solution, is_task

from hoggfit.workbook.lab import prepended_path
from hoggfit_grading.course.facts import Facts, Student
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.results import NotebookResult, Results
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import grade_id
from hoggfit_grading.masters.master import Master

EPOCH = datetime(1970, 1, 1)  # an extension is stored as a time that long after this

_WORKS = """
SELECT work.id, handed.id, handed.student_id, notebook.name, handed.timestamp, handed.extension,
    work.flagged, work.late_submission_penalty
FROM submitted_notebook AS work
JOIN submitted_assignment AS handed ON handed.id = work.assignment_id
JOIN notebook ON notebook.id = work.notebook_id
JOIN assignment ON assignment.id = handed.assignment_id AND assignment.name = notebook.name
WHERE {} ORDER BY handed.rowid
"""
_GRADES = """
SELECT grade.id, grade.notebook_id, cell.name,
    coalesce(grade_cells.max_score, task_cells.max_score), grade.auto_score, grade.manual_score,
    coalesce(grade.extra_credit, 0.0), grade.needs_manual_grade
FROM grade JOIN base_cell AS cell ON cell.id = grade.cell_id
LEFT JOIN grade_cells ON grade_cells.id = cell.id
LEFT JOIN task_cells ON task_cells.id = cell.id
WHERE {}
"""
_COMMENTS = """
SELECT comment.id, comment.notebook_id, cell.name, coalesce(comment.manual_comment, '')
FROM comment JOIN base_cell AS cell ON cell.id = comment.cell_id
WHERE {}
"""
_NOTEBOOKS = """
SELECT notebook.name, notebook.id, assignment.id FROM notebook
JOIN assignment ON assignment.id = notebook.assignment_id AND assignment.name = notebook.name
"""
# nbgrader makes no indexes, so finding one student's marks would read the whole class's.
_INDEXED = (
    ("grade", "notebook_id"),
    ("comment", "notebook_id"),
    ("submitted_notebook", "assignment_id"),
    ("submitted_assignment", "student_id"),
)


class WorkRow(NamedTuple):
    """One student's notebook in nbgrader's tables. The formgrader's address for it has `id`."""

    id: str
    submission_id: str
    holder: str
    notebook: str
    timestamp: str | None
    extension: str | None
    flagged: bool | None
    penalty: float | None


class GradeRow(NamedTuple):
    """One grade in nbgrader's tables. `work` is the id of its `WorkRow`."""

    id: str
    work: str
    cell: str
    max_score: float
    auto_score: float | None
    manual_score: float | None
    extra_credit: float
    needs_manual_grade: bool


class CommentRow(NamedTuple):
    """The place for a comment on one answer cell, in nbgrader's tables."""

    id: str
    work: str
    cell: str
    text: str


def works(database: Connection, where: str = "1", *values: str) -> list[WorkRow]:
    """Return the notebooks that meet an SQL condition, in the order in which they were added."""
    return list(map(WorkRow._make, database.execute(_WORKS.format(where), values)))


def grades(database: Connection, where: str = "1", *values: str) -> list[GradeRow]:
    """Return the grades that meet an SQL condition."""
    return list(map(GradeRow._make, database.execute(_GRADES.format(where), values)))


def comments(database: Connection, where: str = "1", *values: str) -> list[CommentRow]:
    """Return the comments that meet an SQL condition, empty ones included."""
    return list(map(CommentRow._make, database.execute(_COMMENTS.format(where), values)))


def work_of(database: Connection, holder: str, notebook: str) -> WorkRow | None:
    """Return the row for one student's notebook, or None."""
    where = "handed.student_id = ? AND notebook.name = ?"
    return next(iter(works(database, where, holder, notebook)), None)


def grade_ids(database: Connection, notebook: str, cell: str) -> dict[str, str]:
    """Return the id of each holder's grade for one part. The marking page uses these ids too."""
    holders = {row.id: row.holder for row in works(database, "notebook.name = ?", notebook)}
    found = grades(database, "cell.name = ?", cell)
    return {holders[row.work]: row.id for row in found if row.work in holders}


def locate_grade(database: Connection, grade_id: str) -> tuple[WorkRow, str] | None:
    """Return the notebook and the cell of the grade with this id, or None if it has gone."""
    for grade in grades(database, "grade.id = ?", grade_id):
        for work in works(database, "work.id = ?", grade.work):
            return work, grade.cell
    return None


def registered(database: Connection) -> dict[str, tuple[str, str]]:
    """Return the ids of (notebook, assignment) for each notebook that nbgrader knows, by name."""
    return {name: (id, assignment) for name, id, assignment in database.execute(_NOTEBOOKS)}


def create(course: Course) -> None:
    """Make a gradebook with nbgrader's tables, if there is none."""
    # nbgrader runs `alembic` by name, which an environment that is not activated would lack.
    os.environ.update(prepended_path("PATH", Path(sysconfig.get_path("scripts"))))
    Gradebook(course.db_url).close()


def add_indexes(database: Connection) -> None:
    """Index the columns by which a student's rows are found."""
    for table, column in _INDEXED:
        database.execute(
            f"CREATE INDEX IF NOT EXISTS hoggfit_{table}_{column} ON {table} ({column})"
        )


def make_way_for_cells(database: Connection, master: Master) -> bool:
    """Remove a notebook's rows of work if it has gained or lost cells. Return whether any went.

    nbgrader refuses such a change while there is work. The rows can be written again from facts.
    """
    notebook_id, _ = registered(database).get(master.name, ("", ""))
    query = (
        "SELECT name, type FROM base_cell WHERE notebook_id = :id "
        "UNION SELECT name, 'source' FROM source_cell WHERE notebook_id = :id"
    )
    kinds = {"GradeCell": is_grade, "SolutionCell": is_solution, "TaskCell": is_task}
    cells = set()
    for cell in master.notebook.cells:
        own = [kind for kind, applies in kinds.items() if applies(cell)]
        if own or is_locked(cell):
            cells |= {(grade_id(cell), kind) for kind in (*own, "source")}
    if cells == set(database.execute(query, {"id": notebook_id})):
        return False
    rows = works(database, "notebook.name = ?", master.name)
    for row in rows:
        _remove_work(database, row)
    return bool(rows)


def register(course: Course, master: Master) -> None:
    """Tell nbgrader of a notebook's cells and points. No transaction may be open."""
    with Gradebook(course.db_url) as gradebook:
        gradebook.update_or_create_assignment(master.name)
    blanks.register(master.notebook, master.name, course.db_url)


def as_text(time: datetime | None) -> str | None:
    """Return a time as nbgrader stores it."""
    return time.isoformat(" ", "microseconds") if time else None


def as_time(text: str | None) -> datetime | None:
    """Return a time that was stored as ISO text."""
    return datetime.fromisoformat(text) if text else None


def student_row(student: Student) -> tuple[str | None, ...]:
    """Return a student as nbgrader stores them."""
    names = student.first_name or None, student.last_name or None
    return student.id, *names, student.keys.get("email"), student.keys.get("canvas")


def student_rows(database: Connection) -> dict[str, tuple[str | None, ...]]:
    """Return nbgrader's students by id, each as `student_row` gives them."""
    query = "SELECT id, first_name, last_name, email, lms_user_id FROM student"
    return {row[0]: row for row in database.execute(query)}


def extension_text(work: NotebookResult) -> str | None:
    """Return a notebook's extension as nbgrader stores it."""
    return as_text(EPOCH + timedelta(days=work.extra_days)) if work.extra_days else None


def _update(database: Connection, table: str, row_id: str, **columns: object) -> None:
    changes = ", ".join(f"{column} = ?" for column in columns)
    database.execute(f"UPDATE {table} SET {changes} WHERE id = ?", [*columns.values(), row_id])


def _insert(database: Connection, table: str, **columns: object) -> str:
    values = [uuid.uuid4().hex, *columns.values()]
    marks = ", ".join("?" * len(values))
    database.execute(f"INSERT INTO {table} (id, {', '.join(columns)}) VALUES ({marks})", values)
    return str(values[0])


def _add_work(database: Connection, holder: str, notebook: str) -> None:
    """Add the empty rows for a student's notebook."""
    notebook_id, assignment_id = registered(database)[notebook]
    handed = _insert(
        database, "submitted_assignment", assignment_id=assignment_id, student_id=holder
    )
    work = _insert(database, "submitted_notebook", assignment_id=handed, notebook_id=notebook_id)
    cells = database.execute("SELECT id, type FROM base_cell WHERE notebook_id = ?", [notebook_id])
    for cell, kind in cells.fetchall():
        if kind in ("GradeCell", "TaskCell"):
            _insert(database, "grade", notebook_id=work, cell_id=cell, needs_manual_grade=True)
        if kind in ("SolutionCell", "TaskCell"):
            _insert(database, "comment", notebook_id=work, cell_id=cell)


def _remove_work(database: Connection, row: WorkRow) -> None:
    database.execute("DELETE FROM grade WHERE notebook_id = ?", [row.id])
    database.execute("DELETE FROM comment WHERE notebook_id = ?", [row.id])
    database.execute("DELETE FROM submitted_notebook WHERE id = ?", [row.id])
    database.execute("DELETE FROM submitted_assignment WHERE id = ?", [row.submission_id])


def _write_rows(
    database: Connection,
    work: NotebookResult,
    row: WorkRow,
    grade_rows: list[GradeRow],
    comment_rows: list[CommentRow],
) -> None:
    """Update those of one notebook's rows that differ from its results."""
    time, extension = as_text(work.time), extension_text(work)
    if (time, extension) != (row.timestamp, row.extension):
        _update(
            database, "submitted_assignment", row.submission_id, timestamp=time, extension=extension
        )
    flagged = any(flag.in_formgrader and not flag.dismissed for flag in work.flags)
    if (flagged, penalty := work.penalty or None) != (row.flagged, row.penalty):
        _update(
            database, "submitted_notebook", row.id, flagged=flagged, late_submission_penalty=penalty
        )
    parts = {part.cell: part for part in work.parts}
    for grade in (grade for grade in grade_rows if grade.cell in parts):
        part = parts[grade.cell]
        if (part.automatic, part.by_hand, part.extra_credit, part.needs_marker) != grade[-4:]:
            _update(
                database,
                "grade",
                grade.id,
                auto_score=part.automatic,
                manual_score=part.by_hand,
                extra_credit=part.extra_credit or None,
                needs_manual_grade=part.needs_marker,
            )
    for comment in comment_rows:
        if (text := work.comments.get(comment.cell, "")) != comment.text:
            _update(database, "comment", comment.id, manual_comment=text or None)


def write_work(database: Connection, facts: Facts, work: NotebookResult) -> None:
    """Write the results for one student's notebook."""
    if not work_of(database, work.holder, work.name):
        _write_student(database, facts.students[work.holder])
        _add_work(database, work.holder, work.name)
    for row in filter(None, [work_of(database, work.holder, work.name)]):
        grade_rows = grades(database, "grade.notebook_id = ?", row.id)
        _write_rows(
            database, work, row, grade_rows, comments(database, "comment.notebook_id = ?", row.id)
        )


def _write_student(database: Connection, student: Student) -> None:
    query = (
        "REPLACE INTO student (id, first_name, last_name, email, lms_user_id) VALUES (?,?,?,?,?)"
    )
    database.execute(query, student_row(student))


def write_all(database: Connection, facts: Facts, results: Results) -> None:
    """Write every student, due date and result. Other assignments of nbgrader's are left alone."""
    known = student_rows(database)
    for student in facts.students:
        if known.pop(student.id, None) != student_row(student):
            _write_student(database, student)
    for outline in facts.outlines:
        due = facts.due_dates.get(outline.notebook)
        query = "UPDATE assignment SET duedate = :due WHERE name = :name AND duedate IS NOT :due"
        database.execute(
            query, {"due": as_text(due.time if due else None), "name": outline.notebook}
        )

    grade_rows: Mapping[str, list[GradeRow]] = defaultdict(list)
    comment_rows: Mapping[str, list[CommentRow]] = defaultdict(list)
    for grade in grades(database):
        grade_rows[grade.work].append(grade)
    for comment in comments(database):
        comment_rows[comment.work].append(comment)
    unwritten = dict(results.works)
    for row in works(database):
        if work := unwritten.pop((row.holder, row.notebook), None):
            _write_rows(database, work, row, grade_rows[row.id], comment_rows[row.id])
        elif facts.outlines.get(row.notebook):
            _remove_work(database, row)
    for work in unwritten.values():
        write_work(database, facts, work)
    has_work = "id IN (SELECT student_id FROM submitted_assignment)"
    for gone in known:
        database.execute(f"DELETE FROM student WHERE id = ? AND NOT {has_work}", [gone])
