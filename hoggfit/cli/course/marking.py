"""`hoggfit course`: the marks that a person gives."""

from argparse import Namespace
from shlex import quote
from typing import TYPE_CHECKING, Any

from hoggfit._errors import InputError
from hoggfit.cli.arguments import add_server, warn
from hoggfit.cli.course.actions import action, number, open_course

if TYPE_CHECKING:
    from hoggfit_grading.course.facts import Facts
    from hoggfit_grading.course.wrong_answers import WrongAnswers


def _mark(options: Namespace) -> None:
    """Open the page for written answers, flags and appeals. Stop it to update the results."""
    from hoggfit_grading.desk.serving import serve

    with open_course(options) as (gradebook, _):
        print("Marks are saved as you go. To finish, press Ctrl+C twice here.", flush=True)
    serve(gradebook.course, browser=not options.no_browser, port=options.port)
    with open_course(options) as (gradebook, _):
        print(f"Results: {gradebook.course.results}")


def _copy(options: Namespace) -> None:
    """Make a copy for another marker. It has the students' work, but not your seed."""
    from hoggfit_grading.course.copies import make_copy

    with open_course(options) as (gradebook, _):
        make_copy(gradebook, options.folder)
        folder = quote(str(options.folder))
        print(
            f"Wrote {options.folder}. It holds the solutions and the students' work, but not your "
            f"seed.\nThe marker runs: hoggfit course mark --course {quote(options.folder.name)}\n"
            f"When it comes back, you run: hoggfit course import-marks {folder}"
        )


def _import_marks(options: Namespace) -> None:
    """Bring in the hand marks, rubric ticks and comments from another copy of this course."""
    from hoggfit_grading.course.copies import read_copy
    from hoggfit_grading.course.mark_import import import_marks

    with open_course(options) as (gradebook, _):
        theirs = read_copy(options.other, gradebook.course)
        with gradebook.change() as facts:
            imported = import_marks(facts, theirs, options.marker or options.other.resolve().name)
        print(f"Imported {imported.marks} mark(s) and {imported.comments} comment(s).")
        if imported.flagged:
            print(
                f"{len(imported.flagged)} answer(s) were marked differently here, or have changed. "
                "Yours stand, and each is flagged with both values in `hoggfit course mark`:"
            )
            for holder, notebook, part in imported.flagged:
                print(f"  {holder}: {notebook}, {part}")
        warn(imported.warnings)


def _ticked(facts: "Facts", wrong: "WrongAnswers", options: Namespace) -> list[str] | None:
    """Return the versions of the students named with --only, or None if it was not given."""
    from hoggfit_grading.course import roster

    if not options.only:
        return None
    group = next((group for group in wrong.groups if group.key == options.group), None)
    if group and group.lasts:
        raise InputError(f"The group {group.key!r} is one mistake, so --only cannot divide it.")
    versions = {each.holder: each.answer.version for each in (group.answers if group else ())}
    holders = [roster.require(facts, text).id for text in options.only]
    if group and (others := [holder for holder in holders if holder not in versions]):
        raise InputError(f"{others[0]} is not in that group, which has: {', '.join(versions)}.")
    return [versions[holder] for holder in holders if holder in versions]


def _decide(facts: "Facts", wrong: "WrongAnswers", options: Namespace) -> None:
    from hoggfit_grading.course.wrong_answers import WITHIN

    if options.within is not None and options.accept is None:
        raise InputError("--within goes with --accept.")
    if options.only and options.group is None:
        raise InputError("--only goes with --group.")
    if options.group is not None:
        ticked = _ticked(facts, wrong, options)
        wrong.credit_group(options.group, options.points, options.reason, ticked)
    elif options.accept is not None:
        within = WITHIN if options.within is None else options.within
        wrong.accept(options.accept, options.points, options.reason, within)
    elif options.points is not None or options.reason:
        raise InputError("Say which answers get the points, with --group or --accept.")
    elif options.undo is not None:
        wrong.undo(options.undo)


def _appeal(options: Namespace) -> None:
    """List a part's wrong answers by what the check found, or give credit to a kind of them."""
    from hoggfit_grading.course.points import find_part
    from hoggfit_grading.desk.appealing import points_now, require_acceptable, wrong_answers
    from hoggfit_grading.desk.questions import question

    with open_course(options) as (gradebook, names):
        course = gradebook.course
        asked = question(course, *find_part(course, options.part, names))
        if options.accept is not None and not asked.by_hand:
            require_acceptable(course, asked, options.accept)
        with gradebook.change() as facts:
            _decide(facts, wrong_answers(facts, asked), options)
        wrong = wrong_answers(facts, asked)
        print(f"{options.part} has {len(wrong.answers)} wrong answer(s).")
        for group in wrong.groups:
            points = f"{points_now(group)} of {wrong.max_points:g} points"
            later = "" if group.lasts else ", with no rule for later work"
            print(f"Group {group.key}: {len(group.answers)}, on {points}{later}. {group.title}")
            if group.mixes_slips:
                for each, message in zip(group.answers, group.messages, strict=True):
                    print(f"  {each.holder}: {message}")
        for appeal in wrong.appeals:
            print(
                f"Decision {appeal.number}: {appeal.credit * wrong.max_points:g} points, "
                f"now for {wrong.count_gaining(appeal)} answer(s). {appeal.title}"
            )


def add_actions(actions: Any) -> None:
    """Add these actions."""
    add_server(action(actions, _mark))
    action(actions, _copy, "folder")
    action(actions, _import_marks, "other").add_argument(
        "--marker", metavar="NAME", help="who gave the marks that carry no name (default: OTHER)"
    )
    appeal = action(actions, _appeal, "part", choose=True)
    which = appeal.add_mutually_exclusive_group()
    which.add_argument("--group", metavar="NAME", help="give credit to this group of the list")
    which.add_argument("--accept", metavar="VALUE", help='a letter or numbers: c, 2.24, "34, 2.24"')
    which.add_argument("--undo", type=int, metavar="N", help="take back this decision of the list")
    appeal.add_argument("--only", nargs="+", metavar="STUDENT", help="only these in the group")
    appeal.add_argument("--points", type=number, help="default: all")
    appeal.add_argument("--within", type=number, metavar="PERCENT", help="default: 0.5")
    appeal.add_argument("--reason", default="", metavar="TEXT", help="shown in their feedback")
