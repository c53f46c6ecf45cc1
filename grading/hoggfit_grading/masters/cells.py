"""nbgrader's kinds of cell, as the workbook uses them."""

import re
from collections.abc import Sequence

from nbformat import NotebookNode

CHECK_CALL = re.compile(r"""^check\(\s*(["'])(?P<part>\w+)\1\s*,\s*(?P=part)\s*,?\s*\)""", re.M)
_HIDDEN = re.compile(r"^.*BEGIN (HIDDEN TESTS|MARK SCHEME)(?s:.*?)END \1.*$", re.M)
_POINTS = re.compile(r"\*\* \*\([\d.]+ points?\)\*")


def grade_id(cell: NotebookNode) -> str | None:
    """The cell's nbgrader id, if it has one."""
    found = cell["metadata"].get("nbgrader", {}).get("grade_id")
    return found if isinstance(found, str) else None


def is_answer(cell: NotebookNode) -> bool:
    """Whether the student writes in it."""
    return bool(cell["metadata"].get("nbgrader", {}).get("solution"))


def is_written(cell: NotebookNode) -> bool:
    """Whether the student writes prose in it."""
    return is_answer(cell) and cell.cell_type != "code"


def is_graded(cell: NotebookNode) -> bool:
    """Whether it carries points."""
    marks = cell["metadata"].get("nbgrader", {})
    return bool(marks.get("grade") or marks.get("task"))


def is_automatic(cell: NotebookNode) -> bool:
    """Whether it carries points that no person has to give: a check, or a plain nbgrader test."""
    return is_graded(cell) and not is_answer(cell) and cell.cell_type == "code"


def checked_part(cell: NotebookNode) -> str | None:
    """The id of the part, if this is a test cell that calls `check("name", name)`."""
    call = CHECK_CALL.search(cell.source) if is_automatic(cell) else None
    return call["part"] if call else None


def visible(source: str) -> str:
    """A cell without its hidden tests or mark scheme."""
    return _HIDDEN.sub("", source)


def without_points(source: str) -> str:
    """A task as the solutions have it, before its points were shown."""
    return _POINTS.sub("**", source)


def same_text(source: str) -> str:
    """A cell's text without the differences that editors, or a change of points, introduce."""
    lines = without_points(source).splitlines()
    return "\n".join(line.rstrip() for line in lines if line.strip())


def part_ids(cells: Sequence[NotebookNode]) -> dict[str, str]:
    """For each graded cell's id, the id under which its points are reported."""
    graded = {grade_id(cell) or "": cell for cell in cells if is_graded(cell)}
    short = {name: checked_part(c) or name.removesuffix("-check") for name, c in graded.items()}
    taken = list(short.values())
    return {name: part if taken.count(part) == 1 else name for name, part in short.items()}


def answer_ids(cells: Sequence[NotebookNode]) -> dict[str, str]:
    """For each graded cell's id, that of its answer cell: the one that it names, or follows."""
    answers = {grade_id(cell) for cell in cells if is_answer(cell)}
    found, above = {}, ""
    for cell in cells:
        name = grade_id(cell) or ""
        if is_answer(cell) and cell.cell_type == "code":
            above = name
        if is_automatic(cell):
            named = checked_part(cell) or name.removesuffix("-check")
            found[name] = named if named in answers else above or name
        elif is_graded(cell):
            found[name] = name
    return found
