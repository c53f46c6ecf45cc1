"""Every notebook, and every automatically graded part in it."""

from __future__ import annotations

import json
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hoggfit._errors import InputError
from hoggfit._inputs import Seed
from hoggfit.workbook import course_checks
from hoggfit.workbook.answers.calling import quietly
from hoggfit.workbook.course_checks import Exercises
from hoggfit.workbook.verdict import Rejected, Verdict

if TYPE_CHECKING:
    from hoggfit.workbook.parts.base import Part

NOTEBOOKS = (
    "00-welcome",
    "01-standard-practice",
    "02-objective-function",
    "03-outliers",
    "04-parameter-uncertainties",
    "05-non-gaussian",
    "06-goodness-of-fit",
    "07-two-dimensional",
    "08-intrinsic-scatter",
    "09-your-own-data",
    "10-build-a-model",
)


def notebook_path(folder: Path, name: str) -> Path:
    """Where nbgrader keeps a notebook: in a folder of the same name."""
    return folder / name / f"{name}.ipynb"


def student_notebooks() -> Path:
    """The folder of blank notebooks: inside an installed package, or beside a checkout's."""
    here = Path(__file__).parent
    return here / "notebooks" if (here / "notebooks").is_dir() else here.parents[1] / "notebooks"


def blank_cells(notebook: str) -> list[dict[str, Any]]:
    """The cells of one of the workbook's student notebooks. An instructor's own has none here."""
    path = notebook_path(student_notebooks(), notebook)
    return list(json.loads(path.read_text(encoding="utf-8"))["cells"]) if path.exists() else []


def chapter_module(notebook: str) -> str:
    """The module of chapters/ that declares a notebook's parts."""
    return notebook[3:].replace("-", "_")


@cache
def _shipped(notebook: str) -> Exercises:
    """A standalone notebook carries only the chapters that it needs."""
    module = f"hoggfit.workbook.chapters.{chapter_module(notebook)}"
    return dict(import_module(module).EXERCISES) if find_spec(module) else {}


def _merged(notebook: str, own: Exercises) -> Exercises:
    """An instructor's parts follow the workbook's, or replace those with the same id."""
    shipped = _shipped(notebook) if notebook in NOTEBOOKS else {}
    unplaced = {part.id: part for group in own.values() for part in group}
    merged = {title: [unplaced.pop(p.id, p) for p in group] for title, group in shipped.items()}
    for title, group in own.items():
        merged.setdefault(title, []).extend(part for part in group if part.id in unplaced)
    return merged


def exercises(notebook: str) -> Exercises:
    """A notebook's parts in order, under their headings."""
    own = course_checks.found()
    if notebook not in (known := dict.fromkeys([*NOTEBOOKS, *own])):
        raise InputError(f"There is no notebook {notebook!r}: choose from {', '.join(known)}.")
    return _merged(notebook, own.get(notebook, {}))


def parts(notebook: str) -> dict[str, Part]:
    """A notebook's parts in order, by id."""
    return {part.id: part for group in exercises(notebook).values() for part in group}


def locate(part_id: str) -> tuple[str, Part]:
    """A part and the name of its notebook. An instructor's are looked at first."""
    own, others = course_checks.found(), []
    for notebook in dict.fromkeys([*own, *NOTEBOOKS]):
        for group in _merged(notebook, own.get(notebook, {})).values():
            for part in group:
                if part.id == part_id:
                    return notebook, part
                others.append(part.id)
    similar = get_close_matches(str(part_id), others, 1)
    advice = f"Did you mean {similar[0]!r}?" if similar else "Give the answer's name, in quotes."
    cause = "A standalone notebook has only its own parts."
    if all(map(_shipped, NOTEBOOKS)):
        cause = (
            "If your instructor added it, "
            f"the file ending in {course_checks.SUFFIX} must be beside this notebook."
        )
    raise InputError(f"There is no part {part_id!r}. {advice} {cause}")


def assess(part_id: str, answer: Any, rng: Seed = None) -> Verdict:
    """Judge one answer. Shows nothing and remembers nothing.

    Parameters
    ----------
    part_id : str
        The name of the function or variable that the task asks for.
    answer
        That function or variable.
    rng : int or Generator, optional
        Draws the data on which a function is tried.

    Returns
    -------
    Verdict
        With `status`, `credit` from 0 to 1, `message` and `cause`.

    Examples
    --------
    >>> assess("line_values", lambda b, m, x: m * x + b, rng=7).status
    'correct'
    """
    _, part = locate(part_id)
    blanks = answer if isinstance(answer, tuple | list) and answer else [answer]
    if all(item is ... or item is None for item in blanks):
        return Verdict("unattempted", 0.0, f"Give `{part_id}` a value, and run its cell.")
    rng = np.random.default_rng(rng)
    try:
        with quietly(int(rng.integers(2**32))):
            return part.judge(answer, rng)
    except Rejected as rejection:
        return rejection.verdict
