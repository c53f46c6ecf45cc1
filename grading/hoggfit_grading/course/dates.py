"""Record due dates, extensions, and the instructor's word on when work was handed in."""

from datetime import datetime

from hoggfit._errors import InputError
from hoggfit_grading.course import roster
from hoggfit_grading.course.facts import EVERYONE, DueDate, Extension, Facts, ReceivedTime, Student
from hoggfit_grading.course.work import Work
from hoggfit_grading.times import in_utc


def set_due(facts: Facts, notebook: str, time: datetime) -> None:
    """Set a due date. If `time` has no zone, it is in this computer's."""
    # An LMS's times have no zone and are read in this computer's, which may not be the course's.
    zone_offset = in_utc(time) - in_utc(time.replace(tzinfo=None))
    facts.due_dates.put(DueDate(notebook, in_utc(time), zone_offset.total_seconds()))


def extend(facts: Facts, student_id: str, notebook: str, days: float) -> Student | None:
    """Give a student, or `EVERYONE`, extra days, and return the student.

    If nobody has that id yet, the extension waits for them.
    """
    student = None if student_id == EVERYONE else roster.find(facts, student_id)
    owner = student.id if student else student_id
    facts.extensions.put(Extension(owner, notebook, days, facts.next_order()))
    return student


def set_received(facts: Facts, student_id: str, notebook: str, time: datetime) -> None:
    """Record when a student's or their team's notebook was handed in, or `EVERYONE`'s."""
    for_everyone = student_id == EVERYONE
    holders = [student.id for student in facts.students]
    if not for_everyone:
        student = roster.find(facts, student_id)
        holders = roster.holders_for(facts, student, notebook) if student else []
    holders = [holder for holder in holders if notebook in facts.notebooks_of(holder)]
    works = [work for holder in holders if (work := Work(facts, holder, notebook)).arrivals]
    if not works:
        raise InputError(
            f"{student_id!r} has no graded {notebook}: the ids are in results/grades.csv."
        )
    order = facts.next_order()
    for counted in (work.counted() for work in works):
        # A version that waits for a person is not let in by a time that is meant for everyone.
        arrival = counted.waiting if counted.waiting and not for_everyone else counted.arrival
        given = ReceivedTime(arrival.hand_in.sender, arrival.version.id, time, for_everyone, order)
        facts.received_times.put(given)
