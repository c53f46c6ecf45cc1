"""Give each task a title, to show beside its id, from the text of the solution notebook."""

import re
from collections.abc import Sequence

from nbformat import NotebookNode

from hoggfit_grading.masters.cells import grade_id, is_answer

# A heading such as "## Exercise 1", or a task's label such as "**Task: the fit.**".
_HEADING_OR_TASK = re.compile(
    r"^(?:(?P<level>#{1,6}) +(?P<heading>.+)"
    r"|\*\*(?:Task|Written task)[^*:\n]*:?(?P<task>[^*\n]*)\*\*)",
    re.M,
)
_FENCED_CODE = re.compile(r"^(```|~~~).*?^\1", re.M | re.S)  # its comments look like headings


def _plain(markdown: str) -> str:
    """Return a heading as plain text, or "" if it has maths, which plain text cannot show."""
    return "" if "$" in markdown else re.sub(r"<[^>]*>|[`*]", "", markdown).strip(" #.\r")


def task_titles(cells: Sequence[NotebookNode]) -> dict[str, str]:
    """Return a title in plain text, such as "Exercise 1: the fit", for each nbgrader cell id.

    It is the heading of the cell's section, and then the words in its task's label or, if there
    are none, the subheading above it. It is "" if the notebook has none of these.
    """
    titles = {}
    section = subheading = task = ""
    for cell in cells:
        if cell.cell_type == "markdown" and not is_answer(cell):
            for found in _HEADING_OR_TASK.finditer(_FENCED_CODE.sub("", cell.source)):
                if not found["level"]:
                    task = _plain(found["task"])
                elif found["level"] in ("#", "##"):
                    section, subheading, task = _plain(found["heading"]), "", ""
                else:
                    subheading, task = _plain(found["heading"]), ""
        if cell_id := grade_id(cell):
            separator = " – " if section.endswith("?") else ": "
            titles[cell_id] = separator.join(filter(None, (section, task or subheading)))
    return titles
