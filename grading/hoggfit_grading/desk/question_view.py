"""Prepare what the marking page shows for one question: its rubric, marks and answers."""

from functools import lru_cache
from pathlib import Path

import jinja2

from hoggfit._errors import InputError
from hoggfit.workbook.display.panels import as_html
from hoggfit_grading.course import roster, rubrics, scoring
from hoggfit_grading.course.adapter import tables
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.desk import marks
from hoggfit_grading.desk.questions import Question, question
from hoggfit_grading.desk.similarity import order_by_similarity
from hoggfit_grading.reports.answers import read_answers
from hoggfit_grading.reports.markdown import render

TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True)
TEMPLATES.filters["markdown"] = render

_MAX_COMPARED_CHARACTERS = 3000  # of each answer, which bounds the size of the cache


@lru_cache(maxsize=4096)
def _answer_texts(root: Path, holder: str, name: str, modified: int) -> dict[str, str]:
    """Return the text of each answer in one graded notebook, by cell id.

    It is cached, so that the next question opens without reading every file again. `modified` only
    keys the cache.
    """
    answers = read_answers(Course(root), holder, name).items()
    return {
        cell: " ".join(answer.text or answer.code)[:_MAX_COMPARED_CHARACTERS]
        for cell, answer in answers
    }


def _answer_text(course: Course, holder: str, asked: Question) -> str:
    """Return the text of one student's answer, or "" if there is none."""
    path = course.markers_copy(holder, asked.notebook)
    modified = path.stat().st_mtime_ns if path.exists() else 0
    return _answer_texts(course.root, holder, asked.notebook, modified).get(asked.answer, "")


def describe_question(gradebook: Gradebook, asked: Question) -> dict[str, object]:
    """Return a question's task, model answer, rubric and marks, as JSON for the page.

    Similar answers come together, whatever the students' names, and blank ones come last.
    """
    facts = gradebook.facts
    rubric = marks.rubric_of(facts, asked)
    works = scoring.score_works(facts, asked.notebook)
    ids = tables.grade_ids(gradebook.database, asked.notebook, asked.cell)
    written, texts, blank = [], [], []
    for holder in sorted(ids, key=ids.__getitem__):  # the ids are random
        if work := works.get((holder, asked.notebook)):
            entry = marks.entry(facts, ids[holder], work, asked.cell, rubric)
            entry["name"] = roster.label(facts.students[holder])
            if entry["automatic"] is None:
                written.append(entry)
                texts.append(_answer_text(gradebook.course, holder, asked))
            else:
                blank.append(entry)
    entries = [*(written[k] for k in order_by_similarity(texts)), *blank]
    return {
        **asked.names,
        "task": render(asked.task),
        "model": render(asked.model),
        # "advice" is the rubric's text before its items. "newer" is the solutions' whole rubric,
        # if that has changed since marking began.
        "advice": render(rubrics.preamble(asked.rubric)),
        "newer": render(asked.rubric) if rubric.source != asked.rubric else "",
        "items": [item._asdict() | {"html": render(item.text)} for item in rubric.items],
        "shown": rubric.shown,
        "entries": entries,
    }


def render_answer(gradebook: Gradebook, grade: str) -> dict[str, str]:
    """Return the answer for the grade with id `grade`, as HTML in which no student code can run."""
    course = gradebook.course
    if not (found := marks.find_grade(gradebook, grade)):
        raise InputError("That work has been removed or merged: reload this page.")
    work_id, work, cell = found
    asked, part = question(course, work.name, cell), work.part(cell)
    if work.no_notebook:
        return {"html": "<p>This work is no notebook: look at the file that they handed in.</p>"}
    if not course.markers_copy(work.holder, work.name).exists():
        command = gradebook.facts.regrade_command
        raise InputError(f"The graded copy of this notebook is lost: {command} makes it again.")
    answers = read_answers(course, work.holder, work.name)
    # A written answer is shown with the nearest figures above it, which it probably discusses.
    cells = [*answers, asked.answer]
    above = (answers[cell] for cell in reversed(cells[: cells.index(asked.answer)]) if cell)
    html = TEMPLATES.get_template("work.html").render(
        figures=next((a.figures for a in above if a.figures), []) if asked.by_hand else [],
        own=answers[asked.answer],
        rest=answers[""] if asked.by_hand else None,
        is_blank=asked.by_hand and part.automatic is not None,
        message=as_html(part.message),
        work=work_id,
    )
    return {"html": html}
