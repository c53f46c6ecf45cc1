"""An instructor's own checks: a file `<notebook>.checks.py`, which lies beside its notebook."""

import base64
import os
import sys
import textwrap
import time
import traceback
import zlib
from collections.abc import Mapping, Sequence
from contextlib import chdir
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

from hoggfit._errors import InputError
from hoggfit._text import decode

if TYPE_CHECKING:
    from hoggfit.workbook.parts.base import Part

Exercises: TypeAlias = Mapping[str, Sequence["Part"]]

SUFFIX = ".checks.py"
VARIABLE = "HOGGFIT_CHECKS"  # a grader sets it to the course's file, or to nothing
_PACKED = "# The checks for this notebook. Keep this file beside it, under the same name.\n"
NOTEBOOKS_FOLDER = Path().absolute()  # taken now, since a cell may change directory


def pack(source: bytes) -> bytes:
    """The file as students get it, in which the model answers cannot be read by accident."""
    letters = base64.b64encode(zlib.compress(source)).decode()
    return (_PACKED + "".join(f"# {line}\n" for line in textwrap.wrap(letters, 96))).encode()


def _source(path: Path) -> str:
    text = decode(path.read_bytes())[0]
    if text.startswith(_PACKED):
        return decode(zlib.decompress(base64.b64decode(text.removeprefix(_PACKED))))[0]
    return text


@cache
def _load(path: Path, modified: float) -> Exercises:
    from hoggfit.workbook.parts.base import Part  # with all the judging, which few commands need

    # Named as one of our own chapters, so that it is never taken for the student's code.
    module = ModuleType(f"{__package__}.chapters.{path.stem}")
    filename = str(Path(__file__).parent / "chapters" / path.name)
    sys.modules[module.__name__] = module
    try:
        exec(compile(_source(path), filename, "exec"), vars(module))
    except Exception as error:  # whatever the instructor's code raises is theirs to put right
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == filename]
        raise InputError(
            f"{path.name}{''.join(lines[-1:])} failed ({type(error).__name__}: {error}). "
            "Correct it, or get a new copy."
        ) from None
    exercises = getattr(module, "EXERCISES", None)
    if not isinstance(exercises, Mapping) or not all(
        isinstance(group, Sequence) and all(isinstance(part, Part) for part in group)
        for group in exercises.values()
    ):
        raise InputError(f'{path.name} should set EXERCISES = {{"A heading": [part, ...]}}.')
    return exercises


def try_out(path: Path) -> Exercises:
    """What a checks file declares, when it is loaded in its notebook's folder."""
    sys.path.append(str(path.parent))
    try:
        with chdir(path.parent):
            return _load(path, time.time())
    finally:
        sys.path.remove(str(path.parent))


def found() -> dict[str, Exercises]:
    """The exercises that apply in this kernel, by notebook. A grader's file is read only once."""
    if (named := os.environ.get(VARIABLE)) is None:
        paths = (path for path in NOTEBOOKS_FOLDER.glob(f"*{SUFFIX}") if path.name[0] != ".")
        versions = {path: path.stat().st_mtime for path in sorted(paths)}
    else:
        versions = {Path(named): 0.0} if named else {}
    return {path.name.removesuffix(SUFFIX): _load(path, at) for path, at in versions.items()}
