"""Helpers for tests that run notebooks and commands."""

import csv
import os
import subprocess
import sys
from pathlib import Path

from hoggfit_grading import files, release
from hoggfit_grading.cells import grade_id

ROOT = Path(__file__).resolve().parents[1]
WELCOME, FIRST, SECOND = "00-welcome", "01-standard-practice", "02-objective-function"


def cell(notebook, name):
    return next(found for found in notebook.cells if grade_id(found) == name)


def position(notebook, name):
    return next(k for k, found in enumerate(notebook.cells) if grade_id(found) == name)


def save(path, notebook, encoding="utf-8"):
    files.write(path, release.dumps(notebook).encode(encoding))
    return path


def table(path):
    with open(path, encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def scores(course):
    """{student: {part: (score, status)}}."""
    found = {}
    for row in table(course / "results" / "scores.csv"):
        found.setdefault(row["student"], {})[row["part"]] = float(row["score"]), row["status"]
    return found


def needs(course):
    return {r["student"]: r["needs_attention"] for r in table(course / "results" / "grades.csv")}


def environment():
    """With this Python first on the path, as in an activated environment."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def run(module, *arguments, cwd, **variables):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    env = environment() | variables
    return subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, text=True, errors="replace", check=False
    )
