"""Pieces of the command line that several commands share."""

import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from hoggfit_grading.limits import Limits


def command(commands: Any, name: str, run: Callable[[Namespace], int | None]) -> ArgumentParser:
    """Add a command, described by its function's docstring."""
    parser: ArgumentParser = commands.add_parser(name, help=run.__doc__, description=run.__doc__)
    parser.set_defaults(run=run)
    add_verbose(parser)
    return parser


def add_verbose(parser: ArgumentParser) -> None:
    """Add --verbose. It has no default, so that it counts before a command's name or after it."""
    parser.add_argument(
        "--verbose", action="store_true", default=SUPPRESS, help="print each step, and tracebacks"
    )


def course_folder(given: str) -> Path:
    """Return the folder that --course means, which inside a course's folder may be that course.

    It is that course if nothing is given, or if its own name is, as in a command copied from a
    message. Otherwise the default is `course`.
    """
    from hoggfit_grading.course.folder import enclosing_course

    path, outer = Path(given or "course"), enclosing_course(Path())
    if not outer or (given and path != Path(outer.name)):
        return path
    if (path / "course.json").exists():
        warn([f"{path.resolve()} is used, and not {outer} around it. Choose with --course."])
        return path
    print(f"Using the course in {outer}", file=sys.stderr)
    return outer


def add_course(parser: ArgumentParser) -> None:
    """Add --course."""
    text = "default: the course that you are in, or else ./course"
    parser.add_argument("--course", type=course_folder, default="", metavar="DIR", help=text)


def add_server(parser: ArgumentParser) -> None:
    """Add the flags of a command that serves JupyterLab."""
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument("--port", type=int)


def add_limits(parser: ArgumentParser) -> None:
    """Add a flag for each limit on a submission."""
    group = parser.add_argument_group("limits")
    for limit in fields(Limits):
        text = f"{limit.metadata['help']} (default {limit.default})"
        group.add_argument(f"--{limit.name.replace('_', '-')}", type=int, metavar="N", help=text)


def given_limits(options: Namespace) -> dict[str, int]:
    """Return the limits that were set by flags."""
    return {
        f.name: value for f in fields(Limits) if (value := getattr(options, f.name)) is not None
    }


def warn(sentences: Iterable[str]) -> None:
    """Print warnings, each once."""
    for sentence in dict.fromkeys(sentences):
        print(f"WARNING: {sentence}", file=sys.stderr)
