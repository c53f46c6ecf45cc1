"""What the actions of `hoggfit course` share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoggfit._errors import InputError
from hoggfit.cli.arguments import command, warn

if TYPE_CHECKING:
    from hoggfit_grading.course.folder import Course
    from hoggfit_grading.course.roster import Roster
    from hoggfit_grading.reports.totals import StudentResult


@contextmanager
def open_course(
    options: Namespace, results: Sequence["StudentResult"] = ()
) -> Iterator[tuple["Course", "Roster", list[str]]]:
    """The course brought up to date, its roster, and the notebooks that were named, or all.

    An action that reads the final `results` leaves them in that list, so they are read only once.
    """
    from hoggfit_grading.course.folder import Course, full_names
    from hoggfit_grading.course.opening import opened
    from hoggfit_grading.course.regeneration import regenerate
    from hoggfit_grading.course.roster import Roster
    from hoggfit_grading.reports.tables import write_results

    course = Course(options.course)
    names = full_names(getattr(options, "notebooks", None) or course.notebooks, course.notebooks)
    with opened(course) as gradebook:
        regenerate(course, gradebook)
        roster = Roster(course, gradebook)
        yield course, roster, names
        course.save()
        warn(write_results(roster, results)[1])


def save_output(options: Namespace, default: str, content: bytes) -> None:
    """Write to --output, or else to this file in the course."""
    from hoggfit_grading import files

    path = options.output or options.course / default
    if path.is_dir():
        raise InputError(f"{path} is a folder: give --output a file's name.")
    files.write(path, content)
    print(f"Wrote {path}")


def number(text: str) -> float:
    """A number, with or without a per cent sign. argparse shows this name in its errors."""
    return float(text.removesuffix("%"))


_TYPES: dict[str, Any] = {"points": number, "days": number, "percent": number, "file": Path}


def action(
    actions: Any,
    run: Callable[[Namespace], int | None],
    *positional: str,
    choose: bool = False,
    output: bool = False,
) -> ArgumentParser:
    """Add one, named after its function. `choose` and `output` add --notebooks and --output."""
    parser = command(actions, run.__name__.lstrip("_"), run)
    for name in positional:
        if name == "notebook":
            parser.add_argument(
                "notebooks", nargs=1, metavar="NOTEBOOK", help="its number, such as 03"
            )
        else:
            kind = _TYPES.get(name, str)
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
