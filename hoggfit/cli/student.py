"""`hoggfit lab`, `update`, `check` and `submit`."""

import glob
import math
import re
import textwrap
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoggfit._errors import InputError
from hoggfit.cli import terminal
from hoggfit.cli.arguments import add_limits, add_server, command, given_limits
from hoggfit_grading.limits import Limits
from hoggfit_grading.sandbox.fork_server import ForkServer

if TYPE_CHECKING:
    from hoggfit_grading.marking.marks import Mark
    from hoggfit_grading.selfcheck import Bundle, CheckedNotebook, FoundNotebooks, Notebook

WORKBOOK = Path("my-workbook")
_DEFAULT_ZIP_NAME = "hoggfit-submission"


def _lab(options: Namespace) -> int:
    """Copy the notebooks to a folder of your own, and open JupyterLab there."""
    from hoggfit.workbook import lab
    from hoggfit_grading.updating import outdated

    copied = lab.copy_notebooks(options.folder)
    print(
        f"Your workbook is in {options.folder.resolve()} ({len(copied)} notebooks added).",
        flush=True,
    )
    if older := [old.name for old in outdated(options.folder)]:
        where = "" if options.folder == WORKBOOK else f" {terminal.quoted(options.folder)}"
        print(
            f"There is a newer version of {', '.join(older)}. Yours are unchanged.\n"
            "To get the new ones with your answers carried over, stop JupyterLab and run "
            f"`hoggfit update{where}` (or `python start.py update{where}`).",
            flush=True,
        )
    return lab.serve_workbook(options.folder, browser=not options.no_browser, port=options.port)


def _update(options: Namespace) -> None:
    """Get newer versions of your notebooks, with your answers in them. The old files are kept."""
    from hoggfit_grading.updating import outdated, update

    folder = options.folder or _default_folder()
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder: name your workbook's, as for `hoggfit lab`.")
    older = list(outdated(folder))
    for old in older:
        kept, doubts = update(old)
        print(f"{old.path} is up to date. Your old file is {kept.name}, beside it.")
        for part, doubt in doubts.items():
            print(f"  Look at {part}: {doubt}.")
    if older:
        print("Open each afresh, and choose Run → Run All Cells to bring back its outputs.")
    else:
        print(f"Nothing in {folder} needs updating. A course's handouts are left as they are.")


def _show(item: "CheckedNotebook", root: Path) -> None:
    """Print one notebook's points by exercise."""

    def points(title: str, marks: "list[Mark]") -> None:
        earned, most = sum(m.score or 0 for m in marks), sum(m.max_score for m in marks)
        print(f"  {title:<18}{round(earned, 2):>6g} / {most:g}")

    print(root / item.path)
    for title, marks in item.exercises.items():
        points(title, marks)
        for mark in (mark for mark in marks if mark.status != "correct"):
            text = "not attempted" if mark.status == "unattempted" else mark.message
            part = mark.part if mark.max_score else f"{mark.part} (no points)"
            print(textwrap.indent(f"{part}: {text}".replace("\n", "\n  "), "      "))
    points("Automatic points", item.automatic)
    for mark in (mark for mark in item.by_hand if mark.max_score):
        state = "is still blank" if mark.status == "unattempted" else "will be marked by hand"
        print(f"  Written answer {mark.part} ({mark.max_score:g} points) {state}.")
    for warning in item.warnings:
        print(f"  WARNING: {warning}.")
    print(flush=True)


def _default_folder() -> Path:
    inside = any(Path().glob("*.ipynb")) or any(Path().glob("[0-9][0-9]-*/*.ipynb"))
    return Path() if inside and not WORKBOOK.exists() else WORKBOOK


def _located(path: Path) -> list[Path]:
    """Return the path itself, or else the notebooks of that number in the workbook."""
    if "*" in str(path) and (matches := glob.glob(str(path))):  # Windows' shells leave it to us
        return sorted(map(Path, matches))
    number = re.fullmatch(r"(\d\d?)(-[\w-]+)?", str(path))
    found = sorted(_default_folder().glob(f"{number[1]:0>2}-*")) if number else []
    found = [match for match in found if match.is_dir() or match.suffix == ".ipynb"]
    found = [match for match in found if match.stem == str(path)] or found
    return found if found and not path.exists() else [path]


def _grade_and_show(
    bundle: "Bundle", root: Path, notebooks: "list[Notebook]", limits: Limits, server: ForkServer
) -> "tuple[list[CheckedNotebook], list[str]]":
    """Grade a zip and print the points. Return the results, and sentences on what was left out."""
    from hoggfit_grading.selfcheck import grade_zip

    problems, results = grade_zip(bundle.archive, notebooks, limits, server)
    checked = []
    for item in results:
        _show(item, root)
        checked.append(item)
    return checked, [*bundle.left_out, *(f"{problem}." for problem in problems)]


def _warnings_about(item: "CheckedNotebook", student_id: str) -> list[str]:
    """Return what a student should know about a notebook before handing it in under this id."""
    from hoggfit.workbook.chapters.common.blind_data import normalise_id

    warnings = list(item.warnings)
    is_an_id = student_id != _DEFAULT_ZIP_NAME and any(map(str.isalnum, student_id))
    for mark in item.automatic:
        used = mark.verdict.seeded_by if mark.verdict else ""
        if used and is_an_id and used != normalise_id(student_id):
            warnings.append(
                f'{mark.part} uses the data for the id "{used}", but --name is "{student_id}". '
                "Use your own id in both"
            )
    return [f"{item.path.name}: {warning}." for warning in warnings]


def _show_the_rest(found: "FoundNotebooks", problems: list[str]) -> None:
    if found.not_started:
        print(
            f"Not started: {', '.join(re.sub(r'(?<=^..)-.*', '', n) for n in found.not_started)}."
        )
    for problem in problems:
        print(f"WARNING: {problem}")


def _check(options: Namespace) -> int:
    """Run the notebooks that you have started, and print your points. Exits with 1 if any fails."""
    with ForkServer() as server:  # first, so that its imports and ours load side by side
        from hoggfit_grading import selfcheck

        paths = [place for path in options.paths for place in _located(path)]
        paths = paths or [_default_folder()]
        found = selfcheck.find(paths)
        if not (found.started or found.not_started or found.problems):
            raise InputError("None of those files is one of the workbook's notebooks.")
        limits, problems = found.limits(given_limits(options)), list(found.problems)
        marks: list[Mark] = []
        for notebook in found.started:
            root = notebook.path.parent
            bundle = selfcheck.bundle(root, [notebook], [], limits)
            checked, left_out = _grade_and_show(bundle, root, [notebook], limits, server)
            marks += [mark for item in checked for mark in item.automatic]
            problems += left_out
    _show_the_rest(found, problems)
    each_path_is_started = all(
        any(notebook.path.is_relative_to(path) for notebook in found.started) for path in paths
    )
    passed = all(mark.status == "correct" for mark in marks if mark.max_score)
    return 0 if passed and each_path_is_started and not problems else 1


def _submit(options: Namespace) -> None:
    """Zip your notebooks and their files, and check that zip as the grader will."""
    folder = options.folder or _default_folder()
    if folder.is_file():
        raise InputError(f"{folder} is a file: give the folder that holds your notebooks.")
    if missing := [path for path in options.include if not path.is_file()]:
        raise InputError(f"{missing[0]} is not a file: give --include each file by its path.")
    with ForkServer() as server:  # first, so that its imports and ours load side by side
        from hoggfit_grading import files, selfcheck

        found = selfcheck.find([folder])
        if not found.started:
            _show_the_rest(found, found.problems)
            raise InputError(
                f"No notebook in {folder} has any answers yet. Save your work, and try again."
            )
        limits = found.limits(given_limits(options))
        bundle = selfcheck.bundle(folder, found.started, options.include, limits)
        checked, problems = _grade_and_show(bundle, folder, found.started, limits, server)
    student_id = options.name.removesuffix(".zip").strip()
    path = files.unused_path(Path(f"{files.usable_name(student_id)}.zip"))
    files.write(path, bundle.archive)
    print("In the zip (--include FILE adds another):")
    for name, size in bundle.sizes.items():
        print(f"  {name} ({math.ceil(size / 1000):,} kB)")
    warnings = [
        *(f"{problem} It is NOT in the zip." for problem in found.problems),
        *problems,
        *(warning for item in checked for warning in _warnings_about(item, student_id)),
    ]
    _show_the_rest(found, [])
    if not warnings:
        print(f"Hand in {path.resolve()}")
        return
    print(f"Wrote {path.resolve()}. Read this before you hand it in:")
    for warning in warnings:
        print(f"WARNING: {warning}")


def add_commands(commands: Any) -> None:
    """Add the student's commands."""
    lab = command(commands, "lab", _lab)
    lab.add_argument(
        "folder", nargs="?", type=Path, default=WORKBOOK, metavar="DIR", help="default: my-workbook"
    )
    add_server(lab)
    update = command(commands, "update", _update)
    update.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="default: my-workbook")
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
        "--name", default=_DEFAULT_ZIP_NAME, help="the zip's name, such as your student id"
    )
    submit.add_argument(
        "--include",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a file that no notebook names; can be repeated",
    )
    for parser in (check, submit):
        add_limits(parser)
