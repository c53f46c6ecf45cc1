"""How long the results and the exports take for a large class on notebook 01.

    python tests/benchmarks/results_speed.py FOLDER [--students 1000]

The class is fabricated, and kept in FOLDER for the next run. Only a few notebooks are really run.
Each student then gets a written answer and a `fit_line` of their own, made up from those in
independent_answers.toml, so that the search for similar answers has real work to do.
"""

import os

os.environ |= {"OPENBLAS_NUM_THREADS": "1"}

import argparse
import json
import random
import shutil
import subprocess
import sys
import textwrap
import time
import tomllib
from pathlib import Path
from unittest.mock import patch

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from classes import download, gradebook, marked_once, participant, worksheet
from hoggfit_grading.authoring.demo import solved
from hoggfit_grading.masters import blanks
from support import FIRST, hoggfit

EDITS = (
    {},
    {},
    {"fit_line": ("sigma_y**2", "sigma_y")},
    {"fig_ex2": ("yerr=table.sigma_y, ", ""), "var_m_ex1": ("[1, 1]", "[0, 0]")},
    {"chi2_line": ("np.sum(", "np.sum(("), "choice_ex2": ('"c"', '"a"')},
)


def vary(path, answers, rng):
    """Change the marker's copy, from which the results read the answers."""
    notebook = json.loads(path.read_text("utf-8"))
    for cell in notebook["cells"]:
        ours = cell["metadata"].get("hoggfit", {})
        if ours.get("part") == "comment_ex2":
            pieces = (rng.choice(answers["comment_ex2"]).split() for _ in range(10))
            words = (piece[(k := rng.randrange(len(piece))) : k + 5] for piece in pieces)
            cell["source"] = ours["text"] = " ".join(map(" ".join, words))
        elif ours.get("part") == "fit_line" and rng.random() < 0.8:
            lines = rng.choice(answers["fit_line"]).splitlines()
            lines.insert(1, rng.choice(rng.choice(answers["chi2_line"]).splitlines()))
            body = textwrap.indent("\n".join(lines), "    ")
            cell["source"] = f"def fit_line(x, y, sigma_y):\n{body}"
    path.write_text(json.dumps(notebook), "utf-8")


def fabricate(students):
    versions, rng = [blanks.dumps(solved(FIRST, edits)) for edits in EDITS], random.Random(0)
    ids = range(10_001, 10_001 + students)
    work = {f"s{k}synthetic_{k}_9{k}_hw.ipynb": rng.choice(versions) for k in ids}
    gradebook("canvas.csv", *((f"S{k}, Synthetic", k, "", "") for k in ids))
    worksheet("moodle.csv", *(participant(k + 50_000, f"Synthetic S{k}") for k in ids))
    with patch("hoggfit_grading.grade.mark_notebook", marked_once):
        hoggfit("grade", download("class.zip", work), "--roster", "canvas.csv")
    answers = tomllib.loads((HERE / "independent_answers.toml").read_text("utf-8"))["answers"]
    for path in sorted(Path("course/autograded").glob("*/*/*.ipynb")):
        vary(path, answers, rng)


def timed(label, *arguments):
    start = time.perf_counter()
    command = [sys.executable, "-m", "hoggfit", "course", *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert not process.returncode, label
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    print(f"{label}: {wall:.1f} s, {cpu:.1f} s of CPU, {usage.ru_maxrss / 1e3:.0f} MB", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--students", type=int, default=1000)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    os.chdir(options.folder)
    if not Path("course").exists():
        fabricate(options.students)
    shutil.rmtree(results := Path("course/results"), ignore_errors=True)
    timed("Report, feedback and CSVs, from nothing", "results")
    timed("The same, with nothing changed", "results")
    timed("Canvas export", "export", "canvas", "--template", "canvas.csv", "--column", "Week 1")
    timed("Moodle export", "export", "moodle", "--template", "moodle.csv")
    for name in ("report.html", "canvas-feedback.zip", "moodle-feedback.zip"):
        print(f"{name}: {(results / name).stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
