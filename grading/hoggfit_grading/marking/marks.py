"""Repair and run one submitted notebook, and give a mark for each of its parts."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from nbformat import NotebookNode

from hoggfit.workbook.verdict import Verdict, score
from hoggfit_grading.intake.file_references import modules_used_by, other_spellings
from hoggfit_grading.marking import doubts, tampering
from hoggfit_grading.marking.runs import run_submission
from hoggfit_grading.marking.verdicts import (
    error_in,
    printed_by_plain_test,
    verdict_of,
    write_score_output,
)
from hoggfit_grading.masters.cells import (
    answer_ids,
    checked_part,
    grade_id,
    is_answer,
    is_automatic,
    is_graded,
    normalise_source,
    part_ids,
)
from hoggfit_grading.masters.master import Master
from hoggfit_grading.repair.rebuild import Repaired, answer_id_for, repair
from hoggfit_grading.sandbox.launcher import Launcher

_MAX_MESSAGE_CHARACTERS = 3000  # a message can quote the student's output, so it needs a limit


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@dataclass
class Mark:
    """The result for one graded cell. These fields are stored in the course's files.

    - `part`: the id under which the points are reported.
    - `cell`: the nbgrader id of the cell that carries the points.
    - `answer`: the nbgrader id of the cell in which the student answers.
    - `max_score`: the points on offer.
    - `verdict`: the automatic judgement, or None if a person must give the mark.
    - `doubt`: why a person should look at this part, or "".
    - `answer_hash`: a hash of the answer's text, which shows whether a resubmission changed it.
    """

    part: str
    cell: str
    answer: str
    max_score: float
    verdict: Verdict | None
    doubt: str
    answer_hash: str

    @property
    def has_own_cell(self) -> bool:
        """Whether the part has an answer cell. An nbgrader task may be answered anywhere."""
        return self.answer_hash != _hash("")

    @property
    def score(self) -> float | None:
        """The points given automatically, or None if a person must give them."""
        return score(self.verdict, self.max_score) if self.verdict else None

    @property
    def credit(self) -> float:
        """The fraction of the points that was given automatically."""
        return self.verdict.credit if self.verdict else 0.0

    @property
    def status(self) -> str:
        """The verdict's status, or "unmarked" if there is no verdict."""
        return self.verdict.status if self.verdict else "unmarked"

    @property
    def message(self) -> str:
        """The verdict's message to the student, or ""."""
        return self.verdict.message if self.verdict else ""


@dataclass
class MarkedNotebook:
    """An executed notebook, with its marks.

    - `repairs`: sentences on what was changed to make the notebook gradable.
    - `flags`: sentences on why a person should look at the notebook as a whole.
    """

    notebook: NotebookNode
    marks: list[Mark]
    repairs: list[str]
    flags: list[str]


def _with_answer_cell_error(verdict: Verdict, answer_cells: list[NotebookNode]) -> Verdict:
    """If an answer failed and its own cell raised an error, put that error first in the verdict."""
    if verdict.status == "correct":
        return verdict
    error = error_in(answer_cells)
    if not error:
        return verdict
    from_check = "" if verdict.status == "unattempted" else f"\n{verdict.message}"
    return replace(error, credit=verdict.credit, message=error.message + from_check)


def _automatic_verdict(
    test: NotebookNode, answer_cells: list[NotebookNode], *, is_blank: bool
) -> Verdict:
    """Return the verdict for an executed test cell. A blank answer is never called wrong."""
    verdict = _with_answer_cell_error(verdict_of(test), answer_cells)
    if is_blank and not verdict.credit and verdict.status != "unattempted":
        return Verdict("unattempted", 0.0, "Its cell is as it was handed out.")
    return replace(verdict, message=verdict.message[:_MAX_MESSAGE_CHARACTERS])


def _answer_cells(notebook: NotebookNode, answer_id: str) -> list[NotebookNode]:
    """Return an answer's own cell, and the student's cells next to it."""
    return [cell for cell in notebook.cells if answer_id_for(cell) == answer_id]


def _blank_cells(notebook: NotebookNode, master: Master) -> set[str | None]:
    """Return the nbgrader ids of the answers that are as handed out, and of their tests."""
    blank_text = {grade_id(cell): normalise_source(cell.source) for cell in master.notebook.cells}
    found: set[str | None] = set()
    for cell_id, answer_id in answer_ids(master.notebook.cells).items():
        texts = [normalise_source(cell.source) for cell in _answer_cells(notebook, answer_id)]
        if texts == [blank_text[answer_id]]:
            found |= {cell_id, answer_id}
    return found


def _marks(repaired: Repaired, master: Master, blank_cells: set[str | None]) -> Iterator[Mark]:
    """Yield a mark for each graded cell, and write each test's score into its outputs.

    What a plain test printed is kept in its cell's metadata, for the feedback page.
    """
    notebook = repaired.notebook
    part_id_of = part_ids(master.notebook.cells)
    answer_id_of = answer_ids(master.notebook.cells)
    for cell in filter(is_graded, notebook.cells):
        cell_id = grade_id(cell) or ""
        answer_id = answer_id_of[cell_id]
        answer_cells = _answer_cells(notebook, answer_id)
        answer_texts = [normalise_source(other.source) for other in answer_cells]
        is_blank = cell_id in blank_cells
        doubt = repaired.doubts.get(answer_id, "")
        verdict = None
        if is_automatic(cell):
            verdict = _automatic_verdict(cell, answer_cells, is_blank=is_blank)
            if verdict.status == "correct":
                doubt = ""
            elif not doubt:
                doubt = doubts.doubt_about(verdict, cell, notebook)
            if printed := printed_by_plain_test(cell):
                cell.metadata.setdefault("hoggfit", {})["printed"] = printed
            write_score_output(cell, verdict)
        elif is_answer(cell) and is_blank:
            verdict = Verdict("unattempted", 0.0, "")
        yield Mark(
            part=part_id_of[cell_id],
            cell=cell_id,
            answer=answer_id,
            max_score=float(cell.metadata.nbgrader.points),
            verdict=verdict,
            doubt=doubt,
            answer_hash=_hash("\n".join(answer_texts)),
        )


def mark_notebook(
    cells: list[NotebookNode], master: Master, launcher: Launcher, extras: Mapping[str, bytes]
) -> MarkedNotebook:
    """Run a submission's cells, with repairs if need be, and mark them against the `master`.

    `extras` are the other files that the student handed in, by path. An instructor's file replaces
    a student's file of the same name.
    """
    repaired = repair(cells, master.notebook)
    notebook = repaired.notebook
    files = {**extras, **master.files}
    given = {normalise_source(cell.source) for cell in master.notebook.cells}
    own_code = [
        step.source for step in repaired.steps if normalise_source(step.source) not in given
    ]
    blank_cells = _blank_cells(notebook, master)
    passed_when_saved = {part for cell in cells for part in cell.get("passed", ())}
    attempted = {checked_part(c) for c in notebook.cells if grade_id(c) not in blank_cells} - {None}
    run = run_submission(
        repaired,
        launcher,
        other_spellings(own_code, files) | files,
        name=master.name,
        blank_cells=blank_cells,
        expect_failure=bool(passed_when_saved and attempted - passed_when_saved),
    )
    run.fill_in(notebook)

    if run.repair:  # then code has run from cells that the student left as text, or in halves
        own_code += [s.source for s in run.steps if normalise_source(s.source) not in given]
    own_files = {name: raw for name, raw in extras.items() if name not in master.files}
    flags = tampering.find_signs([*own_code, *modules_used_by(run.steps, own_files)], notebook)
    marks = list(_marks(repaired, master, blank_cells))
    flags += doubts.failed_given_cells(notebook)
    unexplained = (mark.part for mark in marks if mark.status != "correct" and not mark.doubt)
    if lost := [part for part in unexplained if part in passed_when_saved]:
        flags.append(doubts.passed_when_saved(lost, run.steps))
    repairs = [*repaired.repairs, *filter(None, [run.repair])]
    return MarkedNotebook(notebook, marks, repairs, flags)
