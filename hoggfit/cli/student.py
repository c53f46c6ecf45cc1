"""`hoggfit lab`, `check` and `submit`."""

import re
import textwrap
from argparse import Namespace
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoggfit.cli.arguments import add_limits, add_server, command, given_limits
from hoggfit_grading.fork_server import ForkServer
from hoggfit_grading.limits import Limits

if TYPE_CHECKING:
    from hoggfit_grading.selfcheck import Checked

WORKBOOK = Path("my-workbook")


def _lab(options: Namespace) -> int:
    """Copy the notebooks to a folder of your own, and open JupyterLab there."""
    from hoggfit.workbook import lab

    copied = lab.copy_notebooks(options.folder)
    print(
        f"Your workbook is in {options.folder.resolve()} ({len(copied)} notebooks added).",
        flush=True,
    )
    page = "/lab/tree/00-welcome/00-welcome.ipynb"
    return lab.serve(options.folder, page, browser=not options.no_browser, port=options.port)


def _show(item: "Checked") -> None:
    """Print one notebook's points by exercise."""
    from hoggfit.workbook.registry import exercises

    if not item.marks:
        if item.problem:
            print(f"{item.path} {item.problem}.")
        return
    heading = {part.id: title for title, parts in exercises(item.name).items() for part in parts}
    groups = defaultdict(list)
    for mark in item.automatic:
        groups[heading[mark.part]].append(mark)
    print(item.path)
    for title, marks in [*groups.items(), ("Automatic points", item.automatic)]:
        earned, most = sum(m.score or 0 for m in marks), sum(m.max_score for m in marks)
        print(f"  {title:<18}{round(earned, 2):>6g} / {most:g}")
        for mark in marks if title in groups else ():
            if mark.status != "correct":
                text = "not attempted" if mark.status == "unattempted" else mark.message
                print(textwrap.indent(f"{mark.part}: {text}".replace("\n", "\n  "), "      "))
    for mark in item.marks:
        if mark.part not in heading:
            state = "is still blank" if mark.status == "unattempted" else "will be marked by hand"
            print(f"  Written answer {mark.part} ({mark.max_score:g} points) {state}.")
    print(flush=True)


def _default_folder() -> Path:
    inside = any(Path().glob("*.ipynb")) or any(Path().glob("0?-*/*.ipynb"))
    return Path() if inside and not WORKBOOK.exists() else WORKBOOK


def _located(path: Path) -> Path:
    """The path itself, or else the notebook of that number in the workbook."""
    number = re.fullmatch(r"0?(\d)(-[\w-]+)?", str(path))
    found = sorted(_default_folder().glob(f"0{number[1]}-*")) if number else []
    return found[0] if found and not path.exists() else path


def _check_and_show(paths: list[Path], limits: Limits) -> list["Checked"]:
    checked = []
    with ForkServer() as server:  # first, so that its imports and ours load side by side
        from hoggfit_grading import selfcheck

        for item in selfcheck.check(paths, limits, server):
            _show(item)
            checked.append(item)
    if blank := [item.name[:2] for item in checked if not item.marks and not item.problem]:
        print(f"Not started: {', '.join(blank)}.")
    return checked


def _check(options: Namespace) -> int:
    """Run your notebooks afresh and print your points. Exits with 1 unless all pass."""
    paths = [_located(path) for path in options.paths] or [_default_folder()]
    checked = _check_and_show(paths, Limits(**given_limits(options)))
    if not checked:
        raise ValueError("None of those files is one of the workbook's notebooks.")
    return 0 if all(item.passed for item in checked) else 1


def _submit(options: Namespace) -> None:
    """Check your notebooks, then write one zip to hand in."""
    folder, limits = options.folder or _default_folder(), Limits(**given_limits(options))
    if folder.is_file():
        raise ValueError(f"{folder} is a file: give the folder that holds your notebooks.")
    checked = _check_and_show([folder], limits)
    from hoggfit_grading import files, selfcheck  # only now, or the fork server would start late

    archive, too_large = selfcheck.bundle(folder, checked, limits)
    path = files.unused_path(Path(f"{files.usable_name(options.name.removesuffix('.zip'))}.zip"))
    files.write(path, archive)
    for left_out in [*too_large, *(item.path for item in checked if item.problem)]:
        print(
            f"WARNING: {left_out} is NOT in the zip: it is unreadable, or over {limits.file_mb} MB."
        )
    print(f"Hand in {path.resolve()}")


def add_commands(commands: Any) -> None:
    """Add the student's commands."""
    lab = command(commands, "lab", _lab)
    lab.add_argument(
        "folder", nargs="?", type=Path, default=WORKBOOK, metavar="DIR", help="default: my-workbook"
    )
    add_server(lab)
    check = command(commands, "check", _check)
    check.add_argument(
        "paths",
        nargs="*",
        type=Path,
        metavar="PATH",
        help="notebooks, folders, or numbers such as 03 (default: my-workbook)",
    )
    submit = command(commands, "submit", _submit)
    submit.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="default: my-workbook")
    submit.add_argument(
        "--name", default="hoggfit-submission", help="the zip's name, such as your student id"
    )
    for parser in (check, submit):
        add_limits(parser)
