"""Write results/: the CSVs, the feedback pages and the report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any

from hoggfit.workbook.registry import NOTEBOOKS
from hoggfit_grading import files
from hoggfit_grading.course.roster import Roster
from hoggfit_grading.files import as_number, as_text
from hoggfit_grading.reports import pairs, teaching
from hoggfit_grading.reports.class_report import report
from hoggfit_grading.reports.feedback import Feedback, only, real_name
from hoggfit_grading.reports.notices import note_export, notices
from hoggfit_grading.reports.rewriting import Memory
from hoggfit_grading.reports.standing import read_results
from hoggfit_grading.reports.totals import NotebookResult, StudentResult


def _scores(students: Sequence[StudentResult]) -> Iterator[Sequence[str]]:
    yield "student", "notebook", "part", "score", "max_score", "status"
    for student in students:
        for notebook in student.notebooks:
            for part in notebook.parts:
                points = as_number(part.score), as_number(part.max_score)
                yield as_text(student.id), notebook.name, part.id, *points, part.status


def _grades(students: Sequence[StudentResult], names: Sequence[str]) -> Iterator[Sequence[str]]:
    yield "student", "name", *names, "late_penalty", "total", "needs_attention"
    for student in students:
        penalty = sum(notebook.penalty for notebook in student.notebooks)
        points = (*(student.score_on([name]) for name in names), penalty, student.total)
        numbers = ("" if value is None else as_number(value) for value in points)
        yield (
            as_text(student.id),
            as_text(student.name),
            *numbers,
            as_text("; ".join(student.needs)),
        )


def named_results(roster: Roster) -> list[StudentResult]:
    """Every student's results, under the best name that the roster has."""
    students = read_results(roster)
    for student in students:
        student.name = real_name(roster.entries[student.id])
    return students


def _write_feedback(roster: Roster, students: Sequence[StudentResult], memory: Memory) -> None:
    folder, feedback = roster.course.results / "feedback", Feedback(roster.course)
    assigned = teaching.assigned(students)
    for student in students:
        stamp = memory.stamp(student.notebooks, student, assigned)
        memory.write(
            folder / f"{student.id}.html", stamp, partial(feedback.page, student, assigned)
        )
    for team in set(roster.entries) - {student.id for student in students}:
        (folder / f"{team}.html").unlink(missing_ok=True)  # its members have their own now


def _alike(roster: Roster, students: Sequence[StudentResult], memory: Memory) -> list[pairs.Match]:
    works: dict[str, dict[str, NotebookResult]] = defaultdict(dict)
    for work in (work for student in students for work in student.notebooks):
        works[work.name][work.holder] = work
    authors = pairs.authors(roster.entries.values())

    def compare(name: str) -> list[tuple[Any, ...]]:
        found = pairs.matches_in(roster.course, name, list(works[name].values()), authors)
        return [astuple(match) for match in found]

    matches = []
    for name, own in sorted(works.items()):
        stamp = memory.stamp(own.values(), [authors[holder] for holder in own])
        matches += [pairs.Match(*m) for m in memory.recall(name, stamp, partial(compare, name))]
    return matches


def write_results(
    roster: Roster, known: Sequence[StudentResult] = ()
) -> tuple[list[StudentResult], list[str]]:
    """Returns every student's results, which may be `known`, and notices for the instructor."""
    course, students = roster.course, list(known) or named_results(roster)
    found = notices(roster, students)
    if students or course.results.exists():
        held_open = files.write_table(course.results / "scores.csv", _scores(students))
        held_open += files.write_table(
            course.results / "grades.csv", _grades(students, course.notebooks)
        )
        memory = Memory(course)
        _write_feedback(roster, students, memory)
        alike = pairs.clusters(_alike(roster, students, memory))
        files.write(course.results / "report.html", report(roster, students, found, alike))
        memory.save()
        found += held_open
    return students, found


def write_feedback_on(
    roster: Roster, students: Sequence[StudentResult], names: Sequence[str]
) -> Path:
    """Write pages for only these notebooks, to hand back with no LMS. Returns their folder."""
    course, feedback = roster.course, Feedback(roster.course)
    numbers = [name[:2] if name in NOTEBOOKS else name for name in names]
    folder = course.results / files.usable_name("-".join(["feedback", *numbers]))
    for student in students:
        files.write(folder / f"{student.id}.html", feedback.page(only(student, names), names))
    note_export(course, folder, students, names, f"results --notebooks {' '.join(numbers)}")
    return folder
