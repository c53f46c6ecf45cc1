"""The zip that students get."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence

from hoggfit._errors import InputError
from hoggfit.workbook.registry import notebook_path
from hoggfit_grading.authoring.standalone import standalone
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.regeneration import files_for_students
from hoggfit_grading.limits import MB
from hoggfit_grading.masters.blanks import read_notebook


def zip_of(contents: Mapping[str, bytes]) -> bytes:
    """With no dates in it, so that the same files give the same zip."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, content in contents.items():
            member = zipfile.ZipInfo(name)
            member.create_system, member.external_attr = 3, 0o100644 << 16  # anyone may read it
            zipped.writestr(member, content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _in_folders(course: Course, names: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    for name in names:
        yield f"{name}/{name}.ipynb", notebook_path(course.root / "notebooks", name).read_bytes()
        for file, content in files_for_students(course.master(name)).items():
            yield f"{name}/{file}", content


def _alone(course: Course, names: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    most = course.limits({}).file_mb
    for name in names:
        blank = read_notebook(notebook_path(course.root / "notebooks", name))
        content = standalone(blank, name, course.master(name).files, names)
        if len(content) > 0.8 * most * MB:  # a student's figures need room too
            raise InputError(
                f"With its files inside, {name} has {len(content) / MB:.0f} MB, and a notebook "
                f'that is handed in may have {most}. Use smaller files, or raise "file_mb" under '
                '"limits" in course.json.'
            )
        yield f"{name}.ipynb", content


def handout(
    course: Course, names: Sequence[str], *, alone: bool = False
) -> tuple[bytes, list[str]]:
    """(a zip of the blank notebooks with their data and checks, what is in it).

    If each is to work `alone`, those files and hoggfit itself are inside it.
    """
    contents = dict((_alone if alone else _in_folders)(course, names))
    return zip_of(contents), list(contents)
