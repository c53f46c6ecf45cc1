"""A course's folder: an ordinary nbgrader course, plus course.json and a private seed."""

import filecmp
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from nbformat import NotebookNode

from hoggfit._errors import InputError
from hoggfit.workbook.registry import NOTEBOOKS, notebook_path
from hoggfit_grading import files
from hoggfit_grading.limits import Limits
from hoggfit_grading.masters import blanks, removed_cells
from hoggfit_grading.masters.cells import grade_id, normalise_source
from hoggfit_grading.masters.master import Master, files_beside

#: The number of the course format that this release writes.
FORMAT = 3


def full_names(given: Sequence[str], among: Sequence[str] = NOTEBOOKS) -> list[str]:
    """Return the full names of notebooks that are given as "3", "03" or "03-outliers"."""

    def is_called(name: str, word: str) -> bool:
        number, _, topic = name.partition("-")
        return word == name or (number.isdigit() and (word == topic or word.zfill(2) == number))

    chosen = []
    for text in given:
        for word in [text] if text in among else text.replace(",", " ").split():
            if not (matches := [name for name in among if is_called(name, word)]):
                raise InputError(
                    f"There is no notebook {word!r} here: choose from {', '.join(among)}."
                )
            chosen += matches
    return sorted(set(chosen))


def private_seed(root: Path) -> str:
    """Return the secret from which a course's test data are drawn. It is made on first use."""
    path = root / "seed.txt"
    if not path.exists():
        files.write(path, secrets.token_hex(16) + "\n")
        path.chmod(0o600)
    return path.read_text(encoding="utf-8").strip()


def database_url(root: Path) -> str:
    """Return the gradebook's URL for nbgrader, with any `?` or `%` in its path quoted."""
    return "sqlite:///" + str(root / "gradebook.db").replace("%", "%25").replace("?", "%3F")


def code_digest(solution: Path) -> str:
    """Return a hash of a solution notebook's code and files, but not of its prose."""
    code = (c for c in blanks.read_notebook(solution).cells if c.cell_type == "code")
    beside = (item for pair in files_beside(solution).items() for item in pair)
    return files.digest(
        *(f"{grade_id(cell)} {normalise_source(cell.source)}" for cell in code), *beside
    )


def enclosing_course(folder: Path) -> Path | None:
    """Return the course whose folder this is, or lies in, or None."""
    folder = folder.resolve()
    for place in (folder, *folder.parents):
        # Another program's course.json has no seed beside it.
        if os.path.isfile(place / "course.json") and os.path.isfile(place / "seed.txt"):
            return place
    return None


def require_outside_courses(root: Path) -> None:
    """Refuse to make a new course inside another."""
    if outer := enclosing_course(root.resolve().parent):
        raise InputError(
            f"{root} would be inside the course {outer}. To use that one, leave out --course, or "
            "name it. For a new one, name a folder outside it with --course."
        )


class Course:
    """An existing course folder. `gradebook.opened` opens its gradebook.

    `changes` collects sentences on what opening it did to the notebooks, for the instructor.
    """

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.settings = files.read_json(self.root / "course.json")
        if not self.settings:
            if outer := enclosing_course(root):
                raise InputError(f"{root} is not a course, but is inside one: --course {outer}")
            raise InputError(
                f"{root} is not a course. Make one with `hoggfit course create`, "
                "or name yours with --course."
            )
        if self.settings.get("format", FORMAT) > FORMAT:
            raise InputError(f"{root} was made by a newer hoggfit: upgrade this one.")
        self.gradebook_path = self.root / "gradebook.db"
        self.db_url = database_url(self.root)
        self.results = self.root / "results"
        self.changes: list[str] = []
        self._masters: dict[tuple[str, ...], Master] = {}
        self._left_out: set[str] = set()

    @classmethod
    def create(cls, root: Path, notebooks: Sequence[str] = NOTEBOOKS) -> "Course":
        """Make a course, or add notebooks to one. Nothing that is already there is replaced."""
        ours = {"course.json", ".course.json.part", "solutions", ".lock"}
        found = {path.name for path in root.iterdir()} if root.is_dir() else set()
        if not found & ours and not all(files.is_clutter(Path(name)) for name in found):
            raise InputError(
                f"{root} already holds other files: choose a new or empty folder with --course."
            )
        if (root / "hoggfit").is_dir():
            raise InputError(f"{root} is hoggfit's own folder: choose another with --course.")
        if "course.json" not in found and any(root.glob("autograded/*/*/record.json")):
            raise InputError(
                f"{root} was graded by an earlier release, and has lost its course.json, which "
                "held the late policy and the extensions: put back a copy, or use a new --course."
            )
        if "course.json" not in found:
            require_outside_courses(root)
        new = {"format": FORMAT, "notebooks": [], "limits": {}}
        settings: dict[str, Any] = files.read_json(root / "course.json") or new
        settings["notebooks"] = sorted({*settings["notebooks"], *notebooks})
        # The solutions go first: they are what marks a half-made folder as ours.
        copies = {
            notebook_path(root / "solutions", name): notebook_path(
                blanks.shipped("solutions"), name
            )
            for name in notebooks
        } | {root / "nbgrader_config.py": blanks.shipped("nbgrader_config.py")}
        for target, source in copies.items():
            if not target.exists():
                files.write(target, source.read_bytes())
                if target.stem in settings.get("core", ()):  # this copy has all its points
                    settings["core"].remove(target.stem)
        private_seed(root)
        files.write_json(root / "course.json", settings)
        return cls(root)

    @property
    def notebooks(self) -> list[str]:
        """The names of the workbook's notebooks that this course uses, and of its own.

        One whose solutions are missing, or have never been usable, is not among them.
        """
        own = {path.name for path in (self.root / "solutions").glob("*")} - set(NOTEBOOKS)
        names = {*self.settings["notebooks"], *own} - self._left_out
        return sorted(name for name in names if self.editable_path(name).exists())

    @property
    def faults(self) -> dict[str, str]:
        """What was wrong with each notebook whose solutions could not be used when last read."""
        faults: dict[str, str] = self.settings.get("faults", {})
        return {name: text for name, text in faults.items() if self.editable_path(name).exists()}

    def set_fault(self, name: str, fault: str) -> None:
        """Record why a notebook's solutions cannot be used, or with "" that they can.

        While they cannot, their last usable copy stands in for them. With no such copy, the
        notebook is left out of the course.
        """
        faults = {k: text for k, text in (self.faults | {name: fault}).items() if text}
        if faults != self.settings.get("faults", {}):
            self.settings["faults"] = faults
            self.save()
        self._left_out.discard(name)
        if fault and not self.last_usable_path(name).exists():
            self._left_out.add(name)

    def require_usable(self, names: Iterable[str]) -> None:
        """Raise `InputError` if the solutions of any of these notebooks have a fault."""
        for name in filter(self.faults.get, names):
            raise InputError(f"{self.faults[name]} Only {name} is held up by this.")

    def misplaced_notebooks(self) -> list[Path]:
        """Return notebooks in solutions/ that lack a folder of their name, and are unused."""
        solutions = self.root / "solutions"
        return sorted(
            path
            for path in solutions.rglob("*.ipynb")
            if not files.is_clutter(path.relative_to(solutions))
            and path != self.editable_path(path.stem)
        )

    @property
    def seed(self) -> str:
        """The private seed."""
        return private_seed(self.root)

    def limits(self, changes: dict[str, int]) -> Limits:
        """Return the default limits, changed by course.json and then by `changes`."""
        try:
            return Limits(**self.settings.get("limits", {}) | changes)
        except TypeError as error:
            raise InputError(f'course.json has an unknown entry under "limits": {error}') from None

    def save(self) -> None:
        """Write the settings to course.json."""
        files.write_json(self.root / "course.json", self.settings)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other hoggfit commands out of the course, or raise `InputError` if one is in it."""
        try:
            with FileLock(self.root / ".lock", timeout=0):
                yield
        except Timeout:
            raise InputError(
                f"Another hoggfit command is using {self.root}: wait for it to end."
            ) from None

    def editable_path(self, name: str) -> Path:
        """Return the path of the instructor's editable copy of a notebook."""
        return notebook_path(self.root / "solutions", name)

    def last_usable_path(self, name: str) -> Path:
        """Return the path of a copy of the solutions, from when they last had no fault."""
        return notebook_path(self.root / "backups" / "solutions", name)

    def solution_path(self, name: str) -> Path:
        """Return the path of the solutions in force: the editable ones, unless they are faulty."""
        if name in self.faults and (copy := self.last_usable_path(name)).exists():
            return copy
        return self.editable_path(name)

    def solution(self, name: str) -> NotebookNode:
        """Read the instructor's copy of a notebook."""
        return blanks.read_notebook(self.solution_path(name))

    def is_as_shipped(self, name: str) -> bool:
        """Return whether a notebook's folder holds this release's solutions, and nothing else."""
        path, shipped = self.editable_path(name), notebook_path(blanks.shipped("solutions"), name)
        is_alone = name in NOTEBOOKS and list(path.parent.iterdir()) == [path]
        return is_alone and filecmp.cmp(path, shipped, shallow=False)

    def source_digest(self, name: str) -> str:
        """Return a hash of the instructor's notebook and of the files beside it."""
        path = self.solution_path(name)
        beside = (item for pair in files_beside(path).items() for item in pair)
        return files.digest(path.read_bytes(), *beside)

    def code_digest(self, name: str) -> str:
        """Return a hash of the same that leaves out prose and points."""
        return code_digest(self.solution_path(name))

    def master(self, name: str) -> Master:
        """Return the blank notebook and its files, as the solutions now stand."""
        removed = self.settings.get("generated", {}).get(name, {}).get("removed", [])
        if (key := (name, self.source_digest(name), *removed)) not in self._masters:
            blank = blanks.master_version(self.solution(name), name)
            if removed:
                blank.metadata[removed_cells.METADATA_KEY] = removed
            self._masters[key] = Master(name, blank, files_beside(self.solution_path(name)))
        return self._masters[key]

    def folder_of(self, step: str, student: str, name: str = "") -> Path:
        """Return the folder of a student's work in "submitted", "autograded" or "earlier"."""
        return self.root / step / student / name

    def markers_copy(self, student: str, name: str) -> Path:
        """Return the path of a student's graded notebook, as a marker sees it."""
        return self.folder_of("autograded", student, name) / f"{name}.ipynb"

    def relative_name(self, path: Path) -> str:
        """Return a name for a path that holds when it and the course are moved together."""
        path = path.resolve()
        return os.path.relpath(path, self.root) if path.anchor == self.root.anchor else str(path)
