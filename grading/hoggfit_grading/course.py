"""A course: an ordinary nbgrader folder, plus course.json and a private seed."""

import hashlib
import io
import os
import sysconfig
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from nbformat import NotebookNode
from nbgrader.api import Gradebook
from sqlalchemy.exc import DatabaseError

from hoggfit.workbook.lab import ahead_in
from hoggfit.workbook.registry import NOTEBOOKS, notebook_path
from hoggfit_grading import files, release
from hoggfit_grading.cells import checked_part, is_graded
from hoggfit_grading.limits import Limits
from hoggfit_grading.settings import private_seed

FORMAT = 1


def full_names(given: Sequence[str], among: Sequence[str] = NOTEBOOKS) -> list[str]:
    """Notebook names from their numbers or names, such as "3", "03" or "03-outliers"."""
    chosen = []
    for word in (word for text in given for word in text.replace(",", " ").split()):
        matches = [name for name in among if word in (name, name[3:]) or word.zfill(2) == name[:2]]
        if not matches:
            raise ValueError(f"There is no notebook {word!r} here: choose from {', '.join(among)}.")
        chosen += matches
    return sorted(set(chosen))


def parse_time(text: str) -> datetime:
    """A time in UTC with no zone attached, as nbgrader keeps them. A bare date means its end."""
    try:
        text = text.strip()
        time = datetime.fromisoformat(
            f"{text} 23:59:59" if len(text) == 10 else text.replace(" UTC", "Z")
        )
    except ValueError:
        raise ValueError(
            f"{text!r} is not a time: write it like '2027-02-01 17:00', "
            "or '2027-02-01 17:00+01:00'."
        ) from None
    return time.astimezone(UTC).replace(tzinfo=None)


def digest(*contents: bytes) -> str:
    """One short hash of several things."""
    return hashlib.sha256(b"".join(hashlib.sha256(c).digest() for c in contents)).hexdigest()[:24]


class Course:
    """An existing course folder."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.settings = files.read_json(self.root / "course.json")
        if not self.settings:
            raise ValueError(
                f"{root} is not a course. Make one with `hoggfit course create`, "
                "or name yours with --course."
            )
        if self.settings.get("format", FORMAT) > FORMAT:
            raise ValueError(f"{root} was made by a newer hoggfit: upgrade this one.")
        self.db_url = f"sqlite:///{self.root / 'gradebook.db'}"
        self.results = self.root / "results"

    @classmethod
    def create(cls, root: Path, notebooks: Sequence[str] = NOTEBOOKS) -> "Course":
        """Make a course, or add notebooks to one. Nothing that is already there is replaced."""
        ours = {"course.json", ".course.json.part", "solutions", ".lock"}
        if root.is_dir() and (found := {path.name for path in root.iterdir()}) and not found & ours:
            raise ValueError(
                f"{root} already holds other files: choose a new or empty folder with --course."
            )
        if (root / "hoggfit").is_dir():
            raise ValueError(f"{root} is hoggfit's own folder: choose another with --course.")
        settings = files.read_json(root / "course.json") or {
            "format": FORMAT,
            "notebooks": [],
            "limits": {},
        }
        settings["notebooks"] = sorted({*settings["notebooks"], *notebooks})
        copies = {root / "nbgrader_config.py": release.shipped("nbgrader_config.py")}
        for name in settings["notebooks"]:
            copies[notebook_path(root / "solutions", name)] = notebook_path(
                release.shipped("solutions"), name
            )
        for target in sorted(copies, reverse=True):
            if not target.exists():
                files.write(target, copies[target].read_bytes())
        private_seed(root)
        files.write_json(root / "course.json", settings)
        return cls(root)

    @property
    def notebooks(self) -> list[str]:
        """The names of the notebooks that this course uses."""
        return list(self.settings["notebooks"])

    @property
    def seed(self) -> str:
        """The private seed."""
        return private_seed(self.root)

    def limits(self, changes: dict[str, int]) -> Limits:
        """The defaults, changed by course.json and then by `changes`."""
        try:
            return Limits(**self.settings.get("limits", {}) | changes)
        except TypeError as error:
            raise ValueError(f'course.json has an unknown entry under "limits": {error}') from None

    def save(self) -> None:
        """Write the settings back."""
        files.write_json(self.root / "course.json", self.settings)

    @contextmanager
    def gradebook(self) -> Iterator[Any]:
        """The gradebook, held so that no other hoggfit command writes to the course meanwhile."""
        # nbgrader runs `alembic` by name, which an environment that is not activated would lack.
        os.environ.update(ahead_in("PATH", Path(sysconfig.get_path("scripts"))))
        try:
            with FileLock(self.root / ".lock", timeout=0), Gradebook(self.db_url) as gradebook:
                yield gradebook
        except Timeout:
            raise ValueError(
                f"Another hoggfit command is using {self.root}: wait for it to end."
            ) from None
        except DatabaseError as error:
            raise ValueError(
                f"The gradebook in {self.root} cannot be used ({error.orig}): try again, "
                "or restore a copy."
            ) from None

    def solution_path(self, name: str) -> Path:
        """The instructor's editable copy of a notebook."""
        return notebook_path(self.root / "solutions", name)

    def master(self, name: str) -> NotebookNode:
        """The blank notebook, as the solutions now stand."""
        return release.master_version(release.read_notebook(self.solution_path(name)), name)

    def regenerate(self, gradebook: Any, names: Sequence[str] | None = None) -> list[str]:
        """Bring the gradebook and notebooks/ up to date with solutions/. Returns what changed."""
        changed, made = [], self.settings.setdefault("generated", {})
        known = {assignment.name for assignment in gradebook.assignments}
        for name in self.notebooks if names is None else names:
            source = digest(self.solution_path(name).read_bytes())
            path, last = notebook_path(self.root / "notebooks", name), made.get(name, {})
            if last.get("source") == source and name in known and path.exists():
                continue
            master = self.master(name)
            gradebook.update_or_create_assignment(name)
            release.register(master, name, self.db_url)
            gradebook.db.expire_all()
            blank = release.student_version(master, name)
            # So that a student's `hoggfit check` shows this course's parts and points.
            points = {
                c.metadata.nbgrader.grade_id: c.metadata.nbgrader.points
                for c in blank.cells
                if is_graded(c)
            }
            blank.metadata["hoggfit"] = {"points": points}
            text = release.dumps(blank).encode()
            if path.exists() and digest(path.read_bytes()) not in (
                last.get("release"),
                digest(text),
            ):
                path.rename(files.unused_path(path.with_suffix(".edited")))
            files.write(path, text)
            made[name] = {"source": source, "release": digest(text)}
            self.save()
            changed.append(name)
        return changed

    def set_points(self, part: str, points: float) -> str:
        """Change what one part is worth, in the solutions. Returns its notebook's name."""
        if not 0 <= points < 1e6:
            raise ValueError(f"{points} is not a number of points: give 0 or more.")
        for name in self.notebooks:
            notebook = release.read_notebook(self.solution_path(name))
            for cell in filter(is_graded, notebook.cells):
                if part in (checked_part(cell), cell.metadata.nbgrader.grade_id):
                    cell.metadata.nbgrader.points = points
                    files.write(self.solution_path(name), release.dumps(notebook))
                    return name
        raise ValueError(f"This course has no part {part!r}: the ids are in results/scores.csv.")

    def handout(self, names: Sequence[str]) -> bytes:
        """A zip of blank notebooks."""
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as handout:
            for name in names:
                handout.write(notebook_path(self.root / "notebooks", name), f"{name}/{name}.ipynb")
        return archive.getvalue()
