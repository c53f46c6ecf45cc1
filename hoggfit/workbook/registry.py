"""Every notebook, and every automatically graded part in it."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from hoggfit._inputs import Seed
from hoggfit.workbook.calling import quietly
from hoggfit.workbook.verdict import Part, Rejected, Verdict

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
)


def notebook_path(folder: Path, name: str) -> Path:
    """Where nbgrader keeps a notebook: in a folder of the same name."""
    return folder / name / f"{name}.ipynb"


def student_notebooks() -> Path:
    """The folder of blank notebooks: inside an installed package, or beside a checkout's."""
    here = Path(__file__).parent
    return here / "notebooks" if (here / "notebooks").is_dir() else here.parents[1] / "notebooks"


def exercises(notebook: str) -> Mapping[str, Sequence[Part]]:
    """A notebook's parts in order, under their exercise headings."""
    if notebook not in NOTEBOOKS:
        raise ValueError(f"There is no notebook {notebook!r}: choose from {', '.join(NOTEBOOKS)}.")
    module = import_module(f"hoggfit.workbook.checks.{notebook[3:].replace('-', '_')}")
    return dict(module.EXERCISES)


@cache
def parts(notebook: str) -> dict[str, Part]:
    """A notebook's parts in order, by id."""
    return {part.id: part for group in exercises(notebook).values() for part in group}


def locate(part_id: str) -> tuple[str, Part]:
    """A part and the name of its notebook."""
    for notebook in NOTEBOOKS:
        if part_id in parts(notebook):
            return notebook, parts(notebook)[part_id]
    similar = get_close_matches(str(part_id), [name for n in NOTEBOOKS for name in parts(n)], 1)
    advice = f"Did you mean {similar[0]!r}?" if similar else "Give the answer's name, in quotes."
    raise ValueError(f"There is no part {part_id!r}. {advice}")


def assess(part_id: str, answer: Any, rng: Seed = None) -> Verdict:
    """Judge one answer, on data drawn from `rng`. Shows nothing and remembers nothing."""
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
