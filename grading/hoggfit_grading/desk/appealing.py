"""A part's wrong answers and the decisions on them, for the page and for the command."""

from collections import Counter
from contextlib import chdir
from typing import Any

import numpy as np

from hoggfit._errors import InputError
from hoggfit.workbook import course_checks, registry
from hoggfit.workbook.display.panels import as_html
from hoggfit.workbook.parts import Choice, Value
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.parts.value import MOST_KEPT
from hoggfit_grading.course import grade_rows
from hoggfit_grading.course.appeals import Appeals, Group, as_letter, as_numbers, best_for
from hoggfit_grading.course.folder import Course
from hoggfit_grading.desk.questions import Question
from hoggfit_grading.files import as_number
from hoggfit_grading.reports.markdown import render


def appeals_on(course: Course, gradebook: Any, asked: Question) -> Appeals:
    """Its decisions can be made before any work has come."""
    if asked.by_hand:
        raise InputError(
            f"{asked.part} is marked by hand: change its rubric in `hoggfit course mark`."
        )
    cell = gradebook.find_grade_cell(asked.cell, asked.notebook, asked.notebook)
    return Appeals(course, gradebook, asked.notebook, asked.cell, cell.max_score)


def _declared(course: Course, asked: Question) -> Part | None:
    """A part as the instructor's checks declare it, or else as the workbook does."""
    master = course.master(asked.notebook)
    parts = registry.parts(asked.notebook) if asked.notebook in registry.NOTEBOOKS else {}
    if master.checks_file in master.files:
        path = course.solution_path(master.name).with_name(master.checks_file)
        own = course_checks.try_out(path)
        parts |= {part.id: part for group in own.values() for part in group}
    return parts.get(asked.part)


def _takes_values(course: Course, asked: Question) -> bool:
    return asked.has_check and isinstance(_declared(course, asked), Choice | Value | None)


def require_acceptable(course: Course, asked: Question, value: str) -> None:
    """Refuse a value that no answer to this part could ever match."""
    part, letter = _declared(course, asked), as_letter(value)
    if isinstance(part, Choice) and letter not in part.others:
        letters = ", ".join(sorted(part.others))
        raise InputError(f"Give one of the wrong choices for {asked.part}: {letters}.")
    if isinstance(part, Value):
        with chdir(course.solution_path(asked.notebook).parent):  # it may read a file from there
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
