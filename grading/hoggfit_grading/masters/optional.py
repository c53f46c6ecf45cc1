"""Find the graded cells that are off the core path: those in a section marked *Optional*."""

import re
from collections.abc import Iterator, Sequence

from nbformat import NotebookNode

from hoggfit_grading.masters.cells import is_answer, is_graded

_HEADING = re.compile(r"(#{1,6}) ")
# As in "*Optional: off the core path.*" or "**Optional**", but not "**Optional reading**".
_MARK = re.compile(r"[*_]{1,2}Optional[:.*_]")
_CODE_BLOCK = re.compile(r"^```.*?^```", re.M | re.S)  # a comment in it is not a heading


def optional_cells(cells: Sequence[NotebookNode]) -> Iterator[NotebookNode]:
    """Yield the graded cells of each section whose first line under its heading is the mark.

    A section includes its subsections, so a mark under the title makes a whole notebook optional.
    """
    optional_level = 0  # of the heading of the optional section that we are in, or 0
    level_above = 0  # of the heading on the line before, or 0
    for cell in cells:
        if cell.cell_type == "markdown" and not is_answer(cell):
            lines = _CODE_BLOCK.sub("code", cell.source).splitlines()
            for line in filter(str.strip, lines):
                if _MARK.match(line):
                    optional_level = optional_level or level_above
                level_above = len(heading[1]) if (heading := _HEADING.match(line)) else 0
                if 0 < level_above <= optional_level:
                    optional_level = 0
        else:
            level_above = 0
        if optional_level and is_graded(cell):
            yield cell
