"""What the actions of `hoggfit course` share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoggfit._errors import InputError
from hoggfit.cli.arguments import add_course, command, warn

if TYPE_CHECKING:
    from hoggfit_grading.course.gradebook import Gradebook


@contextmanager
def open_course(options: Namespace) -> Iterator[tuple["Gradebook", list[str]]]:
    """Yield the open gradebook, and the notebooks that were named or all. Then write results."""
    from hoggfit_grading.course.folder import Course, full_names
    from hoggfit_grading.course.gradebook import opened
    from hoggfit_grading.reports.tables import write_results

    course = Course(options.course)
    names = full_names(getattr(options, "notebooks", None) or course.notebooks, course.notebooks)
    with opened(course) as gradebook:
        gradebook.regenerate()
        yield gradebook, names
        warn(write_results(gradebook)[1])


def save_output(options: Namespace, default: str, content: bytes) -> None:
    """Write to --output, or else to this file in the course."""
    from hoggfit_grading import files

    path = options.output or options.course / default
    if path.is_dir():
        raise InputError(f"{path} is a folder: give --output a file's name.")
    files.write(path, content)
    print(f"Wrote {path}")


def number(text: str) -> float:
    """Parse a number, with or without a per cent sign. argparse shows this name in its errors."""
    return float(text.removesuffix("%"))


_TYPES: dict[str, Any] = dict.fromkeys(("points", "days", "percent"), number)
_TYPES |= dict.fromkeys(("file", "folder", "other"), Path)


def action(
    actions: Any,
    run: Callable[[Namespace], int | None],
    *positional: str,
    choose: bool = False,
    output: bool = False,
) -> ArgumentParser:
    """Add an action named after `run`. `choose` and `output` add --notebooks and --output."""
    parser = command(actions, run.__name__.lstrip("_").replace("_", "-"), run)
    for name in positional:
        if name == "notebook":
            parser.add_argument(
                "notebooks", nargs=1, metavar="NOTEBOOK", help="its number, such as 03"
            )
        elif name == "notebooks":
            parser.add_argument(name, nargs="+", metavar="NOTEBOOK", help="such as 03, or 00 01")
        else:
            kind = _TYPES.get(name, str)
            parser.add_argument(name, type=kind, metavar=name.upper())
    add_course(parser)
    if choose:
        parser.add_argument(
            "--notebooks", nargs="+", metavar="N", help="such as 01 03 (default: all)"
        )
    if output:
        parser.add_argument(
            "--output", type=Path, metavar="FILE", help="default: in the course folder"
        )
    return parser
