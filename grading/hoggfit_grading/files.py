"""Write files so that a run killed at any moment leaves none half-written."""

import csv
import io
import json
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

_FORBIDDEN = r'[\x00-\x1f/\\<>:"|?*]|[. ]$' if os.name == "nt" else r"[\x00-\x1f/]|^\.\.?$"
_LONGEST = 240  # bytes: the usual 255, less room for a suffix


def write(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, unless it already holds this."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if path.is_file() and path.read_bytes() == data:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    draft.write_bytes(data)
    draft.replace(path)


def write_json(path: Path, content: Any) -> None:
    """Write readable JSON."""
    write(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """What `write_json` wrote, or nothing if there is no such file."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8-sig")))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}): correct it, or restore a copy.") from None


def write_csv(path: Path, rows: Iterable[Sequence[object]], delimiter: str = ",") -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return f"{round(value, 2):g}"
        risky = isinstance(value, str) and re.match(r"[=+@\t\r]|-(?![\d.,]*$)", value)
        return f"'{value}" if risky else value

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(cell, row) for row in rows)
    write(path, text.getvalue())


def usable_name(name: str) -> str:
    """The name itself, but for what this system's file names cannot hold."""

    def escaped(text: str) -> str:
        return "".join(f"%{byte:02X}" for byte in text.encode(errors="surrogateescape"))

    encoding = sys.getfilesystemencoding()
    name = re.sub(_FORBIDDEN, lambda match: escaped(match[0]), name)
    name = "".join(c if c.encode(encoding, "ignore") else escaped(c) for c in name)
    return name.encode()[:_LONGEST].decode(errors="ignore")


def unused_path(path: Path) -> Path:
    """`path`, or the first of name-2, name-3, ... that is free."""
    candidate, number = path, 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate
