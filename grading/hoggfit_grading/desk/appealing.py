"""Show a part's wrong answers and the appeals decided on them, and check a new appeal.

Both the marking page and `hoggfit course appeal` use this.
"""

from collections import Counter
from contextlib import chdir

import numpy as np

from hoggfit._errors import InputError
from hoggfit.workbook import course_checks, registry
from hoggfit.workbook.display.panels import as_html
from hoggfit.workbook.parts import Choice, Value
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.parts.value import MAX_STORED_NUMBERS
from hoggfit_grading.course import roster
from hoggfit_grading.course.adapter import tables
from hoggfit_grading.course.appeals import as_letter, as_numbers
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.course.wrong_answers import Group, WrongAnswers
from hoggfit_grading.desk.questions import Question
from hoggfit_grading.files import as_number
from hoggfit_grading.reports.markdown import render


def wrong_answers(facts: Facts, question: Question) -> WrongAnswers:
    """Return the wrong answers to an automatically marked part, and the appeals on it."""
    if question.by_hand:
        raise InputError(
            f"{question.part} is marked by hand: change its rubric in `hoggfit course mark`."
        )
    return WrongAnswers(facts, question.notebook, question.cell)


def _part_definition(course: Course, question: Question) -> Part | None:
    """Return a part's definition from the instructor's checks or else the workbook, or None."""
    master = course.master(question.notebook)
    parts = registry.parts(question.notebook) if question.notebook in registry.NOTEBOOKS else {}
    if master.checks_file in master.files:
        path = course.solution_path(master.name).with_name(master.checks_file)
        own = course_checks.load_in_its_folder(path)
        parts |= {part.id: part for group in own.values() for part in group}
    return parts.get(question.part)


def _takes_values(course: Course, question: Question) -> bool:
    """Return whether an appeal on this part can accept another choice or value as right."""
    return question.has_check and isinstance(
        _part_definition(course, question), Choice | Value | None
    )


def require_acceptable(course: Course, question: Question, value: str) -> None:
    """Raise `InputError` if no answer to this part could ever match `value`."""
    part = _part_definition(course, question)
    letter = as_letter(value)
    if isinstance(part, Choice) and letter not in part.others:
        letters = ", ".join(sorted(part.others))
        raise InputError(f"Give one of the wrong choices for {question.part}: {letters}.")
    if isinstance(part, Value):
        with chdir(course.solution_path(question.notebook).parent):  # it may read a file from there
            size, found = np.size(part.stand_in()), as_numbers(value)
        if size > MAX_STORED_NUMBERS:
            raise InputError(
                f"{question.part} has too many numbers: give credit to a group instead."
            )
        if not found or len(found) != size:
            raise InputError(f"{question.part} is {size} number(s): give that many, such as 2.24.")
    if not _takes_values(course, question):
        raise InputError(f"{question.part} is no choice or value: give credit to a group instead.")


def points_now(group: Group) -> str:
    """Return the points that a group of wrong answers now gets, as text.

    If they differ, each score is followed by its count, as in "0 (3), 1.5 (1)".
    """
    scores = Counter(wrong.result.score for wrong in group.answers)
    if len(scores) == 1:
        return as_number(next(iter(scores)))
    return ", ".join(f"{as_number(points)} ({count})" for points, count in scores.items())


def describe(gradebook: Gradebook, question: Question) -> dict[str, object]:
    """Return a part's task, its groups of wrong answers and its decisions, as JSON for the page."""
    facts = gradebook.facts
    answers = wrong_answers(facts, question)
    ids = tables.grade_ids(gradebook.database, question.notebook, question.cell)
    groups = [
        {
            "key": group.key,
            "title": as_html(group.title),
            "value": group.value,
            "lasts": group.lasts,
            "points": points_now(group),
            "byHand": sum(wrong.result.by_hand is not None for wrong in group.answers),
            "answers": [
                {
                    "id": ids.get(wrong.holder),
                    "identity": wrong.answer.version,
                    "name": roster.label(facts.students[wrong.holder]),
                }
                for wrong in group.answers
            ],
        }
        for group in answers.groups
    ]
    decisions = [
        {
            "number": decision.number,
            "title": as_html(decision.title),
            "reason": decision.reason,
            "points": decision.credit * answers.max_points,
            "gaining": answers.count_gaining(decision),
        }
        for decision in answers.appeals
    ]
    return {
        **question.names,
        "task": render(question.task),
        "most": answers.max_points,
        "takesValues": _takes_values(gradebook.course, question),
        "groups": groups,
        "decisions": decisions,
    }
