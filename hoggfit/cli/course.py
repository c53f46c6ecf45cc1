"""`hoggfit course`: the rest of an instructor's term."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoggfit.cli.arguments import add_server, command

if TYPE_CHECKING:
    from hoggfit_grading.course import Course


@contextmanager
def _open(options: Namespace) -> Iterator[tuple["Course", Any, list[str]]]:
    """The course brought up to date, its gradebook, and the notebooks that were named."""
    from hoggfit_grading.course import Course, full_names
    from hoggfit_grading.results import write_results

    course = Course(options.course)
    names = full_names(getattr(options, "notebooks", None) or course.notebooks, course.notebooks)
    with course.gradebook() as gradebook:
        course.regenerate(gradebook)
        yield course, gradebook, names
        course.save()
        if gradebook.students or (course.results / "grades.csv").exists():
            write_results(course, gradebook)


def _save(options: Namespace, default: str, content: bytes) -> None:
    from hoggfit_grading import files

    files.write(path := options.output or options.course / default, content)
    print(f"Wrote {path}")


def _create(options: Namespace) -> None:
    """Make a course, or add notebooks to one."""
    from hoggfit.workbook.registry import NOTEBOOKS
    from hoggfit_grading.course import Course, full_names

    Course.create(options.course, full_names(options.notebooks or NOTEBOOKS))
    with _open(options) as (course, _, _):
        print(
            f"{course.root} has {', '.join(course.notebooks)}. Keep it private: it holds the seed."
        )


def _regenerate(options: Namespace) -> None:
    """After you edit solutions/, remake the student notebooks and update the gradebook."""
    with _open(options) as (course, _, _):
        print(f"{course.root / 'notebooks'} is up to date.")
        if (options.course / "submitted").exists():
            print(
                "To bring marks and feedback up to date too, run "
                f"`hoggfit grade {options.course / 'submitted'} --course {options.course}`."
            )


def _points(options: Namespace) -> None:
    """Change what one part is worth."""
    with _open(options) as (course, gradebook, _):
        name = course.set_points(options.part, options.points)
        course.regenerate(gradebook, [name])
        print(f"{options.part} in {name} is now worth {options.points:g}.")


def _handout(options: Namespace) -> None:
    """Zip the student notebooks, with no solutions."""
    with _open(options) as (course, _, names):
        _save(options, "handout.zip", course.handout(names))


def _due(options: Namespace) -> None:
    """Set a notebook's due date."""
    from hoggfit_grading.course import parse_time

    time = parse_time(options.time)
    with _open(options) as (_, gradebook, names):
        for name in names:
            gradebook.update_or_create_assignment(name, duedate=time)
            print(f"{name} is due at {time} UTC.")


def _extend(options: Namespace) -> None:
    """Give one student extra days for a notebook."""
    if not 0 <= options.days < 1000:
        raise ValueError("Give a number of days from 0 to 999.")
    with _open(options) as (course, gradebook, names):
        known = any(student.id == options.student for student in gradebook.students)
        named = [
            student.id for student in gradebook.students if student.last_name == options.student
        ]
        if named and not known:
            raise ValueError(f"{options.student} is a name: give the id, {' or '.join(named)}.")
        extensions = course.settings.setdefault("extensions", {}).setdefault(options.student, {})
        extensions.update(dict.fromkeys(names, options.days))
        print(
            f"{options.student} has {options.days:g} extra day(s)."
            + ("" if known else " No student has that id yet.")
        )


def _late(options: Namespace) -> None:
    """Set the late penalty: a percentage of the points earned, for each day or part of one."""
    if not 0 <= options.percent <= 100:
        raise ValueError("Give a percentage from 0 to 100.")
    with _open(options) as (course, _, _):
        course.settings["late_percent_per_day"] = options.percent
        print(f"Late work loses {options.percent:g}% a day.")


def _received(options: Namespace) -> None:
    """Record when one student's notebook was handed in. "*" stands for every student."""
    from hoggfit_grading import store
    from hoggfit_grading.course import parse_time

    with _open(options) as (course, gradebook, names):
        for name in names:
            store.set_received(course, gradebook, options.student, name, parse_time(options.time))
            print(f"Recorded for {name}.")


def _remove(options: Namespace) -> None:
    """Take students out of the course, as after grading the wrong folder."""
    from hoggfit_grading import store

    with _open(options) as (course, gradebook, _):
        for student in options.students:
            store.remove_student(course, gradebook, student)
            print(f"Removed {student}. Any notebooks are kept in {course.root / 'earlier'}.")


def _results(options: Namespace) -> None:
    """Rewrite the grades, feedback and report from the gradebook."""
    with _open(options) as (course, gradebook, _):
        print(
            f"Results: {course.results}" if gradebook.students else "Nothing has been graded yet."
        )


def _mark(options: Namespace) -> None:
    """Open nbgrader's formgrader, to mark written answers. Stop it to update the results."""
    from hoggfit_grading import formgrader

    with _open(options) as (course, _, _):
        print(
            "Choose a notebook, then a submission. Press Ctrl+C twice here when you have finished.",
            flush=True,
        )
    formgrader.serve(course, browser=not options.no_browser, port=options.port)
    _results(options)


def _export(options: Namespace) -> None:
    """Write grades for Canvas or Moodle to import."""
    from hoggfit_grading import files, lms
    from hoggfit_grading.results import read_results

    path = options.output or options.course / "results" / f"{options.lms}.csv"
    if options.template and options.template.resolve() == path.resolve():
        raise ValueError("That would overwrite the template: choose another --output.")
    with _open(options) as (course, gradebook, names):
        students = read_results(course, gradebook)
        graded = {notebook.name for student in students for notebook in student.notebooks}
        maxima = {
            n: gradebook.find_assignment(n).max_score
            for n in names
            if options.notebooks or n in graded
        }
        if not graded & set(maxima):
            raise ValueError(
                "None of those notebooks has been graded yet: run `hoggfit grade` first."
            )
    if options.lms == "canvas":
        export = lms.canvas(students, maxima, options.template, options.column)
    else:
        export = lms.moodle(students, maxima, options.template)
    files.write_csv(path, export.rows, export.delimiter)
    print(f"Wrote {path}, for {', '.join(maxima)}.")
    for warning in export.warnings:
        print(f"WARNING: {warning}", file=sys.stderr)
    exported = [
        replace(s, notebooks=[n for n in s.notebooks if n.name in maxima]) for s in students
    ]
    if waiting := sum(bool(student.needs) for student in exported):
        print(
            f"WARNING: {waiting} student(s) still need a person: see grades.csv.", file=sys.stderr
        )


def _gradescope(options: Namespace) -> None:
    """Build a Gradescope autograder zip."""
    from hoggfit_grading import gradescope

    with _open(options) as (course, _, names):
        _save(options, "gradescope.zip", gradescope.build(course, names))


def number(text: str) -> float:
    """A number, with or without a per cent sign. argparse shows this name in its errors."""
    return float(text.removesuffix("%"))


def add_commands(commands: Any) -> None:
    """Add the command and its actions."""
    course = commands.add_parser("course", help="The rest of an instructor's term.")
    actions = course.add_subparsers(metavar="ACTION", required=True)

    def action(
        run: Callable[[Namespace], None],
        *positional: str,
        choose: bool = False,
        output: bool = False,
    ) -> ArgumentParser:
        parser = command(actions, run.__name__.lstrip("_"), run)
        for name in positional:
            if name == "notebook":
                parser.add_argument(
                    "notebooks", nargs=1, metavar="NOTEBOOK", help="its number, such as 03"
                )
            else:
                kind = number if name in ("points", "days", "percent") else str
                parser.add_argument(name, type=kind, metavar=name.upper())
        parser.add_argument(
            "--course", type=Path, default=Path("course"), metavar="DIR", help="default: course"
        )
        if choose:
            parser.add_argument(
                "--notebooks", nargs="+", metavar="N", help="such as 01 03 (default: all)"
            )
        if output:
            parser.add_argument(
                "--output", type=Path, metavar="FILE", help="default: in the course folder"
            )
        return parser

    action(_create, choose=True)
    action(_regenerate)
    action(_points, "part", "points")
    action(_handout, choose=True, output=True)
    action(_due, "notebook", "time")
    action(_extend, "student", "notebook", "days")
    action(_late, "percent")
    action(_received, "student", "notebook", "time")
    action(_remove).add_argument("students", nargs="+", metavar="STUDENT")
    add_server(action(_mark))
    action(_results)
    export = action(_export, choose=True, output=True)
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
    action(_gradescope, choose=True, output=True)
