"""What differs between systems' shells and terminals."""

import codecs
import errno
import os
import re
import shlex
import subprocess
import sys
import unicodedata
from pathlib import Path

#: The error handler for output that cannot hold σ, as when it is redirected on Windows.
SPELL_OUT = "hoggfit-spell-out"
_SIGNS = {"−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "→": "->", "√": "sqrt"}
_SIGNS |= {"≈": "~", "≤": "<=", "≥": ">=", "≠": "!=", "⁻": "^-", "½": "1/2", "λ": "lambda"}
_SIGNS |= {"∂": "d"} | dict.fromkeys("‘’", "'") | dict.fromkeys("“”", '"')
_LONGEST_ON_WINDOWS = 248  # characters in a folder's path; a file's may have 12 more


def _in_ascii(character: str) -> str:
    name = unicodedata.name(character, "")
    if character in _SIGNS:
        return _SIGNS[character]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    is_raised = unicodedata.decomposition(character).startswith("<super>")
    return "^" * is_raised + plain or "?" * (not unicodedata.combining(character))


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = "".join(map(_in_ascii, error.object[error.start : error.end]))
    return text.replace("^-^", "^-"), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def as_meant(value: object) -> object:
    """An argument, with what Windows' shells do to a path put right.

    They leave `~` as it is, and PowerShell turns the last `\\` of `'.\\my work\\'` into a quote.
    """
    if isinstance(value, list):
        return [as_meant(item) for item in value]
    if isinstance(value, Path) and sys.platform == "win32":
        text = str(value).removesuffix('"')
        return Path(os.path.expanduser(text) if Path(text).parts[:1] == ("~",) else text)
    return value


def quoted(path: Path) -> str:
    """A path, as it must be typed here."""
    if sys.platform == "win32":
        return subprocess.list2cmdline([str(path)])
    return shlex.quote(str(path))


def explained(error: OSError) -> str:
    """What went wrong with a file, and what to do about it."""
    if not isinstance(error.filename, str | Path):
        return str(error)
    # Windows says of a path that is too long that it does not exist.
    length = len(os.path.abspath(error.filename))
    is_long = sys.platform == "win32" and length >= _LONGEST_ON_WINDOWS
    if error.errno == errno.ENAMETOOLONG or (is_long and error.errno == errno.ENOENT):
        cure = "The path is too long: move the folder somewhere shorter"
    elif error.errno == errno.ENOSPC:
        cure = "Free some space on that disk, and run the command again"
    else:
        cure = "Check the path, and that no other program, such as Excel, has it open"
    return f"{error.filename}: {error.strerror}. {cure}."
