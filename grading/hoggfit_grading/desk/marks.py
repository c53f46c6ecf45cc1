"""Save what a marker gives. Nothing is replaced that they have not seen."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypedDict

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course import grade_rows, notes, rubrics
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.grade_rows import GradeRow, mark_on, record_of
from hoggfit_grading.course.records import Record
from hoggfit_grading.course.rubrics import Item, Rubric
from hoggfit_grading.desk.questions import Question, question
from hoggfit_grading.reports.standing import doubt_about


class Given(TypedDict):
    """A mark by the rubric's `items`, or as typed `points`, or neither."""

    items: list[int] | None
    points: float | None
    comment: str


def rubric_of(gradebook: Any, asked: Question) -> Rubric:
    """The one that marking began with, or else the solutions'."""
    return rubrics.stored(gradebook, asked.notebook, asked.cell) or rubrics.parse(asked.rubric)


def _terms(rubric: Rubric, most: float) -> str:
    return f"{most} {files.digest(str(rubric))}"


def entry(
    row: GradeRow, record: Record, rubric: Rubric, ticks: Mapping[str, list[int]], comment: str
) -> dict[str, Any]:
    """One answer's mark, for the page.

    `answer` changes if what is being marked does, and `terms` if the points or the rubric do.
    """
    mark = mark_on(record, row.cell)
    items = rubrics.ticks_of(row, rubric, ticks)
    points = row.manual_score if items is None else None
    return {
        "id": row.id,
        "given": Given(items=items, points=points, comment=comment),
        "automatic": row.auto_score,
        "extra": row.extra_credit,
        "most": row.max_score,
        "doubt": doubt_about(row, record),
        "answer": mark.answer_hash if mark and mark.has_own_cell else record.original,
        "terms": _terms(rubric, row.max_score),
    }


def current_entry(course: Course, gradebook: Any, row: GradeRow) -> dict[str, Any]:
    """The same, read afresh."""
    asked = question(course, row.notebook, row.cell)
    rubric, ticks = rubric_of(gradebook, asked), rubrics.read_ticks(gradebook, row.id)
    comment = grade_rows.comments(gradebook, row.work).get((row.work, asked.answer), "")
    return entry(row, record_of(course, row), rubric, ticks, comment)


def _write(course: Course, gradebook: Any, row: GradeRow, change: Mapping[str, Any]) -> None:
    given: Given = change["given"]
    asked, ticks, points = question(course, row.notebook, row.cell), given["items"], given["points"]
    kept = rubrics.ticks_note(row.id, ticks)
    if ticks is not None:
        rubric = rubric_of(gradebook, asked)
        points = rubric.score(ticks, row.max_score)
        kept |= rubrics.as_note(row.notebook, row.cell, rubric)
    elif points not in (None, row.manual_score) and not 0 <= (points or 0) <= row.max_score:
        raise InputError(f"Give from 0 to {row.max_score:g} points.")
    comment = given["comment"]
    if not grade_rows.update_comment(gradebook, row.work, asked.answer, comment) and comment:
        raise InputError("This test has no answer cell, so it takes no comment.")
    needs_a_look = bool(row.needs_manual_grade) and not change["looked"]
    if points is None and row.manual_score is not None:
        mark = mark_on(record_of(course, row), row.cell)
        needs_a_look = row.auto_score is None or bool(mark and mark.doubt)
    elif points is None:
        needs_a_look = bool(row.needs_manual_grade)
    needs_a_look = needs_a_look or bool(change.get("doubted"))
    grade_rows.update_grade(gradebook, row.id, manual_score=points, needs_manual_grade=needs_a_look)
    notes.commit(gradebook, kept)


def save(course: Course, gradebook: Any, grade: str, change: Mapping[str, Any]) -> dict[str, Any]:
    """Store `change["given"]`, if the mark is one of those that the page has `known`.

    The same change may come twice, if the page did not hear that it was saved. `looked` says that
    the marker gave or kept the points, and did not only comment. `doubted` takes that back.
    """
    if not (row := grade_rows.one_grade(gradebook, grade)):
        return {"id": grade, "refused": "That work has been removed or merged."}
    try:
        now = current_entry(course, gradebook, row)
        if now["answer"] != change["answer"]:
            raise InputError("The student's answer has changed since it was shown.")
        if now["terms"] != change["terms"] and change["looked"]:
            raise InputError("The points or the rubric have changed since they were shown.")
        if now["given"] not in (*change["known"], change["given"]):
            raise InputError("Its mark was changed elsewhere, and that one stands.")
        _write(course, gradebook, row, change)
    except InputError as error:
        gradebook.db.rollback()
        return {"id": grade, "refused": str(error)}
    now = current_entry(course, gradebook, grade_rows.one_grade(gradebook, grade) or row)
    return now | {"terms": change["terms"]}  # the page still shows those, whatever they now are


def edit_rubric(gradebook: Any, asked: Question, edit: Mapping[str, Any]) -> dict[str, Any]:
    """Take the page's `items`. A new one has no id, and one that was removed may come back."""
    old = rubric_of(gradebook, asked)
    rows = grade_rows.grades_for(gradebook, asked.notebook, asked.cell)
    if not (most := max((row.max_score for row in rows), default=0)):
        raise InputError("This task is worth nothing: give it points with `hoggfit course points`.")
    if edit["terms"] != _terms(old, most):
        raise InputError("The points or the rubric were changed elsewhere: reload this page.")
    shares, last_id, items = {item.id: item.share for item in old.items}, old.last_id, []
    for item in edit["items"]:
        points, text = item["points"], " ".join(item["text"].split())
        if not text or points is None or not math.isfinite(points):
            raise InputError("Give each item some words and a number of points, or remove it.")
        share = shares.get(item["id"], math.inf)
        # The page shows rounded points, so thirds that were left alone must stay thirds.
        share = share if abs(share * most - points) < 1e-3 else points / most
        items.append(Item(item["id"] or (last_id := last_id + 1), text, share))
    new = replace(old, items=items, source=asked.rubric, shown=bool(edit["shown"]), last_id=last_id)
    changed = rubrics.change(gradebook, asked.notebook, asked.cell, new)
    return {"changed": changed, "terms": _terms(new, most)}
