"""Write results/: the CSVs, the feedback pages and the report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any

from hoggfit_grading import files
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.course.results import NotebookResult, StudentResult
from hoggfit_grading.files import as_number, as_text
from hoggfit_grading.reports import pairs, teaching
from hoggfit_grading.reports.cache import RenderCache
from hoggfit_grading.reports.class_report import report
from hoggfit_grading.reports.feedback import Feedback, only
from hoggfit_grading.reports.notices import notices, record_export
from hoggfit_grading.reports.pages import short_name


def _scores(students: Sequence[StudentResult]) -> Iterator[Sequence[str]]:
    yield "student", "notebook", "part", "score", "max_score", "status"
    for student in students:
        for notebook in student.notebooks:
            for part in notebook.parts:
                points = as_number(part.score), as_number(part.max_score)
                yield as_text(student.id), notebook.name, part.id, *points, part.status


def _hand_marks(students: Sequence[StudentResult]) -> Iterator[Sequence[str]]:
    yield "student", "notebook", "part", "score", "max_score", "marker", "comment"
    for student in students:
        for notebook in student.notebooks:
            for part in (part for part in notebook.parts if part.by_hand is not None):
                points = as_number(part.score), as_number(part.max_score)
                texts = as_text(part.marker), as_text(part.comment)
                yield as_text(student.id), notebook.name, part.id, *points, *texts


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


def _write_feedback(course: Course, students: Sequence[StudentResult], cache: RenderCache) -> None:
    """Write each student's page, and delete those of students who were merged or removed."""
    folder, feedback = course.results / "feedback", Feedback(course)
    ids = {files.normalise_path(student.id) for student in students}
    for page in list(folder.glob("*.html")):
        if files.normalise_path(page.stem) not in ids:
            page.unlink()
    assigned = teaching.assigned(students)
    for student in students:
        stamp = cache.stamp(student.notebooks, student, assigned)
        cache.write(folder / f"{student.id}.html", stamp, partial(feedback.page, student, assigned))


def _similar_answers(
    gradebook: Gradebook, students: Sequence[StudentResult], cache: RenderCache
) -> list[pairs.Match]:
    works: dict[str, dict[str, NotebookResult]] = defaultdict(dict)
    for work in (work for student in students for work in student.notebooks):
        works[work.name][work.holder] = work
    authors = pairs.authors(gradebook.facts)

    def compare(name: str) -> list[tuple[Any, ...]]:
        found = pairs.matches_in(gradebook.course, name, list(works[name].values()), authors)
        return [astuple(match) for match in found]

    matches = []
    for name, own in sorted(works.items()):
        stamp = cache.stamp(own.values(), [authors[holder] for holder in own])
        matches += [pairs.Match(*m) for m in cache.get(name, stamp, partial(compare, name))]
    return matches


def write_results(gradebook: Gradebook) -> tuple[list[StudentResult], list[str]]:
    """Write results/, and return every student's results and the notices for the instructor."""
    course, results = gradebook.course, gradebook.publish()
    students, found = results.students, notices(course, gradebook.facts, results)
    if students or course.results.exists():
        held_open = files.write_table(course.results / "scores.csv", _scores(students))
        held_open += files.write_table(
            course.results / "grades.csv", _grades(students, course.notebooks)
        )
        held_open += files.write_table(course.results / "hand-marks.csv", _hand_marks(students))
        cache = RenderCache(course)
        _write_feedback(course, students, cache)
        alike = pairs.clusters(_similar_answers(gradebook, students, cache))
        files.write(course.results / "report.html", report(gradebook, students, found, alike))
        cache.save()
        found += held_open
    return students, found


def write_feedback_on(gradebook: Gradebook, names: Sequence[str]) -> Path:
    """Write pages for only these notebooks, to hand back with no LMS. Return their folder."""
    course, feedback = gradebook.course, Feedback(gradebook.course)
    students = gradebook.publish().students
    numbers = [short_name(name) for name in names]
    folder = course.results / files.usable_name("-".join(["feedback", *numbers]))
    with gradebook.change() as facts:
        action = f"results --notebooks {' '.join(numbers)}"
        record_export(facts, course.relative_name(folder), students, names, action)
    for student in students:
        files.write(folder / f"{student.id}.html", feedback.page(only(student, names), names))
    return folder
