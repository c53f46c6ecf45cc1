"""The files handed in beside a notebook: those that its code may use, and those to be read."""

import sys
from collections.abc import Collection, Mapping
from importlib.machinery import PathFinder
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from nbformat import NotebookNode

from hoggfit.workbook import course_checks
from hoggfit_grading.files import folded, usable_name
from hoggfit_grading.intake.listing import File
from hoggfit_grading.masters.cells import same_text
from hoggfit_grading.repair import photos
from hoggfit_grading.repair.parsing import new_cell

Contents: TypeAlias = list[tuple[File, bytes]]

STAMP = "timestamp.txt"
_DOCUMENTS = (".pdf", ".doc", ".docx", ".odt", ".rtf", ".pages", ".txt", ".md", ".tex", ".html")
_FOR_READING = (*photos.SUFFIXES, ".heic", ".heif", ".svg", *_DOCUMENTS)
_MOST_SHOWN = 20


def _shadows_a_module(path: PurePosixPath) -> bool:
    if path.suffix not in (".py", ".pyw", ".pyc", ".so", ".pyd"):
        return False
    top = path.parts[0].split(".")[0]
    installed = [entry for entry in sys.path if Path(entry).name.endswith("-packages")]
    ours = top in sys.stdlib_module_names or top.startswith("hoggfit")
    return ours or PathFinder.find_spec(top, installed) is not None


def _on_disk(name: str) -> str:
    """The same for any two names that this system would take for one file."""
    return folded(name) if sys.platform in ("win32", "darwin") else name


def files_for(
    notebook: PurePosixPath, others: Contents, folders: list[PurePosixPath], notes: list[str]
) -> dict[str, bytes]:
    """The files in a notebook's folder, and those to be read that are in no notebook's folder."""
    extras: dict[str, bytes] = {}
    taken, made = dict[str, bytes](), set[str]()  # the files and folders, as the disk knows them
    for file, raw in others:
        path = file.path
        if folded(path.name) == STAMP or folded(path.name).endswith(course_checks.SUFFIX):
            continue
        if path.is_relative_to(notebook.parent):
            path = path.relative_to(notebook.parent)
        elif any(map(path.is_relative_to, folders)):
            continue
        elif len(path.parts) == 1 or path.suffix.lower() in _FOR_READING:
            path = PurePosixPath(path.name)  # as when it was uploaded apart from the zip
        else:
            continue
        name = "/".join(map(usable_name, path.parts))
        place = _on_disk(name)
        above = set(map(str, PurePosixPath(place).parents))
        if _shadows_a_module(path):
            notes.append(f"{path} was set aside, since it would hide a real module")
        elif place not in taken and place not in made and above.isdisjoint(taken):
            extras[name] = taken[place] = raw
            made |= above
        elif taken.get(place) != raw:
            notes.append(f"{path} was set aside, since another file here has its name")
    return extras


def _mentioning(cells: list[NotebookNode], name: str) -> int | None:
    """The position of the first cell that names a file, other than to save a figure in it."""
    for position, cell in enumerate(cells):
        lines = folded(cell.source).splitlines()
        if any(name in line and "savefig" not in line for line in lines):
            return position
    return None


def show_to_marker(
    cells: list[NotebookNode],
    blank: NotebookNode,
    extras: Mapping[str, bytes],
    all_text: str,
    notebook_names: Collection[str],
) -> list[str]:
    """Put a student's pictures into their cells, and name their documents in a cell at the end.

    `all_text` is that of all their notebooks. Returns a flag for each picture that is not shown.
    """
    given = {same_text(cell.source) for cell in blank.cells}
    own = [c for c in cells if c.cell_type != "code" and same_text(c.source) not in given]
    unseen = [name for cell in own for name in photos.embed_photos(cell, extras)]
    mentioned, given_text = folded(all_text).replace("%20", " "), folded("\n".join(given))
    readable = [p for p in map(PurePosixPath, extras) if p.suffix.lower() in _FOR_READING]
    for path in readable[:_MOST_SHOWN]:
        name = folded(path.name)
        if path.stem in notebook_names or name in given_text:
            continue  # a printout of the notebook, or one of the course's own files
        picture = (
            photos.embedded(extras[str(path)]) if path.suffix.lower() in photos.SUFFIXES else ""
        )
        cell = new_cell("markdown", f"Also handed in: {path}\n\n{picture or ''}".strip())
        if name not in mentioned:
            cells.append(cell)
        elif picture and (position := _mentioning(cells, name)) is not None:
            cells.insert(position + 1, cell)
    flags = [f"the picture {name} is missing, or of a kind that cannot be shown" for name in unseen]
    if more := [path for path in readable[_MOST_SHOWN:] if folded(path.name) not in mentioned]:
        flags.append(f"{len(more)} more pictures or documents are not shown, from {more[0]} on")
    return flags
