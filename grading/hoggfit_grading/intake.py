"""Find, among one student's files, the notebooks to grade."""

import sys
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from importlib.machinery import PathFinder
from pathlib import Path, PurePosixPath

from nbformat import NotebookNode

from hoggfit._text import decode
from hoggfit.workbook.registry import NOTEBOOKS, notebook_path, student_notebooks
from hoggfit_grading import release
from hoggfit_grading.collect import File, unpack
from hoggfit_grading.course import digest, parse_time
from hoggfit_grading.files import usable_name
from hoggfit_grading.limits import Limits
from hoggfit_grading.reading import answered, looks_like_notebook, read_cells, recognise


@dataclass
class Work:
    """One notebook as handed in, with the student's other files that lay beside it."""

    name: str
    file: File
    raw: bytes
    cells: list[NotebookNode]
    notes: list[str]
    extras: dict[str, bytes]
    received: datetime | None = None

    @cached_property
    def original(self) -> str:
        """What tells this version of the file from any other."""
        return digest(self.raw)


@cache
def blank_notebooks() -> dict[str, NotebookNode]:
    """The workbook's own student notebooks."""
    return {
        name: release.read_notebook(notebook_path(student_notebooks(), name)) for name in NOTEBOOKS
    }


def _shadows_a_module(path: PurePosixPath) -> bool:
    top = path.parts[0].split(".")[0]
    installed = [entry for entry in sys.path if Path(entry).name.endswith("-packages")]
    taken = (
        top in sys.stdlib_module_names
        or top.startswith("hoggfit")
        or PathFinder.find_spec(top, installed)
    )
    return path.suffix in (".py", ".pyc", ".so", ".pyd") and bool(taken)


def _attach(work: Work, others: list[tuple[File, bytes]]) -> None:
    for file, raw in others:
        if file.path.name == "timestamp.txt" and work.file.path.is_relative_to(file.path.parent):
            if not file.uploaded:
                with suppress(ValueError):
                    work.received = parse_time(decode(raw)[0])
        elif file.path.is_relative_to(work.file.path.parent):
            relative = file.path.relative_to(work.file.path.parent)
            if _shadows_a_module(relative):
                work.notes.append(f"{relative} was set aside, since it would hide a real module")
            elif not any(str(parent) in work.extras for parent in relative.parents):
                work.extras["/".join(map(usable_name, relative.parts))] = raw


def sort_out(
    files: list[File], blanks: Mapping[str, NotebookNode], limits: Limits
) -> tuple[list[Work], list[str]]:
    """(one version of each notebook, problems that need a person)."""
    contents, problems = unpack(files, limits)
    versions: dict[str, list[Work]] = defaultdict(list)
    others = []
    for file, raw in contents:
        if not looks_like_notebook(file.path.name, raw):
            others.append((file, raw))
            continue
        try:
            cells, notes = read_cells(raw)
        except ValueError as problem:
            problems.append(f"{file.path} {problem}")
            continue
        if name := recognise(cells, blanks):
            versions[name].append(Work(name, file, raw, cells, notes, {}))
        else:
            problems.append(f"{file.path} is not one of the workbook's notebooks")

    chosen = []
    for name, options in sorted(versions.items()):
        if len(options) > 1:
            options.sort(key=lambda w: (answered(w.cells, blanks[w.name]), w.file.age, w.file.path))
            passed_over = ", ".join(str(work.file.path) for work in options[:-1])
            options[-1].notes.append(
                f"of {len(options)} versions, {options[-1].file.path} was graded (most answers, "
                f"then newest), and not {passed_over}"
            )
        if len(options) > 4 or len({work.file.path.parent for work in options}) > 2:
            problems.append(
                f"{name} is in {len(options)} places, and only one was graded: if these are "
                "different students, grade the folder that holds them"
            )
        chosen.append(work := options[-1])
        if work.file.path.name != f"{name}.ipynb":
            work.notes.append(f"{work.file.path.name} was recognised by its content")
        _attach(work, others)

    stray = [
        (file, raw)
        for file, raw in others
        if raw.startswith(b"%PDF") and not any(file.path.stem.startswith(w.name) for w in chosen)
    ]
    problems += [
        f"{f.path} is a PDF, not a notebook"
        for f, _ in stray
        if not chosen or f.path.name[:2].isdigit()
    ]
    if not chosen and not problems:
        listing = ", ".join(str(file.path) for file, _ in others[:5])
        problems.append(
            f"no notebook was handed in, only {listing}" if listing else "the submission is empty"
        )
    return chosen, problems
