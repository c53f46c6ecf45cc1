"""Prepare the marking page's home: what is left to mark, the flags, students and exports."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median_low
from typing import Any

from hoggfit.workbook.display.panels import as_html
from hoggfit_grading.course import appeals, scoring
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.course.results import NotebookResult, Results, StudentResult
from hoggfit_grading.desk import downloads, flags
from hoggfit_grading.desk.questions import questions
from hoggfit_grading.reports import teaching
from hoggfit_grading.reports.notices import export_warning, notices

Json = dict[str, Any]


def _latest_first(facts: Facts, results: Results) -> list[str]:
    """Return the graded notebooks, starting with the one that the class handed in last.

    A notebook counts from the download in which half of its senders had first sent it, so neither
    a latecomer nor last week's notebook in this week's zip moves it.
    """
    first_seen: dict[str, dict[str, int]] = defaultdict(dict)
    for hand_in in sorted(facts.hand_ins, key=lambda hand_in: hand_in.order):
        first_seen[hand_in.notebook].setdefault(hand_in.sender, hand_in.order)
    assigned = teaching.assigned(results.students)  # these go ahead of any that a few started early
    return sorted(
        {name for _, name in results.works},
        key=lambda name: (median_low(first_seen[name].values()), name in assigned, name),
        reverse=True,
    )


def _notebook(gradebook: Gradebook, name: str, works: Sequence[NotebookResult]) -> Json:
    """Return a notebook's "written" tasks, and its automatic parts that have wrong answers."""
    parts = [part for work in works for part in work.parts]
    waiting = Counter(part.cell for part in parts if part.needs_marker)
    answers = (answer for work in works for answer in gradebook.facts.answers.of(work.version))
    wrong = Counter(answer.cell for answer in answers if answer.status in appeals.STATUSES)
    known = {part.cell for part in parts}
    asked = {
        cell: each for cell, each in questions(gradebook.course, name).items() if cell in known
    }
    return {
        "name": name,
        "handedIn": len(works),
        "written": [q.names | {"waiting": waiting[cell]} for cell, q in asked.items() if q.by_hand],
        "appeals": [
            asked[cell].names | {"wrong": count}
            for cell, count in wrong.most_common()
            if cell in asked and not asked[cell].by_hand
        ],
    }


def _student(student: StudentResult) -> Json:
    return {
        "id": student.id,
        "name": student.name,
        "total": student.total if student.notebooks else None,
        "flags": len(student.flags),
        "unmarked": student.unmarked,
        "absent": student.absent,
        "late": sum(bool(work.days_late) for work in student.notebooks),
    }


def _exports(course: Course, facts: Facts, results: Results, warnings: list[str]) -> Iterator[Json]:
    """Yield the exports on the disk, latest first, each with its line of `warnings`, if any."""
    last_by_path = {export.path: export for export in facts.exports}
    for export in sorted(last_by_path.values(), key=lambda export: -export.order):
        if (path := course.root / export.path).exists():
            warning = export_warning(export, results)
            yield {
                "path": export.path,
                "notebooks": export.notebooks,
                "time": max(each.stat().st_mtime for each in (path, *path.glob("*.html"))),
                "files": downloads.exported_links(course, export),
                "stale": warning if warning in warnings else "",
            }


def _export_commands(course: Course, notebook: str) -> list[str]:
    """Return the commands that export a notebook's marks, for each LMS and for none."""
    name = course.root.name
    options = ["--notebooks", notebook, *(() if name == "course" else ("--course", name))]
    actions = (
        "export canvas --template canvas-export.csv",
        "export moodle --template worksheet.csv",
        "results",
    )
    return [f"hoggfit course {action} {shlex.join(options)}" for action in actions]


def overview(gradebook: Gradebook) -> Json:
    """Return all that the home shows, as JSON for the page. It needs no lock on the course."""
    course, facts = gradebook.course, gradebook.facts
    results = scoring.score(facts)
    in_course = course.notebooks
    names = [name for name in _latest_first(facts, results) if name in in_course]
    warnings = notices(course, facts, results)
    exports = list(_exports(course, facts, results, warnings))
    about_exports = {export["stale"] for export in exports}
    return {
        "notebooks": [
            _notebook(
                gradebook, name, [work for work in results.works.values() if work.name == name]
            )
            for name in names
        ],
        "flags": flags.summaries(course, results.students),
        "students": [_student(student) for student in results.students],
        "exports": [export | {"stale": as_html(export["stale"])} for export in exports],
        "commands": _export_commands(course, names[0]) if names else [],
        "notices": [as_html(text) for text in warnings if text not in about_exports],
    }
