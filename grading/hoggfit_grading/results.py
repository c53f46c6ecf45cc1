"""Read the marks out of the gradebook, and write results/."""

import math
from datetime import timedelta
from pathlib import Path
from typing import Any

from hoggfit_grading import files, pages
from hoggfit_grading.course import Course
from hoggfit_grading.store import record_path
from hoggfit_grading.totals import NotebookResult, PartResult, StudentResult


def problems_path(course: Course, student: str) -> Path:
    """Where problems with a student's files are kept."""
    return course.root / "autograded" / student / "problems.json"


def _parts(notebook: Any, record: dict[str, Any]) -> list[PartResult]:
    grades = {grade.name: grade for grade in notebook.grades}
    comments = {comment.name: comment.manual_comment or "" for comment in notebook.comments}
    recorded = {mark["cell"]: mark for mark in record.get("marks", [])}
    parts = []
    for cell in sorted(
        grades, key=lambda name: list(recorded).index(name) if name in recorded else 0
    ):
        grade, mark, part = grades[cell], recorded.get(cell, {}), cell.removesuffix("-check")
        by_hand, most = grade.manual_score is not None, float(grade.max_score)
        score = grade.manual_score if by_hand else grade.auto_score
        status = mark.get("status") or ("correct" if score == most else "wrong")
        doubt = mark.get("doubt", "") if grade.needs_manual_grade else ""
        if by_hand and score > most:
            doubt = doubt or f"its mark of {score:g} is more than it is worth"
        elif not by_hand and mark and mark["max_score"] != most and score:
            score *= most / mark["max_score"]  # its points were changed after grading
        status = (
            "flagged"
            if doubt and not score
            else "marked"
            if by_hand
            else "unmarked"
            if score is None
            else status
        )
        total = float(score or 0) + (grade.extra_credit or 0)
        parts.append(
            PartResult(
                part, total, most, status, mark.get("message", ""), comments.get(part, ""), doubt
            )
        )
    return parts


def _notebook(course: Course, student: str, submission: Any) -> NotebookResult:
    (notebook,) = submission.notebooks
    record = files.read_json(record_path(course, student, submission.name))
    result = NotebookResult(submission.name, _parts(notebook, record), record.get("repairs", []))
    result.replacement = record.get("replacement", "")
    if notebook.flagged:
        result.flags = record.get("flags") or ["flagged in the formgrader"]
    days = course.settings.get("extensions", {}).get(student, {}).get(submission.name)
    if days is not None:
        submission.extension = timedelta(days=days)
    if submission.timestamp:
        result.days_late = math.ceil(submission.total_seconds_late / 86400)
    if record.get("late") and days is None and not result.days_late:
        result.flags.append(
            "Canvas says that it was late: give its time with `hoggfit course received`"
        )
    rate = course.settings.get("late_percent_per_day", 0) / 100
    result.penalty = round(min(1, rate * result.days_late) * result.earned, 2)
    notebook.late_submission_penalty = result.penalty or None
    return result


def read_results(course: Course, gradebook: Any) -> list[StudentResult]:
    """Every student's marks as they now stand, with late penalties brought up to date."""
    gradebook.db.expire_all()
    students = []
    for entry in sorted(gradebook.students, key=lambda entry: entry.id):
        known = files.read_json(problems_path(course, entry.id))
        submissions = sorted(entry.submissions, key=lambda submission: submission.name)
        notebooks = [_notebook(course, entry.id, submission) for submission in submissions]
        name = " ".join(filter(None, (entry.first_name, entry.last_name)))
        students.append(
            StudentResult(
                entry.id, name, notebooks, known.get("problems", []), known.get("earlier", [])
            )
        )
        gradebook.db.flush()
        for submission in submissions:
            gradebook.db.expire(submission)  # lets go of its grades, so that memory stays level
    gradebook.db.commit()
    return students


def write_results(course: Course, gradebook: Any) -> list[StudentResult]:
    """Write scores.csv, grades.csv, the feedback pages and the report."""
    students = read_results(course, gradebook)
    scores = [
        (student.id, notebook.name, part.id, part.score, part.max_score, part.status)
        for student in students
        for notebook in student.notebooks
        for part in notebook.parts
    ]
    files.write_csv(
        course.results / "scores.csv",
        [("student", "notebook", "part", "score", "max_score", "status"), *scores],
    )
    grades: list[list[object]] = [
        ["student", "name", *course.notebooks, "late_penalty", "total", "needs_attention"]
    ]
    for student in students:
        points = {notebook.name: notebook.score for notebook in student.notebooks}
        penalty = float(sum(notebook.penalty for notebook in student.notebooks))
        columns = (points.get(name, "") for name in course.notebooks)
        grades.append(
            [student.id, student.name, *columns, penalty, student.total, "; ".join(student.needs)]
        )
        files.write(
            course.results / "feedback" / f"{student.id}.html", pages.feedback(course, student)
        )
    files.write_csv(course.results / "grades.csv", grades)
    files.write(course.results / "report.html", pages.report(students))
    return students
