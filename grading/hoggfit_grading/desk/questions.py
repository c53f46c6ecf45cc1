"""The parts that carry points, as the solutions now word them."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from hoggfit._errors import InputError
from hoggfit_grading.course import grade_rows, rubrics
from hoggfit_grading.course.folder import Course
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import (
    answer_ids,
    checked_part,
    grade_id,
    is_answer,
    is_automatic,
    is_graded,
    part_ids,
)
from hoggfit_grading.masters.shown_points import TASK


@dataclass(frozen=True)
class Question:
    """`cell` carries the points, and `answer` is where the student works. The rest is Markdown."""

    notebook: str
    cell: str
    part: str
    answer: str
    by_hand: bool
    has_check: bool
    task: str
    model: str
    rubric: str


def _model_and_rubric(source: str, is_code: bool) -> tuple[str, str]:
    model, rubric = rubrics.split(re.sub(r"(?m)^.*(BEGIN|END) SOLUTION.*\n?", "", source))
    if is_code:
        return f"````\n{model.rstrip('# ')}\n````", re.sub(r"(?m)^\s*#+ ?", "", rubric)
    return model, rubric


@lru_cache(maxsize=64)
def _read(path: Path, modified: int) -> dict[str, Question]:
    cells = blanks.read_notebook(path).cells
    parts, answers = part_ids(cells), answer_ids(cells)
    found, task, is_used = {}, "", False
    for cell in cells:
        if cell.cell_type == "markdown" and not is_answer(cell):
            starts = [start.start() for start in TASK.finditer(cell.source)]
            # Plain nbgrader notebooks do not label their tasks: there, it is the text just above.
            if starts or is_used or is_graded(cell) or not TASK.match(task):
                task, is_used = cell.source[max(starts, default=0) :], False
        if is_graded(cell) and (name := grade_id(cell)):
            wording, in_task = rubrics.split(task)
            source = cell.source if is_answer(cell) else ""
            model, rubric = _model_and_rubric(source, is_answer(cell) and cell.cell_type == "code")
            texts = wording, model, rubric or in_task
            kind, is_used = (not is_automatic(cell), bool(checked_part(cell))), True
            found[name] = Question(path.stem, name, parts[name], answers[name], *kind, *texts)
    return found


def questions(course: Course, name: str) -> dict[str, Question]:
    """One notebook's, by cell."""
    if name not in course.notebooks:
        raise InputError(f"{name} is no longer in the course: reload this page.")
    path = course.solution_path(name)
    return _read(path, path.stat().st_mtime_ns)


def question(course: Course, name: str, cell: str) -> Question:
    """One that has to be there."""
    if cell not in (found := questions(course, name)):
        raise InputError(f"The solutions of {name} no longer have {cell}: reload this page.")
    return found[cell]


def overview(course: Course, gradebook: Any) -> list[dict[str, Any]]:
    """For each notebook that has been handed in, how far each of its parts has got."""
    counts: Counter[tuple[str, str, str]] = Counter()
    for row in grade_rows.every_grade(gradebook):
        counts[row.notebook, row.cell, "all"] += 1
        counts[row.notebook, row.cell, "waiting"] += row.is_waiting
        counts[row.notebook, row.cell, "short"] += (row.score or 0) < row.max_score
    graded = sorted({name for name, _, _ in counts} & set(course.notebooks))
    return [
        {"notebook": name, "cell": cell, "part": each.part, "byHand": each.by_hand}
        | {count: counts[name, cell, count] for count in ("all", "waiting", "short")}
        for name in graded
        for cell, each in questions(course, name).items()
        if counts[name, cell, "all"]
    ]
