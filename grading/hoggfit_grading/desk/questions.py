"""Read each graded part's task, model answer and rubric from the course's solution notebooks."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from hoggfit._errors import InputError
from hoggfit_grading.course import rubrics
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
from hoggfit_grading.reports.titles import task_titles


@dataclass(frozen=True)
class Question:
    """One graded part of a notebook, as a marker sees it.

    `cell` is the id of the cell that carries the points, `answer` is the id of the cell in which
    the student works, and `part` is the id under which the points are reported. `task`, `model`
    (the model answer) and `rubric` are Markdown.
    """

    notebook: str
    cell: str
    part: str
    title: str
    answer: str
    by_hand: bool
    has_check: bool
    task: str
    model: str
    rubric: str

    @property
    def names(self) -> dict[str, str]:
        """The names by which the page shows the question, and asks for it."""
        return {
            "notebook": self.notebook,
            "cell": self.cell,
            "part": self.part,
            "title": self.title,
        }

    @property
    def takes_comment(self) -> bool:
        """Whether it has a cell to comment on. A plain test with no answer cell has none."""
        return self.by_hand or self.answer != self.cell


def _model_and_rubric(source: str, is_code: bool) -> tuple[str, str]:
    """Split a solution cell's source into its model answer and its rubric, both as Markdown."""
    model, rubric = rubrics.split(re.sub(r"(?m)^.*(BEGIN|END) SOLUTION.*\n?", "", source))
    if is_code:
        return f"````\n{model.rstrip('# ')}\n````", re.sub(r"(?m)^\s*#+ ?", "", rubric)
    return model, rubric


@lru_cache(maxsize=64)
def _read_questions(path: Path, modified: int) -> dict[str, Question]:
    """Return a solution notebook's questions by cell id. `modified` only keys the cache."""
    cells = blanks.read_notebook(path).cells
    parts, answers, titles = part_ids(cells), answer_ids(cells), task_titles(cells)
    found = {}
    task = ""  # the text of the latest task
    task_is_used = False  # whether a graded cell has come since that text
    for cell in cells:
        if cell.cell_type == "markdown" and not is_answer(cell):
            starts = [start.start() for start in TASK.finditer(cell.source)]
            # Plain nbgrader notebooks do not label their tasks: there, it is the text just above.
            if starts or task_is_used or is_graded(cell) or not TASK.match(task):
                task, task_is_used = cell.source[max(starts, default=0) :], False
        if is_graded(cell) and (name := grade_id(cell)):
            wording, rubric_in_task = rubrics.split(task)
            source = cell.source if is_answer(cell) else ""
            model, rubric = _model_and_rubric(source, is_answer(cell) and cell.cell_type == "code")
            task_is_used = True
            found[name] = Question(
                notebook=path.stem,
                cell=name,
                part=parts[name],
                title=titles[name],
                answer=answers[name],
                by_hand=not is_automatic(cell),
                has_check=bool(checked_part(cell)),
                task=wording,
                model=model,
                rubric=rubric or rubric_in_task,
            )
    return found


def questions(course: Course, name: str) -> dict[str, Question]:
    """Return the questions of notebook `name`, by the id of the cell that carries the points."""
    if name not in course.notebooks:
        raise InputError(f"{name} is no longer in the course: reload this page.")
    path = course.solution_path(name)
    return _read_questions(path, path.stat().st_mtime_ns)


def question(course: Course, name: str, cell: str) -> Question:
    """Return one question, or raise `InputError` if the solutions no longer have it."""
    if cell not in (found := questions(course, name)):
        raise InputError(f"The solutions of {name} no longer have {cell}: reload this page.")
    return found[cell]
