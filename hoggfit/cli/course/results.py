"""`hoggfit course`: grades and feedback, on their way out."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoggfit.cli.arguments import warn
from hoggfit.cli.course.actions import action, open_course

if TYPE_CHECKING:
    pass


def _results(options: Namespace) -> None:
    """Rewrite the grades, feedback and report from the gradebook."""
    with open_course(options) as (course, roster, _):
        print(f"Results: {course.results}" if roster.entries else "Nothing has been graded yet.")


def _export(options: Namespace) -> None:
    """Write grades for Canvas or Moodle to import."""
    from hoggfit_grading.exports.lms import export

    path = options.output or options.course / "results" / f"{options.lms}.csv"
    with open_course(options) as (_, roster, names):
        exported, warnings = export(
            roster,
            options.lms,
            path,
            names=names if options.notebooks else (),
            template=options.template,
            column=options.column,
        )
        print(f"Wrote {path}, for {', '.join(exported)}.", flush=True)
        warn(warnings)


def add_actions(actions: Any) -> None:
    """Add them."""
    action(actions, _results)
    export = action(actions, _export, choose=True, output=True)
    export.add_argument("lms", choices=("canvas", "moodle"))
    export.add_argument(
        "--template",
        type=Path,
        metavar="FILE",
        help="your gradebook export or grading worksheet, to fill in",
    )
    export.add_argument(
        "--column", metavar="NAME", help="for Canvas: put the notebooks' sum in this one assignment"
    )
