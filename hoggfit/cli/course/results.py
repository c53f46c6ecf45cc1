"""`hoggfit course`: grades and feedback, on their way out."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoggfit.cli.arguments import warn
from hoggfit.cli.course.actions import action, open_course

if TYPE_CHECKING:
    from hoggfit_grading.reports.totals import StudentResult

#: Where the grades go, and where the feedback does.
_UPLOADING = {
    "canvas": ('Grades, with "Import"', 'each of its assignments, with "Re-Upload Submissions"'),
    "moodle": (
        'the assignment, with "Upload grading worksheet"',
        'the assignment, with "Upload multiple feedback files in a zip" (it needs Feedback files)',
    ),
}


def _results(options: Namespace) -> None:
    """Rewrite the grades, feedback and report. --notebooks adds pages on only those."""
    from hoggfit_grading.reports.tables import named_results, write_feedback_on

    results: list[StudentResult] = []
    with open_course(options, results) as (course, roster, names):
        print(f"Results: {course.results}" if roster.entries else "Nothing has been graded yet.")
        if options.notebooks and roster.entries:
            results += named_results(roster)
            folder = write_feedback_on(roster, results, names)
            print(f"Feedback on only {', '.join(names)}: {folder}")


def _export(options: Namespace) -> None:
    """Write grades and feedback for Canvas or Moodle to import."""
    from hoggfit_grading.exports.lms import export

    path = options.output or options.course / "results" / f"{options.lms}.csv"
    results: list[StudentResult] = []
    with open_course(options, results) as (_, roster, names):
        exported = export(
            roster,
            options.lms,
            path,
            names=names if options.notebooks else (),
            template=options.template,
            column=options.column,
        )
        results += exported.results
        for_grades, for_feedback = _UPLOADING[options.lms]
        lines = [f"Wrote {path}, for {', '.join(exported.notebooks)}. Upload it in {for_grades}."]
        if exported.students:
            lines.append(
                f"Wrote {exported.feedback}, for {exported.students} student(s). "
                f"Upload it in {for_feedback}."
            )
        print("\n".join(lines), flush=True)
        warn(exported.warnings)


def add_actions(actions: Any) -> None:
    """Add them."""
    action(actions, _results, choose=True)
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
