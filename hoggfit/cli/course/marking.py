"""`hoggfit course`: the marks that a person gives."""

from argparse import Namespace
from typing import Any

from hoggfit.cli.arguments import add_server
from hoggfit.cli.course.actions import action, open_course


def _mark(options: Namespace) -> None:
    """Open nbgrader's formgrader, to mark written answers. Stop it to update the results."""
    from hoggfit_grading.course import formgrader

    with open_course(options) as (course, _, _):
        print(
            "Choose a notebook, then a submission. Press Ctrl+C twice here when you have finished.",
            flush=True,
        )
    formgrader.serve(course, browser=not options.no_browser, port=options.port)
    with open_course(options) as (course, _, _):
        print(f"Results: {course.results}")


def add_actions(actions: Any) -> None:
    """Add them."""
    add_server(action(actions, _mark))
