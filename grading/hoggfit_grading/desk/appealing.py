"""A part's wrong answers and the decisions on them, for the page and for the command."""

from collections import Counter
from typing import Any

import numpy as np

from hoggfit._errors import InputError
from hoggfit.workbook import registry
from hoggfit.workbook.display.panels import as_html
from hoggfit.workbook.parts import Choice, Value
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.parts.value import MOST_KEPT
from hoggfit_grading.course import grade_rows
from hoggfit_grading.course.appeals import Appeals, Group, as_letter, as_numbers, best_for
from hoggfit_grading.course.folder import Course
from hoggfit_grading.desk.questions import Question, questions
from hoggfit_grading.files import as_number
from hoggfit_grading.reports.markdown import render


def find_part(course: Course, names: list[str], part: str) -> Question:
    """The one automatic part that has this id in these notebooks."""
    found = [q for n in names for q in questions(course, n).values() if part in (q.part, q.cell)]
    if not found:
        raise InputError(f"This course has no part {part!r}: the ids are in results/scores.csv.")
    if len(found) > 1:
        where = " and ".join(asked.notebook for asked in found)
        raise InputError(f"{part} is in {where}: choose one with --notebooks.")
    if found[0].by_hand:
        raise InputError(f"{part} is marked by hand: change its rubric in `hoggfit course mark`.")
    return found[0]


def appeals_on(course: Course, gradebook: Any, asked: Question) -> Appeals:
    """Its decisions can be made before any work has come."""
    cell = gradebook.find_grade_cell(asked.cell, asked.notebook, asked.notebook)
    return Appeals(course, gradebook, asked.notebook, asked.cell, cell.max_score)


def _declared(course: Course, asked: Question) -> Part | None:
    """The workbook's own declaration of a part, unless the instructor's checks may replace it."""
    master = course.master(asked.notebook)
    is_ours = asked.notebook in registry.NOTEBOOKS and master.checks_file not in master.files
    return registry.parts(asked.notebook).get(asked.part) if is_ours else None


def _takes_values(course: Course, asked: Question) -> bool:
    return asked.has_check and isinstance(_declared(course, asked), Choice | Value | None)


def require_acceptable(course: Course, asked: Question, value: str) -> None:
    """Refuse a value that no answer to this part could ever match."""
    part, letter = _declared(course, asked), as_letter(value)
    if isinstance(part, Choice) and letter not in part.others:
        letters = ", ".join(sorted(part.others))
        raise InputError(f"Give one of the wrong choices for {asked.part}: {letters}.")
    if isinstance(part, Value):
        size, found = np.size(part.stand_in()), as_numbers(value)
        if size > MOST_KEPT:
            raise InputError(f"{asked.part} has too many numbers: give credit to a group instead.")
        if not found or len(found) != size:
            raise InputError(f"{asked.part} is {size} number(s): give that many, such as 2.24.")
    if not _takes_values(course, asked):
        raise InputError(f"{asked.part} is no choice or value: give credit to a group instead.")


def points_now(appeals: Appeals, group: Group) -> str:
    """What a group's answers have, such as "0" or "0 (3), 1.5 (1)"."""
    scores = Counter(
        (best_for(wrong, appeals.decisions) or wrong.mark).credit * appeals.most
        if wrong.row.manual_score is None
        else wrong.row.manual_score
        for wrong in group.answers
    )
    is_mixed = len(scores) > 1
    return ", ".join(as_number(points) + f" ({n})" * is_mixed for points, n in scores.items())


def describe(course: Course, appeals: Appeals, asked: Question) -> dict[str, Any]:
    """For the page."""
    names = grade_rows.names(appeals.gradebook)
    groups = [
        {
            "key": group.key,
            "title": as_html(group.title),
            "value": group.value,
            "lasts": group.lasts,
            "points": points_now(appeals, group),
            "byHand": sum(wrong.row.manual_score is not None for wrong in group.answers),
            "answers": [
                {"id": w.row.id, "identity": w.identity, "name": names[w.row.holder]}
                for w in group.answers
            ],
        }
        for group in appeals.groups
    ]
    decisions = [
        {
            "number": decision.number,
            "title": as_html(decision.title),
            "reason": decision.reason,
            "points": decision.credit * appeals.most,
            "gaining": len(appeals.gaining(decision)),
        }
        for decision in appeals.decisions
    ]
    return {
        "part": asked.part,
        "task": render(asked.task),
        "most": appeals.most,
        "takesValues": _takes_values(course, asked),
        "groups": groups,
        "decisions": decisions,
    }
