"""Read the verdict from the outputs of an executed test cell.

A test cell either calls hoggfit's `check`, which shows its own verdict, or is a plain nbgrader test
made of assertions.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

from nbformat import NotebookNode, from_dict

from hoggfit.workbook.diagnosis.errors import explain
from hoggfit.workbook.verdict import (
    METADATA_KEY,
    OUT_OF_TIME,
    Verdict,
    correct,
    from_metadata,
    score,
    wrong,
)
from hoggfit_grading.masters.cells import checked_part
from hoggfit_grading.sandbox.watchdog import CAUSES

NO_VERDICT = "NoVerdict"  # the cause given when a check cell ran, but showed no verdict
_TRACEBACK_FRAME = re.compile(
    r"Cell In\[(?P<cell>\d+)\][,:] ?(?:line )?(?P<line>\d+).*\n\s+(?P<code>\S.*)"
)
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
# A value that is made only of truth values, such as `np.False_` or `array([ True, False])`.
_TRUTH_VALUES = re.compile(r"(?:True|False|np\.|array|dtype[=:] ?bool|shape=|[\d\s_.,()\[\]])+")
# A student's code controls these texts, so they are cut to keep a message readable.
_MAX_CODE_CHARACTERS = 200
_MAX_ERROR_NAME_CHARACTERS = 40
_MAX_ASSERTION_CHARACTERS = 300
_MAX_PRINTED_CHARACTERS = 3000
_HIDDEN_TESTS = "BEGIN HIDDEN TESTS"


def _last_error(cell: NotebookNode) -> NotebookNode | None:
    errors = [output for output in cell.get("outputs", []) if output.output_type == "error"]
    return errors[-1] if errors else None


def _quoted_lines(error: NotebookNode) -> list[str]:
    """Return the lines of the notebook's code that an error's traceback quotes, in its order."""
    traceback = _COLOUR_CODE.sub("", "\n".join(error.traceback))
    return [frame["code"] for frame in _TRACEBACK_FRAME.finditer(traceback)]


def _error_verdict(error: NotebookNode) -> Verdict:
    """Return the verdict for a cell's error output, with an explanation for the student."""
    if error.ename in CAUSES:
        return Verdict("error", 0.0, error.evalue, error.ename)
    kind = "SyntaxError" if error.ename in ("IndentationError", "TabError") else error.ename
    message = explain(kind, error.evalue)
    if lines := _quoted_lines(error):
        message += f"\nAt: `{lines[0][:_MAX_CODE_CHARACTERS]}`"
    return Verdict("error", 0.0, message, kind)


def error_in(cells: Iterable[NotebookNode]) -> Verdict | None:
    """Return the verdict for the first of these cells that has an error, or None if none has."""
    for cell in cells:
        if error := _last_error(cell):
            return _error_verdict(error)
    return None


def _reached_hidden_tests(cell: NotebookNode) -> bool:
    """Return whether a test cell's hidden lines may have run: it did not stop above them."""
    visible_code, _, hidden_code = cell.source.partition(_HIDDEN_TESTS)
    if not hidden_code:
        return False
    error = _last_error(cell)
    lines = _quoted_lines(error) if error else []
    # Once hidden code has run, even a visible line after it may show its numbers. Every quoted line
    # is looked at, because a hidden line may call a visible helper that raises the error.
    is_hidden = any(line in hidden_code for line in lines)
    return is_hidden or not any(line in visible_code for line in lines)


def _failed_test_verdict(cell: NotebookNode, error: NotebookNode) -> Verdict:
    """Return the verdict for a test cell that ended in an error.

    A hidden test's code and message are left out, because either may give away its numbers.
    """
    verdict = _error_verdict(error)
    if error.ename in CAUSES:
        return verdict
    is_visible = not _reached_hidden_tests(cell)
    if error.ename != "AssertionError":
        if is_visible:
            return verdict
        error_name = verdict.cause[:_MAX_ERROR_NAME_CHARACTERS]
        return replace(verdict, message=f"Your code raised {error_name} in a hidden test.")
    if not is_visible:
        return wrong(["A hidden test failed. Is your answer right for other inputs too?"])
    assertion = " ".join(error.evalue[:_MAX_ASSERTION_CHARACTERS].split())
    location = verdict.message.splitlines()[-1] if _quoted_lines(error) else ""
    return wrong([f"A test failed: {assertion}" if assertion else "A test failed.", location])


def _plain_test_verdict(cell: NotebookNode) -> Verdict:
    """Return the verdict for a plain nbgrader test that ran without an error.

    As in nbgrader, a test whose value is a number earns that many points. One whose value is
    false, or is an array with a false element, earns none. Any other earns them all.
    """
    results = [
        o.data.get("text/plain", "") for o in cell.outputs if o.output_type == "execute_result"
    ]
    # NumPy writes a number as np.float64(0.5), which nbgrader would take for a pass.
    text = re.sub(r"^np\.\w+\((.*)\)$", r"\1", results[-1]) if results else ""
    if "False" in text and _TRUTH_VALUES.fullmatch(text):
        return wrong(["A test failed: its result was False."])
    try:
        earned, points = float(text), cell.metadata.nbgrader.points
    except ValueError:
        return correct()
    if not 0 <= earned < points:
        return correct()
    return wrong([f"The tests gave {earned:g} of {points:g} points."], earned / points)


def printed_by_plain_test(cell: NotebookNode) -> str:
    """Return what a plain test cell printed, for the student to read. Long text is cut.

    Return "" if hidden lines may have run, because they, or a `print` in the student's own
    function, would give away the hidden inputs.
    """
    hidden_code = cell.source.partition(_HIDDEN_TESTS)[2]
    # Hidden lines inside a loop or a function may have run before a line above them failed.
    first_hidden = re.search(r"\n([ \t]*)[^#\s]", hidden_code)
    is_nested = bool(first_hidden and first_hidden[1])
    if checked_part(cell) or is_nested or _reached_hidden_tests(cell):
        return ""
    streams = (output.text for output in cell.outputs if output.output_type == "stream")
    text = _COLOUR_CODE.sub("", "".join(streams)).strip("\n").rstrip()
    if len(text) <= _MAX_PRINTED_CHARACTERS:
        return text
    half = _MAX_PRINTED_CHARACTERS // 2
    return f"{text[:half]}\n[...]\n{text[-half:]}"


def shown_verdict(cell: NotebookNode) -> Verdict | None:
    """Return the last verdict that a check cell showed for its own part, or None."""
    part = checked_part(cell) or ""
    for output in reversed(cell.get("outputs", [])):
        if verdict := from_metadata(part, output.get("metadata", {})):
            return verdict
    return None


def verdict_of(cell: NotebookNode) -> Verdict:
    """Return the verdict for an executed test cell. Warnings and printed text do not affect it."""
    shown, error = shown_verdict(cell), _last_error(cell)
    if error:
        failure = _failed_test_verdict(cell, error)
        if shown and shown.cause == OUT_OF_TIME:  # then the check knows which line was running
            where = shown.message.splitlines()[1:]
            return replace(failure, message="\n".join([failure.message, *where]))
        if shown and shown.status != "correct" and error.ename not in CAUSES:
            return shown
        return failure
    if not checked_part(cell):
        return _plain_test_verdict(cell)
    return shown or Verdict("error", 0.0, "The check gave no verdict.", NO_VERDICT)


def write_score_output(cell: NotebookNode, verdict: Verdict) -> None:
    """Rewrite a test cell's outputs, so that nbgrader reads the verdict's score from them."""
    if _last_error(cell):  # nbgrader gives 0 to a cell with an error and no result
        cell.outputs = [output for output in cell.outputs if output.output_type != "execute_result"]
        return
    earned = {"text/plain": str(score(verdict, cell.metadata.nbgrader.points))}
    panels = [output for output in cell.outputs if METADATA_KEY in output.get("metadata", {})]
    result = {
        "output_type": "execute_result",
        "execution_count": cell.execution_count,
        "data": earned,
        "metadata": {},
    }
    cell.outputs = [*panels[-1:], from_dict(result)]
