"""Change what a part is worth. The solutions are the one place where points are kept."""

from collections.abc import Sequence

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course.appeals import EVERYONE
from hoggfit_grading.course.facts import Appeal, Facts
from hoggfit_grading.course.folder import Course
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import grade_id, is_graded, part_ids
from hoggfit_grading.masters.optional import optional_cells


def find_part(course: Course, part: str, names: Sequence[str]) -> tuple[str, str]:
    """Return (notebook, cell) for the one part in these notebooks that has this id or cell."""
    found: list[tuple[str, str]] = []
    for name in sorted(set(names) & set(course.notebooks)):
        cells = course.solution(name).cells
        parts, graded = part_ids(cells), (grade_id(cell) or "" for cell in filter(is_graded, cells))
        found += [(name, cell) for cell in graded if part in (cell, parts[cell])]
    if not found:
        faults = "".join(f" Or it may be in {name}: {why}" for name, why in course.faults.items())
        raise InputError(
            f"This course has no part {part!r}: the ids are in results/scores.csv.{faults}"
        )
    if len(found) > 1:
        where = " and ".join(name for name, _ in found)
        raise InputError(f"{part} is in {where}: choose one with --notebooks.")
    return found[0]


def set_points(course: Course, part: str, points: float, names: Sequence[str]) -> tuple[str, float]:
    """Change a part's points in the solutions. Return its notebook, and its points before."""
    if not 0 <= points < 1e6:
        raise InputError(f"{points} is not a number of points: give 0 or more.")
    name, wanted = find_part(course, part, names)
    course.require_usable([name])
    notebook = course.solution(name)
    metadata = next(cell for cell in notebook.cells if grade_id(cell) == wanted).metadata.nbgrader
    before, metadata.points = metadata.points, points
    files.write(course.editable_path(name), blanks.dumps(notebook))
    return name, before


def zero_optional_parts(course: Course, name: str) -> list[str]:
    """Take the points off a notebook's optional parts, and return the ids of those that had any.

    The notebook is then listed under "core" in course.json, so that points given later stay.
    """
    notebook = blanks.read_notebook(course.editable_path(name))
    ids = part_ids(notebook.cells)
    cells = [
        cell for cell in optional_cells(notebook.cells) if cell.metadata.nbgrader.get("points")
    ]
    for cell in cells:
        cell.metadata.nbgrader.points = 0
    if cells:
        files.write(course.editable_path(name), blanks.dumps(notebook))
    course.settings["core"] = sorted({*course.settings.get("core", ()), name})
    course.save()
    return [ids[grade_id(cell) or ""] for cell in cells]


def give_full_marks(facts: Facts, notebook: str, cell: str, reason: str) -> None:
    """Give a part's full points to everyone who hands in its notebook, whatever their answer."""
    take_back_full_marks(facts, notebook, cell)
    number = max((a.number for a in facts.appeals.of(notebook) if a.cell == cell), default=0) + 1
    reason = reason.strip() or "Everyone gets full marks for this part."
    facts.appeals.put(
        Appeal(notebook, cell, number, 1.0, reason, "Full marks for everyone", cause=EVERYONE)
    )


def take_back_full_marks(facts: Facts, notebook: str, cell: str) -> bool:
    """Undo `give_full_marks`, and return whether there was anything to undo."""
    found = [a for a in facts.appeals.of(notebook) if (a.cell, a.cause) == (cell, EVERYONE)]
    facts.appeals.remove(*found)
    return bool(found)
