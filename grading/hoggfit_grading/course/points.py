"""Change what a part is worth, and rescale the marks that have been given for it."""

from collections.abc import Sequence
from typing import Any

from hoggfit._errors import InputError
from hoggfit.workbook.verdict import score
from hoggfit_grading import files
from hoggfit_grading.course import notes
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.records import copy_path, read_record
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import grade_id, is_graded, part_ids


def find_part(course: Course, part: str, names: Sequence[str]) -> tuple[str, str]:
    """(notebook, cell) of the one part that has this id, or this cell, in these notebooks."""
    found: list[tuple[str, str]] = []
    for name in names:
        cells = course.solution(name).cells
        parts, graded = part_ids(cells), (grade_id(cell) or "" for cell in filter(is_graded, cells))
        found += [(name, cell) for cell in graded if part in (cell, parts[cell])]
    if not found:
        raise InputError(f"This course has no part {part!r}: the ids are in results/scores.csv.")
    if len(found) > 1:
        where = " and ".join(name for name, _ in found)
        raise InputError(f"{part} is in {where}: choose one with --notebooks.")
    return found[0]


def set_points(course: Course, part: str, points: float, names: Sequence[str]) -> str:
    """Change a part's points in the solutions. Returns which of these notebooks has it."""
    if not 0 <= points < 1e6:
        raise InputError(f"{points} is not a number of points: give 0 or more.")
    name, wanted = find_part(course, part, names)
    notebook = course.solution(name)
    next(c for c in notebook.cells if grade_id(c) == wanted).metadata.nbgrader.points = points
    files.write(course.solution_path(name), blanks.dumps(notebook))
    return name


def _show_points(course: Course, student: str, name: str, points: dict[str, float]) -> None:
    """The formgrader takes the points that it shows from the marker's copy."""
    path = copy_path(course, student, name)
    if notebook := files.read_json(path):
        for marks in (cell["metadata"].get("nbgrader", {}) for cell in notebook["cells"]):
            if marks.get("grade_id") in points:
                marks["points"] = points[marks["grade_id"]]
        files.write_json(path, notebook)


def rescale(course: Course, gradebook: Any, name: str) -> None:
    """Bring every mark to the points now in the gradebook. A mark keeps its share of them."""
    notebook = gradebook.find_notebook(name, name)
    now = {cell.name: cell.max_score for cell in (*notebook.grade_cells, *notebook.task_cells)}
    note = notes.read(gradebook, f"points/{name}")
    before = note.get("points", now)
    # A mark out of 0 has lost its share, so that is put by until there are points again.
    shares: dict[str, float] = note.get("shares", {})
    changed = {cell: points for cell, points in now.items() if before.get(cell, points) != points}
    for submitted in notebook.submissions if changed else ():
        record = read_record(course, submitted.student.id, name)
        verdicts = {mark.cell: mark.verdict for mark in record.marks} if record else {}
        for grade in (grade for grade in submitted.grades if grade.name in changed):
            old, new = before[grade.name], now[grade.name]
            for kind in ("auto_score", "manual_score"):
                if (given := getattr(grade, kind)) is not None:
                    key = f"{grade.id}/{kind}"
                    share = given / old if old else shares.pop(key, None)
                    if share is not None:
                        setattr(grade, kind, round(share * new, 6))
                        shares |= {} if new else {key: share}
            if verdict := verdicts.get(grade.name):
                grade.auto_score = score(verdict, new)
        _show_points(course, submitted.student.id, name, changed)
    notes.commit(gradebook, {f"points/{name}": {"points": now, "shares": shares}})
