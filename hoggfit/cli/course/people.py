"""`hoggfit course`: who is in the class, and their dates."""

from argparse import Namespace
from typing import Any

from hoggfit._errors import InputError
from hoggfit.cli.arguments import warn
from hoggfit.cli.course.actions import action, open_course

_MINUTES_IN_A_DAY = 24 * 60


def _roster(options: Namespace) -> None:
    """Read the class from a Canvas export, a Moodle worksheet or a plain CSV."""
    from hoggfit_grading.course import class_lists, enrolment
    from hoggfit_grading.lms.systems import read_class_list

    with open_course(options) as (gradebook, names), gradebook.change() as facts:
        class_list = read_class_list(options.file, facts)
        ids = enrolment.enrol(facts, class_list, rename=True)
        scope = class_lists.Scope(names if options.notebooks else ())
        warnings = class_lists.apply_to_work(facts, class_list, ids, scope)
        groups = {row.group for row in ids} - {""}
        grouped = f" in {len(groups)} group(s)" if groups else ""
        print(
            f"{options.file} lists {len(set(ids.values()))} student(s){grouped}. "
            f"The roster has {sum(student.listed for student in facts.students)}."
        )
        warn(warnings)


def _merge(options: Namespace) -> None:
    """Say that the work under one id is another student's. It moves there, with its marks."""
    from hoggfit_grading.course import roster
    from hoggfit_grading.course.enrolment import merge_by_hand

    with open_course(options) as (gradebook, _), gradebook.change() as facts:
        source, target = roster.require(facts, options.id), roster.require(facts, options.student)
        merge_by_hand(facts, source, target)
        print(f"The work of {source.id} is now that of {target.id} {target.name}".strip() + ".")


def _due(options: Namespace) -> None:
    """Set a notebook's due date."""
    from hoggfit_grading.course.dates import set_due
    from hoggfit_grading.times import in_utc, read_time

    time = read_time(options.time)
    with open_course(options) as (gradebook, names), gradebook.change() as facts:
        for name in names:
            set_due(facts, name, time)
            print(f"{name} is due at {in_utc(time)} UTC.")


def _extend(options: Namespace) -> None:
    """Give one student extra days for a notebook. "*" stands for every student."""
    from hoggfit_grading.course.dates import extend
    from hoggfit_grading.course.facts import EVERYONE

    if not 0 <= options.days < 1000:
        raise InputError("Give a number of days from 0 to 999.")
    with open_course(options) as (gradebook, names), gradebook.change() as facts:
        for name in names:
            student = extend(facts, options.student, name, options.days)
            days = f"{options.days:g} extra day(s) for {name}."
            if options.student == EVERYONE:
                print(f"Everyone has {days} Anyone with a longer extension keeps it.")
            elif student:
                print(f"{student.id} has {days}")
            else:
                print(f"{options.student} has {days} No student has that id yet.")
            if not facts.due_dates.get(name):
                print(f"{name} has no due date yet: set one with `hoggfit course due`.")


def _late(options: Namespace) -> None:
    """Set the late penalty: a percentage of the points earned, for each day or part of one."""
    from hoggfit_grading.course.facts import LatePolicy

    if not 0 <= options.percent <= 100:
        raise InputError("Give a percentage from 0 to 100.")
    if not 0 <= (options.grace or 0) <= _MINUTES_IN_A_DAY:
        raise InputError(f"Give --grace a number of minutes from 0 to {_MINUTES_IN_A_DAY}.")
    with open_course(options) as (gradebook, _), gradebook.change() as facts:
        old = facts.late_policy.get() or LatePolicy()
        grace = old.grace_minutes if options.grace is None else options.grace
        facts.late_policy.put(LatePolicy(options.percent, grace))
        after = f", after {grace:g} minute(s) of grace" if grace else ""
        print(f"Late work loses {options.percent:g}% a day{after}.")


def _received(options: Namespace) -> None:
    """Record when one student's notebook was handed in. "*" stands for every student."""
    from hoggfit_grading.course import roster, scoring
    from hoggfit_grading.course.dates import set_received
    from hoggfit_grading.course.facts import EVERYONE
    from hoggfit_grading.times import parse_time

    time = parse_time(options.time)
    with open_course(options) as (gradebook, names), gradebook.change() as facts:
        for name in names:
            set_received(facts, options.student, name, time)
        print(f"Recorded for {', '.join(names)}: handed in at {time} UTC.")
        person = None if options.student == EVERYONE else roster.find(facts, options.student)
        for student in (s for s in scoring.score(facts).students if person and s.id == person.id):
            for work in (work for work in student.notebooks if work.name in names):
                late = f"{work.days_late} day(s) late, which costs {work.penalty:g} point(s) so far"
                print(f"  {student.id}: {work.name} is {late if work.days_late else 'not late'}.")


def _keep(options: Namespace) -> None:
    """List the versions of one student's notebook, or choose the one that counts."""
    from hoggfit_grading.course import keeping, roster

    with open_course(options) as (gradebook, names), gradebook.change() as facts:
        student, name = roster.require(facts, options.student), names[0]
        holders = roster.holders_for(facts, student, name) if facts.outlines.get(name) else []
        holder = next((each for each in holders if name in facts.notebooks_of(each)), None)
        if holder is None:
            raise InputError(f"{student.id} has no graded {name}: see results/grades.csv.")
        if options.version is not None:
            keeping.keep(facts, holder, name, options.version)
        print(f"{name}, from {roster.label(facts.students[holder])}:")
        late = {(h.version, h.source) for h in facts.of_student(facts.hand_ins, holder) if h.late}
        versions = keeping.versions(facts, holder, name)
        for each in versions:
            undated = "marked late" if (each.id, each.source) in late else "no time"
            time = f"{each.time} UTC" if each.time else undated
            counts = "  <- counts" if each.counts else ""
            print(
                f"  {each.number}. {each.points:g} automatic points, {time}, {each.source}{counts}"
            )
        if options.version is None and len(versions) > 1:
            print("To choose one, add its number to this command.")


def _drop(options: Namespace) -> None:
    """Set aside students who have left. They are in no result, and their marks are kept."""
    from hoggfit_grading.course import roster

    with open_course(options) as (gradebook, _), gradebook.change() as facts:
        for student in [roster.require(facts, text) for text in options.students]:
            roster.set_dropped(facts, student, not options.undo)
            if options.undo and student.dropped:
                print(f"{roster.label(student)} is back, with all their work and marks.")
        dropped = ", ".join(roster.label(student) for student in facts.students if student.dropped)
        if dropped:
            print(f"Dropped, with their marks kept: {dropped}. --undo brings a student back.")
        else:
            print("Nobody is dropped now.")


def _remove(options: Namespace) -> None:
    """Take students out of the course, as after grading the wrong folder."""
    from hoggfit_grading.course import roster

    with open_course(options) as (gradebook, _), gradebook.change() as facts:
        students = {s.id: s for s in (roster.require(facts, text) for text in options.students)}
        roster.remove(facts, list(students.values()))
        earlier = gradebook.course.root / "earlier"
        print(f"Removed {', '.join(students)}. Any notebooks are kept in {earlier}.")


def add_actions(actions: Any) -> None:
    """Add these actions."""
    action(actions, _roster, "file", choose=True)
    action(actions, _merge, "id", "student")
    action(actions, _due, "notebooks", "time")
    action(actions, _extend, "student", "notebooks", "days")
    action(actions, _late, "percent").add_argument(
        "--grace",
        type=float,
        metavar="MINUTES",
        help="forgive this long (default: as before, or 0)",
    )
    action(actions, _received, "student", "notebooks", "time")
    action(actions, _keep, "student", "notebook").add_argument(
        "version", nargs="?", type=int, metavar="VERSION", help="its number in the list"
    )
    drop = action(actions, _drop)
    drop.add_argument("students", nargs="+", metavar="STUDENT")
    drop.add_argument("--undo", action="store_true", help="bring them back")
    action(actions, _remove).add_argument("students", nargs="+", metavar="STUDENT")
