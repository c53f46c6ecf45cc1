"""Grades as Canvas and Moodle import them. Filling in the instructor's own export is safest."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hoggfit._text import decode
from hoggfit_grading.totals import StudentResult

Row = list[object]


@dataclass
class Export:
    """A table to import, and the graded students who have no row in it."""

    rows: list[Row]
    delimiter: str
    unmatched: list[str]


def _read(path: Path) -> tuple[list[list[str]], str]:
    text = re.sub(r"\Asep=.\n", "", decode(path.read_bytes())[0].lstrip("\n"))
    delimiter = max(",;\t", key=text.split("\n")[0].count)
    try:
        rows = [
            row
            for row in csv.reader(io.StringIO(text), delimiter=delimiter)
            if any(map(str.strip, row))
        ]
    except csv.Error:
        rows = []
    if not rows or "\0" in text:
        raise ValueError(f"{path} is not a CSV table: export it again.")
    return [row + [""] * (len(rows[0]) - len(row)) for row in rows], delimiter


def _index(header: Sequence[str], name: str) -> int | None:
    return next(
        (k for k, title in enumerate(header) if title.strip().casefold() == name.casefold()), None
    )


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _scores(students: Sequence[StudentResult], names: Sequence[str]) -> dict[str, float]:
    handed_in = {s.id: [n.score for n in s.notebooks if n.name in names] for s in students}
    return {student: sum(scores) for student, scores in handed_in.items() if scores}


def canvas(
    students: Sequence[StudentResult],
    maxima: dict[str, float],
    template: Path | None,
    column: str | None,
) -> Export:
    """A column for each notebook, or their sum in `column`, scaled to its points possible."""
    if template is None:
        table = [["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]]
        table += [[student.name or student.id, student.id, "", "", ""] for student in students]
        delimiter = ","
    else:
        table, delimiter = _read(template)
    header = table[0]
    keys = [
        k
        for name in ("ID", "SIS User ID", "SIS Login ID")
        if (k := _index(header, name)) is not None
    ]
    if _index(header, "ID") is None:
        raise ValueError(f"{template} has no ID column: export it from Canvas's gradebook.")
    possible = next((row for row in table if row[0].strip().casefold() == "points possible"), None)
    if possible is None:
        table.insert(1, possible := ["Points Possible"] + [""] * (len(header) - 1))
    matched: set[str] = set()
    for title, names in ({column: list(maxima)} if column else {n: [n] for n in maxima}).items():
        bare = [re.sub(r" \(\d+\)$", "", text) for text in header]  # Canvas appends its own id
        place = next((k for h in (header, bare) if (k := _index(h, title)) is not None), None)
        most = sum(maxima[name] for name in names)
        if place is None:
            place = len(header)
            for row in table:
                row.append(title if row is header else f"{most:g}" if row is possible else "")
        scale, scores = (_number(possible[place]) or most) / (most or 1), _scores(students, names)
        for row in table[1:]:
            if student := next((row[k].strip() for k in keys if row[k].strip() in scores), None):
                row[place] = f"{round(scores[student] * scale, 2):g}"
                matched.add(student)
    unmatched = sorted(set(_scores(students, list(maxima))) - matched)
    return Export([list(row) for row in table], delimiter, unmatched)


def moodle(
    students: Sequence[StudentResult], maxima: dict[str, float], template: Path | None
) -> Export:
    """The notebooks' sum, scaled to the worksheet's maximum: Moodle skips grades beyond it."""
    scores, most = _scores(students, list(maxima)), sum(maxima.values())
    if template is None:
        rows: list[Row] = [
            ["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"]
        ]
        rows += [
            [f"Participant {s.id}", s.name, min(scores[s.id], most), most, "-"]
            for s in students
            if s.id in scores
        ]
        return Export(rows, ",", [])
    (header, *body), _ = _read(template)
    top = _index(header, "Maximum Grade")
    if (
        top is None
    ):  # in another language: the one column that holds the same decimal number throughout
        steady = [k for k in range(2, len(header)) if len({row[k] for row in body}) == 1]
        top = next((k for k in reversed(steady) if re.fullmatch(r"\d+[.,]\d+", body[0][k])), None)
    if top is None or not body or not all(_number(row[top]) for row in body):
        raise ValueError(
            f"{template} has no maximum grade: "
            "download the grading worksheet of an assignment that is graded in points."
        )
    place, matched = _index(header, "Grade") or top - 1, set()
    for row in body:
        number = re.search(r"\d+\s*$", row[_index(header, "Identifier") or 0])
        if number and (student := number[0].strip()) in scores:
            grade = f"{min(scores[student] / (most or 1), 1) * (_number(row[top]) or 0):.2f}"
            row[place] = grade.replace(".", ",") if "," in row[top] else grade
            matched.add(student)
    # Moodle reads commas, whatever a spreadsheet has since saved the file with.
    return Export([list(row) for row in (header, *body)], ",", sorted(set(scores) - matched))
