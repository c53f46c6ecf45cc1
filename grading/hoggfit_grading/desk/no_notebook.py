"""Marks for work that is no notebook, such as a PDF. They go on a blank one, part by part."""

import shutil
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from hoggfit._errors import InputError
from hoggfit_grading.course import grade_rows, records
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.grade_rows import NO_NOTEBOOK, GradeRow
from hoggfit_grading.course.regeneration import regenerate
from hoggfit_grading.desk.questions import questions
from hoggfit_grading.marking.markers_copy import show_flags
from hoggfit_grading.marking.marks import Mark
from hoggfit_grading.masters.cells import grade_id, is_answer, is_graded


def _rows(course: Course, gradebook: Any, student: str, name: str) -> dict[str, GradeRow]:
    """By cell. There are none before the first marks are entered."""
    rows = grade_rows.grades_of(gradebook, student, name)
    if rows and grade_rows.record_of(course, rows[0]).original != NO_NOTEBOOK:
        raise InputError(f"Their notebook for {name} has now been graded: look under Flags.")
    return {row.cell: row for row in rows}


def parts(course: Course, gradebook: Any, student: str, name: str) -> dict[str, Any]:
    """The marks so far. Of the parts that share an answer cell, the first takes its comment."""
    if student not in (names := grade_rows.names(gradebook)):
        raise InputError("That student has been removed or merged: look under Flags.")
    asked, rows, found = questions(course, name), _rows(course, gradebook, student, name), []
    cells, comments = course.solution(name).cells, grade_rows.comments(gradebook)
    uncommented = {grade_id(c) for c in cells if is_answer(c) or c.cell_type == "markdown"}
    for cell in filter(is_graded, cells):
        each = asked[grade_id(cell) or ""]
        row = rows.get(each.cell)
        comment = comments.get((row.work, each.answer), "") if row else ""
        found.append(
            {"cell": each.cell, "part": each.part, "answer": each.answer}
            | {"most": cell.metadata.nbgrader.points, "points": row.manual_score if row else None}
            | {"comment": comment if each.answer in uncommented else None}
        )
        uncommented.discard(each.answer)
    known = records.read_problems(course, student)
    where = str((course.root / known.source).resolve()) if known.problems else ""
    return {"name": names[student], "source": where, "parts": found}


def _add_blank(course: Course, student: str, name: str, listed: list[dict[str, Any]]) -> None:
    """By its record, a notebook that comes later is seen to differ from what was marked."""
    copy = deepcopy(course.master(name).notebook)
    for cell in filter(is_answer, copy.cells):
        cell.source = ""
    show_flags(copy, ["this work is no notebook, so its answers are not here"])
    records.write_copy(course, student, name, copy)
    marks = [
        Mark(p["part"], p["cell"], p["answer"], p["most"], None, "", NO_NOTEBOOK) for p in listed
    ]
    records.write_record(course, student, name, records.Record(NO_NOTEBOOK, marks=marks))


def enter(course: Course, gradebook: Any, form: Mapping[str, Any]) -> None:
    """Store what is `given` for each of the parts that were `known`. With None, remove them all."""
    student, name = form["student"], form["notebook"]
    if (listed := parts(course, gradebook, student, name)["parts"]) != form["known"]:
        raise InputError("These marks, or the points, were changed elsewhere: reload this page.")
    if form["given"] is None:
        gradebook.remove_submission(name, student)
        shutil.rmtree(course.folder_of("autograded", student, name))
        return
    pairs = list(zip(listed, form["given"], strict=True))
    for part, given in pairs:
        if given["points"] is None or not 0 <= given["points"] <= part["most"]:
            raise InputError(f"Give {part['part']} from 0 to {part['most']:g} points.")
    if not _rows(course, gradebook, student, name):
        regenerate(course, gradebook, [name])
        _add_blank(course, student, name, listed)
        with gradebook.db.no_autoflush:  # nbgrader builds it outside the session, and would warn
            gradebook.add_submission(name, student)
    rows = _rows(course, gradebook, student, name)
    for part, given in pairs:
        row, points = rows[part["cell"]], given["points"]
        grade_rows.update_grade(gradebook, row.id, manual_score=points, needs_manual_grade=False)
        if part["comment"] is not None:
            grade_rows.update_comment(gradebook, row.work, part["answer"], given["comment"])
    gradebook.db.commit()
