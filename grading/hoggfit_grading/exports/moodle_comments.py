"""A short summary for the comments column of Moodle's worksheet."""

import re
from collections.abc import Mapping

from hoggfit_grading.course.roster import Entry
from hoggfit_grading.exports.filling import Marks
from hoggfit_grading.exports.moodle import is_locked, maximum_column
from hoggfit_grading.files import as_number
from hoggfit_grading.intake.class_list import ClassList, Row
from hoggfit_grading.reports.feedback import only
from hoggfit_grading.reports.losses import is_waiting, lost
from hoggfit_grading.reports.totals import StudentResult

_MOST_NAMED = 3
_TIME = re.compile(r"-|[^<\[]*\d{4}.{0,30}\d[:.]\d\d.{0,10}")
# Exactly what `_summary` writes, so that one with a person's words in it is never replaced. The
# column holds HTML, but a spreadsheet or Moodle's editor may change the tags around it.
_EARLIER = re.compile(
    r"""\s*(?P<open><p>)?\[hoggfit:\ -?[\d.]+\ of\ [\d.]+\ points\.
    (\ Lost:\ [\w.-]+\ \([\d.]+\)(,\ [\w.-]+\ \([\d.]+\))*(,\ and\ \d+\ more)?\.)?
    (\ Late:\ -[\d.]+\.)?(\ Missing:\ \d+\ notebooks?\.)?(\ Yet\ to\ be\ marked:\ [\d.]+\.)?
    (\ See\ your\ feedback\ file\.)?\](?(open)</p>)""",
    re.X,
)


def _summary(student: StudentResult, maxima: Mapping[str, float], *, has_file: bool) -> str:
    parts = [part for work in student.notebooks for part in work.parts]
    losses = sorted(filter(lost, parts), key=lost, reverse=True)
    named = [
        re.sub(r"[^\w.-]", "-", part.id) + f" ({as_number(lost(part))})"
        for part in losses[:_MOST_NAMED]
    ]
    named += [f"and {len(losses) - _MOST_NAMED} more"] if losses[_MOST_NAMED:] else []
    penalty = sum(work.penalty for work in student.notebooks)
    waiting = sum(part.max_score for part in parts if is_waiting(part))
    missing = len(maxima) - len(student.notebooks)
    sentences = (
        f"{as_number(student.total)} of {as_number(sum(maxima.values()))} points.",
        f"Lost: {', '.join(named)}." if named else "",
        f"Late: -{as_number(penalty)}." if penalty else "",
        f"Missing: {missing} notebook{'s' * (missing > 1)}." if missing else "",
        f"Yet to be marked: {as_number(waiting)}." if waiting else "",
        "See your feedback file." if has_file else "",
    )
    return f"[hoggfit: {' '.join(filter(None, sentences))}]"


def _column(sheet: ClassList) -> int | None:
    """By name; or, in another language, the one after the times of handing in and of grading."""
    if sheet.column("grade") is not None:
        return sheet.column("feedback comments")
    width = len(sheet.table[0])
    times = [
        k
        for k in range((maximum_column(sheet) or 0) + 1, width)
        if all(_TIME.fullmatch(row.cells[k].strip()) for row in sheet.rows)
    ]
    return times[-1] + 1 if times and times[-1] + 1 < width else None


def add(
    marks: Marks, sheet: ClassList, persons: Mapping[Row, Entry | None], with_file: set[str]
) -> list[str]:
    """Put one after whatever a person wrote, in place of any earlier one. Returns warnings."""
    if sheet.kind != "moodle":
        return ["comments need --template, since any that are in Moodle would be replaced unseen."]
    if (place := _column(sheet)) is None:
        return [
            "the worksheet has no comments column: turn on Feedback comments in the assignment."
        ]
    students = {student.id: only(student, list(marks.maxima)) for student in marks.students}
    for row, person in persons.items():
        student = students.get(person.id) if person else None
        if student and student.notebooks and not is_locked(sheet, row):
            summary = _summary(student, marks.maxima, has_file=student.id in with_file)
            theirs = _EARLIER.sub("", row.cells[place])
            row.cells[place] = f"{theirs} <p>{summary}</p>" if theirs.strip() else summary
    return []
