"""Save the marks, comments and rubric edits that a marker makes on the page.

A change is refused if the stored mark, answer or rubric is no longer the one that the page showed.
"""

import math
from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course import hand_marks, rubrics, scoring
from hoggfit_grading.course.adapter import tables
from hoggfit_grading.course.facts import Facts, Rubric, RubricItem
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.course.results import NotebookResult
from hoggfit_grading.desk.questions import Question, question

_POINTS_ROUNDING = 1e-3  # the page shows points to three decimals


class Given(TypedDict):
    """A marker's mark: the ids of the ticked rubric `items`, or typed `points`, or neither."""

    items: list[int] | None
    points: float | None
    comment: str


class Change(TypedDict):
    """The page's request to store the mark `given` for one answer.

    The stored mark must be one of those `known` to the page, or already equal `given`, since the
    page repeats a change if it gets no reply. `answer` and `terms` are as `entry` gave them.
    `looked` is true if the marker gave or confirmed points, and did not only comment. `doubted` is
    true if an undo restores the need for review. `marker` and `commenter` are who gave the points
    and the comment, which after an undo are those who gave them before.
    """

    given: Given
    known: list[Given]
    answer: str
    terms: str
    looked: bool
    doubted: NotRequired[bool]
    marker: NotRequired[str]
    commenter: NotRequired[str]


def rubric_of(facts: Facts, asked: Question) -> Rubric:
    """Return a question's stored rubric, or the one in the solutions if none is stored yet."""
    place = asked.notebook, asked.cell
    return facts.rubrics.get(*place) or rubrics.parse(asked.rubric, *place)


def _rubric_version(rubric: Rubric, max_points: float) -> str:
    """Return a string that changes whenever the rubric or the maximum points do."""
    return f"{max_points} {files.digest(str(rubric))}"


def entry(
    facts: Facts, grade: str, work: NotebookResult, cell: str, rubric: Rubric
) -> dict[str, Any]:
    """Return the mark of the grade with id `grade`, as JSON for the page.

    The page sends "answer" and "terms" back with each change, so that `save` can tell if the
    student's answer, or the points or rubric, changed in the meantime.
    """
    part = work.part(cell)
    given = Given(
        items=None if part.ticks is None else list(part.ticks),
        points=part.by_hand if part.ticks is None else None,
        comment=work.comments.get(part.answer, ""),
    )
    comments = facts.of_student(facts.comments, work.holder) if given["comment"] else []
    own = (each for each in comments if (each.notebook, each.cell) == (work.name, part.answer))
    last = max(own, key=lambda comment: comment.order, default=None)
    return {
        "id": grade,
        "marker": part.marker,
        "commenter": last.marker if last else "",
        "given": given,
        "automatic": part.automatic,
        "handPoints": part.by_hand,
        "extra": part.extra_credit,
        "most": part.max_score,
        "doubt": part.doubt,
        "answer": part.answer_hash,
        "terms": _rubric_version(rubric, part.max_score),
    }


def markable(facts: Facts, grade: str, work: NotebookResult, asked: Question) -> dict[str, Any]:
    """Return what the page needs to show a form for one part's mark, away from its question."""
    mark = entry(facts, grade, work, asked.cell, rubric_of(facts, asked))
    return asked.names | {
        "byHand": asked.by_hand,
        "takesComment": asked.takes_comment,
        "entry": mark,
    }


def find_grade(gradebook: Gradebook, grade: str) -> tuple[str, NotebookResult, str] | None:
    """Return the formgrader's id for a grade's notebook, its results and the cell, or None."""
    if found := tables.locate_grade(gradebook.database, grade):
        row, cell = found
        if work := scoring.score_one(gradebook.facts, row.holder, row.notebook):
            return row.id, work, cell
    return None


def _store(facts: Facts, work: NotebookResult, asked: Question, now: Given, change: Change) -> None:
    """Store one change's points or ticks, and its comment."""
    given, part = change["given"], work.part(asked.cell)
    place = work.holder, work.name, asked.cell
    ticks, points = given["items"], given["points"] if given["items"] is None else None
    if points not in (None, part.by_hand) and not 0 <= (points or 0) <= part.max_score:
        raise InputError(f"Give from 0 to {part.max_score:g} points.")
    if given["comment"] != now["comment"]:
        if not asked.takes_comment:
            raise InputError("This test has no answer cell, so it takes no comment.")
        text, commenter = given["comment"], change.get("commenter", "")
        hand_marks.set_comment(facts, work.holder, work.name, asked.answer, text, marker=commenter)
    if change["looked"] or (ticks, points) != (now["items"], now["points"]):
        if ticks is not None:
            facts.rubrics.put(rubric_of(facts, asked))
        hand_marks.set_mark(facts, *place, points, ticks=ticks, marker=change.get("marker", ""))
    if change.get("doubted"):
        hand_marks.doubt_mark(facts, *place)


def _what_stands(now: Mapping[str, Any]) -> str:
    """Return the refusal that says which mark and comment an answer has now, and whose they are."""
    standing = []
    if now["handPoints"] is not None:
        points = f"{files.as_number(now['handPoints'])} of {files.as_number(now['most'])}"
        standing.append(f"{now['marker'] or 'someone'} gave it {points}")
    if now["given"]["comment"]:
        standing.append(f"{now['commenter'] or 'someone'} wrote a comment")
    what = " and ".join(standing) or "someone took its mark or comment away"
    return f"It was changed elsewhere: {what}. That stands."


def save(gradebook: Gradebook, grade: str, change: Change) -> dict[str, Any]:
    """Store one change to the grade with id `grade`. Return its new entry, or why it is refused."""
    try:
        with gradebook.change() as facts:
            if not (found := find_grade(gradebook, grade)):
                raise InputError("That work has been removed or merged.")
            _, work, cell = found
            asked = question(gradebook.course, work.name, cell)
            rubric = rubric_of(facts, asked)
            now = entry(facts, grade, work, cell, rubric)
            if now["answer"] != change["answer"]:
                raise InputError("The student's answer has changed since it was shown.")
            if now["terms"] != change["terms"] and change["looked"]:
                raise InputError("The points or the rubric have changed since they were shown.")
            if now["given"] not in (*change["known"], change["given"]):
                raise InputError(_what_stands(now))
            _store(facts, work, asked, now["given"], change)
            work = gradebook.publish_work(work.holder, work.name) or work
    except InputError as error:
        return {"id": grade, "refused": str(error)}
    # The page still shows the old rubric and points.
    return entry(facts, grade, work, cell, rubric) | {"terms": change["terms"]}


def _edited_rubric(old: Rubric, max_points: float, edit: Mapping[str, Any]) -> Rubric:
    """Return a rubric with the page's items. A new one has no id, and a removed one may return."""
    shares = {item.id: item.share for item in old.items}
    last_id = old.last_id
    items = []
    for item in edit["items"]:
        points, text = item["points"], " ".join(item["text"].split())
        if not text or points is None or not math.isfinite(points):
            raise InputError("Give each item some words and a number of points, or remove it.")
        share = shares.get(item["id"], math.inf)
        # The page shows rounded points, so thirds that were left alone must stay thirds.
        share = (
            share if abs(share * max_points - points) < _POINTS_ROUNDING else points / max_points
        )
        if not item["id"]:
            last_id += 1
        items.append(RubricItem(item["id"] or last_id, text, share))
    return old._replace(items=tuple(items), shown=bool(edit["shown"]), last_id=last_id)


def edit_rubric(gradebook: Gradebook, asked: Question, edit: Mapping[str, Any]) -> dict[str, Any]:
    """Replace a question's rubric, and return how many marks that changed."""
    with gradebook.change() as facts:

        def hand_marks_now() -> list[float | None]:
            works = scoring.score_works(facts, asked.notebook).values()
            return [work.part(asked.cell).by_hand for work in works]

        old, before = rubric_of(facts, asked), hand_marks_now()
        parts = facts.outlines[asked.notebook].parts
        if not (max_points := next(part.points for part in parts if part.cell == asked.cell)):
            raise InputError(
                "This task is worth nothing: give it points with `hoggfit course points`."
            )
        if edit["terms"] != _rubric_version(old, max_points):
            raise InputError("The points or the rubric were changed elsewhere: reload this page.")
        new = facts.rubrics.put(_edited_rubric(old, max_points, edit)._replace(source=asked.rubric))
        gradebook.publish_notebook(asked.notebook)
        changed = sum(one != other for one, other in zip(before, hand_marks_now(), strict=True))
    return {"changed": changed, "terms": _rubric_version(new, max_points)}
