"""Build a Gradescope autograder. Run as a program, this module is that autograder."""

import io
import json
import sys
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import requires, version
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement

import hoggfit
from hoggfit.workbook.registry import student_notebooks
from hoggfit_grading import containment, files, release
from hoggfit_grading.cells import checked_part, grade_id, is_automatic
from hoggfit_grading.collect import files_in
from hoggfit_grading.course import Course
from hoggfit_grading.intake import blank_notebooks, sort_out
from hoggfit_grading.launcher import Launcher
from hoggfit_grading.limits import Limits
from hoggfit_grading.marking import mark_notebook

MEMORY_MB, SECONDS = 500, 540  # with the grader itself, inside Gradescope's 768 MB and 10 minutes

_SETUP = """#!/usr/bin/env bash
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

_RUN = """#!/usr/bin/env bash
set -euo pipefail
# Gradescope runs a copy of this from /autograder. To try it elsewhere, keep the same layout.
here=$(cd "$(dirname "$0")" && pwd)
[ -d "$here/source" ] || here=$(dirname "$here")
root=${AUTOGRADER_ROOT:-$here}
python=$root/venv/bin/python
[ -x "$python" ] || python=${PYTHON:-python3}
PYTHONPATH="$root/source" exec "$python" -P -m hoggfit_grading.gradescope "$root"
"""


def build(course: Course, names: Sequence[str]) -> bytes:
    """The zip to upload. It holds the private seed, but no solutions."""
    needs = [Requirement(line) for line in requires("hoggfit") or () if "extra ==" not in line]
    limits = asdict(course.limits({})) | {
        "memory_mb": MEMORY_MB,
        "notebook_seconds": SECONDS // len(names),
    }
    contents = {
        "setup.sh": _SETUP,
        "run_autograder": _RUN,
        "requirements.txt": "".join(f"{need}\n" for need in needs),
        "constraints.txt": "".join(f"{n.name}=={version(n.name)}\n" for n in needs if not n.marker),
        "course/settings.json": json.dumps({"seed": course.seed, "limits": limits}),
        **{f"course/{name}.ipynb": release.dumps(course.master(name)) for name in names},
    }
    folders = {
        "hoggfit": Path(hoggfit.__file__).parent,
        "hoggfit/workbook/notebooks": student_notebooks(),
        "hoggfit_grading": Path(__file__).parent,
    }
    for prefix, folder in folders.items():
        for file in files_in(folder):
            if file.path.parts[0] != "solutions":
                contents[f"{prefix}/{file.path}"] = file.read().decode()
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as bundle:
        for name, text in contents.items():
            member = zipfile.ZipInfo(name)
            member.create_system = 3  # Unix, so that the permissions count
            member.external_attr = (0o100755 if text.startswith("#!") else 0o100644) << 16
            bundle.writestr(member, text, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def run(root: Path) -> None:
    """Grade root/submission into root/results/results.json."""
    course = root / "source" / "course"
    settings = files.read_json(course / "settings.json")
    limits = Limits(**settings["limits"])
    masters = {path.stem: release.read_notebook(path) for path in sorted(course.glob("*.ipynb"))}
    works, notes = sort_out(
        list(files_in(root / "submission")), blank_notebooks() | masters, limits
    )
    tests: list[dict[str, Any]] = []
    contain = not containment.unavailable()
    with Launcher(
        limits, None, contain=contain, seed=settings["seed"], private=[course]
    ) as launcher:
        for name, master in masters.items():
            results = {}
            if work := next((work for work in works if work.name == name), None):
                marked = mark_notebook(work.cells, master, launcher, work.extras)
                results = {
                    mark.cell: (mark.score, f"{mark.message}\n{mark.doubt}".strip())
                    for mark in marked.marks
                }
                notes += [f"{name}: {note}" for note in (*work.notes, *marked.repairs)]
                if marked.flags:
                    flags = "\n".join(marked.flags)
                    tests.append(
                        {
                            "name": f"{name}: flags",
                            "score": 0,
                            "max_score": 0,
                            "output": flags,
                            "visibility": "hidden",
                        }
                    )
            for cell in filter(is_automatic, master.cells):
                score, output = results.get(
                    grade_id(cell) or "", (0.0, f"{name} was not handed in.")
                )
                tests.append(
                    {
                        "name": f"{name}: {checked_part(cell) or grade_id(cell)}",
                        "score": score,
                        "max_score": cell.metadata.nbgrader.points,
                        "output": output,
                        "visibility": "visible",
                    }
                )
    files.write_json(
        root / "results" / "results.json", {"output": "\n".join(notes), "tests": tests}
    )


if __name__ == "__main__":
    run(Path(sys.argv[1]))
