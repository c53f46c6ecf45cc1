"""Find lost marks that may be due to the grader, and not to the student.

A doubt is a sentence that tells the marker why to look at a part. It does not change the mark.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.util import find_spec

from nbformat import NotebookNode

from hoggfit.workbook.answers.dataflow import cells_needed, names
from hoggfit.workbook.answers.formulas.tree import UNREADABLE
from hoggfit.workbook.verdict import OUT_OF_TIME, Verdict
from hoggfit_grading.marking.verdicts import NO_VERDICT, error_in
from hoggfit_grading.masters.cells import grade_id, is_answer, is_graded
from hoggfit_grading.repair.rebuild import is_demonstration, is_student_cell
from hoggfit_grading.sandbox.missing_packages import STAR_IMPORT
from hoggfit_grading.sandbox.watchdog import OVER_LIMIT

_PACKAGE = "it needs a package that the grader lacks, or a module that was not handed in"
_FILE = "it needs a file that was not handed in, or that the grader may not use"
_NETWORK = "it needs the network, which the grader does not give it"
#: The causes of failure that might not arise on the student's own computer, and what to say.
_REASON_BY_CAUSE = {
    OUT_OF_TIME: "it ran out of time, and may only be slow",
    OVER_LIMIT: "it passed one of the grader's limits",
    UNREADABLE: "its formula could not be read, and may be right",
    NO_VERDICT: "its check gave no verdict",
    "ModuleNotFoundError": _PACKAGE,
    "ImportError": "an import failed, perhaps because the grader has another version of a package",
    "PermissionError": "it needs a file or a connection that the grader may not use",
    **dict.fromkeys(("FileNotFoundError", "OSError"), _FILE),
    **dict.fromkeys(("URLError", "ConnectionError", "gaierror"), _NETWORK),
}
# A student's code can control these texts, so they are cut to fit on a line of a report.
_MAX_REPORT_CHARACTERS = 100
_MAX_DETAIL_CHARACTERS = 200
_PASSED_WHEN_SAVED = " passed in the student's saved notebook, but not here"
_RUNS_A_SCRIPT = re.compile(r"%run\b|\bexec\(")
_MISSING_MODULE = re.compile(r"No module named '([A-Za-z]\w*)[.']", re.ASCII)
#: What to give pip, for well-known modules whose package has another name.
_PIP_NAMES = {
    "sklearn": "scikit-learn",
    "skimage": "scikit-image",
    "cv2": "opencv-python",
    "scienceplots": "SciencePlots",
}


def kernel_report(notebook: NotebookNode, key: str) -> str:
    """Return the first message that the kernel put in an output's metadata under `key`, or ""."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if report := output.get("metadata", {}).get(key):
                return str(report)[:_MAX_REPORT_CHARACTERS]
    return ""


def _first_line(failure: Verdict) -> str:
    return failure.message.partition("\n")[0][:_MAX_DETAIL_CHARACTERS]


def _errors_in_dependencies(
    verdict: Verdict, test: NotebookNode, notebook: NotebookNode
) -> Iterator[Verdict]:
    """Yield the errors in those of the student's cells that a failed test may depend on."""
    test_index = next(k for k, cell in enumerate(notebook.cells) if cell is test)
    above = notebook.cells[:test_index]
    sources = [cell.source if cell.cell_type == "code" else "" for cell in above]
    needed = cells_needed(names(test.source).uses, sources)
    if verdict.cause == "NameError":  # a script may define any name
        needed += [k for k, source in enumerate(sources) if _RUNS_A_SCRIPT.search(source)]
    for index in needed:
        if is_student_cell(above[index]) and (error := error_in([above[index]])):
            # `%run` raises a plain Exception for a missing file.
            is_missing_script = "Exception: File `" in error.message
            yield replace(error, cause="FileNotFoundError") if is_missing_script else error


def doubt_about(verdict: Verdict, test: NotebookNode, notebook: NotebookNode) -> str:
    """Return why a person should look at a part that did not pass, or "" if there is no reason."""
    for failure in (verdict, *_errors_in_dependencies(verdict, test, notebook)):
        if reason := _REASON_BY_CAUSE.get(failure.cause):
            needs_no_detail = failure.cause in (OUT_OF_TIME, NO_VERDICT)
            return reason if needs_no_detail else f"{reason} ({_first_line(failure)})"
        if failure.cause == "NameError" and (missing := kernel_report(notebook, STAR_IMPORT)):
            return f"{_PACKAGE} ({missing})"
    return ""


def passed_when_saved(parts: list[str], steps: list[NotebookNode]) -> str:
    """Return the flag for parts that passed in the student's saved outputs, but do not pass here.

    It quotes the first error in the `steps` that were run, which is the likeliest cause.
    """
    flag = f"{', '.join(parts)}{_PASSED_WHEN_SAVED}"
    error = error_in(step for step in steps if not is_demonstration(step))
    return f"{flag} (the first error here: {_first_line(error)})" if error else flag


def is_only_about(flag: str, parts: set[str]) -> bool:
    """Return whether a notebook's flag is from `passed_when_saved`, and names only these parts."""
    named, is_that_flag, _ = flag.partition(_PASSED_WHEN_SAVED)
    return bool(is_that_flag) and set(named.split(", ")) <= parts


def missing_packages_line(texts: Iterable[str]) -> str:
    """Return one line that names the missing packages and how to install them, or "" if none is.

    `texts` are a class's flags and doubts. Those about anything else are ignored.
    """
    modules = {name for text in texts for name in _MISSING_MODULE.findall(text)}
    # `google.colab` exists only in Colab, and a standard module is missing only on another system.
    modules -= {"google", *sys.stdlib_module_names}
    # A module that is found here lacked only a submodule, or has been installed since.
    names = sorted(name for name in modules if find_spec(name) is None)
    if not names:
        return ""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    packages = " ".join(_PIP_NAMES.get(name, name) for name in names)
    return (
        f"Some answers need {', '.join(names)}, which the grader lacks. Leave out any that is a "
        f"student's own module or that you do not trust, run `{python} -m pip install {packages}`, "
        "and grade again."
    )


def failed_given_cells(notebook: NotebookNode) -> Iterator[str]:
    """Yield a flag for each of the instructor's locked set-up cells that raised an error."""
    for cell in notebook.cells:
        is_given = grade_id(cell) and not is_answer(cell) and not is_graded(cell)
        if is_given and (error := error_in([cell])):
            yield f"the given cell {grade_id(cell)} failed. {error.message}"
