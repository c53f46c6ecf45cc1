"""Build a Gradescope autograder. Run as a program, this module is that autograder."""

import io
import json
import sys
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Literal, TypedDict

import hoggfit
from hoggfit.workbook.registry import student_notebooks
from hoggfit.workbook.verdict import TRUTH_PREFIX
from hoggfit_grading import files
from hoggfit_grading.course.folder import Course
from hoggfit_grading.intake.listing import files_in
from hoggfit_grading.intake.notebooks import find_notebooks
from hoggfit_grading.limits import Limits
from hoggfit_grading.marking.marks import MarkedNotebook, mark_notebook
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import grade_id, is_automatic, part_ids
from hoggfit_grading.masters.master import Master, blank_notebooks, files_beside
from hoggfit_grading.sandbox.launcher import Launcher
from hoggfit_grading.sandbox.packages import requirements

# Gradescope allows 768 MB and 10 minutes. These leave some of each for the grader itself.
MEMORY_MB = 500
SECONDS = 540

_SETUP_SCRIPT = """#!/usr/bin/env bash
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive
python=python3
apt-get update
if python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
  apt-get install -y python3-venv libseccomp2
else
  apt-get install -y python3.11 python3.11-venv libseccomp2
  python=python3.11
fi
"$python" -m venv /autograder/venv
cd /autograder/source
# The instructor's own versions, unless they need a newer Python than this machine has.
/autograder/venv/bin/python -m pip install -r requirements.txt -c constraints.txt ||
  /autograder/venv/bin/python -m pip install -r requirements.txt
"""

_RUN_SCRIPT = """#!/usr/bin/env bash
set -euo pipefail
# Gradescope runs a copy of this from /autograder. To try it elsewhere, keep the same layout.
here=$(cd "$(dirname "$0")" && pwd)
[ -d "$here/source" ] || here=$(dirname "$here")
root=${AUTOGRADER_ROOT:-$here}
python=$root/venv/bin/python
[ -x "$python" ] || python=${PYTHON:-python3}
PYTHONPATH="$root/source" exec "$python" -P -m hoggfit_grading.exports.gradescope "$root"
"""


class _Test(TypedDict):
    """One entry under "tests" in Gradescope's results.json."""

    name: str
    score: float
    max_score: float
    output: str
    visibility: Literal["visible", "hidden"]


def _package_files() -> Iterator[tuple[str, bytes]]:
    """Yield the path and contents of each of hoggfit's own files, except the solutions."""
    folders = {
        "hoggfit": Path(hoggfit.__file__).parent,
        "hoggfit/workbook/notebooks": student_notebooks(),
        "hoggfit_grading": Path(__file__).parents[1],
    }
    for prefix, folder in folders.items():
        for file in files_in(folder):
            if file.path.parts[0] != "solutions":
                yield f"{prefix}/{file.path}", file.read()


def limits_for(course: Course, names: Sequence[str]) -> tuple[Limits, list[str]]:
    """Return the autograder's limits, and sentences on where they and Gradescope's disagree.

    A limit that course.json sets is kept. Any other is lowered to fit Gradescope's defaults.
    """
    fitting = {"memory_mb": MEMORY_MB, "notebook_seconds": SECONDS // len(names)}
    chosen, usual = course.settings.get("limits", {}), asdict(course.limits({}))
    lowered = {k: most for k, most in fitting.items() if k not in chosen and most < usual[k]}
    remarks = []
    if lowered:
        listed = " and ".join(f"{k} is {most}, not {usual[k]}" for k, most in lowered.items())
        remarks.append(
            f"To fit Gradescope's default 768 MB and 10 minutes, {listed}. To choose others, set "
            'them under "limits" in course.json.'
        )
    for name in (name for name, most in fitting.items() if chosen.get(name, 0) > most):
        remarks.append(
            f"course.json sets {name} to {chosen[name]}, and Gradescope's defaults allow about "
            f"{fitting[name]}: raise the memory or the timeout in the assignment's settings there."
        )
    return course.limits(lowered), remarks


def build(course: Course, names: Sequence[str]) -> bytes:
    """Return the autograder zip to upload to Gradescope, for the named notebooks.

    It holds the course's private seed and the checks, but no solution notebook.
    """
    dependencies = requirements("hoggfit")
    limits, _ = limits_for(course, names)
    scripts = {"setup.sh": _SETUP_SCRIPT, "run_autograder": _RUN_SCRIPT}
    contents: dict[str, str | bytes] = {
        **scripts,
        "requirements.txt": "".join(f"{need}\n" for need in dependencies),
        "constraints.txt": "".join(
            f"{n.name}=={version(n.name)}\n" for n in dependencies if not n.marker
        ),
        "course/settings.json": json.dumps({"seed": course.seed, "limits": asdict(limits)}),
        **dict(_package_files()),
    }
    for master in map(course.master, names):
        contents[f"course/{master.name}/{master.name}.ipynb"] = blanks.dumps(master.notebook)
        contents |= {f"course/{master.name}/{file}": raw for file, raw in master.files.items()}
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as bundle:
        for name, content in contents.items():
            member = zipfile.ZipInfo(name)
            member.create_system = 3  # Unix, so that the permissions count
            member.external_attr = (0o100755 if name in scripts else 0o100644) << 16
            bundle.writestr(member, content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _test(name: str, score: float, max_score: float, output: str, *, shown: bool = True) -> _Test:
    """Return one test's result. Students see it only if it is `shown`."""
    return {
        "name": name,
        "score": score,
        "max_score": max_score,
        "output": output,
        "visibility": "visible" if shown else "hidden",
    }


def _tests(master: Master, marked: MarkedNotebook | None) -> Iterator[_Test]:
    """Yield a result for each test cell, and a hidden one that holds any flags.

    `marked` is None if the notebook was not handed in.
    """
    marks = {mark.cell: mark for mark in marked.marks} if marked else {}
    parts = part_ids(master.notebook.cells)
    for cell in filter(is_automatic, master.notebook.cells):
        name = grade_id(cell) or ""
        mark = marks.get(name)
        title = f"{master.name}: {parts[name]}"
        output = f"{mark.message}\n{mark.doubt}" if mark else f"{master.name} was not handed in."
        # Students see this at once, and can then hand in again.
        output = "\n".join(line for line in output.split("\n") if TRUTH_PREFIX not in line)
        score = (mark and mark.score) or 0.0
        yield _test(title, score, cell.metadata.nbgrader.points, output.strip())
    if marked and marked.flags:
        yield _test(f"{master.name}: flags", 0, 0, "\n".join(marked.flags), shown=False)


def run(root: Path) -> None:
    """Grade the files in `root`/submission, and write `root`/results/results.json."""
    course = root / "source" / "course"
    settings = files.read_json(course / "settings.json")
    limits = Limits(**settings["limits"])
    masters = [
        Master(path.stem, blanks.read_notebook(path), files_beside(path))
        for path in sorted(course.glob("*/*.ipynb"))
    ]
    known = blank_notebooks() | {master.name: master.notebook for master in masters}
    works, notes = find_notebooks(list(files_in(root / "submission")), known, limits)
    tests: list[_Test] = []
    with Launcher(limits, None, contain=True, seed=settings["seed"], private=[course]) as launcher:
        for master in masters:
            marked = None
            if work := next((work for work in works if work.name == master.name), None):
                marked = mark_notebook(work.cells, master, launcher, work.extras)
                notes += [f"{work.name}: {n}" for n in (*work.notes, *work.flags, *marked.repairs)]
            tests += _tests(master, marked)
    results = {"output": "\n".join(notes), "tests": tests}
    files.write_json(root / "results" / "results.json", results)


if __name__ == "__main__":
    run(Path(sys.argv[1]))
