"""Grades as Moodle imports them: its grading worksheet, filled in."""

import re
from collections.abc import Mapping
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit_grading.course.roster import Entry, Roster
from hoggfit_grading.course.uploads import Uploads
from hoggfit_grading.exports.filling import Export, Marks, in_the_style_of
from hoggfit_grading.files import as_number, as_text
from hoggfit_grading.intake.class_list import ClassList, Row, number, plain

_UNCHECKED = (
    "with no --template, each row has the number in the download, or the last seen for it. That "
    "is wrong for a team's work: give the grading worksheet to be sure."
)


def new_template(roster: Roster, marks: Marks) -> tuple[ClassList, dict[Row, Entry | None]]:
    """A worksheet with a row for each student who has a mark, if the instructor gives none."""
    header = ["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"]
    most = as_number(sum(marks.maxima.values()))
    persons: dict[Row, Entry | None] = {}
    uploads = Uploads(roster)
    for student in (s for s in marks.students if s.score_on(marks.maxima) is not None):
        entry = roster.entries[student.id]
        last = max(work.name for work in student.notebooks if work.name in marks.maxima)
        seen = [seen.sender.id for seen in entry.seen if seen.sender.kind == "moodle"]
        # Moodle hands out participant ids in rising order.
        participant = max([*seen, *entry.participants] or [entry.id], key=lambda id: (len(id), id))
        if upload := uploads.find(entry, last, ("moodle",)):
            participant = upload.sender.id
        if not entry.team:
            cells = [
                f"Participant {participant}",
                as_text(entry.name),
                "",
                most,
                "-",
            ]
            persons[Row(cells, "", entry.name, {})] = entry
    return ClassList(Path(), "plain", [header, *(row.cells for row in persons)], ","), persons


def maximum_column(sheet: ClassList) -> int | None:
    """By name; or, in another language, the column that holds one decimal number throughout."""
    if (named := sheet.column("maximum grade")) is not None:
        return named
    for k in reversed(range(2, len(sheet.table[0]))):
        texts = {row.cells[k] for row in sheet.rows}
        if len(texts) == 1 and re.fullmatch(r"\d+[.,]\d+", texts.pop()):
            return k
    return None


def require_template(sheet: ClassList) -> None:
    """Refuse a table that is not the worksheet of an assignment graded in points."""
    top = maximum_column(sheet) if sheet.kind == "moodle" else None
    if top is None or not all(number(row.cells[top]) for row in sheet.rows):
        raise InputError(
            f"{sheet.path} lacks the participants or their maximum grade: "
            "download the grading worksheet of an assignment that is graded in points."
        )


def is_locked(sheet: ClassList, row: Row) -> bool:
    """Whether the worksheet says that this grade cannot be changed."""
    return plain(sheet.cell(row.cells, "grade can be changed")) == "no"


def fill(marks: Marks, sheet: ClassList, persons: Mapping[Row, Entry | None]) -> Export:
    """The notebooks' sum, scaled to the worksheet's maximum: Moodle skips grades beyond it."""
    top, is_template = maximum_column(sheet) or 0, sheet.kind == "moodle"

    def grade(row: Row, share: float) -> str:
        points = min(max(share, 0), 1) * (number(row.cells[top]) or 0)
        return (
            in_the_style_of(row.cells[top], f"{points:.2f}") if is_template else as_number(points)
        )

    def locked(row: Row) -> str:
        return "Moodle has it locked" if is_locked(sheet, row) else ""

    place = sheet.column("grade") or top - 1
    warnings = marks.fill(persons, place, list(marks.maxima), grade, locked)
    # Moodle reads commas, whatever a spreadsheet has since saved the file with.
    rows = [sheet.table[0], *(row.cells for row in persons)]
    return Export(rows, ",", warnings if is_template else [_UNCHECKED, *warnings])
