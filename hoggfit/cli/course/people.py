"""`hoggfit course`: who is in the class, and their dates."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from hoggfit._errors import InputError
from hoggfit.cli.arguments import warn
from hoggfit.cli.course.actions import action, open_course

if TYPE_CHECKING:
    pass


def _roster(options: Namespace) -> None:
    """Read the class from a Canvas export, a Moodle worksheet or a plain CSV."""
    from hoggfit_grading.course import class_lists
    from hoggfit_grading.course.roster import Scope

    with open_course(options) as (_, roster, names):
        scope = Scope(names if options.notebooks else ())
        enrolled = class_lists.take_in(
            roster, class_lists.read(roster, options.file), scope, rename=True
        )
        groups = {row.group for row in enrolled.persons} - {""}
        grouped = f" in {len(groups)} group(s)" if groups else ""
        print(
            f"{options.file} lists {len(set(enrolled.persons.values()))} student(s)"
            f"{grouped}. The roster has {len(roster.people)}."
        )
        warn(enrolled.warnings)


def _merge(options: Namespace) -> None:
    """Say that the work under one id is another student's. It moves there, with its marks."""
    from hoggfit_grading.course.enrolment import merge_by_hand

    with open_course(options) as (_, roster, _):
        source, target = roster.require(options.id), roster.require(options.student)
        merge_by_hand(roster, source, target)
        print(f"The work of {source.id} is now that of {target.id} {target.name}".strip() + ".")


def _due(options: Namespace) -> None:
    """Set a notebook's due date."""
    from hoggfit_grading.course.dates import set_due
    from hoggfit_grading.times import in_utc, read_time

    time = read_time(options.time)
    with open_course(options) as (course, roster, names):
        for name in names:
            set_due(course, roster.gradebook, name, time)
            print(f"{name} is due at {in_utc(time)} UTC.")


def _extend(options: Namespace) -> None:
    """Give one student extra days for a notebook."""
    if not 0 <= options.days < 1000:
        raise InputError("Give a number of days from 0 to 999.")
    with open_course(options) as (course, roster, names):
        entry = roster.find(options.student)
        student = entry.id if entry else options.student
        extensions = course.settings.setdefault("extensions", {}).setdefault(student, {})
        extensions.update(dict.fromkeys(names, options.days))
        unknown = "" if entry else " No student has that id yet."
        print(f"{student} has {options.days:g} extra day(s).{unknown}")


def _late(options: Namespace) -> None:
    """Set the late penalty: a percentage of the points earned, for each day or part of one."""
    if not 0 <= options.percent <= 100:
        raise InputError("Give a percentage from 0 to 100.")
    with open_course(options) as (course, _, _):
        course.settings["late_percent_per_day"] = options.percent
        print(f"Late work loses {options.percent:g}% a day.")


def _received(options: Namespace) -> None:
    """Record when one student's notebook was handed in. "*" stands for every student."""
    from hoggfit_grading.course.dates import set_received
    from hoggfit_grading.times import parse_time

    with open_course(options) as (_, roster, names):
        for name in names:
            set_received(roster, options.student, name, parse_time(options.time))
            print(f"Recorded for {name}.")


def _remove(options: Namespace) -> None:
    """Take students out of the course, as after grading the wrong folder."""
    from hoggfit_grading.course import transfer

    with open_course(options) as (course, roster, _):
        entries = list(dict.fromkeys(map(roster.require, options.students)))
        transfer.remove(roster, entries)
        removed = ", ".join(entry.id for entry in entries)
        print(f"Removed {removed}. Any notebooks are kept in {course.root / 'earlier'}.")


def add_actions(actions: Any) -> None:
    """Add them."""
    action(actions, _roster, "file", choose=True)
    action(actions, _merge, "id", "student")
    action(actions, _due, "notebook", "time")
    action(actions, _extend, "student", "notebook", "days")
    action(actions, _late, "percent")
    action(actions, _received, "student", "notebook", "time")
    action(actions, _remove).add_argument("students", nargs="+", metavar="STUDENT")
