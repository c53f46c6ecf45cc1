"""Read the verdict in an executed test cell: a check's own, or that of plain nbgrader asserts."""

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

NO_VERDICT = "NoVerdict"  # a cause
_FRAME = re.compile(r"Cell In\[(?P<cell>\d+)\][,:] ?(?:line )?(?P<line>\d+).*\n\s+(?P<code>\S.*)")


def _last_error(cell: NotebookNode) -> NotebookNode | None:
    errors = [output for output in cell.get("outputs", []) if output.output_type == "error"]
    return errors[-1] if errors else None


def _first_frame(error: NotebookNode) -> re.Match[str] | None:
    return _FRAME.search(re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback)))


def _stopped(error: NotebookNode) -> Verdict:
    if error.ename in CAUSES:
        return Verdict("error", 0.0, error.evalue, error.ename)
    kind = "SyntaxError" if error.ename in ("IndentationError", "TabError") else error.ename
    at = f"\nAt: `{frame['code'][:200]}`" if (frame := _first_frame(error)) else ""
    return Verdict("error", 0.0, explain(kind, error.evalue) + at, kind)


def error_in(cells: Iterable[NotebookNode]) -> Verdict | None:
    """What stopped the first of these cells to be stopped."""
    return next((_stopped(error) for error in map(_last_error, cells) if error), None)


def _failed_test(cell: NotebookNode, error: NotebookNode) -> Verdict:
    """Of a hidden test, neither the text nor the message is given: both may hold its numbers."""
    stopped, frame = _stopped(error), _first_frame(error)
    # Once hidden code has run, even a visible line may show its numbers.
    before, _, after = cell.source.partition("BEGIN HIDDEN TESTS")
    is_visible = not after or (frame and frame["code"] in before and frame["code"] not in after)
    if error.ename in CAUSES:
        return stopped
    if error.ename != "AssertionError":
        message = f"Your code raised {stopped.cause[:40]} in a hidden test."
        return stopped if is_visible else replace(stopped, message=message)
    if not is_visible:
        return wrong(["A hidden test failed. Is your answer right for other inputs too?"])
    said = " ".join(error.evalue[:300].split())
    where = stopped.message.splitlines()[-1] if frame else ""
    return wrong([f"A test failed: {said}" if said else "A test failed.", where])


def _partial_credit(cell: NotebookNode) -> Verdict:
    """As in nbgrader, a test that ends in a number gives that many points, and any other all."""
    results = [
        o.data.get("text/plain", "") for o in cell.outputs if o.output_type == "execute_result"
    ]
    # NumPy writes a number as np.float64(0.5), which nbgrader would take for a pass.
    text = re.sub(r"^np\.\w+\((.*)\)$", r"\1", results[-1]) if results else ""
    try:
        earned, points = float(text), cell.metadata.nbgrader.points
    except ValueError:
        return correct()
    if not 0 <= earned < points:
        return correct()
    return wrong([f"The tests gave {earned:g} of {points:g} points."], earned / points)


def shown_verdict(cell: NotebookNode) -> Verdict | None:
    """The last verdict that a check cell showed on its own part."""
    part = checked_part(cell) or ""
    shown = (from_metadata(part, o.get("metadata", {})) for o in reversed(cell.get("outputs", [])))
    return next(filter(None, shown), None)


def verdict_of(cell: NotebookNode) -> Verdict:
    """Warnings and printed text make no difference to it."""
    shown, error = shown_verdict(cell), _last_error(cell)
    if error:
        failure = _failed_test(cell, error)
        if shown and shown.cause == OUT_OF_TIME:  # then the check knows which line was running
            where = shown.message.splitlines()[1:]
            return replace(failure, message="\n".join([failure.message, *where]))
        return (
            shown if shown and shown.status != "correct" and error.ename not in CAUSES else failure
        )
    if not checked_part(cell):
        return _partial_credit(cell)
    return shown or Verdict("error", 0.0, "The check gave no verdict.", NO_VERDICT)


def leave_score(cell: NotebookNode, verdict: Verdict) -> None:
    """Rewrite a test cell's outputs, so that nbgrader reads from them what the verdict earns."""
    if _last_error(cell):  # which it reads as 0
        cell.outputs = [output for output in cell.outputs if output.output_type != "execute_result"]
        return
    earned = {"text/plain": str(score(verdict, cell.metadata.nbgrader.points))}
    panels = [output for output in cell.outputs if METADATA_KEY in output.get("metadata", {})]
    result = {"output_type": "execute_result", "execution_count": cell.execution_count}
    cell.outputs = [*panels[-1:], from_dict(result | {"data": earned, "metadata": {}})]
