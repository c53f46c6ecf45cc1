"""`hoggfit check` and `hoggfit submit`: a student's own run of the grader.

The notebooks are zipped, and that same zip is graded, so that the student sees what the
instructor's grader will see.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os.path import abspath
from pathlib import Path, PurePosixPath

from nbformat import NotebookNode

from hoggfit._errors import InputError
from hoggfit.workbook import course_checks
from hoggfit_grading.files import normalise_path
from hoggfit_grading.intake import file_references
from hoggfit_grading.intake.listing import File, files_in
from hoggfit_grading.intake.notebooks import SubmittedNotebook, find_notebooks
from hoggfit_grading.limits import MB, Limits
from hoggfit_grading.marking.marks import Mark, mark_notebook
from hoggfit_grading.marking.runs import REPAIRED_RUN
from hoggfit_grading.masters import stamp
from hoggfit_grading.masters.cells import grade_id, is_automatic, without_presentation
from hoggfit_grading.masters.master import Master, blank_notebooks
from hoggfit_grading.repair import photos
from hoggfit_grading.repair.parsing import Unreadable, read_cells
from hoggfit_grading.repair.recognition import is_started, recognise
from hoggfit_grading.sandbox.fork_server import ForkServer
from hoggfit_grading.sandbox.launcher import Launcher
from hoggfit_grading.sandbox.packages import not_installed_with_hoggfit

# The grader unpacks only files, so this empty one makes it create a folder that the code writes in.
_FOLDER_MARKER = "keep-this-folder"
# Code that would fail if its folder were there already.
_MAKES_NEW_FOLDER = re.compile(r"\b(mkdir|makedirs)\((?!.*exist_ok)")


@dataclass
class Notebook:
    """One of a student's notebook files.

    `name` says which of the workbook's or the course's notebooks it is, and `blank` is that
    notebook as it was handed out. `handed_out` holds the course's points, limits and files, if it
    has a course.
    """

    path: Path
    name: str
    cells: list[NotebookNode]
    blank: NotebookNode
    handed_out: stamp.Stamp

    def master(self) -> Master:
        """Return what this notebook is graded against, as far as the student's files show it."""
        names = {*self.handed_out.files, self.name + course_checks.SUFFIX}
        # A Mac may store an accented name in another Unicode form.
        wanted = {normalise_path(name): name for name in names}
        found = {}
        for file in files_in(self.path.parent):
            if name := wanted.get(normalise_path(str(file.path))):
                found[name] = file.read()
        return Master(self.name, self.blank, found | self.handed_out.contents)

    def files(self) -> dict[str, Path | None]:
        """Return the files to hand in with this notebook, by their paths from its folder.

        These are the files that it names. If it is in a folder of its own, they include every
        picture there. A folder that it names gets an empty file (None) if it would have no other.
        """
        folder = self.path.parent
        given = {without_presentation(cell.source) for cell in self.blank.cells}
        own = [cell for cell in self.cells if cell.cell_type == "code" or cell.source not in given]
        code = [c.source for c in own if c.cell_type == "code" and c.source not in given]
        beside = {str(f.path) for f in files_in(folder) if not f.is_link}

        def read(path: str) -> bytes:
            return (folder / path).read_bytes()

        def used(folders: list[str]) -> set[str]:
            paths = beside | file_references.files_in_folders(folder, folders)
            skipped = (".ipynb", ".zip", course_checks.SUFFIX)
            run = "\n".join(re.findall(r"%run .*", "\n".join(code)))
            allowed = {p for p in paths if not p.lower().endswith(skipped) or p in run}
            return file_references.files_used_by(own, allowed, read)

        # The student's modules may name more folders.
        first = used(file_references.folders_named_by(code, folder))
        code += file_references.modules_in({p: read(p) for p in first if p.endswith(".py")})
        folders = file_references.folders_named_by(code, folder)
        found = used(folders)
        if folder.resolve().name == self.name:
            found |= {path for path in beside if path.lower().endswith(photos.SUFFIXES)}
        files: dict[str, Path | None] = {path: folder / path for path in sorted(found)}
        if _MAKES_NEW_FOLDER.search("\n".join(code)):
            return files
        for path in reversed(folders):
            if not path.endswith("../") and not any(name.startswith(path) for name in files):
                files[path + _FOLDER_MARKER] = None
        return files


@dataclass
class FoundNotebooks:
    """The result of a search for notebooks.

    `not_started` has the names of those that are still blank. `problems` are sentences about files
    that cannot be graded.
    """

    started: list[Notebook] = field(default_factory=list)
    not_started: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def limits(self, changes: dict[str, int]) -> Limits:
        """Return the limits that the course's handouts state, overridden by `changes`."""
        stated: dict[str, int] = {}
        for notebook in self.started:
            stated |= notebook.handed_out.limits
        return Limits(**stated | changes)


def _notebook_paths(paths: Sequence[Path]) -> list[Path]:
    """Return the files among `paths`, and the notebooks in the folders among them."""
    found: list[Path] = []
    for path in paths:
        if not path.exists():
            raise InputError(
                f"{path} does not exist. Name your workbook's folder, "
                "or start one with `hoggfit lab`."
            )
        inside = (path / file.path for file in files_in(path) if file.path.suffix == ".ipynb")
        found += inside if path.is_dir() else [path]
    if not found:
        raise InputError(f"There are no notebooks in {paths[0]}: start with `hoggfit lab`.")
    return found


def find(paths: Sequence[Path]) -> FoundNotebooks:
    """Find the notebooks in these files and folders.

    A file that is itself in `paths` counts as started, even if it is blank.
    """
    found = FoundNotebooks()
    for path in _notebook_paths(paths):
        raw = path.read_bytes()
        try:
            cells, _ = read_cells(raw)
        except Unreadable as problem:
            found.problems.append(f"{path} {problem}.")
            continue
        handed_out = stamp.read(raw)
        blanks = blank_notebooks() | handed_out.blanks
        if name := recognise(cells, blanks, claimed={path.stem, *handed_out.blanks}):
            notebook = Notebook(path, name, cells, handed_out.blank(name), handed_out)
            if path in paths or is_started(cells, notebook.blank):
                found.started.append(notebook)
            else:
                found.not_started.append(name)
        elif path in paths or any(map(grade_id, cells)):  # otherwise it is a scratch notebook
            found.problems.append(f"{path} is not one of the workbook's notebooks.")
    return found


@dataclass
class Bundle:
    """A zip to hand in, the size of each file in it, and sentences about any that were left out."""

    archive: bytes
    sizes: dict[str, int]
    left_out: list[str]


def bundle(
    root: Path, notebooks: Sequence[Notebook], also: Sequence[Path], limits: Limits
) -> Bundle:
    """Zip the notebooks, their files and the files in `also`, as far as the limits allow.

    Paths in the zip are relative to `root`. A file in `also` from outside it goes in under its name
    alone.
    """
    top = abspath(root)

    def name_in_zip(path: Path) -> PurePosixPath:
        absolute = Path(abspath(path))
        is_inside = absolute.is_relative_to(top)
        return PurePosixPath(absolute.relative_to(top).as_posix() if is_inside else path.name)

    contents: dict[PurePosixPath, Path | None] = {name_in_zip(n.path): n.path for n in notebooks}
    for notebook in notebooks:
        folder = name_in_zip(notebook.path).parent
        for relative, path in notebook.files().items():
            contents.setdefault(folder / file_references.stored_path(relative), path)
    for path in also:
        contents.setdefault(name_in_zip(path), path)
    sizes: dict[str, int] = {}
    archive, left_out = io.BytesIO(), []
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
        for name, path in contents.items():
            if path is None:
                zipped.writestr(str(name), b"")
                continue
            size = path.stat().st_size
            too_much = sum(sizes.values()) + size > limits.archive_mb * MB
            if size > limits.file_mb * MB:
                left_out.append(f"{path} is NOT in the zip: a file may have {limits.file_mb} MB.")
            elif too_much or len(sizes) >= limits.archive_files:
                left_out.append(
                    f"{path} is NOT in the zip: the grader takes {limits.archive_mb} MB "
                    f"and {limits.archive_files} files at most."
                )
            else:
                zipped.write(path, str(name))
                sizes[str(name)] = size
    return Bundle(archive.getvalue(), sizes, left_out)


@dataclass
class CheckedNotebook:
    """One notebook's results, arranged for printing.

    `exercises` has the automatic marks by the heading that they are under, and `by_hand` has the
    parts that a person will mark.
    """

    path: PurePosixPath
    exercises: dict[str, list[Mark]]
    by_hand: list[Mark]
    warnings: list[str]

    @property
    def automatic(self) -> list[Mark]:
        """The marks that a check or a test gave."""
        return [mark for marks in self.exercises.values() for mark in marks]


def _headings(blank: NotebookNode) -> dict[str | None, str]:
    """Return the second-level heading above each test cell, by the cell's nbgrader id."""
    found, heading = {}, "Exercises"
    for cell in blank.cells:
        lines = cell.source.splitlines()
        titles = [line.removeprefix("## ") for line in lines if line.startswith("## ")]
        if cell.cell_type == "markdown" and titles:
            heading = titles[-1]
        elif is_automatic(cell):
            found[grade_id(cell)] = heading
    return found


def _packages_grader_may_lack(work: SubmittedNotebook, master: Master) -> list[str]:
    """Return the packages that the student imports, and that not every grader has."""
    code = [cell.source for cell in work.cells if cell.cell_type == "code"]
    imported: set[str] = set()
    for source in [*code, *file_references.modules_in(work.extras)]:
        imported.update(file_references.imported_in(source))
    for cell in master.notebook.cells:
        imported.difference_update(file_references.imported_in(cell.source))
    own_modules = {
        part.removesuffix(".py").casefold() for path in work.extras for part in path.split("/")
    }
    return not_installed_with_hoggfit(
        {name for name in imported if name.casefold() not in own_modules}
    )


def _check(work: SubmittedNotebook, master: Master, launcher: Launcher) -> CheckedNotebook:
    """Grade one notebook from the zip, and collect its marks and warnings."""
    marked = mark_notebook(work.cells, master, launcher, work.extras)
    zip_name = work.file.path.parts[0]
    checked = CheckedNotebook(
        work.file.path.relative_to(zip_name), exercises={}, by_hand=[], warnings=[]
    )
    headings = _headings(master.notebook)
    for mark in marked.marks:
        if mark.cell in headings:
            checked.exercises.setdefault(headings[mark.cell], []).append(mark)
        else:
            checked.by_hand.append(mark)
    doubts = [f"{m.part}: {m.doubt}" for m in marked.marks if m.doubt and m.max_score]
    packages = [
        f"the grader may not have {name}: any answer that uses it would stop there"
        for name in _packages_grader_may_lack(work, master)
    ]
    checked.warnings = [
        *filter(None, [work.choice]),
        *work.flags,
        *marked.flags,
        *(repair for repair in marked.repairs if repair.startswith(REPAIRED_RUN)),
        *doubts,
        *packages,
    ]
    return checked


def grade_zip(
    archive: bytes, notebooks: Sequence[Notebook], limits: Limits, server: ForkServer
) -> tuple[list[str], Iterator[CheckedNotebook]]:
    """Grade a zip as `hoggfit grade` would.

    Return sentences on any problems with its files, and an iterator that runs one notebook at each
    step.
    """
    masters = {notebook.name: notebook.master() for notebook in notebooks}
    blanks = blank_notebooks() | {name: master.notebook for name, master in masters.items()}
    file = File(PurePosixPath("submission.zip"), len(archive), (0, 0), lambda: archive)
    works, problems = find_notebooks([file], blanks, limits)

    def run() -> Iterator[CheckedNotebook]:
        with Launcher(limits, server, contain=True) as launcher:
            for work in works:
                if work.name in masters:
                    yield _check(work, masters[work.name], launcher)

    return problems, run()
