"""Figures' text alternatives, in a live notebook.

JupyterLab gives a picture no `alt`, whatever its metadata says. So the description follows the
picture, as text that only a screen reader presents.
"""

import html
from functools import cache
from typing import Any

from hoggfit.workbook import registry
from hoggfit.workbook.display import panels

_UNSEEN = "position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%)"


@cache
def _descriptions() -> dict[str, str]:
    """By an answer cell's id, or a demonstration's code: a kernel is not sent cells' metadata."""
    found = {}
    for name in registry.NOTEBOOKS:
        for cell in registry.blank_cells(name):
            if alt := cell["metadata"].get("alt"):
                is_answer = cell["metadata"].get("nbgrader", {}).get("solution")
                found[cell["id"] if is_answer else "".join(cell["source"])] = alt
    return found


def _describe(result: Any) -> None:
    from IPython import get_ipython

    request = getattr(get_ipython(), "parent_header", {})  # IPython 7 passes on no cell's id
    # Only a front end sends a cell's id, so a notebook that a program runs gains no output.
    if result and result.success and (cell_id := request.get("metadata", {}).get("cellId")):
        known = _descriptions()
        if alt := known.get(result.info.raw_cell) or known.get(cell_id):
            panels.show("", f'<span style="{_UNSEEN}">Figure: {html.escape(alt)}</span>')


def describe_figures() -> None:
    """From now on, follow each of the workbook's figures with its description."""
    from IPython import get_ipython

    shell = get_ipython()
    if (
        shell
        and not panels.is_grading()
        and _describe not in shell.events.callbacks["post_run_cell"]
    ):
        shell.events.register("post_run_cell", _describe)
