"""Sort a download into students and their files. The originals are only ever read."""

import io
import os
import re
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath

from hoggfit.workbook.registry import NOTEBOOKS
from hoggfit_grading.files import usable_name
from hoggfit_grading.limits import MB, Limits

_JUNK = re.compile(
    r"__MACOSX|__pycache__|\..*|Thumbs\.db|desktop\.ini|node_modules|site-packages", re.S
)
_MOODLE = re.compile(r"(?P<name>.*)_(?P<id>\d+)_assignsubmission_[a-z]+(?:_(?P<file>.*))?", re.S)
_CANVAS = (
    re.compile(r"(?P<late>LATE_)?(?P<name>anon)_(?P<id>[^_]+)_(?P<order>\d+)_(?P<file>.+)", re.S),
    re.compile(
        r"(?P<name>.+?)(?P<late>_LATE|_late)?_(?P<id>\d+)_(?P<order>\d+)_(?P<file>.+)", re.S
    ),
    # Text or a link, typed in place of an upload.
    re.compile(r"(?P<name>.+?)(?P<late>_LATE)?_(?P<id>\d+)_(?P<order>)(?P<file>(text|link)\.html)"),
)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)


@dataclass(frozen=True)
class File:
    """A file that has not been read yet. `age` orders versions: larger is newer.

    `uploaded` is set if only the student can have put it there: it came by an LMS, or in their zip.
    """

    path: PurePosixPath
    size: int
    age: tuple[int, float]
    read: Callable[[], bytes]
    late: bool = False
    uploaded: bool = False
    refusal: str = ""


@dataclass
class Submission:
    """Everything that one student handed in."""

    student: str
    name: str = ""
    files: list[File] = field(default_factory=list)


def _is_junk(path: PurePosixPath) -> bool:
    return any(part != ".." and _JUNK.fullmatch(part) for part in path.parts)


def _as_text(name: str) -> str:
    """A file name that the locale could not decode is most likely UTF-8."""
    with suppress(UnicodeError):
        return name.encode(errors="surrogateescape").decode()
    return name.encode(errors="surrogateescape").decode("cp1252", "replace")


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def _members(archive: zipfile.ZipFile) -> Iterator[File]:
    for member in archive.infolist():
        name = member.filename
        if not member.flag_bits & 0x800:  # macOS writes UTF-8 without saying so
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        path = PurePosixPath(name.replace("\\", "/"))
        if member.is_dir() or not path.parts or _is_junk(path):
            continue
        escapes = path.is_absolute() or ".." in path.parts or re.match(r"\w:", name)
        refusal = "has a path that leaves its folder" if escapes else ""
        if member.external_attr >> 28 == 0xA:
            refusal = "is a link, and links are not followed"
        when = time.mktime((*member.date_time, 0, 0, -1))
        yield File(
            path,
            member.file_size,
            (0, when),
            partial(_read_member, archive, member),
            refusal=refusal,
        )


def files_in(folder: Path) -> Iterator[File]:
    """Every file below a folder, but for hidden ones and clutter."""
    for root, folders, names in os.walk(folder):
        links = [name for name in folders if Path(root, name).is_symlink()]
        folders[:] = sorted(name for name in folders if not _JUNK.fullmatch(name))
        for path in (
            Path(root, name) for name in sorted(names + links) if not _JUNK.fullmatch(name)
        ):
            status = path.lstat()
            plain = path.is_file() and not path.is_symlink()
            refusal = "" if plain else "is a link or a device, and those are not followed"
            relative = PurePosixPath(_as_text(path.relative_to(folder).as_posix()))
            yield File(
                relative, status.st_size, (0, status.st_mtime), path.read_bytes, refusal=refusal
            )


def _canvas(file: File) -> re.Match[str] | None:
    matches = (pattern.fullmatch(str(file.path)) for pattern in _CANVAS)
    return next(filter(None, matches), None) if len(file.path.parts) == 1 else None


def _is_lms(files: list[File]) -> bool:
    return 2 * sum(bool(_canvas(f) or _MOODLE.fullmatch(f.path.parts[0])) for f in files) > len(
        files
    )


def _holders(files: list[File]) -> set[str]:
    """The folders and zips at the top that could each be a student's."""
    return {
        f.path.parts[0]
        for f in files
        if f.path.suffix == ".zip" or (len(f.path.parts) > 1 and ".ipynb" in f.path.name)
    } - set(NOTEBOOKS)


def _is_one_student(files: list[File]) -> bool:
    """Whether this is a workbook, and not a class with a stray copy of a notebook in it."""
    tops = {f.path.parts[0].removesuffix(".ipynb") for f in files}
    return len(tops & set(NOTEBOOKS)) > len(_holders(files)) and not _is_lms(files)


def _unwrapped(files: list[File], always: bool) -> list[File]:
    """Without the one folder that wraps a whole download."""
    if len({file.path.parts[0] for file in files}) != 1 or any(
        len(f.path.parts) == 1 for f in files
    ):
        return files
    inner = [replace(file, path=PurePosixPath(*file.path.parts[1:])) for file in files]
    tidy = all(len(f.path.parts) > 1 or f.path.suffix == ".zip" for f in inner)
    is_class = (tidy or len(_holders(inner)) > 1) and not _is_one_student(inner)
    return inner if _is_lms(inner) or (always and is_class) else files


def _open_download(path: Path, stack: ExitStack) -> list[File]:
    return _unwrapped(list(_members(stack.enter_context(zipfile.ZipFile(path)))), always=True)


def collect(source: Path, stack: ExitStack, exclude: Path) -> list[Submission]:
    """The students in a folder or zip. Archives stay open until `stack` closes."""
    if source.is_dir():
        files = [
            f
            for f in files_in(source)
            if not (source / f.path).resolve().is_relative_to(exclude)
            or source.resolve().is_relative_to(exclude)
        ]
        files = _unwrapped(files, always=False)
        for file in [
            f for f in files if len(f.path.parts) == 1 and f.path.suffix == ".zip" and not f.refusal
        ]:
            with suppress(*_ZIP_ERRORS), ExitStack() as trial:
                if not _canvas(file) and _is_lms(
                    inside := _open_download(source / file.path, trial)
                ):
                    stack.push(trial.pop_all())
                    files = [*(other for other in files if other is not file), *inside]
    elif not source.exists():
        raise ValueError(f"{source} does not exist: give the folder or zip of submissions.")
    elif ".ipynb" in source.name and not zipfile.is_zipfile(source):
        size = source.stat().st_size
        files = [File(PurePosixPath(_as_text(source.name)), size, (0, 0), source.read_bytes)]
    else:
        try:
            files = _open_download(source, stack)
        except _ZIP_ERRORS:
            raise ValueError(
                f"{source} is not a folder or a readable zip: download it again."
            ) from None
    if _is_one_student(files):
        files = [replace(file, uploaded=source.is_file()) for file in files]
        return [Submission(usable_name(_as_text(source.resolve().stem)), files=files)]

    students: dict[str, Submission] = {}
    for folder in sorted(source.iterdir()) if source.is_dir() else ():
        if (
            folder.is_dir()
            and not _JUNK.fullmatch(folder.name)
            and not next(files_in(folder), None)
        ):
            match = _MOODLE.fullmatch(folder.name)
            student = usable_name(match["id"] if match else _as_text(folder.name))
            students[student] = Submission(student, match["name"] if match else "")
    from_lms = _is_lms(files)
    for file in files:
        top, *rest = file.path.parts
        if match := _MOODLE.fullmatch(top):
            student, name = match["id"], match["name"]
            file = replace(file, path=PurePosixPath(*rest or [match["file"] or top]), uploaded=True)
        elif from_lms and (match := _canvas(file)):
            student, name = match["id"], match["name"]
            file = replace(
                file,
                path=PurePosixPath(match["file"]),
                late=bool(match["late"]),
                uploaded=True,
                age=(int(match["order"] or 0), 0),
            )
        else:
            student, name = top if rest else re.sub(r"(\.ipynb)?\.\w+$", "", top), ""
            file = replace(file, path=PurePosixPath(*rest or [top]))
        student = usable_name(student)
        students.setdefault(student, Submission(student, name)).files.append(file)
    if not students:
        raise ValueError(f"{source} is empty: it should hold one folder or zip per student.")
    return [students[student] for student in sorted(students)]


def unpack(files: list[File], limits: Limits) -> tuple[list[tuple[File, bytes]], list[str]]:
    """(one student's files with their contents, reasons why others were refused)."""
    contents: list[tuple[File, bytes]] = []
    refused: list[str] = []
    queue, room, slots = [(file, 0) for file in files], limits.archive_mb * MB, limits.archive_files
    while queue:
        file, depth = queue.pop(0)
        try:
            is_zip = file.path.suffix.lower() == ".zip"
            limit = limits.archive_mb if is_zip else limits.file_mb
            if file.refusal or file.size > limit * MB:
                raise ValueError(file.refusal or f"is larger than the limit of {limit} MB")
            if not depth and not is_zip:
                room, slots = room - file.size, slots - 1
                if room < 0 or slots < 0:
                    queue.clear()
                    raise ValueError(
                        "and the files after it are past the limit on one student's work"
                    )
            try:
                raw = file.read()
                is_zip = is_zip or (raw[:4] == b"PK\3\4" and ".ipynb" in file.path.name)
                members = list(_members(zipfile.ZipFile(io.BytesIO(raw)))) if is_zip else None
            except _ZIP_ERRORS as error:
                raise ValueError(
                    f"cannot be read: it is damaged, truncated or encrypted ({error})"
                ) from None
            if members is None:
                contents.append((file, raw))
                continue
            size = sum(member.size for member in members)
            if unsafe := next((m for m in members if "leaves" in m.refusal), None):
                raise ValueError(f"{unsafe.refusal} ({unsafe.path})")
            if size > room or len(members) > slots or depth > 3:
                raise ValueError(
                    f"is past the limit of {limits.archive_mb} MB unpacked, "
                    f"{limits.archive_files} files or 4 nested zips"
                )
            room, slots = room - size, slots - len(members)
            queue += [
                (
                    replace(
                        m,
                        path=file.path / m.path,
                        late=file.late,
                        uploaded=True,
                        age=(file.age[0], m.age[1]),
                    ),
                    depth + 1,
                )
                for m in members
            ]
        except ValueError as problem:
            refused.append(f"{file.path} was refused: it {problem}".replace("it and", "it, and"))
    return contents, refused
