"""What the page shows of one question: its rubric, the class's marks, and each answer."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2

from hoggfit._errors import InputError
from hoggfit.workbook.display.panels import as_html
from hoggfit_grading.course import grade_rows, rubrics
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.grade_rows import NO_NOTEBOOK, GradeRow, mark_on, record_of
from hoggfit_grading.course.records import copy_path
from hoggfit_grading.desk import marks
from hoggfit_grading.desk.likeness import similar_together
from hoggfit_grading.desk.questions import Question, question
from hoggfit_grading.reports.answers import read_answers
from hoggfit_grading.reports.markdown import render
from hoggfit_grading.reports.standing import regrade_command

TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True)
TEMPLATES.filters["markdown"] = render


@lru_cache(maxsize=4096)
def _texts(root: Path, holder: str, name: str, modified: int) -> dict[str, str]:
    """Kept, so that a notebook's later questions open without reading the class's files again."""
    answers = read_answers(Course(root), holder, name).items()
    return {cell: " ".join(answer.text or answer.code)[:3000] for cell, answer in answers}


def _text(course: Course, row: GradeRow, asked: Question) -> str:
    path = copy_path(course, row.holder, row.notebook)
    modified = path.stat().st_mtime_ns if path.exists() else 0
    return _texts(course.root, row.holder, row.notebook, modified).get(asked.answer, "")


def sheet(course: Course, gradebook: Any, asked: Question) -> dict[str, Any]:
    """Similar answers come together, in no order of names, and blank ones last."""
    rows = sorted(grade_rows.grades_for(gradebook, asked.notebook, asked.cell))
    written = [row for row in rows if row.auto_score is None]
    order = similar_together([_text(course, row, asked) for row in written])
    rows = [*(written[k] for k in order), *(row for row in rows if row.auto_score is not None)]
    rubric, ticks = marks.rubric_of(gradebook, asked), rubrics.read_ticks(gradebook)
    comments, names = grade_rows.comments(gradebook), grade_rows.names(gradebook)
    entries = [
        marks.entry(
            row,
            record_of(course, row),
            rubric,
            ticks,
            comments.get((row.work, asked.answer), ""),
        )
        | {"name": names[row.holder]}
        for row in rows
    ]
    return {
        "part": asked.part,
        "task": render(asked.task),
        "model": render(asked.model),
        # What the solutions' rubric has beside its items, or all of it if it has since changed.
        "advice": render(rubrics.preamble(asked.rubric)),
        "newer": render(asked.rubric) if rubric.source != asked.rubric else "",
        "items": [vars(item) | {"html": render(item.text)} for item in rubric.items],
        "shown": rubric.shown,
        "entries": entries,
    }


def work(course: Course, gradebook: Any, grade: str) -> dict[str, str]:
    """One answer, as HTML in which nothing of the student's can act."""
    if not (row := grade_rows.one_grade(gradebook, grade)):
        raise InputError("That work has been removed or merged: reload this page.")
    asked = question(course, row.notebook, row.cell)
    record = record_of(course, row)
    if record.original == NO_NOTEBOOK:
        return {"html": "<p>This work is no notebook: look at the file that they handed in.</p>"}
    if not copy_path(course, row.holder, row.notebook).exists():
        cure = regrade_command(course)
        raise InputError(f"The graded copy of this notebook is lost: {cure} makes it again.")
    answers = read_answers(course, row.holder, row.notebook)
    cells = [*answers, asked.answer]
    above = (answers[cell] for cell in reversed(cells[: cells.index(asked.answer)]) if cell)
    mark = mark_on(record, row.cell)
    html = TEMPLATES.get_template("work.html").render(
        figures=next((a.figures for a in above if a.figures), []) if asked.by_hand else [],
        own=answers[asked.answer],
        rest=answers[""] if asked.by_hand else None,
        is_blank=asked.by_hand and row.auto_score is not None,
        message=as_html(mark.message if mark else ""),
        work=row.work,
    )
    return {"html": html}
