"""Put one marked notebook into the course: its files, its marks, and last of all its record.

The record is what says that the work is done, so a run killed part-way does that notebook again.
"""

import shutil
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from hoggfit.workbook.registry import notebook_path
from hoggfit_grading import files, release
from hoggfit_grading.course import Course, digest
from hoggfit_grading.intake import Work
from hoggfit_grading.markers_copy import for_marker
from hoggfit_grading.marking import Mark, Marked
from hoggfit_grading.versions import Arrival, succeed

CHANGED = "the answer has changed since it was marked by hand"


def record_path(course: Course, student: str, name: str) -> Path:
    """Where the messages, repairs and flags for one graded notebook are kept."""
    return course.root / "autograded" / student / name / "record.json"


def _keep_original(course: Course, student: str, work: Work) -> None:
    path = notebook_path(course.root / "submitted" / student, work.name)
    if path.exists() and (earlier := path.read_bytes()) != work.raw:
        files.write(
            course.root / "earlier" / student / f"{work.name}-{digest(earlier)[:8]}.ipynb", earlier
        )
    files.write(path, work.raw)
    for name, content in work.extras.items():
        with suppress(FileExistsError, IsADirectoryError, NotADirectoryError):
            files.write(path.parent / name, content)


def _touched_by_hand(notebook: Any) -> set[str]:
    """The parts that a marker has scored or commented on."""
    scored = (g for g in notebook.grades if g.manual_score is not None or g.extra_credit)
    commented = (comment for comment in notebook.comments if comment.manual_comment)
    return {entry.name.removesuffix("-check") for entry in (*scored, *commented)}


def _enter_marks(notebook: Any, marks: list[Mark], previous: dict[str, Any]) -> None:
    """Marks and comments entered by hand are kept, and flagged if their answer has changed."""
    before = {mark["cell"]: mark for mark in previous.get("marks", [])}
    grades = {grade.name: grade for grade in notebook.grades}
    touched = _touched_by_hand(notebook)
    for mark in marks:
        grade, old = grades[mark.cell], before.get(mark.cell, {})
        by_hand = mark.part in touched
        same = old.get("answer_hash") == mark.answer_hash
        if by_hand and old and (not same or (old["doubt"] == CHANGED and grade.needs_manual_grade)):
            mark.doubt, grade.needs_manual_grade = CHANGED, True
        elif grade.manual_score is None:
            grade.needs_manual_grade = mark.score is None or bool(mark.doubt)
        grade.auto_score = mark.score


def save(
    course: Course,
    gradebook: Any,
    student: str,
    work: Work,
    marked: Marked,
    solution: NotebookNode,
    fingerprint: str,
    arrival: Arrival,
) -> bool:
    """Returns whether this took the place of another version."""
    with gradebook.db.no_autoflush:  # nbgrader builds it outside the session, and would warn
        submission = gradebook.update_or_create_submission(work.name, student)
    path = record_path(course, student, work.name)
    if previous := files.read_json(path):
        # The old time is noted, since a killed run may have overwritten it in the gradebook.
        previous.setdefault("time", submission.timestamp and submission.timestamp.isoformat())
        files.write_json(path, previous | {"fingerprint": ""})
    _keep_original(course, student, work)
    files.write(path.with_name(f"{work.name}.ipynb"), release.dumps(for_marker(marked, solution)))

    same = previous.get("original") == arrival.original
    outcome = succeed(previous, arrival, marked.marks, submission.duedate)
    submission.timestamp = work.received or outcome.time
    (notebook,) = submission.notebooks
    _enter_marks(notebook, marked.marks, previous)
    notebook.flagged = bool(marked.flags) or outcome.needs_a_person or notebook.flagged
    gradebook.db.commit()
    in_doubt = outcome.needs_a_person or (same and outcome.note in previous["flags"])
    record = {
        "fingerprint": fingerprint,
        "original": arrival.original,
        "source": previous.get("source") if same else arrival.source,
        "late": outcome.late,
        "history": outcome.history,
        "replacement": outcome.note,
        "repairs": [*work.notes, *marked.repairs],
        "flags": [*marked.flags, outcome.note] if in_doubt else marked.flags,
        "marks": [asdict(mark) for mark in marked.marks],
    }
    files.write_json(path, record)
    return bool(previous) and not same


def set_received(course: Course, gradebook: Any, student: str, name: str, time: datetime) -> None:
    """Record when a notebook was handed in: by one student, or by all if `student` is "*"."""
    handed_in = gradebook.find_assignment(name).submissions
    if not (chosen := [entry for entry in handed_in if student in ("*", entry.student.id)]):
        raise ValueError(f"{student!r} has no graded {name}: the ids are in results/grades.csv.")
    for submission in chosen:
        submission.timestamp = time
    gradebook.db.commit()
    if student != "*" and (record := files.read_json(path := record_path(course, student, name))):
        files.write_json(path, record | {"late": False})  # this settles what Canvas said


def remove_student(course: Course, gradebook: Any, student: str) -> None:
    """Take a student out of the gradebook and the results. What they handed in is kept."""
    if (entry := next((s for s in gradebook.students if s.id == student), None)) is None:
        raise ValueError(f"There is no student {student!r}: the ids are in results/grades.csv.")
    notebooks = [notebook for handed_in in entry.submissions for notebook in handed_in.notebooks]
    if any(map(_touched_by_hand, notebooks)):
        raise ValueError(f"{student!r} has marks entered by hand: clear them in the formgrader.")
    if (submitted := course.root / "submitted" / student).exists():
        (kept := course.root / "earlier" / student).mkdir(parents=True, exist_ok=True)
        submitted.rename(files.unused_path(kept / "removed"))
    shutil.rmtree(course.root / "autograded" / student, ignore_errors=True)
    (course.results / "feedback" / f"{student}.html").unlink(missing_ok=True)
    gradebook.remove_student(student)
