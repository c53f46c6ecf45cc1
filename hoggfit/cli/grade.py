"""`hoggfit grade`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from hoggfit.cli.arguments import add_limits, command, given_limits
from hoggfit_grading.fork_server import ForkServer


def _grade(options: Namespace) -> int:
    """Grade a folder of submissions, or a Canvas or Moodle download."""
    with ForkServer() as server:  # first, so that its imports and ours load side by side
        return _grade_with(server, options)


def _grade_with(server: ForkServer, options: Namespace) -> int:
    from hoggfit_grading import containment, demo
    from hoggfit_grading.course import Course, parse_time
    from hoggfit_grading.grade import grade

    if options.demo == (options.submissions is not None):
        raise ValueError("Give either the folder or zip of submissions, or --demo.")
    folder = options.course or Path("demo-course" if options.demo else "course")
    source = options.submissions or folder / "demo-submissions"
    if options.demo and not source.exists():
        if (folder / "autograded").exists():
            raise ValueError(f"{folder} has real students in it: give the demo another --course.")
        Course.create(folder, demo.NOTEBOOKS)
        demo.make_class(source)
    if (
        reason := "--no-containment was given"
        if options.no_containment
        else containment.unavailable()
    ):
        print(
            f"WARNING: students' code is NOT contained, because {reason}. It can read and change "
            "your files, and use the network. Time, memory and output are still limited.",
            file=sys.stderr,
        )
    received = parse_time(options.received) if options.received else None
    summary = grade(
        source,
        folder,
        server,
        notebooks=options.notebooks or (),
        jobs=options.jobs,
        limits=given_limits(options),
        received=received,
        contain=not options.no_containment,
    )
    print(f"Graded {summary.graded} notebook(s); {summary.unchanged} unchanged.")
    if summary.replaced:
        print(f"{summary.replaced} took the place of another version: the report lists them.")
    if received and summary.seen_before:
        print(
            f"--received is for new work, so {summary.seen_before} notebook(s) keep the time that "
            "they had. `hoggfit course received` changes it."
        )
    print(
        f"{summary.needing_a_person} of {summary.students} students have flags or written answers "
        "to mark."
    )
    print(f"Report: {(folder / 'results' / 'report.html').resolve()}")
    if summary.failed:
        print(f"{summary.failed} could not be run at all: the report says why.", file=sys.stderr)
    return 1 if summary.failed else 0


def add_commands(commands: Any) -> None:
    """Add the command."""
    grade = command(commands, "grade", _grade)
    grade.add_argument("submissions", nargs="?", type=Path, metavar="SUBMISSIONS")
    grade.add_argument(
        "--course", type=Path, metavar="DIR", help="made on first use (default: course)"
    )
    grade.add_argument(
        "--jobs", type=int, metavar="N", help="notebooks at once (default: one per core)"
    )
    grade.add_argument(
        "--demo", action="store_true", help="grade a small synthetic class, in demo-course"
    )
    grade.add_argument(
        "--notebooks", nargs="+", metavar="N", help="only these, such as 01 03 (default: all)"
    )
    grade.add_argument("--received", metavar="TIME", help="when the new work was handed in")
    grade.add_argument(
        "--no-containment",
        action="store_true",
        help="let students' code use your files and network",
    )
    add_limits(grade)
