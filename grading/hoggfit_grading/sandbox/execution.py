"""Run one notebook within limits, and survive whatever it does.

A cell that runs too long is interrupted. If a cell kills the kernel, or has to be killed, the
notebook starts again without that cell.
"""

import ast
import errno
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_output

from hoggfit.workbook import course_checks
from hoggfit.workbook.answers.dataflow import cells_behind, parse
from hoggfit_grading.masters.cells import CHECK_CALL, checked_part, is_automatic
from hoggfit_grading.repair.rebuild import is_demonstration
from hoggfit_grading.sandbox.connection import Connection, connected
from hoggfit_grading.sandbox.launcher import Launcher
from hoggfit_grading.sandbox.watchdog import ENDLESS_OUTPUT, KERNEL_DIED, Stop, out_of_memory


def _cells_to_run(cells: list[NotebookNode]) -> list[int]:
    """All the code, but for demonstrations whose results no other cell uses."""
    sources = [cell.source if cell.cell_type == "code" else "" for cell in cells]
    always = {k for k, cell in enumerate(cells) if sources[k] and not is_demonstration(cell)}
    return cells_behind(set(), sources, always=always)


def _guarded(cell: NotebookNode) -> str:
    """The source, with a check that works whatever the notebook has since called `check`."""
    part = checked_part(cell)
    return CHECK_CALL.sub(f"_hoggfit.check({part!r})", cell.source) if part else str(cell.source)


def _in_place_of(cell: NotebookNode) -> str:
    """What to run for a cell that had to be stopped, so that later cells can go on."""
    if part := checked_part(cell):
        return f"_hoggfit.stand_in({part!r})"
    tree = None if "nbgrader" in cell.metadata else parse(cell.source)
    kinds = (ast.Import, ast.ImportFrom, ast.FunctionDef)
    return "\n".join(ast.unparse(s) for s in (tree.body if tree else []) if isinstance(s, kinds))


def _note(cell: NotebookNode, stop: Stop) -> None:
    error = new_output("error", ename=stop.cause, evalue=stop.message, traceback=[stop.message])
    cell.outputs.append(error)


def _run_cell(cell: NotebookNode, kernel: Connection, stop: Stop | None) -> Stop | None:
    """Fill in a cell's outputs, or return why the notebook must start again without it."""
    done = kernel.run(_in_place_of(cell) if stop else _guarded(cell))
    if done is None:
        return kernel.watchdog.stop or KERNEL_DIED
    cell.outputs, cell.execution_count = done.outputs, done.execution_count
    errors = [output.ename for output in done.outputs if output.output_type == "error"]
    if stop:
        _note(cell, stop)
    elif any(name.endswith("MemoryError") for name in errors):
        # What it took may still be held, and would starve the cells after it.
        return out_of_memory(kernel.watchdog.limits)
    elif kernel.watchdog.stop or "EndlessOutputError" in errors:
        stop = kernel.watchdog.stop or ENDLESS_OUTPUT
        _note(cell, stop)
        if checked_part(cell) and kernel.run(_in_place_of(cell)) is None:
            return stop
    return None


def _put(path: Path, content: bytes) -> None:
    """A name that this system cannot hold is left out. A part that needs the file is flagged."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise


@contextmanager
def _scratch(files: Mapping[str, bytes]) -> Iterator[tuple[Path, Path, Path | None]]:
    """(a scratch folder, the working folder in it, the checks, which are kept out of that)."""
    with tempfile.TemporaryDirectory("", "hoggfit-", ignore_cleanup_errors=True) as name:
        scratch, checks = Path(name), None
        (work := scratch / "work").mkdir()
        for relative, content in files.items():
            path = work / relative
            if relative.endswith(course_checks.SUFFIX):
                path = checks = scratch / relative
            if path.is_relative_to(scratch):  # on Windows, "d:notes.txt" is on another drive
                _put(path, content)
        yield scratch, work, checks


def execute(notebook: NotebookNode, launcher: Launcher, files: Mapping[str, bytes]) -> list[float]:
    """Fill in the outputs, and return each cell's seconds. It runs in a folder with `files`."""
    seconds: list[float] = []
    stopped: dict[int, Stop] = {}
    deadline = time.monotonic() + launcher.limits.notebook_seconds

    def attempt() -> tuple[int, Stop] | None:
        with _scratch(files) as places, connected(launcher, *places, deadline) as kernel:
            for index in _cells_to_run(notebook.cells):
                if stop := _run_cell(notebook.cells[index], kernel, stopped.get(index)):
                    return index, stop
                seconds.append(time.monotonic() - kernel.watchdog.started)
        return None

    while True:
        if (fatal := attempt()) is None:
            return seconds
        index, stop = fatal
        if time.monotonic() > deadline or launcher.closed or index in stopped:
            break
        stopped[index] = stop
    # To nbgrader, a test with no output has passed. These were never run.
    for cell in notebook.cells[index:]:
        if is_automatic(cell) and not cell.outputs:
            _note(cell, stop)
    return seconds
