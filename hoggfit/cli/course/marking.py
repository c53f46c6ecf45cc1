"""`hoggfit course`: the marks that a person gives."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from hoggfit._errors import InputError
from hoggfit.cli.arguments import add_server
from hoggfit.cli.course.actions import action, number, open_course

if TYPE_CHECKING:
    from hoggfit_grading.course.appeals import Appeals


def _mark(options: Namespace) -> None:
    """Open the page for written answers, flags and appeals. Stop it to update the results."""
    from hoggfit_grading.desk.serving import serve

    with open_course(options) as (course, _, _):
        print("Marks are saved as you go. To finish, press Ctrl+C twice here.", flush=True)
    serve(course, browser=not options.no_browser, port=options.port)
    with open_course(options) as (course, _, _):
        print(f"Results: {course.results}")


def _decide(appeals: "Appeals", options: Namespace) -> None:
    from hoggfit_grading.course.appeals import WITHIN

    if options.within is not None and options.accept is None:
        raise InputError("--within goes with --accept.")
    if options.group is not None:
        appeals.credit_group(options.group, options.points, options.reason)
    elif options.accept is not None:
        within = WITHIN if options.within is None else options.within
        appeals.accept(options.accept, options.points, options.reason, within)
    elif options.points is not None or options.reason:
        raise InputError("Say which answers get the points, with --group or --accept.")
    elif options.undo is not None:
        appeals.undo(options.undo)


def _appeal(options: Namespace) -> None:
    """List a part's wrong answers by what the check found, or give credit to a kind of them."""
    from hoggfit_grading.course.points import find_part
    from hoggfit_grading.desk.appealing import appeals_on, points_now, require_acceptable
    from hoggfit_grading.desk.questions import question

    with open_course(options) as (course, roster, names):
        asked = question(course, *find_part(course, options.part, names))
        appeals = appeals_on(course, roster.gradebook, asked)
        if options.accept is not None:
            require_acceptable(course, asked, options.accept)
        _decide(appeals, options)
        print(f"{options.part} has {len(appeals.answers)} wrong answer(s).")
        for group in appeals.groups:
            points = f"{points_now(appeals, group)} of {appeals.most:g} points"
            later = "" if group.lasts else ", with no rule for later work"
            print(f"Group {group.key}: {len(group.answers)}, on {points}{later}. {group.title}")
        for decision in appeals.decisions:
            print(
                f"Decision {decision.number}: {decision.credit * appeals.most:g} points, "
                f"now for {len(appeals.gaining(decision))} answer(s). {decision.title}"
            )


def add_actions(actions: Any) -> None:
    """Add them."""
    add_server(action(actions, _mark))
    appeal = action(actions, _appeal, "part", choose=True)
    which = appeal.add_mutually_exclusive_group()
    which.add_argument("--group", metavar="NAME", help="give credit to this group of the list")
    which.add_argument("--accept", metavar="VALUE", help='a letter or numbers: c, 2.24, "34, 2.24"')
    which.add_argument("--undo", type=int, metavar="N", help="take back this decision of the list")
    appeal.add_argument("--points", type=number, help="default: all")
    appeal.add_argument("--within", type=number, metavar="PERCENT", help="default: 0.5")
    appeal.add_argument("--reason", default="", metavar="TEXT", help="shown in their feedback")
