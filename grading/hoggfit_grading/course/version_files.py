"""Keep the files of every version that was handed in, in the course's versions/ folder.

A version has a folder of the files that came, and beside it the marker's copy from its last run.
The files of a submission that could not be graded, such as a PDF, are kept here too.
"""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path

from nbformat import NotebookNode

from hoggfit_grading import files
from hoggfit_grading.course.facts import Problems
from hoggfit_grading.course.folder import Course
from hoggfit_grading.intake.attachments import TIMESTAMP_FILE, Contents
from hoggfit_grading.intake.listing import files_in


def folder(course: Course, version: str) -> Path:
    """Return the folder of a version's files."""
    return course.root / "versions" / version


def copy_path(course: Course, version: str) -> Path:
    """Return the path of a version's marker's copy."""
    return course.root / "versions" / f"{version}.ipynb"


def read_folder(path: Path) -> dict[str, bytes]:
    """Return the files in a folder by their relative paths, without links or a time stamp."""
    found = (file for file in files_in(path) if not file.is_link)
    return {str(file.path): file.read() for file in found if str(file.path) != TIMESTAMP_FILE}


def save_files(course: Course, version: str, contents: Mapping[str, bytes]) -> None:
    """Store a version's files, in place of any that it had."""
    path = folder(course, version)
    if read_folder(path) != contents:
        shutil.rmtree(path, ignore_errors=True)
        for name, content in contents.items():
            files.write(path / name, content)


def ungraded_key(problems: Problems) -> str:
    """Return the name of the folder for the files of the submission that has these problems."""
    return "ungraded-" + files.digest(problems.sender, problems.source, str(problems.attachment))


def save_ungraded(course: Course, problems: Problems, contents: Contents) -> None:
    """Store the files of a submission that has problems, in place of any that it had."""
    # Each has a numbered folder, which keeps their order and lets two of them share a name.
    named = {
        f"{number:03}/{files.usable_name(file.path.name)}": raw
        for number, (file, raw) in enumerate(contents)
    }
    save_files(course, ungraded_key(problems), named)


def ungraded_files(course: Course, problems: Problems) -> list[Path]:
    """Return the files that `save_ungraded` stored, in their order."""
    path = folder(course, ungraded_key(problems))
    return [path / file.path for file in files_in(path) if not file.is_link]


def as_json(notebook: NotebookNode) -> str:
    """Return a marker's copy as text. Jupyter's own layout would take ten times as long."""
    return json.dumps(notebook, ensure_ascii=False)
