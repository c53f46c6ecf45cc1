"""Decide where each of a student's cells goes in the rebuilt notebook.

The master is the blank notebook that the work is graded against, and a slot is the index of one of
its cells.
"""

import re
from collections import defaultdict
from difflib import get_close_matches

from nbformat import NotebookNode

from hoggfit.workbook.answers.dataflow import names
from hoggfit_grading.masters import removed_cells
from hoggfit_grading.masters.cells import is_answer, is_written, normalise_source
from hoggfit_grading.repair.matching import MasterIndex, SubmittedCell, match_cells
from hoggfit_grading.repair.other_versions import (
    is_other_version,
    predates_part,
    replace_outdated_text,
)

#: A student's own call of check, hint or progress. These are removed from the cells that are kept.
WORKBOOK_CALL = re.compile(r"^(?:check|hint|progress)\(\s*[\"'][\w-]+[\"'].*\)\s*$\n?", re.M)
_REWORDING_SIMILARITY = 0.6  # difflib's default for a close match
_MAX_COMPARED_CHARACTERS = 2000  # difflib's time can grow as the square of the length


def _added_lines(prose: str, given: str) -> str:
    """Return the lines that a student typed into one of the instructor's text cells.

    `given` is the cell's original text. A line that closely resembles one that has gone is taken
    for a rewording, and is left out.
    """
    lines, given_lines = prose.splitlines(), given.splitlines()
    present = {normalise_source(line) for line in lines}
    missing = [line for line in given_lines if line not in present]
    added = []
    for line in lines:
        text = normalise_source(line)
        if text in given_lines:
            continue
        extended_line = next((start for start in missing if text.startswith(start)), None)
        if extended_line:
            added.append(text.removeprefix(extended_line).strip())
        elif not get_close_matches(
            text[:_MAX_COMPARED_CHARACTERS], missing, n=1, cutoff=_REWORDING_SIMILARITY
        ):
            added.append(line)
    return "\n".join(added)


class Layout:
    """The place of each submitted cell in the rebuilt notebook, worked out on construction.

    - `cells`: the submitted cells, with any text from another release brought up to date.
    - `answers`: the student's text for each answer's slot.
    - `extra_cells`: the student's other cells, by the slot that they go above.
    - `chosen_slots`: for each cell that was chosen as a coded answer, that answer's slot.
    - `absent_new_slots`: the slots of answers that were added after the student's copy was made.
    - `repairs`: sentences on what was changed.
    - `doubts`: by the answer's id, why a person should look at it.
    """

    def __init__(self, cells: list[NotebookNode], master: MasterIndex) -> None:
        self.master = master
        self.repairs: list[str] = []
        self.doubts: dict[str, str] = {}
        self.is_other_version = is_other_version(cells, master)
        self.cells = replace_outdated_text(cells, master) if self.is_other_version else cells
        self.submitted_cells = match_cells(self.cells, master, self.repairs)
        slots = (slot for slot, cell in enumerate(master.cells) if is_answer(cell))
        self.absent_new_slots = [
            slot for slot in slots if predates_part(slot, cells, self.submitted_cells, master)
        ]
        self.answers: dict[int, str] = {}
        self.extra_cells: dict[int, list[SubmittedCell]] = defaultdict(list)
        self.chosen_slots: dict[SubmittedCell, int] = {}
        for name, slot in master.answer_slots.items():
            self._choose_answer(name, slot)
        self._next_slot = 0  # the slot after the cell that was placed last
        for submitted in self.submitted_cells:
            self._place(submitted)

    def _choose_answer(self, name: str, slot: int) -> None:
        """Choose the cell that answers a coded part: usually its last version above its test."""
        answer_id = self.master.name(slot)
        cells = self.submitted_cells
        in_place = [cell for cell in cells if cell.slot == slot]
        versions = [cell for cell in cells if name in cell.defines]
        # A later task's cell may rebind the name, to go on with the library's version.
        dedicated = [cell for cell in versions if cell.slot == slot or cell.defines == {name}]
        versions = dedicated or versions
        test_slot = self.master.test_slots.get(slot, -1)
        test_position = next((cell.position for cell in cells if cell.slot == test_slot), -1)
        above_test = [cell for cell in versions if cell.position < test_position]
        versions_in_place = [cell for cell in versions if cell.slot == slot]
        options = above_test or versions_in_place or versions or in_place
        if not options:
            if slot not in self.absent_new_slots:
                self.doubts[answer_id] = "its cell is missing, and nothing else defines it"
            return
        submitted = options[-1]
        if len({normalise_source(version.source) for version in versions}) > 1:
            self.doubts[answer_id] = "it is defined in more than one cell, in different ways"
        if submitted not in in_place:
            self.repairs.append(f"{name}: found by its name")
        elif len(in_place) > 1:
            self.repairs.append(f"{name}: a copied or split cell was resolved")
        if submitted in self.chosen_slots:  # one cell holds several answers
            self.answers[slot] = f"# {name} is defined in an earlier cell."
        else:
            self.answers[slot] = submitted.source
            self.chosen_slots[submitted] = slot

    def _place(self, submitted: SubmittedCell) -> None:
        """Place one cell. Cells must be placed in the order in which they were submitted."""
        if submitted in self.chosen_slots:
            self._next_slot = self.chosen_slots[submitted] + 1
        elif submitted.slot is None:
            self._place_added(submitted)
        elif is_written(self.master.cells[submitted.slot]):
            self._place_written(submitted, submitted.slot)
        elif is_answer(self.master.cells[submitted.slot]):
            self._place_unchosen_answer(submitted, submitted.slot)
        else:
            self._place_given(submitted, submitted.slot)

    def _place_added(self, submitted: SubmittedCell) -> None:
        """Keep a cell that the student added, after the cell that it followed."""
        if normalise_source(submitted.source) in self.master.texts:
            return
        if self.master.removed & removed_cells.keys_of(self.cells[submitted.position]):
            return  # it belongs to a withdrawn question; any code in it still runs
        if submitted.kind == "code":
            # Part of an answer cannot run before the set-up that its task relies on.
            own_slot = min(
                (self.master.answer_slots[name] for name in submitted.defines), default=0
            )
            self._next_slot = max(self._next_slot, own_slot)
            submitted.source = WORKBOOK_CALL.sub("", submitted.source)
        self._keep_as_extra(submitted, self._next_slot)

    def _place_written(self, submitted: SubmittedCell, slot: int) -> None:
        """Put a written answer in its slot. Copies are joined, so that the marker sees them all."""
        so_far = self.answers.get(slot, "")
        is_new = not self.master.is_untouched(submitted) and submitted.source not in so_far
        self.answers[slot] = f"{so_far}\n\n{submitted.source if is_new else ''}".strip()
        self._next_slot = slot + 1

    def _place_unchosen_answer(self, submitted: SubmittedCell, slot: int) -> None:
        """Keep another half or version of a coded answer, on its own side of the chosen one."""
        chosen = next((other for other, k in self.chosen_slots.items() if k == slot), None)
        comes_after = chosen is not None and submitted.position > chosen.position
        self._next_slot = max(self._next_slot, slot + 1) if comes_after else slot
        if not self.master.is_untouched(submitted):
            self._keep_as_extra(submitted, self._next_slot)

    def _place_given(self, submitted: SubmittedCell, slot: int) -> None:
        """Keep a student's edits to an instructor's cell as an extra cell, beside the original."""
        self._next_slot = slot + 1
        given = self.master.cells[slot]
        if self.master.is_as_given(submitted.source, slot):
            return
        is_locked = "nbgrader" in given.metadata
        if is_locked:
            self.repairs.append(f"{self.master.name(slot)}: an edited cell was restored")
        if given.cell_type == "code":
            submitted.source = WORKBOOK_CALL.sub("", submitted.source)
        else:
            submitted.source = _added_lines(submitted.source, self.master.texts[slot])
        # Locked code runs after the student's version, so that its values are the ones used.
        self._keep_as_extra(
            submitted, slot if is_locked and given.cell_type == "code" else slot + 1
        )

    def _keep_as_extra(self, submitted: SubmittedCell, slot: int) -> None:
        """Put a cell above a slot, unless it is empty, a copy of an answer, or only a stub."""
        text = normalise_source(submitted.source)
        if not text or any(text == normalise_source(answer.source) for answer in self.chosen_slots):
            return
        if submitted.kind == "code":
            found = names(submitted.source)
            has_only_stubs = found.binds == found.blanks
            if has_only_stubs and found.blanks & set(self.master.answer_slots):
                return
        self.extra_cells[slot].append(submitted)
