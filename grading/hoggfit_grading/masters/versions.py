"""Tell the workbook's own text, in this release or an earlier one, from a student's."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from hoggfit_grading.masters.cells import grade_id, same_text
from hoggfit_grading.masters.master import blank_notebooks

RELEASED = Path(__file__).with_name("released.txt")


def _digest(kind: str, text: str) -> str:
    return hashlib.sha256(f"{kind} {same_text(text)}".encode()).hexdigest()[:10]


def _digests(notebooks: Iterable[NotebookNode]) -> Iterator[str]:
    for cell in (cell for notebook in notebooks for cell in notebook.cells):
        yield _digest("cell", cell.source)
        yield _digest("id", grade_id(cell) or "")
        if cell.cell_type == "markdown":
            yield from (_digest("line", line) for line in cell.source.splitlines())


@cache
def _releases() -> list[frozenset[str]]:
    """Oldest first. Each is a paragraph of the file."""
    return [frozenset(text.split()) for text in RELEASED.read_text("ascii").split("\n\n")]


@cache
def _ever() -> frozenset[str]:
    return frozenset(_digests(blank_notebooks().values())).union(*_releases())


def is_workbooks_cell(source: str) -> bool:
    """Whether some version of the workbook has a cell with this text."""
    return _digest("cell", source) in _ever()


def is_workbooks_line(line: str) -> bool:
    """Whether some version of the workbook has this line of prose."""
    return _digest("line", line) in _ever()


def was_released(name: str, cells: Iterable[NotebookNode]) -> bool:
    """Whether the release that these cells are most like had a cell with this nbgrader id."""
    texts = {_digest("cell", cell.source) for cell in cells}
    return _digest("id", name) in max(_releases(), key=lambda release: len(release & texts))


def record_release(notebooks: Iterable[NotebookNode]) -> None:
    """For a maintainer: remember these blank notebooks, so that later releases know their text."""
    known = sorted(set(_digests(notebooks)))
    rows = (" ".join(known[k : k + 9]) + "\n" for k in range(0, len(known), 9))
    RELEASED.write_text(RELEASED.read_text("ascii") + "\n" + "".join(rows), "ascii")
