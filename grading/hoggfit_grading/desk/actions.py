"""The actions that the marking page can ask the server to perform.

Each takes the open gradebook and the page's JSON request, and returns the JSON reply.
"""

from collections.abc import Callable
from typing import Any

from hoggfit.workbook.display.panels import as_html
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import Gradebook, opened, opened_for_marking
from hoggfit_grading.course.store import Store
from hoggfit_grading.desk import (
    appealing,
    flags,
    home,
    marks,
    no_notebook,
    presence,
    question_view,
    questions,
    student,
)
from hoggfit_grading.reports.tables import write_results

Request = dict[str, Any]


def _question(gradebook: Gradebook, request: Request) -> questions.Question:
    """Return the question that a request names."""
    return questions.question(gradebook.course, request["notebook"], request["cell"])


def _overview(gradebook: Gradebook, request: Request) -> object:
    return home.overview(gradebook)


def _describe_student(gradebook: Gradebook, request: Request) -> object:
    return student.describe(gradebook, request["student"])


def _visit(gradebook: Gradebook, request: Request) -> object:
    return presence.visit(gradebook, _question(gradebook, request), request)


def _describe_question(gradebook: Gradebook, request: Request) -> object:
    return question_view.describe_question(gradebook, _question(gradebook, request))


def _render_answer(gradebook: Gradebook, request: Request) -> object:
    return question_view.render_answer(gradebook, request["id"])


def _save_marks(gradebook: Gradebook, request: Request) -> object:
    return [marks.save(gradebook, grade, change) for grade, change in request.items()]


def _edit_rubric(gradebook: Gradebook, request: Request) -> object:
    return marks.edit_rubric(gradebook, _question(gradebook, request), request)


def _list_flags(gradebook: Gradebook, request: Request) -> object:
    return flags.cards(gradebook)


def _confirm_merge(gradebook: Gradebook, request: Request) -> str:
    return flags.merge_confirmation(gradebook.facts, request)


def _list_manual_marks(gradebook: Gradebook, request: Request) -> object:
    return no_notebook.parts(gradebook, request["student"], request["notebook"])


def _list_appeals(gradebook: Gradebook, request: Request) -> object:
    return appealing.describe(gradebook, _question(gradebook, request))


def _decide_appeal(gradebook: Gradebook, request: Request) -> None:
    """Undo an appeal decision, give credit to a group of answers, or accept another value."""
    question = _question(gradebook, request)
    if "value" in request:
        appealing.require_acceptable(gradebook.course, question, request["value"])
    with gradebook.change() as facts:
        wrong = appealing.wrong_answers(facts, question)
        if "undo" in request:
            wrong.undo(request["undo"])
        elif "group" in request:
            wrong.credit_group(
                request["group"], request["points"], request["reason"], request["only"]
            )
        else:
            wrong.accept(request["value"], request["points"], request["reason"], request["within"])
    gradebook.publish()


def _write_results(gradebook: Gradebook, request: Request) -> object:
    """Write the course's results, and return the notices about them as HTML."""
    return [as_html(notice) for notice in write_results(gradebook)[1]]


#: The actions, by the last word of the URL to which the page posts.
ACTIONS: dict[str, Callable[[Gradebook, Request], object]] = {
    "overview": _overview,
    "sheet": _describe_question,
    "visit": _visit,
    "student": _describe_student,
    "amend": student.amend,
    "work": _render_answer,
    "save": _save_marks,
    "rubric": _edit_rubric,
    "flags": _list_flags,
    "dismiss": flags.set_done,
    "foresee": _confirm_merge,
    "cure": flags.resolve,
    "parts": _list_manual_marks,
    "enter": no_notebook.enter,
    "appeals": _list_appeals,
    "decide": _decide_appeal,
    "results": _write_results,
}
# These may write the course's files, so they need its lock. The others work during a grading run.
NEEDING_THE_LOCK = ("flags", "cure", "amend", "enter", "decide", "results")


def perform(name: str, course: Course, store: Store, request: Request) -> object:
    """Perform an action, and return its reply. `store` keeps the facts between requests."""
    needs_lock = name in NEEDING_THE_LOCK
    with opened(course) if needs_lock else opened_for_marking(course, store) as gradebook:
        return ACTIONS[name](gradebook, request)
