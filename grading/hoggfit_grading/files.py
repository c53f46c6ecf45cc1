"""Files and their names. Whatever is written is written in one step."""

import codecs
import csv
import hashlib
import io
import json
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath
from typing import Any

from hoggfit._errors import InputError
from hoggfit._files import write as write
from hoggfit._text import decode

_FORBIDDEN = r"[\x00-\x1f/]|^\.\.?\Z"
# The last is the first letter of a device's name, which no ending makes into a file's.
_FORBIDDEN_ON_WINDOWS = (
    r'(?i)[\x00-\x1f/\\<>:"|?*]|[. ]\Z'
    r"|^(?=(CON|PRN|AUX|NUL|CON(IN|OUT)\$|(COM|LPT)[0-9¹²³]) *(\.|\Z))."
)
_LONGEST = 240  # bytes: the usual 255, less room for a suffix
_CLUTTER = re.compile(
    r"\..*|__pycache__|node_modules|site-packages|__MACOSX|Icon\r|~\$.*|.*[:\uf03a]Zone\.Identifier"
    r"|(?i:Thumbs\.db|desktop\.ini|\$RECYCLE\.BIN)|System Volume Information",
    re.S,
)


def is_clutter(path: PurePath) -> bool:
    """Whether a relative path is hidden, or something that a system or a tool left behind."""
    return any(part != ".." and _CLUTTER.fullmatch(part) for part in path.parts)


def folded(path: str) -> str:
    """A path without the differences that Windows or macOS would overlook."""
    return unicodedata.normalize("NFC", path).casefold().replace("\\", "/").removeprefix("./")


def digest(*contents: str | bytes) -> str:
    """One short hash of several things."""
    raws = (c.encode(errors="replace") if isinstance(c, str) else c for c in contents)
    return hashlib.sha256(b"".join(hashlib.sha256(raw).digest() for raw in raws)).hexdigest()[:24]


def write_json(path: Path, content: Any) -> None:
    """Write readable JSON."""
    write(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """What `write_json` wrote, or nothing if there is no such file."""
    try:
        return dict(json.loads(decode(path.read_bytes())[0]))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}): correct it, or restore a copy.") from None


def as_text(value: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if re.match(r"[=+@\t\r]|-(?![\d.,]*$)", value) else value


def as_number(value: float) -> str:
    """Points, to two decimals at most."""
    return f"{round(value, 2):g}"


def write_csv(path: Path, rows: Iterable[Sequence[str]], delimiter: str = ",") -> None:
    """Write the cells exactly as they are."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    write(path, text.getvalue())


def write_table(path: Path, rows: Iterable[Sequence[str]]) -> list[str]:
    """Write a CSV for programs, and a copy for Excel. Returns a warning if that is held open.

    Excel needs a byte-order mark to read UTF-8, which a program would take for part of a heading.
    """
    write_csv(path, rows)
    copy = path.with_stem(f"{path.stem}-excel")
    try:
        write(copy, codecs.BOM_UTF8 + path.read_bytes())
    except PermissionError:
        return [f"{copy} is out of date, since it is open: close it, and run the command again."]
    return []


def usable_name(name: str) -> str:
    """The name itself, but for what this system's file names cannot hold."""

    def escaped(text: str) -> str:
        return "".join(f"%{byte:02X}" for byte in text.encode(errors="surrogateescape"))

    encoding = sys.getfilesystemencoding()
    forbidden = _FORBIDDEN_ON_WINDOWS if sys.platform == "win32" else _FORBIDDEN
    name = re.sub(forbidden, lambda match: escaped(match[0]), name)
    name = "".join(c if c.encode(encoding, "ignore") else escaped(c) for c in name)
    short = name.encode()[:_LONGEST].decode(errors="ignore")
    return name if short == name else re.sub(forbidden, "_", short)


def unused_path(path: Path) -> Path:
    """`path`, or the first of name-2, name-3, ... that is free."""
    candidate, number = path, 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate
