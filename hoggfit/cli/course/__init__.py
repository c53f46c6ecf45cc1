"""`hoggfit course`: the rest of an instructor's term."""

from typing import Any

from hoggfit.cli.course import marking, material, people, results


def add_commands(commands: Any) -> None:
    """Add the command and its actions."""
    course = commands.add_parser("course", help="The rest of an instructor's term.")
    actions = course.add_subparsers(metavar="ACTION", required=True)
    for module in (material, people, marking, results):
        module.add_actions(actions)
