"""The `hoggfit` command: argument parsing and printing.

Each command imports what it needs only when it runs, so that the others start quickly.
"""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version

from hoggfit._errors import InputError
from hoggfit.cli import course, fit, grade, maintainer, student, terminal

__all__ = ["main"]


def parser() -> argparse.ArgumentParser:
    """The whole command line."""
    top = argparse.ArgumentParser(
        prog="hoggfit", description="A workbook on fitting a model to data."
    )
    top.add_argument("--version", action="version", version=version("hoggfit"))
    commands = top.add_subparsers(metavar="COMMAND", required=True)
    for module in (student, fit, grade, course, maintainer):
        module.add_commands(commands)
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code: 2 for a mistake in what it was given.

    Any other exception is a bug, and keeps its traceback.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=terminal.SPELL_OUT)
    # jsonschema would spend two seconds loading this, for a kind of address that no notebook has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    options = parser().parse_args(arguments)
    vars(options).update({name: terminal.as_meant(value) for name, value in vars(options).items()})
    try:
        return int(options.run(options) or 0)
    except InputError as error:
        print(f"hoggfit: {error}", file=sys.stderr)
    except OSError as error:
        print(f"hoggfit: {terminal.explained(error)}", file=sys.stderr)
    except KeyboardInterrupt:
        print("\nhoggfit: stopped. Run the same command to carry on.", file=sys.stderr)
        return 130
    return 2
