"""Show all of one student's work, and change their extension, time or version."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from hoggfit._errors import InputError
from hoggfit_grading.course import dates, keeping, roster, scoring
from hoggfit_grading.course.adapter import tables
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.course.results import NotebookResult
from hoggfit_grading.desk import flags, marks
from hoggfit_grading.desk.questions import questions
from hoggfit_grading.times import parse_time

Json = dict[str, Any]

_MAX_EXTRA_DAYS = 999
_GONE = "That student has been dropped or merged: go back to the list."


def _local(time: datetime | None) -> str:
    """Format a stored time in this computer's zone, as `parse_time` reads it back."""
    if not time:
        return ""
    return f"{time.replace(tzinfo=UTC).astimezone():%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def _parts(gradebook: Gradebook, work: NotebookResult) -> list[Json]:
    """Return each part of a piece of work, with its mark."""
    facts, asked = gradebook.facts, questions(gradebook.course, work.name)
    row = tables.work_of(gradebook.database, work.holder, work.name)
    grades = tables.grades(gradebook.database, "grade.notebook_id = ?", row.id) if row else []
    ids = {grade.cell: grade.id for grade in grades}
    return [
        marks.markable(facts, ids[part.cell], work, asked[part.cell])
        | {"status": part.status, "score": part.score, "appeal": part.appeal}
        for part in work.parts
        if part.cell in asked and part.cell in ids
    ]


def _work(gradebook: Gradebook, work: NotebookResult) -> Json:
    holder = gradebook.facts.students[work.holder]
    versions = keeping.versions(gradebook.facts, work.holder, work.name)
    return {
        "holder": work.holder,
        "team": roster.label(holder) if holder.team else "",
        "score": work.score,
        "most": work.max_score,
        "daysLate": work.days_late,
        "penalty": work.penalty,
        "time": _local(work.time),
        "extraDays": work.extra_days,
        "parts": _parts(gradebook, work),
        "versions": [version._asdict() | {"time": _local(version.time)} for version in versions],
    }


def describe(gradebook: Gradebook, student_id: str) -> Json:
    """Return a student's flags, and their dates and work for each notebook, as JSON."""
    facts = gradebook.facts
    student = next((each for each in scoring.score(facts).students if each.id == student_id), None)
    if not student:
        raise InputError(_GONE)
    works, extensions = {work.name: work for work in student.notebooks}, scoring.extensions(facts)
    notebooks = [
        {
            "name": name,
            "due": _local(due.time) if (due := facts.due_dates.get(name)) else "",
            "extension": extensions.get((student.id, name)),
            "work": _work(gradebook, works[name]) if name in works else None,
        }
        for name in gradebook.course.notebooks
    ]
    return {
        "name": roster.label(facts.students[student.id]),
        "total": student.total,
        "flags": flags.summaries(gradebook.course, [student]),
        "zone": datetime.now().astimezone().tzname(),
        "notebooks": notebooks,
    }


def amend(gradebook: Gradebook, request: Mapping[str, Any]) -> None:
    """Give a student's notebook extra "days", a "time" of handing in, or a "version" to keep."""
    student, name = request["student"], request["notebook"]
    questions(gradebook.course, name)  # which refuses a notebook that is not in the course
    with gradebook.change() as facts:
        if not facts.students.get(student):
            raise InputError(_GONE)
        if "days" in request:
            if request["days"] is None or not 0 <= request["days"] <= _MAX_EXTRA_DAYS:
                raise InputError(f"Give a number of days from 0 to {_MAX_EXTRA_DAYS}.")
            dates.extend(facts, student, name, request["days"])
        elif "time" in request:
            dates.set_received(facts, student, name, parse_time(request["time"]))
        else:
            # The page names a version by its id, since a new download may change the numbers.
            holder = request["holder"]
            has_work = scoring.score_one(facts, holder, name)
            numbers = (
                {v.id: v.number for v in keeping.versions(facts, holder, name)} if has_work else {}
            )
            if request["version"] not in numbers:
                raise InputError("That version is no longer theirs: reload this page.")
            keeping.keep(facts, holder, name, numbers[request["version"]])
    gradebook.publish()
