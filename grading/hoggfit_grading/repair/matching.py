"""Match each submitted cell to the cell of the master that it came from, if there is one.

The master is the blank notebook that the work is graded against, and a slot is the index of one of
its cells.
"""

import re
from collections import Counter
from dataclasses import dataclass, field

from nbformat import NotebookNode

from hoggfit.workbook.answers.dataflow import names, parse
from hoggfit_grading.masters import removed_cells
from hoggfit_grading.masters.cells import (
    answer_ids,
    checked_part,
    grade_id,
    is_answer,
    normalise_source,
    visible,
)


@dataclass(eq=False)
class SubmittedCell:
    """One cell of a submission, and what is known about it.

    - `kind`: its cell type, such as "code" or "markdown".
    - `slot`: the slot that it came from, or None if the student added it.
    - `position`: its index in the submission.
    - `defines`: the names that the tasks ask for, and that this cell gives a value.
    """

    source: str
    kind: str
    slot: int | None
    position: int
    defines: set[str] = field(default_factory=set)


class MasterIndex:
    """The master's cells, with tables for looking up their slots."""

    def __init__(self, notebook: NotebookNode) -> None:
        self.cells = notebook.cells
        #: The keys of cells that were handed out, and then deleted from the solutions.
        self.removed = set(notebook.metadata.get(removed_cells.METADATA_KEY, ()))
        #: Each cell's text, without the differences that editors introduce.
        self.texts = [normalise_source(cell.source) for cell in self.cells]
        #: The slot of each cell that has an nbgrader id, by that id.
        self.slots = {name: k for k, cell in enumerate(self.cells) if (name := grade_id(cell))}
        #: For each coded answer's slot, the slot of the first cell that tests it.
        self.test_slots = {
            self.slots[answer]: self.slots[test]
            for test, answer in reversed(answer_ids(self.cells).items())
            if answer != test
        }
        #: The slot of each coded answer, by the name that it has to define.
        self.answer_slots = self._find_answer_slots()

    def _find_answer_slots(self) -> dict[str, int]:
        """Return the slot of each coded answer, by the name that it has to define."""
        coded = {
            k: names(cell.source)
            for k, cell in enumerate(self.cells)
            if is_answer(cell) and cell.cell_type == "code"
        }
        times_bound = Counter(name for found in coded.values() for name in found.binds)
        answer_slots = {}
        for slot, found in coded.items():
            # An instructor's plain nbgrader cell can have any id, but its stub shows the name.
            stubs = sorted(name for name in found.blanks if times_bound[name] == 1)
            name = self.name(slot)
            if stubs and name not in found.binds:
                name = stubs[0]
            answer_slots[name] = slot
        return answer_slots

    def name(self, slot: int) -> str:
        """Return the id by which a message refers to the cell in a slot."""
        return grade_id(self.cells[slot]) or str(self.cells[slot].id)

    def slot_of(self, cell: NotebookNode) -> int | None:
        """Return the slot that a submitted cell came from, or None if the student added it.

        The clues, best first, are its nbgrader id, its text, the part that it checks, and its
        Jupyter cell id.
        """
        name = grade_id(cell) or ""
        if name in self.slots:
            return self.slots[name]
        text = normalise_source(cell.source)
        if self.texts.count(text) == 1:
            return self.texts.index(text)
        called = re.match(r"check\(\s*[\"'](\w+)", text)
        if called:
            for slot, master_cell in enumerate(self.cells):
                if checked_part(master_cell) == called[1]:
                    return slot
        for slot, master_cell in enumerate(self.cells):
            if master_cell.id == cell.id:
                return slot
        return None

    def is_untouched(self, submitted: SubmittedCell) -> bool:
        """Return whether a cell's text is still as it was handed out."""
        return (
            submitted.slot is not None
            and normalise_source(submitted.source) == self.texts[submitted.slot]
        )

    def is_as_given(self, source: str, slot: int) -> bool:
        """Return whether `source` is a slot's text, with or without its hidden tests."""
        shown = normalise_source(visible(self.cells[slot].source))
        return normalise_source(source) in (self.texts[slot], shown)

    def defined_in(self, submitted: SubmittedCell) -> set[str]:
        """Return the names of the answers that a cell defines as more than a stub."""
        if self.is_untouched(submitted):
            return set()
        found = names(submitted.source)
        return set(found.binds - found.blanks) & set(self.answer_slots)


def _is_split_statement(first: str, second: str) -> bool:
    """Return whether two cells are the halves of one that was split inside a statement."""
    if not second.strip():
        return False
    last_line = first.rstrip().split("\n")[-1]
    inside_a_block = last_line.startswith((" ", "\t", "def ")) and second.lstrip("\n")[0] in " \t"
    is_cut = inside_a_block or not (names(first).parses or names(second).parses)
    return is_cut and parse(first + "\n" + second) is not None


def _find_answers_in_text_cells(
    submitted_cells: list[SubmittedCell], master: MasterIndex, repairs: list[str]
) -> None:
    """Turn an added text cell into code, if it defines an answer that no code cell defines."""
    defined_in_code: set[str] = set()
    for submitted in submitted_cells:
        if submitted.kind == "code":
            defined_in_code |= master.defined_in(submitted)
    for submitted in submitted_cells:
        is_added_text = submitted.kind != "code" and submitted.slot is None
        if not is_added_text or parse(submitted.source) is None:
            continue
        if answers := master.defined_in(submitted) - defined_in_code:
            submitted.kind = "code"
            repairs.append(f"{min(answers)}: cell type restored")


def match_cells(
    cells: list[NotebookNode], master: MasterIndex, repairs: list[str]
) -> list[SubmittedCell]:
    """Match each cell to its slot, restore changed cell types, and join cells that were split.

    A sentence about each change is appended to `repairs`.
    """
    matched: list[SubmittedCell] = []
    for position, cell in enumerate(cells):
        submitted = SubmittedCell(cell.source, cell.cell_type, master.slot_of(cell), position)
        if submitted.slot is None:
            if not submitted.source.strip():
                continue
        elif submitted.kind != master.cells[submitted.slot].cell_type:
            repairs.append(f"{master.name(submitted.slot)}: cell type restored")
            submitted.kind = master.cells[submitted.slot].cell_type
        follows_code = bool(matched) and matched[-1].kind == submitted.kind == "code"
        if follows_code and _is_split_statement(matched[-1].source, submitted.source):
            matched[-1].source += "\n" + submitted.source
            repairs.append("a cell that was split part-way was joined again")
        else:
            matched.append(submitted)

    _find_answers_in_text_cells(matched, master, repairs)
    for submitted in matched:
        if submitted.kind == "code":
            submitted.defines = master.defined_in(submitted)
    return matched
