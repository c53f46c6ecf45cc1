"""A student's own use of the grader: check notebooks as they will be graded, and zip them."""

import copy
import io
import json
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from hoggfit._text import decode
from hoggfit.workbook import registry
from hoggfit_grading.cells import grade_id, is_graded
from hoggfit_grading.collect import files_in
from hoggfit_grading.fork_server import ForkServer
from hoggfit_grading.intake import blank_notebooks
from hoggfit_grading.launcher import Launcher
from hoggfit_grading.limits import MB, Limits
from hoggfit_grading.marking import Mark, mark_notebook
from hoggfit_grading.reading import answered, read_cells, recognise


@dataclass
class Checked:
    """One file's marks; or, if it has none, `problem`; or neither, if it is not started."""

    path: Path
    name: str = ""
    marks: Sequence[Mark] = ()
    problem: str = ""

    @property
    def automatic(self) -> list[Mark]:
        """The marks that a check gave."""
        return [mark for mark in self.marks if mark.part in registry.parts(self.name)]

    @property
    def passed(self) -> bool:
        """Whether it was run, and every check passed."""
        return bool(self.marks) and all(mark.status == "correct" for mark in self.automatic)


def _notebooks_in(paths: Sequence[Path]) -> list[Path]:
    found: list[Path] = []
    for path in paths:
        if not path.exists():
            raise ValueError(
                f"{path} does not exist. Name your workbook's folder, "
                "or start one with `hoggfit lab`."
            )
        inside = (path / file.path for file in files_in(path) if file.path.suffix == ".ipynb")
        found += inside if path.is_dir() else [path]
    if not found:
        raise ValueError(f"There are no notebooks in {paths[0]}: start with `hoggfit lab`.")
    return found


def _master(name: str, raw: bytes) -> NotebookNode:
    """The blank notebook, with the parts and points of the course that handed this one out."""
    master = copy.deepcopy(blank_notebooks()[name])
    with suppress(KeyError, TypeError, ValueError):
        points = {
            k: float(v)
            for k, v in dict(json.loads(decode(raw)[0])["metadata"]["hoggfit"]["points"]).items()
        }
        master.cells = [c for c in master.cells if not is_graded(c) or grade_id(c) in points]
        for cell in filter(is_graded, master.cells):
            cell.metadata.nbgrader.points = points[grade_id(cell)]
    return master


def check(paths: Sequence[Path], limits: Limits, server: ForkServer) -> Iterator[Checked]:
    """Run each notebook from a clean kernel, in its own folder. The files are not changed."""
    with Launcher(limits, server, contain=False) as launcher:
        for path in _notebooks_in(paths):
            try:
                cells, _ = read_cells(raw := path.read_bytes())
            except ValueError as problem:
                yield Checked(path, problem=str(problem))
                continue
            if (name := recognise(cells, blank_notebooks())) is None:
                if path in paths:  # in a folder, it is just a scratch notebook
                    yield Checked(path, problem="is not one of the workbook's notebooks")
            elif path not in paths and not answered(cells, blank_notebooks()[name]):
                yield Checked(path, name)
            else:
                yield Checked(
                    path,
                    name,
                    mark_notebook(
                        cells, _master(name, raw), launcher, {}, path.resolve().parent
                    ).marks,
                )


def bundle(folder: Path, checked: Sequence[Checked], limits: Limits) -> tuple[bytes, list[Path]]:
    """(a zip of the notebooks that were started and the files beside them, files too large)."""
    started = [item.path for item in checked if item.marks]
    if not started:
        raise ValueError(
            f"No notebook in {folder} has any answers yet. Save your work, and try again."
        )
    archive, too_large = io.BytesIO(), []
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
        for file in files_in(folder):
            path = folder / file.path
            beside = path.suffix not in (".ipynb", ".zip") and any(
                path.is_relative_to(n.parent) for n in started
            )
            if path in started or (beside and not file.refusal):
                if file.size > limits.file_mb * MB:
                    too_large.append(path)
                else:
                    zipped.write(path, str(file.path))
    return archive.getvalue(), too_large
