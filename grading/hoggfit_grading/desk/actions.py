"""What the page can ask for. Each takes the page's request, and gives its reply."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from hoggfit.workbook.display.panels import as_html
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.opening import opened
from hoggfit_grading.course.roster import Roster
from hoggfit_grading.desk import appealing, flags, marks, no_notebook, questions, sheets
from hoggfit_grading.reports.standing import read_results
from hoggfit_grading.reports.tables import write_results

Request = dict[str, Any]


@contextmanager
def _whole(course: Course) -> Iterator[Roster]:
    """For what needs the course to itself. Marking does not, so it goes on beside a grading run."""
    with opened(course) as gradebook:
        yield Roster(course, gradebook)


def _asked(course: Course, request: Request) -> questions.Question:
    return questions.question(course, request["notebook"], request["cell"])


def _overview(course: Course, gradebook: Any, request: Request) -> Any:
    return questions.overview(course, gradebook)


def _sheet(course: Course, gradebook: Any, request: Request) -> Any:
    return sheets.sheet(course, gradebook, _asked(course, request))


def _work(course: Course, gradebook: Any, request: Request) -> Any:
    return sheets.work(course, gradebook, request["id"])


def _save(course: Course, gradebook: Any, request: Request) -> Any:
    return [marks.save(course, gradebook, grade, change) for grade, change in request.items()]


def _rubric(course: Course, gradebook: Any, request: Request) -> Any:
    return marks.edit_rubric(gradebook, _asked(course, request), request)


def _flags(course: Course, gradebook: Any, request: Request) -> Any:
    with _whole(course) as roster:
        return flags.cards(roster)


def _dismiss(course: Course, gradebook: Any, request: Request) -> None:
    flags.set_done(gradebook, request)


def _foresee(course: Course, gradebook: Any, request: Request) -> str:
    return flags.foresee(Roster(course, gradebook), request, request["value"])


def _cure(course: Course, gradebook: Any, request: Request) -> None:
    with _whole(course) as roster:
        flags.cure(roster, request, request["value"])


def _parts(course: Course, gradebook: Any, request: Request) -> Any:
    return no_notebook.parts(course, gradebook, request["student"], request["notebook"])


def _enter(course: Course, gradebook: Any, request: Request) -> None:
    with _whole(course) as roster:
        no_notebook.enter(course, roster.gradebook, request)


def _appeals(course: Course, gradebook: Any, request: Request) -> Any:
    asked = _asked(course, request)
    return appealing.describe(course, appealing.appeals_on(course, gradebook, asked), asked)


def _decide(course: Course, gradebook: Any, request: Request) -> None:
    with _whole(course) as roster:
        asked = _asked(course, request)
        appeals = appealing.appeals_on(course, roster.gradebook, asked)
        if "undo" in request:
            appeals.undo(request["undo"])
        elif "group" in request:
            appeals.credit_group(*(request[key] for key in ("group", "points", "reason", "only")))
        else:
            appealing.require_acceptable(course, asked, request["value"])
            appeals.accept(*(request[key] for key in ("value", "points", "reason", "within")))
        read_results(roster)  # which gives the marks


def _results(course: Course, gradebook: Any, request: Request) -> Any:
    with _whole(course) as roster:
        return [as_html(notice) for notice in write_results(roster)[1]]


ACTIONS: dict[str, Callable[[Course, Any, Request], Any]] = {
    action.__name__.lstrip("_"): action
    for action in (
        *(_overview, _sheet, _work, _save, _rubric),
        *(_flags, _dismiss, _foresee, _cure, _parts, _enter, _appeals, _decide, _results),
    )
}
