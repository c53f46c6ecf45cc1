"""The files that a standalone notebook carries, as one line of text."""

import base64
import io
import re
import zipfile
import zlib
from collections.abc import Mapping

from hoggfit_grading.limits import MB

COURSE = "course/"  # the instructor's files
NOTEBOOKS = "hoggfit/workbook/notebooks/"
#: Base64 decoders skip the tildes. They tell any scrap of a payload from a student's own data.
SCRAP = re.compile(r"~[A-Za-z0-9+/]{99}~")

_WHOLE = re.compile(r"~[A-Za-z0-9+/]{99}~[A-Za-z0-9+/=~]*")
_LARGEST = 200 * MB


def pack(files: Mapping[str, bytes]) -> str:
    """The same text for the same files. The zip is compressed whole, which makes it smaller."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name in sorted(files):
            member = zipfile.ZipInfo(name)
            member.create_system = 3  # or it would differ on Windows
            zipped.writestr(member, files[name])
    letters = base64.b64encode(zlib.compress(archive.getvalue(), 9)).decode()
    return "".join(f"~{letters[k : k + 99]}" for k in range(0, len(letters), 99))


def unpack(text: str) -> dict[str, bytes]:
    """The files of the first sound payload in some text, if any. Nothing in them is run."""
    for letters in _WHOLE.findall(text):
        try:
            archive = zlib.decompressobj().decompress(base64.b64decode(letters), _LARGEST)
            with zipfile.ZipFile(io.BytesIO(archive)) as zipped:
                stored = (m for m in zipped.infolist() if m.compress_type == zipfile.ZIP_STORED)
                return {member.filename: zipped.read(member) for member in stored}
        except (ValueError, zlib.error, zipfile.BadZipFile):
            continue
    return {}
