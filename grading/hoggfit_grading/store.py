"""Put one marked notebook into the course: its files, its marks, and last of all its record.

The record is what says that the work is done, so a run killed part-way does that notebook again.
"""

import re
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from hoggfit.workbook.registry import notebook_path
from hoggfit_grading import files, release
from hoggfit_grading.cells import grade_id, is_answer, is_graded
from hoggfit_grading.course import Course, digest
from hoggfit_grading.intake import Work
from hoggfit_grading.marking import Marked
from hoggfit_grading.settings import RUBRIC_TAG

CHANGED = "the answer has changed since it was marked by hand"


def record_path(course: Course, student: str, name: str) -> Path:
    """Where the messages, repairs and flags for one graded notebook are kept."""
    return course.root / "autograded" / student / name / "record.json"


def _inert(markdown: str) -> str:
    """The same text and maths, in which nothing can act as HTML or as a link."""
    return re.sub(r"\]([(:])", r"] \1", re.sub(r"<(?=[A-Za-z/!?])", "< ", markdown))


def _for_formgrader(marked: Marked, solution: NotebookNode) -> NotebookNode:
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


def _keep_original(course: Course, student: str, work: Work) -> None:
    path = notebook_path(course.root / "submitted" / student, work.name)
    if path.exists() and (earlier := path.read_bytes()) != work.raw:
        files.write(
            course.root / "earlier" / student / f"{work.name}-{digest(earlier)[:8]}.ipynb", earlier
        )
    files.write(path, work.raw)


def save(
    course: Course,
    gradebook: Any,
    student: str,
    work: Work,
    marked: Marked,
    solution: NotebookNode,
    fingerprint: str,
    received: datetime | None,
) -> None:
    """Marks and comments entered by hand are kept, and flagged if their answer has changed."""
    path = record_path(course, student, work.name)
    previous = files.read_json(path)
    if previous:
        files.write_json(path, previous | {"fingerprint": ""})
    before = {mark["cell"]: mark for mark in previous.get("marks", [])}
    _keep_original(course, student, work)
    files.write(
        path.with_name(f"{work.name}.ipynb"), release.dumps(_for_formgrader(marked, solution))
    )

    with gradebook.db.no_autoflush:  # nbgrader builds it outside the session, and would warn
        submission = gradebook.update_or_create_submission(work.name, student)
    if work.received or previous.get("original") != digest(work.raw) or not submission.timestamp:
        submission.timestamp = work.received or received
    (notebook,) = submission.notebooks
    grades = {grade.name: grade for grade in notebook.grades}
    commented = {comment.name for comment in notebook.comments if comment.manual_comment}
    for mark in marked.marks:
        grade, old = grades[mark.cell], before.get(mark.cell, {})
        by_hand = (
            grade.manual_score is not None or bool(grade.extra_credit) or mark.part in commented
        )
        same = old.get("answer_hash") == mark.answer_hash
        if by_hand and old and (not same or (old["doubt"] == CHANGED and grade.needs_manual_grade)):
            mark.doubt, grade.needs_manual_grade = CHANGED, True
        elif grade.manual_score is None:
            grade.needs_manual_grade = mark.score is None or bool(mark.doubt)
        grade.auto_score = mark.score
    notebook.flagged = bool(marked.flags) or notebook.flagged
    gradebook.db.commit()
    record = {
        "fingerprint": fingerprint,
        "original": digest(work.raw),
        "late": work.file.late,
        "repairs": [*work.notes, *marked.repairs],
        "flags": marked.flags,
        "marks": [asdict(mark) for mark in marked.marks],
    }
    files.write_json(path, record)
