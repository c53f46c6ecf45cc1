"""Grades as Canvas imports them. Filling in the instructor's own export is safest."""

import re
from collections.abc import Mapping
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit_grading.course.roster import Entry, Roster
from hoggfit_grading.exports.filling import Export, Marks, in_the_style_of
from hoggfit_grading.files import as_number, as_text
from hoggfit_grading.intake.class_list import ClassList, Row, number, plain

_POSSIBLE = "Points Possible"


def canvas_id(entry: Entry) -> str | None:
    """Their id in a list or a download, or else their own. Teams and anonymous work have none."""
    if known := entry.keys.get("canvas"):
        return known
    senders = {seen.sender.kind: seen.sender.id for seen in entry.seen}
    if entry.team or set(senders) == {"anonymous"}:
        return None
    return senders.get("canvas", entry.id)


def new_template(roster: Roster) -> tuple[ClassList, dict[Row, Entry | None]]:
    """A table with a row for each student, for when the instructor gives none."""
    header = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]
    persons: dict[Row, Entry | None] = {
        Row(
            [as_text(entry.name or entry.id), as_text(found), "", "", ""], "", entry.name, {}
        ): entry
        for _, entry in sorted(roster.entries.items())
        if (found := canvas_id(entry))
    }
    return ClassList(Path(), "plain", [header, *(row.cells for row in persons)], ","), persons


def require_template(sheet: ClassList) -> None:
    """Refuse a table that Canvas would not import."""
    if sheet.kind != "canvas":
        raise InputError(
            f"{sheet.path} lacks the Student, ID or Section column: "
            "export it from Canvas's gradebook."
        )


def _assignment(sheet: ClassList, title: str) -> int | None:
    """The column with this title, with or without the id that Canvas puts after it."""
    header = [plain(text) for text in sheet.table[0]]
    bare = [re.sub(r" ?\(\d+\)$", "", text) for text in header]
    for headings in (header, bare):
        found = [k for k, text in enumerate(headings) if text == plain(title)]
        if len(found) > 1:
            options = " or ".join(repr(sheet.table[0][k]) for k in found)
            raise InputError(f"Two assignments are called {title!r}: give --column {options}.")
        if found:
            if found[0] <= (sheet.column("section") or 0):
                raise InputError(f"{title!r} is not an assignment: name another with --column.")
            return found[0]
    return None


def _points_row(sheet: ClassList) -> list[str] | None:
    return next((row for row in sheet.table[1:] if plain(_POSSIBLE) in map(plain, row)), None)


def _add_assignment(sheet: ClassList, title: str, points: float) -> int:
    header = sheet.table[0]
    if (possible := _points_row(sheet)) is None:
        sheet.table.insert(1, possible := [_POSSIBLE] + [""] * (len(header) - 1))
    place = len(header)
    for row in sheet.table:
        row.insert(place, title if row is header else f"{points:g}" if row is possible else "")
    return place


def _excused(cell: str) -> str:
    return "Canvas has them excused" if plain(cell) in ("ex", "excused") else ""


def _fill_column(
    marks: Marks,
    sheet: ClassList,
    persons: Mapping[Row, Entry | None],
    title: str,
    names: list[str],
) -> list[str]:
    most, warnings = sum(marks.maxima[name] for name in names), []
    if (found := _assignment(sheet, title)) is None and sheet.kind == "canvas":
        warnings.append(
            f"the template has no assignment {title!r}, so Canvas will offer to make one. "
            "To fill in one that is there, name it with --column."
        )
    place = _add_assignment(sheet, title, most) if found is None else found
    possible = row[place] if (row := _points_row(sheet)) else ""
    if not (worth := number(possible)):
        warnings.append(
            f"the template gives no points possible for {title!r}: grades are out of {most:g}."
        )
    return warnings + marks.fill(
        persons,
        place,
        names,
        grade=lambda _, share: in_the_style_of(possible, as_number(share * (worth or most))),
        locked=lambda row: _excused(row.cells[place]),
    )


def fill(
    marks: Marks, sheet: ClassList, persons: Mapping[Row, Entry | None], column: str | None
) -> Export:
    """A column for each notebook, or their sum in `column`, scaled to its points possible."""
    columns = {column: list(marks.maxima)} if column else {name: [name] for name in marks.maxima}
    warnings = [
        warning if len(columns) == 1 else f"in {title}, {warning}"
        for title, names in columns.items()
        for warning in _fill_column(marks, sheet, persons, title, names)
    ]
    return Export(sheet.table, sheet.delimiter, warnings)
