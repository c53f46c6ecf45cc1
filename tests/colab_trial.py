"""For .ci/try-colab: run standalone notebooks in another Python, each alone in a folder."""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import mkdtemp

from alone import answered, printed, run_all, unzipped, verdicts
from hoggfit_grading.authoring.demo import solved
from support import FIRST, hoggfit

FEW = ["01", "03"]  # the last fetches emcee and corner
#: One for the search of a function's source, one for a cell's, a crash, and answers that follow on.
SLIPS = {
    "fit_line": ("sigma_y**2", "sigma_y**3"),
    "q_over_sigma_ex3": (" / np.sqrt", " * 2 / np.sqrt"),
    "chi2_line": ("np.sum(", "np.summ("),
}
WIDGET = "application/vnd.jupyter.widget-view+json"


def run_alone(notebook, python, **variables):
    """In an empty folder, which it must leave so."""
    notebook = run_all(notebook, folder := mkdtemp(dir="."), python, **variables)
    assert not os.listdir(folder)
    assert "Ready." in printed(notebook.cells[0])
    for cell in notebook.cells:
        if cell.source.startswith("explore("):
            assert {WIDGET, "image/png"} <= set(cell.outputs[0].data)
    return notebook


def blank_and_offline(name, blank, python):
    notebook = run_alone(blank, python, PIP_NO_INDEX="1", PIP_FIND_LINKS="")
    assert {verdict.status for verdict in verdicts(notebook).values()} == {"unattempted"}
    for cell in (cell for cell in notebook.cells if "import emcee" in cell.source):
        assert "emcee is not installed, and could not be fetched" in printed(cell)


def with_model_answers(name, blank, python):
    notebook = run_alone(answered(blank, solved(name)), python)
    found = verdicts(notebook)
    assert not {part: v for part, v in found.items() if v.status != "correct"}
    assert f"{len(found)} of {len(found)} checks pass" in printed(notebook.cells[-1])
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    for cell in (cell for cell in notebook.cells if "import corner" in cell.source):
        assert "image/png" in cell.outputs[0].data
    for cell in (cell for cell in notebook.cells if cell.source.startswith('check("step_')):
        assert "text/latex" in cell.outputs[0].data


def with_mistakes(name, blank, python):
    """Word for word, the verdicts are those of the ordinary notebook in the project's Python."""
    ordinary = solved(name, SLIPS)
    expected = verdicts(run_all(ordinary, "."))
    assert "one mistake costs once" in expected["line_ex1"].message
    assert all("line " in expected[part].message for part in SLIPS), expected
    assert verdicts(run_alone(answered(blank, ordinary), python)) == expected


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("notebooks", nargs="*", default=FEW)
    parser.add_argument("--all", action="store_true")
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    found = subprocess.run([options.python, "-I", "-c", "import hoggfit"], capture_output=True)
    assert found.returncode, "hoggfit is installed there"
    subprocess.run([options.python, "--version"], check=True)
    hoggfit("course", "create", *([] if options.all else ["--notebooks", *options.notebooks]))
    hoggfit("course handout --standalone")
    handout = unzipped(Path("course/handout-standalone.zip"))
    trials = [(t, name) for name in handout for t in (blank_and_offline, with_model_answers)]
    trials += [(with_mistakes, FIRST)] if FIRST in handout else []

    def passes(pair):
        (trial, name), start, problem = pair, time.monotonic(), None
        try:
            trial(name, handout[name], options.python)
        except Exception as error:
            problem = error
            sys.excepthook(type(error), error, error.__traceback__)
        outcome, seconds = "FAILED" if problem else "passed", time.monotonic() - start
        print(f"{name}, {trial.__name__.replace('_', ' ')}: {outcome}, {seconds:.0f} s", flush=True)
        return not problem

    with ThreadPoolExecutor(int(os.environ.get("JOBS", "2"))) as pool:
        return 0 if all(list(pool.map(passes, trials))) else 1


if __name__ == "__main__":
    sys.exit(main())
