"""The copy of a graded notebook that the formgrader shows."""

import re
from collections.abc import Iterator
from copy import deepcopy

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from hoggfit.workbook.verdict import score
from hoggfit_grading.marking.marks import Mark, Marked
from hoggfit_grading.masters.cells import grade_id, is_answer, is_graded, is_written
from hoggfit_grading.repair import photos
from hoggfit_grading.repair.rebuild import is_students

RUBRIC_TAG = "hoggfit-rubric"


def _inert(markdown: str) -> str:
    """The same text and maths, in which nothing can act as HTML or as a link."""
    return re.sub(r"\]([(:])", r"] \1", re.sub(r"<(?=[A-Za-z/!?])", "< ", markdown))


def _disarm_text(cell: NotebookNode) -> None:
    """The text as it was typed is kept in the metadata, for the feedback."""
    pictures = [match[0] for match in photos.PHOTO.finditer(cell.source)]
    text = photos.PHOTO.sub("", cell.source).strip()
    cell.metadata.setdefault("hoggfit", {})["text"] = text
    cell.source = "\n\n".join([_inert(text), *pictures]).strip()


def _disarmed_output(output: NotebookNode) -> NotebookNode:
    """Only plain text and pictures."""
    if "data" not in output:
        return output
    data = {"text/plain": text if isinstance(text := output.data.get("text/plain"), str) else ""}
    for kind in ("image/png", "image/jpeg"):
        encoded = output.data.get(kind)
        if isinstance(encoded, str) and re.fullmatch(r"[A-Za-z0-9+/=\s]+", encoded):
            data[kind] = encoded
    kept = {"execution_count": None} if output.output_type == "execute_result" else {}
    return NotebookNode(
        output_type=output.output_type, data=NotebookNode(data), metadata=NotebookNode(), **kept
    )


def _aside(name: str, text: str) -> NotebookNode:
    """A quotation that only the marker sees."""
    quoted = "\n".join(f"> {line}" for line in text.splitlines())
    cell: NotebookNode = new_markdown_cell(quoted, id=name, metadata={"tags": [RUBRIC_TAG]})
    return cell


def _is_aside(cell: NotebookNode) -> bool:
    return RUBRIC_TAG in cell.metadata.get("tags", ())


def is_prose(cell: NotebookNode) -> bool:
    """Whether a cell is the instructor's text, and has no part in the marks."""
    return cell.cell_type != "code" and not is_students(cell) and not is_graded(cell)


def _with_asides(
    cells: list[NotebookNode], marks: list[Mark], solution: NotebookNode
) -> Iterator[NotebookNode]:
    models = {grade_id(cell): cell.source for cell in solution.cells}
    doubts = {mark.cell: mark.doubt for mark in marks}
    for position, cell in enumerate(cells):
        yield cell
        if doubt := doubts.get(grade_id(cell) or ""):
            yield _aside(f"doubt-{position}", f"**Please look:** {_inert(doubt)}")
        if is_written(cell) and is_graded(cell):
            yield _aside(f"rubric-{position}", f"**Model answer.** {models[grade_id(cell)]}")


def _is_flag(cell: NotebookNode) -> bool:
    return _is_aside(cell) and cell.id.startswith("flag-")


def show_flags(copy: NotebookNode, flags: list[str]) -> None:
    """Put these at the top of a marker's copy, in place of any there."""
    shown = [_aside(f"flag-{k}", f"**Flagged:** {_inert(flag)}") for k, flag in enumerate(flags)]
    copy.cells = shown + [cell for cell in copy.cells if not _is_flag(cell)]


def for_marker(marked: Marked, solution: NotebookNode) -> NotebookNode:
    """The executed notebook with nothing live in it, and with rubrics and doubts in place."""
    for cell in marked.notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [_disarmed_output(output) for output in cell.outputs]
        elif is_students(cell):
            _disarm_text(cell)
    marked.notebook.cells = list(_with_asides(marked.notebook.cells, marked.marks, solution))
    return marked.notebook


def _sections(cells: list[NotebookNode]) -> list[tuple[list[NotebookNode], NotebookNode | None]]:
    """Each cell that was handed out, but for prose, after the prose and added cells above it."""
    sections: list[tuple[list[NotebookNode], NotebookNode | None]] = []
    above: list[NotebookNode] = []
    for cell in cells:
        if is_prose(cell) or (is_students(cell) and not is_answer(cell)):
            above.append(cell)
        else:
            sections.append((above, cell))
            above = []
    return [*sections, (above, None)]


def _renewed(old: NotebookNode, new: NotebookNode, mark: Mark | None) -> NotebookNode:
    """A handed-out cell as it now is, with what the student wrote in it and what it gave."""
    cell = deepcopy(new)
    cell.update({key: old[key] for key in ("outputs", "execution_count") if key in old})
    if "hoggfit" in old.metadata:
        cell.metadata["hoggfit"] = old.metadata.hoggfit
    if is_answer(cell):
        cell.source = old.source
    elif mark and mark.verdict:
        earned = {"text/plain": str(score(mark.verdict, cell.metadata.nbgrader.points))}
        for output in (o for o in cell.outputs if o.output_type == "execute_result"):
            output.data = earned
    return cell


def reword(
    copy: NotebookNode, master: NotebookNode, solution: NotebookNode, marks: list[Mark]
) -> bool:
    """Give a marker's copy the present text, points and rubrics, if its cells are the master's."""
    old = _sections([cell for cell in copy.cells if not _is_aside(cell)])
    new, by_cell = _sections(master.cells), {mark.cell: mark for mark in marks}
    if [c and grade_id(c) for _, c in old] != [c and grade_id(c) for _, c in new]:
        return False
    cells: list[NotebookNode] = []
    for (above, was), (prose, now) in zip(old, new, strict=True):
        unplaced = iter(prose)
        cells += filter(None, (next(unplaced, None) if is_prose(c) else c for c in above))
        cells += unplaced
        if was and now:
            cells.append(_renewed(was, now, by_cell.get(grade_id(now) or "")))
    copy.cells = [*filter(_is_flag, copy.cells), *_with_asides(cells, marks, solution)]
    return True
