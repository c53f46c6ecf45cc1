"""Verify a notebook's checks: its model answers must pass, and its blank must earn nothing."""

from collections.abc import Iterable, Iterator

from hoggfit.workbook.registry import NOTEBOOKS, notebook_path
from hoggfit_grading.course.folder import Course, code_digest
from hoggfit_grading.marking.marks import Mark, mark_notebook
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import grade_id, is_automatic
from hoggfit_grading.repair.parsing import read_cells
from hoggfit_grading.sandbox.launcher import Launcher


def _failures(model: list[Mark], blank: list[Mark]) -> Iterator[str]:
    """Yield a message for each model answer that fails, and each blank that earns points."""
    for mark in model:
        if mark.status == "unattempted":
            yield f"there is no model answer to {mark.part}: put it between BEGIN and END SOLUTION."
        elif mark.status != "correct":
            yield (
                f"the model answer to {mark.part} does not pass its check, and students are marked "
                f"by the check. Change one of them. {mark.message.splitlines()[0]}"
            )
    yield from (f"a blank answer to {mark.part} earns points." for mark in blank if mark.credit)


def verify(course: Course, name: str, launcher: Launcher) -> tuple[int, list[str]]:
    """Grade a notebook's solution and its blank, and store the outcome in the course's settings.

    Return the number of automatically marked parts, and a message for each failure.
    """
    master = course.master(name)
    automatic = {grade_id(cell) for cell in master.notebook.cells if is_automatic(cell)}
    model, blank = (
        mark_notebook(read_cells(blanks.dumps(notebook).encode())[0], master, launcher, {})
        for notebook in (course.solution(name), master.notebook)
    )
    model_marks = [mark for mark in model.marks if mark.cell in automatic]
    blank_marks = [mark for mark in blank.marks if mark.cell in automatic]
    failures = [*_failures(model_marks, blank_marks), *blank.flags]
    verified = {"code": course.code_digest(name), "failures": failures}
    course.settings.setdefault("verified", {})[name] = verified
    course.save()
    return len(automatic), failures


def unverified(course: Course, names: Iterable[str]) -> list[str]:
    """Return the notebooks whose code is neither the workbook's nor what was last verified."""
    found = []
    for name in names:
        if course.is_as_shipped(name):
            continue  # the slower hash of its code is not needed
        trusted = [course.settings.get("verified", {}).get(name, {}).get("code")]
        if name in NOTEBOOKS:
            trusted.append(code_digest(notebook_path(blanks.shipped("solutions"), name)))
        if course.code_digest(name) not in trusted:
            found.append(name)
    return found
