"""Write the students' version of a notebook, and its files, to the course's notebooks/ folder."""

import shutil
from contextlib import suppress
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit.workbook import course_checks
from hoggfit.workbook.registry import notebook_path
from hoggfit_grading import files
from hoggfit_grading.course.folder import Course
from hoggfit_grading.masters import blanks, removed_cells, stamp
from hoggfit_grading.masters.master import Master, files_beside


def files_for_students(master: Master) -> dict[str, bytes]:
    """Return the instructor's files beside a notebook, with the checks packed."""
    return {
        name: course_checks.pack(raw) if name == master.checks_file else raw
        for name, raw in master.files.items()
    }


def _replace(path: Path, content: bytes | None, last_hash: str | None) -> None:
    """Write or remove a file. If someone has edited it since it was written, it is set aside."""
    if (
        path.exists()
        and (found := path.read_bytes()) != content
        and files.digest(found) != last_hash
    ):
        path.rename(files.unused_path(path.with_suffix(".edited")))
    if content is None:
        path.unlink(missing_ok=True)
    else:
        files.write(path, content)


def is_current(course: Course, name: str, source: str) -> bool:
    """Return whether the students' notebook was made from the solutions with this hash."""
    made = course.settings.get("generated", {}).get(name, {})
    return made.get("source") == source and notebook_path(course.root / "notebooks", name).exists()


def keep_usable_copy(course: Course, name: str) -> None:
    """Copy a notebook's solutions and their files, to stand in for them after a faulty edit."""
    copy, editable = course.last_usable_path(name), course.editable_path(name)
    if copy.parent.exists():
        copy.unlink(missing_ok=True)  # first, and written last: it shows that the copy is whole
        shutil.rmtree(copy.parent)
    for file, content in files_beside(editable).items():
        files.write(copy.parent / file, content)
    files.write(copy, editable.read_bytes())


def write_students_version(course: Course, master: Master, source: str) -> None:
    """Write a notebook and its files, and note their hashes in course.json."""
    generated = course.settings.setdefault("generated", {})
    path, last = (
        notebook_path(course.root / "notebooks", master.name),
        generated.get(master.name, {}),
    )
    blank = blanks.student_version(master.notebook, master.name)
    blank.metadata.pop(removed_cells.METADATA_KEY, None)
    handed_out = set(last.get("removed", ()))
    with suppress(InputError, OSError):  # there is none yet, or somebody has damaged it
        handed_out |= removed_cells.lasting_keys(blanks.read_notebook(path).cells)
    stamp.add(blank, master.name, course.limits({}), master.files)
    text, beside = blanks.dumps(blank).encode(), files_for_students(master)
    _replace(path, text, last.get("release"))
    for file in {*beside, *last.get("files", {})}:
        _replace(path.parent / file, beside.get(file), last.get("files", {}).get(file))
    generated[master.name] = {
        "source": source,
        "release": files.digest(text),
        "files": {file: files.digest(raw) for file, raw in beside.items()},
        "removed": sorted(handed_out - removed_cells.lasting_keys(blank.cells)),
    }
    course.save()
