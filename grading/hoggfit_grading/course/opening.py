"""Open a course, and bring one that an earlier release made up to this one's format."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import make_url, text

from hoggfit.workbook.verdict import Verdict, score
from hoggfit_grading import files
from hoggfit_grading.course import records
from hoggfit_grading.course.folder import FORMAT, Course
from hoggfit_grading.course.points import rescale
from hoggfit_grading.course.regeneration import regenerate
from hoggfit_grading.course.roster import Roster

_CHANGED_IN_FORMAT_1 = "the answer has changed since it was marked by hand"
_LOOKED_UP = (
    ("grade", "notebook_id"),
    ("comment", "notebook_id"),
    ("submitted_notebook", "assignment_id"),
    ("submitted_assignment", "student_id"),
)


def _mark_from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    most, verdict = old["max_score"], None
    if old["score"] is not None:
        credit = min(old["score"] / most, 1.0) if most else 0.0
        credit = 1.0 if old["status"] == "correct" else credit
        verdict = vars(Verdict(old["status"], credit, old["message"]))
    doubt = "" if old["doubt"] == _CHANGED_IN_FORMAT_1 else old["doubt"]
    kept = {key: old[key] for key in ("part", "cell", "max_score", "answer_hash")}
    return kept | {"answer": old["part"], "verdict": verdict, "doubt": doubt}


def _record_from_format_1(old: dict[str, Any]) -> records.Record:
    """Format 1 kept scores, not verdicts, and told some flags apart by their words."""
    replacement = old.get("replacement", "")
    return records.from_json(
        old
        | {
            "marks": [_mark_from_format_1(mark) for mark in old["marks"]],
            "changed": [m["cell"] for m in old["marks"] if m["doubt"] == _CHANGED_IN_FORMAT_1],
            "flags": [flag for flag in old["flags"] if flag != replacement],
            "replacement_in_doubt": replacement in old["flags"],
        }
    )


def _migrate_records(course: Course, gradebook: Any, name: str) -> None:
    for submitted in gradebook.find_notebook(name, name).submissions:
        student = submitted.student.id
        found = files.read_json(records.record_path(course, student, name))
        if not found or "checks" in found:
            continue
        record = _record_from_format_1(found)
        record.checks = files.digest(course.master(name).checks, course.seed)
        # Format 1 rescaled these only as it wrote the results.
        marks = {mark.cell: mark for mark in record.marks}
        for grade in submitted.grades:
            mark = marks.get(grade.name)
            if mark and mark.verdict and mark.max_score != grade.max_score:
                grade.auto_score = score(mark.verdict, grade.max_score)
        gradebook.db.commit()
        records.write_record(course, student, name, record)


def _fetch_gradebook(course: Course) -> None:
    """Format 1 put the gradebook elsewhere, if the course's path had a `?` or a `%20` in it."""
    home = course.root / "gradebook.db"
    elsewhere = Path(make_url(f"sqlite:///{home}").database or home)
    if not home.exists() and elsewhere.is_file():
        shutil.copyfile(elsewhere, home)
    backup = course.root / "earlier" / "gradebook-format-1.db"
    if home.exists() and not backup.exists():
        files.write(backup, home.read_bytes())


def _add_indexes(gradebook: Any) -> None:
    """nbgrader makes none, so finding one student's marks would read the whole class's."""
    for table, column in _LOOKED_UP:
        name = f"hoggfit_{table}_{column}"
        gradebook.db.execute(text(f"CREATE INDEX IF NOT EXISTS {name} ON {table} ({column})"))
    gradebook.db.commit()


@contextmanager
def opened(course: Course) -> Iterator[Any]:
    """The gradebook, up to date with every notebook that has been generated before."""
    is_old = course.settings.get("format", 1) < FORMAT
    if is_old:
        _fetch_gradebook(course)
    with course.gradebook() as gradebook:
        _add_indexes(gradebook)
        made = [name for name in course.settings.get("generated", {}) if name in course.notebooks]
        if is_old:
            for name in {assignment.name for assignment in gradebook.assignments} & set(made):
                rescale(course, gradebook, name)  # which notes the points as they stand
                _migrate_records(course, gradebook, name)
            Roster(course, gradebook).save()
            course.settings["format"] = FORMAT
            course.save()
        regenerate(course, gradebook, made)
        yield gradebook
