"""Tell whether a solution notebook is an unedited copy of an earlier release's."""

from nbformat import NotebookNode

from hoggfit_grading.files import digest
from hoggfit_grading.masters.cells import grade_id, normalise_source

_HASH_LENGTH = 10  # hexadecimal digits
#: The `text_hash` of each solution notebook of each release. A new release adds its own.
_RELEASED = {
    "0.2.0": (
        "4af8fece7d bdc17ca926 7230f6fb9b 0ad87fa417 4afc06ae11 854632afdc "
        "5d564c22a7 63e25f38a4 16cdc28ec5 12601c475b 5404284ebc"
    ),
    "0.1.0": (
        "3bdf7fbb3d deb6dae397 10146071ea 02f76b89f6 5669115550 d7a4f5365b "
        "1284072b3f 07003b1d34 37e0f5f579 d731861bdd"
    ),
}


def text_hash(solution: NotebookNode) -> str:
    """Return a hash of a notebook's cells, which running it or changing points leaves alone."""
    cells = (cell for cell in solution.cells if cell.source.strip())
    texts = (f"{c.cell_type} {grade_id(c)} {normalise_source(c.source)}" for c in cells)
    return digest(*texts)[:_HASH_LENGTH]


def release_of(solution: NotebookNode) -> str | None:
    """Return the number of the release that has a notebook with this text, or None."""
    found = text_hash(solution)
    return next((number for number, hashes in _RELEASED.items() if found in hashes.split()), None)
