"""Make the handout: the zip of blank notebooks that an instructor gives to students."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit.workbook.registry import notebook_path
from hoggfit_grading.authoring.standalone import standalone
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.regeneration import files_for_students
from hoggfit_grading.limits import MB
from hoggfit_grading.masters.blanks import read_notebook

_UNIX = 3  # the zip format's code for the system that made a member
_READABLE_FILE = 0o100644 << 16  # the Unix mode rw-r--r--, where a zip keeps it
# The share of the limit on a submitted file that a blank may use. The rest is for its figures.
_MAX_SHARE_OF_LIMIT = 0.8


def zip_of(contents: Mapping[str, bytes]) -> bytes:
    """Return a zip of these files. It holds no dates, so the same files give the same zip."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, content in contents.items():
            member = zipfile.ZipInfo(name)
            member.create_system = _UNIX
            member.external_attr = _READABLE_FILE
            zipped.writestr(member, content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _ordinary_files(course: Course, names: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    """Yield the path and contents of each notebook and its files, in a folder per notebook."""
    for name in names:
        yield f"{name}/{name}.ipynb", notebook_path(course.root / "notebooks", name).read_bytes()
        for file, content in files_for_students(course.master(name)).items():
            yield f"{name}/{file}", content


def _standalone_files(course: Course, names: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    """Yield the file name and contents of each notebook's standalone version."""
    limit_mb = course.limits({}).file_mb
    for name in names:
        blank = read_notebook(notebook_path(course.root / "notebooks", name))
        content = standalone(blank, name, course.master(name).files, names)
        if len(content) > _MAX_SHARE_OF_LIMIT * limit_mb * MB:
            raise InputError(
                f"With its files inside, {name} has {len(content) / MB:.0f} MB, and a notebook "
                f"that is handed in may have {limit_mb}. Use smaller files, or raise "
                '"file_mb" under "limits" in course.json.'
            )
        yield f"{name}.ipynb", content


def is_ordinary(path: Path) -> bool:
    """Return whether a file is an ordinary handout, which has a folder for each notebook."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any("/" in name for name in archive.namelist())


def handout(
    course: Course, names: Sequence[str], *, alone: bool = False
) -> tuple[bytes, list[str]]:
    """Return a zip of the named blank notebooks with their files, and the paths in it.

    If `alone` is true, each notebook is standalone: its files and hoggfit itself are inside it.
    """
    contents = dict(_standalone_files(course, names) if alone else _ordinary_files(course, names))
    return zip_of(contents), list(contents)
