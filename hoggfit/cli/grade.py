"""`hoggfit grade`."""

import gc
import re
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile, ZipFile

from hoggfit._errors import InputError
from hoggfit.cli.arguments import add_limits, command, course_folder, given_limits, warn
from hoggfit_grading.sandbox.fork_server import ForkServer

if TYPE_CHECKING:
    from hoggfit_grading.grade import Request, Summary


def _grade(options: Namespace) -> int:
    """Grade a folder of submissions, or a Canvas, Moodle or Blackboard download."""
    with ForkServer() as server:  # first, so that its imports and ours load side by side
        for name in _likely_notebooks(options.submissions):
            server.prepare(name)
        _load_grader()
        return _grade_with(server, options)


def _likely_notebooks(source: Path | None) -> list[str]:
    """Guess the notebooks from the first files' names, so that their checks can load early."""
    names: Iterable[object] = ()
    with suppress(OSError, ValueError, NotImplementedError, BadZipFile):
        if source and source.is_dir():
            names = list(islice(source.rglob("*"), 200))
        elif source and source.is_file():
            with ZipFile(source) as archive:
                names = archive.namelist()[:200]
    return sorted(set(re.findall(r"\d\d(?:-[a-z]+)+(?=\.ipynb)", " ".join(map(str, names)))))


def _load_grader() -> None:
    """Import the grader with the garbage collector off, since it would scan each new module."""
    if "hoggfit_grading.grade" not in sys.modules:
        gc.disable()
        import_module("hoggfit_grading.grade")
        gc.freeze()
        gc.enable()


def _grade_with(server: ForkServer, options: Namespace) -> int:
    from hoggfit_grading.authoring import demo
    from hoggfit_grading.course.folder import Course
    from hoggfit_grading.grade import Request, grade
    from hoggfit_grading.sandbox import containment
    from hoggfit_grading.times import parse_time

    if options.demo == (options.submissions is not None):
        raise InputError("Give either the folder or zip of submissions, or --demo.")
    folder = course_folder(str(options.course or ("demo-course" if options.demo else "")))
    source = options.submissions or folder / "demo-submissions"
    if not source.exists() and source.parts[:1] == (folder.name,):
        source = folder.parent / source  # "course/submitted", typed inside the course's folder
    if source.resolve() == folder.resolve() and (folder / "course.json").exists():
        raise InputError(
            f"{source} is the course itself. Name the download, or to grade the class's work "
            f"again, {folder / 'submitted'}."
        )
    if is_new_demo := options.demo and not source.exists():
        if (folder / "autograded").exists():
            raise InputError(f"{folder} has real students in it: give the demo another --course.")
        Course.create(folder, demo.NOTEBOOKS)
        demo.make_class(source)
    reason = "--no-containment was given" if options.no_containment else containment.unavailable()
    if reason:
        danger = "It can read and change your files, and use the network."
        limited = "Time, memory and output are still limited."
        warn([f"students' code is NOT contained, because {reason}. {danger} {limited}"])
    request = Request(
        source,
        folder,
        notebooks=options.notebooks or (),
        roster=options.roster,
        received=parse_time(options.received) if options.received else None,
        jobs=options.jobs,
        limits=given_limits(options),
        contain=not options.no_containment,
    )
    summary = grade(request, server)
    _show(summary, request)
    if is_new_demo:
        _run_aloud(demo.follow_up_commands(folder))
    if summary.needing_a_person:
        where = ["--course", str(folder)] if options.course or options.demo else []
        print(f"To mark, and to see the flags: {_as_typed(['course', 'mark', *where])}")
    return 1 if summary.tally.failed else 0


def _as_typed(words: list[str]) -> str:
    """Return a command as one would type it, with the double quotes that every shell takes."""
    return " ".join(f'"{word}"' if " " in word else word for word in ("hoggfit", *words))


def _run_aloud(commands: list[list[str]]) -> None:
    from hoggfit.cli import main

    for words in commands:
        print(f"\n$ {_as_typed(words)}", flush=True)
        main(words)
    print()


def _show(summary: "Summary", request: "Request") -> None:
    tally = summary.tally
    print(f"Graded {tally.graded} notebook(s); {tally.unchanged} unchanged.")
    if tally.replaced:
        print(f"{tally.replaced} took the place of another version: the report lists them.")
    if request.received and tally.seen_before:
        print(
            f"--received is for new work, so {tally.seen_before} notebook(s) keep the time that "
            "they had, unless it was later. `hoggfit course received` changes it."
        )
    print(
        f"{summary.needing_a_person} of {summary.students} students have flags or written answers "
        "to mark." + (f" {summary.absent} handed in nothing." if summary.absent else "")
    )
    print(f"Report: {(request.course / 'results' / 'report.html').resolve()}", flush=True)
    warn(summary.notices)
    if tally.failed:
        warn([f"{tally.failed} could not be run at all: the report says why."])


def add_commands(commands: Any) -> None:
    """Add the command."""
    grade = command(commands, "grade", _grade)
    grade.add_argument("submissions", nargs="?", type=Path, metavar="SUBMISSIONS")
    grade.add_argument(
        "--course",
        type=Path,
        metavar="DIR",
        help="made on first use (default: the course that you are in, or else ./course)",
    )
    grade.add_argument(
        "--jobs", type=int, metavar="N", help="notebooks at once (default: one per core)"
    )
    grade.add_argument(
        "--demo",
        action="store_true",
        help="go through a week with a synthetic class, in demo-course",
    )
    grade.add_argument(
        "--notebooks", nargs="+", metavar="N", help="only these, such as 01 03 (default: all)"
    )
    grade.add_argument(
        "--roster", type=Path, metavar="FILE", help="the class list or worksheet for this download"
    )
    grade.add_argument("--received", metavar="TIME", help="when the new work was handed in")
    grade.add_argument(
        "--no-containment",
        action="store_true",
        help="let students' code use your files and network",
    )
    add_limits(grade)
