"""The copy of a graded notebook that the formgrader shows."""

import re

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from hoggfit_grading.cells import grade_id, is_answer, is_graded
from hoggfit_grading.marking import Marked
from hoggfit_grading.settings import RUBRIC_TAG


def _inert(markdown: str) -> str:
    """The same text and maths, in which nothing can act as HTML or as a link."""
    return re.sub(r"\]([(:])", r"] \1", re.sub(r"<(?=[A-Za-z/!?])", "< ", markdown))


def for_marker(marked: Marked, solution: NotebookNode) -> NotebookNode:
    """The notebook with nothing live in it, and each rubric beneath its answer."""
    models = {grade_id(cell): cell.source for cell in solution.cells}
    cells = []
    for position, cell in enumerate(marked.notebook.cells):
        if cell.cell_type != "code" and (is_answer(cell) or cell.id.startswith("added-")):
            cell.metadata["hoggfit"] = {"text": cell.source}
            cell.source = _inert(cell.source)
        if position in marked.owners:
            cell.metadata.setdefault("hoggfit", {})["part"] = marked.owners[position]
        for k, output in enumerate(cell.get("outputs", [])):
            if "data" in output:
                data = {
                    kind: v
                    for kind, v in output.data.items()
                    if kind in ("text/plain", "image/png") and isinstance(v, str)
                }
                if not re.fullmatch(r"[A-Za-z0-9+/=\s]*", data.get("image/png", "")):
                    del data["image/png"]
                kept = {"execution_count": None} if output.output_type == "execute_result" else {}
                cell.outputs[k] = new_output(output.output_type, data or {"text/plain": ""}, **kept)
        cells.append(cell)
        if is_answer(cell) and is_graded(cell) and cell.cell_type != "code":
            quoted = "\n".join(
                f"> {line}" for line in f"**Model answer.** {models[grade_id(cell)]}".splitlines()
            )
            cells.append(
                new_markdown_cell(quoted, id=f"rubric-{position}", metadata={"tags": [RUBRIC_TAG]})
            )
    marked.notebook.cells = cells
    return marked.notebook
