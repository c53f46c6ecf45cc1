"""Grades as Canvas and Moodle import them. Filling in the instructor's own export is safest."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hoggfit._text import decode
from hoggfit_grading.totals import StudentResult

Table = list[list[str]]


@dataclass
class Export:
    """A table to import, and what the instructor should know before importing it."""

    rows: Sequence[Sequence[object]]
    delimiter: str = ","
    warnings: list[str] = field(default_factory=list)


def _plain(text: str) -> str:
    """Without the differences in case, spacing and width that a spreadsheet may introduce."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _index(row: Sequence[str], name: str) -> int | None:
    return next((k for k, text in enumerate(row) if _plain(text) == _plain(name)), None)


def _number(text: str) -> float | None:
    try:
        number = float(_plain(text).replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) and number >= 0 else None


def _read(path: Path, heading: str) -> tuple[Table, str]:
    """(rows, delimiter). They begin at the row that has `heading`, if there is one."""
    text = re.sub(r"\Asep=.\n", "", decode(path.read_bytes())[0].lstrip("\n"))
    header = next((line for line in text.split("\n") if _plain(heading) in _plain(line)), text)
    delimiter = max(",;\t", key=header.split("\n")[0].count)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter)
        rows = [row for row in reader if any(map(str.strip, row))]
    except csv.Error:
        rows = []
    if not rows or "\0" in text:
        raise ValueError(f"{path} is not a CSV table: export it again.")
    rows = rows[next((k for k, row in enumerate(rows) if _index(row, heading) is not None), 0) :]
    return [row + [""] * (len(rows[0]) - len(row)) for row in rows], delimiter


def _scores(students: Sequence[StudentResult], names: Sequence[str]) -> dict[str, float]:
    handed_in = {s.id: [n.score for n in s.notebooks if n.name in names] for s in students}
    return {student: sum(scores) for student, scores in handed_in.items() if scores}


def _student(texts: Sequence[str], known: set[str]) -> str:
    """The first of these ids that the course knows. A spreadsheet may write 101 as 101.0."""
    ids = (id for text in texts for id in (text.strip(), re.sub(r"[.,]0+$", "", _plain(text))))
    return next((id for id in ids if id in known), "")


def _missing(students: set[str]) -> list[str]:
    return [f"the template has no row for {', '.join(sorted(students))}."] if students else []


def _blank(students: list[str], what: str) -> list[str]:
    listing = ", ".join(students)
    return [f"nothing was graded for {listing} in {what}: left as it was."] if students else []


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
        table, delimiter = _read(template, "Section")
    header, warnings = table[0], []
    if _index(header, "ID") is None:
        raise ValueError(f"{template} has no ID column: export it from Canvas's gradebook.")
    keys = [_index(header, name) for name in ("ID", "SIS User ID", "SIS Login ID")]
    possible = next((row for row in table[1:] if _index(row, "Points Possible") is not None), None)
    if possible is None:
        table.insert(1, possible := ["Points Possible"] + [""] * (len(header) - 1))
    known, unmatched = {s.id for s in students}, set(_scores(students, list(maxima)))
    for title, names in ({column: list(maxima)} if column else {n: [n] for n in maxima}).items():
        bare = [re.sub(r" ?\(\d+\)$", "", _plain(text)) for text in header]  # Canvas adds its id
        place = next((k for h in (header, bare) if (k := _index(h, title)) is not None), None)
        most = sum(maxima[name] for name in names)
        if place is None:
            place = len(header)
            for row in table:
                row.append(title if row is header else f"{most:g}" if row is possible else "")
            if template:
                warnings.append(
                    f"the template has no assignment {title!r}, so Canvas will offer to make one. "
                    "To fill in one that is there, name it with --column."
                )
        if not (worth := _number(possible[place])):
            worth = most
            warnings.append(
                f"the template gives no points possible for {title!r}: grades are out of {most:g}."
            )
        scores, blank = _scores(students, names), []
        for row in table[1:]:
            student = _student([row[k] for k in keys if k is not None], known)
            if student in scores:
                row[place] = f"{round(scores[student] * worth / (most or 1), 2):g}"
                unmatched.discard(student)
            elif student:
                blank.append(student)
        warnings += _blank(blank, title)
    return Export(table, delimiter, warnings + _missing(unmatched))


def _maximum_column(header: list[str], body: Table) -> int | None:
    """By name; or, in another language, the column that holds one decimal number throughout."""
    steady = (k for k in reversed(range(2, len(header))) if len({row[k] for row in body}) == 1)
    guess = next((k for k in steady if re.fullmatch(r"\d+[.,]\d+", body[0][k])), None)
    return guess if (named := _index(header, "Maximum Grade")) is None else named


def moodle(
    students: Sequence[StudentResult], maxima: dict[str, float], template: Path | None
) -> Export:
    """The notebooks' sum, scaled to the worksheet's maximum: Moodle skips grades beyond it."""
    scores, most = _scores(students, list(maxima)), sum(maxima.values())
    if template is None:
        rows = [
            [f"Participant {s.id}", s.name, min(scores[s.id], most), most, "-"]
            for s in students
            if s.id in scores
        ]
        return Export(
            [["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"], *rows]
        )
    (header, *body), _ = _read(template, "Identifier")
    key = _index(header, "Identifier") or 0
    body = [row for row in body if re.search(r"\d\s*$", row[key])]
    top = _maximum_column(header, body)
    if top is None or not body or not all(_number(row[top]) for row in body):
        raise ValueError(
            f"{template} lacks the participants or their maximum grade: "
            "download the grading worksheet of an assignment that is graded in points."
        )
    place, unmatched = _index(header, "Grade") or top - 1, set(scores)
    known, blank = {s.id for s in students}, []
    for row in body:
        if (student := _student(re.findall(r"\d+", row[key])[-1:], known)) in scores:
            grade = f"{min(scores[student] / (most or 1), 1) * (_number(row[top]) or 0):.2f}"
            row[place] = grade.replace(".", ",") if "," in row[top] else grade
            unmatched.discard(student)
        elif student:
            blank.append(student)
    # Moodle reads commas, whatever a spreadsheet has since saved the file with.
    return Export([header, *body], ",", _blank(blank, ", ".join(maxima)) + _missing(unmatched))
