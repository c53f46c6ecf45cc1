"""List the files in a folder or a zip, without reading them. The originals are never changed."""

import os
import re
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath

from hoggfit_grading.files import is_clutter

ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)
_UTF8_NAMES, _SYMBOLIC_LINK = 0x800, 0xA


@dataclass(frozen=True)
class File:
    """A file that has not been read yet. `age` orders versions: larger is newer.

    `uploaded` is set if only the student can have put it there: it came by an LMS, or in their zip.
    `late` and `handed_in` are what the LMS says of it.
    """

    path: PurePosixPath
    size: int
    age: tuple[int, float]
    read: Callable[[], bytes]
    is_link: bool = False
    uploaded: bool = False
    late: bool = False
    handed_in: datetime | None = None

    @property
    def is_zip(self) -> bool:
        """Going by its name."""
        return self.path.suffix.lower() == ".zip"

    @property
    def leaves_its_folder(self) -> bool:
        """Whether unpacking it would write somewhere else."""
        path = self.path
        return path.is_absolute() or ".." in path.parts or bool(re.match(r"\w:/", str(path)))


def readable_name(name: str) -> str:
    """A file name that the locale could not decode is most likely UTF-8."""
    with suppress(UnicodeError):
        return name.encode(errors="surrogateescape").decode()
    return name.encode(errors="surrogateescape").decode("cp1252", "replace")


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def files_in_zip(archive: zipfile.ZipFile) -> Iterator[File]:
    """Every file in an archive, but for hidden ones and clutter."""
    for member in archive.infolist():
        name = member.filename
        if not member.flag_bits & _UTF8_NAMES:  # macOS writes UTF-8 without saying so
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        path = PurePosixPath(name := name.replace("\\", "/"))  # PowerShell writes backslashes
        if path.parts and not name.endswith("/") and not is_clutter(path):
            age = 0, time.mktime((*member.date_time, 0, 0, -1))
            is_link = member.external_attr >> 28 == _SYMBOLIC_LINK
            yield File(path, member.file_size, age, partial(_read_member, archive, member), is_link)


def _fail(error: OSError) -> None:
    raise error


def files_in(folder: Path, *, strict: bool = False) -> Iterator[File]:
    """The same for a folder. If `strict`, a sub-folder that cannot be listed is an error."""
    for root, folders, names in os.walk(folder, onerror=_fail if strict else None):
        links = [name for name in folders if Path(root, name).is_symlink()]
        folders[:] = sorted(name for name in folders if not is_clutter(Path(name)))
        for name in sorted(name for name in names + links if not is_clutter(Path(name))):
            path = Path(root, name)
            status, is_link = path.lstat(), path.is_symlink() or not path.is_file()
            relative = PurePosixPath(readable_name(path.relative_to(folder).as_posix()))
            yield File(relative, status.st_size, (0, status.st_mtime), path.read_bytes, is_link)
