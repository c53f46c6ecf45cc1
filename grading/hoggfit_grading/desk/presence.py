"""Keep markers who share one server off each other's answers.

Each open page says which answer it shows. That is only advice: `marks.save` is what stops one
marker from overwriting another.
"""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from hoggfit_grading.course.adapter import tables
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.desk import marks
from hoggfit_grading.desk.questions import Question

_CLAIM_SECONDS = 30  # a page renews its claim every 10, so this allows for two that are late


class _Claim(NamedTuple):
    """A `marker` has had the answer with the id `grade` on show, as of `time`.

    `grade` is "" if another page had that answer first. `number` is that of the page's request.
    """

    grade: str
    marker: str
    time: float
    number: int


_claims: dict[str, _Claim] = {}  # by the id of the page


def _claim(page: str, number: int, grade: str, marker: str) -> dict[str, str]:
    """Claim an answer unless another page has. Return the other pages' markers, by grade.

    A page's requests may arrive out of order, so only the one with the highest `number` counts.
    """
    now = time.monotonic()
    for other, claim in list(_claims.items()):
        if now - claim.time > _CLAIM_SECONDS:
            del _claims[other]
    others = {c.grade: c.marker for other, c in _claims.items() if other != page and c.grade}
    if page not in _claims or number > _claims[page].number:
        _claims[page] = _Claim("" if grade in others else grade, marker, now, number)
    return others


def visit(gradebook: Gradebook, asked: Question, request: Mapping[str, Any]) -> dict[str, Any]:
    """Record that a "page" shows the answer "id", and return what other markers have done.

    "waiting" in the request says, by grade, whether the page thinks that it needs a marker. The
    reply has fresh "entries" where that is wrong, and for the answer on show. Its "others" are the
    markers who are on other answers, or who came to this one first.
    """
    believed, shown = request["waiting"], request["id"]
    rubric = marks.rubric_of(gradebook.facts, asked)
    entries = []
    for row in tables.grades(gradebook.database, "cell.name = ?", asked.cell):
        is_news = row.id in believed and believed[row.id] != bool(row.needs_manual_grade)
        if (is_news or row.id == shown) and (found := marks.find_grade(gradebook, row.id)):
            entries.append(marks.entry(gradebook.facts, row.id, found[1], asked.cell, rubric))
    others = _claim(request["page"], request["number"], shown, request["marker"])
    return {"entries": entries, "others": others}
