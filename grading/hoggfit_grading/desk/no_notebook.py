"""Enter marks by hand for work that is not a notebook, such as a PDF.

The marks are stored against a blank notebook, so that the rest of the grader needs no special case.
"""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course import hand_ins, hand_marks, roster, scoring, version_files
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.desk import downloads
from hoggfit_grading.desk.questions import questions
from hoggfit_grading.marking.markers_copy import show_flags
from hoggfit_grading.masters.cells import grade_id, is_answer, is_graded


def parts(gradebook: Gradebook, student: str, name: str) -> dict[str, Any]:
    """Return each part of notebook `name` with a student's marks so far, as JSON for the page.

    If several parts share an answer cell, only the first has a comment.
    """
    course, facts = gradebook.course, gradebook.facts
    if not (person := facts.students.get(student)):
        raise InputError("That student has been removed or merged: look under Flags.")
    if (work := scoring.score_one(facts, student, name)) and not work.no_notebook:
        raise InputError(f"Their notebook for {name} has now been graded: look under Flags.")
    by_cell = questions(course, name)
    cells = course.solution(name).cells
    found = []
    uncommented = {grade_id(c) for c in cells if is_answer(c) or c.cell_type == "markdown"}
    for cell in filter(is_graded, cells):
        question = by_cell[grade_id(cell) or ""]
        comment = work.comments.get(question.answer, "") if work else ""
        found.append(
            {
                **question.names,
                "answer": question.answer,
                "most": cell.metadata.nbgrader.points,
                "points": work.part(question.cell).by_hand if work else None,
                "comment": comment if question.answer in uncommented else None,
            }
        )
        uncommented.discard(question.answer)
    submissions = downloads.submissions_with_problems(facts, student)
    source = submissions[0].source if submissions else ""
    return {
        "name": roster.label(person),
        "source": str((course.root / source).resolve()) if source else "",
        "files": [link for each in submissions for link in downloads.handed_in_links(course, each)],
        "parts": found,
    }


def _write_blank_copy(course: Course, name: str, version: str) -> None:
    """Write the notebook that the formgrader shows in place of the student's file."""
    copy = deepcopy(course.master(name).notebook)
    for cell in filter(is_answer, copy.cells):
        cell.source = ""
    show_flags(copy, ["this work is no notebook, so its answers are not here"])
    files.write(version_files.copy_path(course, version), version_files.as_json(copy))


def _settle_flags(facts: Facts, student: str, *, is_marked: bool) -> None:
    """Dismiss the flags on a student's files once they are marked, or else bring them back.

    The flags stay while the student lacks a notebook that others sent in the same download. A flag
    about an earlier download always stays, since that work has yet to be marked.
    """
    for result in (each for each in scoring.score(facts).students if each.id == student):
        sent = {hand_in.notebook for hand_in in facts.hand_ins if hand_in.source == result.source}
        if not is_marked or sent <= {work.name for work in result.notebooks}:
            keys = [flag.key for flag in result.own_flags if flag.text in result.problems]
            hand_marks.set_dismissed(facts, keys, is_marked)


def enter(gradebook: Gradebook, form: Mapping[str, Any]) -> None:
    """Store the points and comments in `form["given"]`, or remove them all if that is None.

    `form["known"]` is the list of parts that the page showed, which must still be current.
    """
    student, name, marker = form["student"], form["notebook"], form.get("marker", "")
    questions(gradebook.course, name)  # which refuses a notebook that is not in the course
    gradebook.regenerate([name])
    with gradebook.change() as facts:
        if (listed := parts(gradebook, student, name)["parts"]) != form["known"]:
            raise InputError(
                "These marks, or the points, were changed elsewhere: reload this page."
            )
        if form["given"] is None:
            hand_ins.remove_no_notebook(facts, student, name)
        elif name not in facts.notebooks_of(student):
            version = hand_ins.add_no_notebook(facts, student, name)
            _write_blank_copy(gradebook.course, name, version.id)
        for part, given in zip(listed, form["given"], strict=True) if form["given"] else ():
            if given["points"] is None or not 0 <= given["points"] <= part["most"]:
                raise InputError(f"Give {part['part']} from 0 to {part['most']:g} points.")
            if given["points"] != part["points"]:  # what is unchanged keeps its marker
                hand_marks.set_mark(
                    facts, student, name, part["cell"], given["points"], marker=marker
                )
            if part["comment"] not in (None, given["comment"]):
                hand_marks.set_comment(
                    facts, student, name, part["answer"], given["comment"], marker=marker
                )
        _settle_flags(facts, student, is_marked=form["given"] is not None)
    gradebook.publish()
