"""`hoggfit course`: writing and exporting the results, and restoring the gradebook."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from hoggfit.cli.arguments import warn
from hoggfit.cli.course.actions import action, open_course


def _results(options: Namespace) -> None:
    """Rewrite the grades, feedback and report. --notebooks adds pages on only those."""
    from hoggfit_grading.reports.tables import write_feedback_on

    with open_course(options) as (gradebook, names):
        has_students = any(gradebook.facts.students)
        print(
            f"Results: {gradebook.course.results}"
            if has_students
            else "Nothing has been graded yet."
        )
        if options.notebooks and has_students:
            print(f"Feedback on only {', '.join(names)}: {write_feedback_on(gradebook, names)}")


def _export(options: Namespace) -> None:
    """Write grades and feedback for Canvas or Moodle to import."""
    from hoggfit_grading.exports.grades import export
    from hoggfit_grading.lms.systems import GRADED_SYSTEMS

    lms = GRADED_SYSTEMS[options.lms]
    path = options.output or options.course / "results" / f"{lms.name}.csv"
    with open_course(options) as (gradebook, names):
        exported = export(
            gradebook,
            lms,
            path,
            names=names if options.notebooks else (),
            template_path=options.template,
            column=options.column,
        )
        print(
            f"Wrote {path}, for {', '.join(exported.notebooks)}. Upload it in {lms.grades_go_to}."
        )
        if exported.students:
            print(
                f"Wrote {exported.feedback}, for {exported.students} student(s). "
                f"Upload it in {lms.feedback_goes_to}."
            )
        print(lms.advice, end="\n" if lms.advice else "", flush=True)
        if options.column and not options.notebooks and len(exported.notebooks) > 1:
            summed = f"{options.column!r} has the sum of {len(exported.notebooks)} notebooks."
            warn([f"{summed} If that assignment is for only some, name them with --notebooks."])
        warn(exported.warnings)


def _restore(options: Namespace) -> None:
    """Put a backup from the course's backups/ folder in place of its gradebook."""
    from hoggfit_grading.course import backups
    from hoggfit_grading.course.folder import Course

    backup, replaced = backups.restore(Course(options.course), options.backup)
    print(f"Restored {backup}. It lacks any later download, mark or decision: enter those again.")
    if replaced:
        print(f"The gradebook that it replaced is kept as {replaced}.")
    with open_course(options) as (gradebook, _):
        print(f"Results: {gradebook.course.results}")


def add_actions(actions: Any) -> None:
    """Add these actions."""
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
    action(actions, _restore).add_argument(
        "backup", nargs="?", type=Path, metavar="BACKUP", help="default: the latest"
    )
