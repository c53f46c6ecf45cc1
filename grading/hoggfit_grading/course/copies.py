"""Make a copy of the course for another marker, and read the facts in one that comes back."""

import shutil
import sqlite3
import zipfile
from collections import defaultdict
from contextlib import closing
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course import backups, migration
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import FORMAT, Course
from hoggfit_grading.course.gradebook import Gradebook, opened, opened_for_marking
from hoggfit_grading.course.store import Store
from hoggfit_grading.intake.listing import ZIP_ERRORS

# Only these are copied, since the seed is also in a Gradescope zip, which may have any name.
_NEEDED_FOR_MARKING = (
    "course.json",
    "nbgrader_config.py",
    "solutions",
    "backups/solutions",  # which stand in for any that have a fault
    "notebooks",
    "versions",
    "submitted",
    "autograded",
)
_GRADEBOOK = "gradebook.db"
# Ours have 32 characters. A short one that an instructor chose could occur in a file by chance.
_MIN_SEED_LENGTH = 16


def _copy_database(source: sqlite3.Connection, target: Path) -> None:
    with closing(sqlite3.connect(target)) as copy:
        source.backup(copy)


def _blank_out_seed(folder: Path, seed: bytes) -> None:
    """Overwrite the seed wherever a student's notebook has printed it, as `%env` does."""
    if len(seed) < _MIN_SEED_LENGTH:
        return
    for path in folder.rglob("*"):
        if path.is_file() and not path.is_symlink() and seed in (raw := path.read_bytes()):
            files.write(path, raw.replace(seed, b"x" * len(seed)))  # a database must keep its size


def _carry_verdicts_over(old: Facts, copy: Gradebook) -> None:
    """Record that the verdicts are still current, though the copy's seed has changed the hashes."""
    renamed: dict[str, str] = {}
    for outline in old.outlines:
        new = copy.facts.outlines[outline.notebook]
        renamed |= {outline.checks: new.checks, outline.source: new.source}
    with copy.change() as facts:
        for version in facts.versions:
            checks, wording = (renamed.get(h, h) for h in (version.checks, version.wording))
            facts.versions.put(version._replace(checks=checks, wording=wording))


def make_copy(gradebook: Gradebook, folder: Path) -> Course:
    """Copy what a marker needs to a new folder, and return that course, with a new seed."""
    course = gradebook.course
    if folder.resolve().is_relative_to(course.root):
        raise InputError(f"{folder} is inside the course: choose a folder outside it.")
    if folder.exists():
        raise InputError(
            f"{folder} is there already, and may hold marks that are not imported yet: "
            "choose a new name."
        )
    gradebook.publish()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder.parent) as scratch:  # so that no half-made copy is left
        (draft := Path(scratch, folder.name)).mkdir()
        for name in _NEEDED_FOR_MARKING:
            if (source := course.root / name).is_dir():
                shutil.copytree(source, draft / name, symlinks=name != "solutions")
            elif source.exists():
                shutil.copy(source, draft / name)
        _copy_database(gradebook.database, draft / _GRADEBOOK)
        _blank_out_seed(draft, course.seed.encode())
        with opened(Course(draft)) as copy:
            _carry_verdicts_over(gradebook.facts, copy)
            copy.publish()
        draft.rename(folder)
    return Course(folder)


def _gradebook_in_zip(path: Path) -> bytes:
    """Return the contents of the gradebook that is nearest to the top of a zip."""
    try:
        with zipfile.ZipFile(path) as archive:
            by_depth = defaultdict(list)
            for name in archive.namelist():
                if (inside := PurePosixPath(name)).name == _GRADEBOOK and not files.is_clutter(
                    inside
                ):
                    by_depth[len(inside.parts)].append(name)
            found = [archive.read(name) for name in by_depth[min(by_depth, default=0)]]
    except ZIP_ERRORS as error:
        raise InputError(f"{path} cannot be unzipped ({error}): ask for it again.") from None
    if not found:
        raise InputError(f"{path} holds no {_GRADEBOOK}: ask for that file from the other copy.")
    if len(found) > 1:
        raise InputError(f"{path} holds more than one copy: unzip it, and import each in turn.")
    return found[0]


def read_copy(path: Path, ours: Course) -> Facts:
    """Return the facts in another copy, which is left unchanged.

    `path` is its folder, its gradebook, or a zip of either.
    """
    database = path / _GRADEBOOK if path.is_dir() else path
    if not database.is_file():
        raise InputError(
            f"There is no {database}: give the folder of the other copy, or its {_GRADEBOOK}."
        )
    if database.samefile(ours.gradebook_path):
        raise InputError(f"{path} is this course itself: give the other marker's copy.")
    with TemporaryDirectory() as scratch:
        root = Path(scratch, "other")
        if (path / "course.json").is_file() and migration.is_needed(Course(path)):
            shutil.copytree(path, root, symlinks=True)
            with opened(Course(root)) as gradebook:
                return gradebook.facts
        is_zip = database.suffix.lower() == ".zip"
        files.write(root / _GRADEBOOK, _gradebook_in_zip(path) if is_zip else database.read_bytes())
        if fault := backups.fault_in(root / _GRADEBOOK, needs_facts=True):
            raise InputError(
                f"{database} is no gradebook, or is {fault}. Give the whole folder of the other "
                "copy, or the latest file in its backups/."
            )
        files.write_json(root / "course.json", {"format": FORMAT, "notebooks": []})
        # Opening it reads the marks that were typed in its formgrader.
        with opened_for_marking(Course(root), Store(Facts())) as gradebook:
            return gradebook.facts
