"""Recognise cells that an instructor handed out, and has since deleted from the solutions.

Students' copies still have them. A master lists their keys in its metadata, so that the grader does
not take a withdrawn question, or the answer to it, for part of another answer.
"""

from collections.abc import Iterable

from nbformat import NotebookNode

from hoggfit_grading.files import digest
from hoggfit_grading.masters.cells import grade_id, is_answer, normalise_source

#: The name under which a master's metadata lists the keys of the removed cells.
METADATA_KEY = "hoggfit_removed"


def keys_of(cell: NotebookNode) -> set[str]:
    """Return the keys by which a cell is known: its text's hash, nbgrader id and Jupyter id."""
    return {digest(normalise_source(cell.source)), f"id {grade_id(cell)}", f"cell {cell.id}"}


def lasting_keys(cells: Iterable[NotebookNode]) -> set[str]:
    """Return the keys that can identify these blank cells in a student's copy."""
    found: set[str] = set()
    for cell in cells:
        keys = keys_of(cell) - {"id None"}
        # Only an answer's text changes. An id such as "cell-3" stands for a position, not a cell.
        if not is_answer(cell) or cell.id.removeprefix("cell-").isdigit():
            keys.remove(f"cell {cell.id}")
        found |= keys
    return found
