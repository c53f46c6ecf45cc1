"""nbgrader's kinds of cell, as the workbook uses them."""

from nbformat import NotebookNode


def grade_id(cell: NotebookNode) -> str | None:
    """The cell's nbgrader id, if it has one."""
    found = cell.metadata.get("nbgrader", {}).get("grade_id")
    return found if isinstance(found, str) else None


def is_answer(cell: NotebookNode) -> bool:
    """Whether the student writes in it."""
    return bool(cell.metadata.get("nbgrader", {}).get("solution"))


def is_graded(cell: NotebookNode) -> bool:
    """Whether it carries points."""
    marks = cell.metadata.get("nbgrader", {})
    return bool(marks.get("grade") or marks.get("task"))


def is_automatic(cell: NotebookNode) -> bool:
    """Whether it carries points that no person has to give."""
    return is_graded(cell) and not is_answer(cell) and cell.cell_type == "code"


def checked_part(cell: NotebookNode) -> str | None:
    """The id of the part that this cell checks, if it is a check cell."""
    name = grade_id(cell) or ""
    return name.removesuffix("-check") if is_automatic(cell) and name.endswith("-check") else None
