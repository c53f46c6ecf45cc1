"""List the flags, the problems that need a person's decision, and act on those decisions.

The page shows each flag as a card, which is sent to it as a JSON object.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from hoggfit.workbook.display.panels import as_html
from hoggfit_grading.course import dates, enrolment, hand_marks, roster
from hoggfit_grading.course.adapter import tables
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.course.results import Flag, NotebookResult, StudentResult
from hoggfit_grading.desk import downloads, marks
from hoggfit_grading.desk.questions import question, questions
from hoggfit_grading.files import as_number
from hoggfit_grading.times import parse_time


def _markable_notebooks(student: StudentResult, names: list[str]) -> dict[str, float | None]:
    """Return the notebooks for which a marker could enter marks from an ungradable file.

    Each maps to the points entered so far, or to None.
    """
    lacking = {name: None for name in names if student.score_on([name]) is None}
    return lacking | {work.name: work.earned for work in student.notebooks if work.no_notebook}


def _part_fields(
    gradebook: Gradebook, work: NotebookResult, work_id: str, flag: Flag
) -> dict[str, Any]:
    """Return what a card needs so that a doubted part can be marked on it."""
    cell = next(part.cell for part in work.parts if part.id == flag.part)
    asked = question(gradebook.course, work.name, cell)
    (grade,) = tables.grades(
        gradebook.database, "grade.notebook_id = ? AND cell.name = ?", work_id, cell
    )
    return marks.markable(gradebook.facts, grade.id, work, asked) | {
        "kind": "part",
        "key": grade.id,
    }


def _handed_in_files(
    gradebook: Gradebook, student: StudentResult, flag: Flag
) -> list[dict[str, str]]:
    """Return links to the files of the submission, a student's or their team's, that has a flag."""
    for found in downloads.submissions_with_problems(gradebook.facts, student.id):
        if flag.text.endswith(found.texts):
            return downloads.handed_in_links(gradebook.course, found)
    return []


def _texts(flag: Flag, work: NotebookResult | None) -> list[str]:
    """Return a card's paragraphs, as HTML."""
    # A flag about files may start with a file's name, which must keep its case.
    texts = [flag.text if flag.cause == "files" else flag.text[:1].upper() + flag.text[1:]]
    if work and work.penalty and flag.cause == "resubmission":
        texts.append(
            f"The version that counts is {work.days_late} day(s) late, which costs "
            f"{as_number(work.penalty)} of its {as_number(work.earned)} points."
        )
    return [as_html(text) for text in texts]


def cards(gradebook: Gradebook) -> list[dict[str, Any]]:
    """Return a card for every flag in the course. A team's flag appears once, not per member.

    A card's "cure" names the form that resolves it: "received" for a time, or "merge" for an id.
    """
    students = gradebook.publish().students
    work_ids = {(row.holder, row.notebook): row.id for row in tables.works(gradebook.database)}
    in_use = sorted({w.name for s in students for w in s.notebooks if not w.no_notebook})
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for student in students:
        works = {work.name: work for work in student.notebooks}
        for flag in student.all_flags:
            work = works.get(flag.notebook)
            holder = work.holder if work else student.id
            work_id = work_ids.get((holder, flag.notebook), "")
            card: dict[str, Any] = {
                "kind": "notebook" if flag.in_formgrader else "other",
                "key": flag.key,
                "texts": _texts(flag, work),
                "hasVersions": flag.cause == "resubmission",
                "student": holder,
                "member": student.id,  # whose page to open, since a team has none
                "name": roster.label(gradebook.facts.students[holder]),
                "notebook": flag.notebook,
                "work": work_id,
                "done": flag.dismissed,
                "cure": flag.cure if flag.cure in ("merge", "received") else "",
            }
            if work and flag.cure == "mark":
                card |= _part_fields(gradebook, work, work_id, flag)
            elif flag.cure == "mark file":
                card["files"] = _handed_in_files(gradebook, student, flag)
                card["markable"] = _markable_notebooks(
                    student, in_use or gradebook.course.notebooks
                )
            found.setdefault((holder, card["key"]), card)
    return list(found.values())


def summaries(course: Course, students: Sequence[StudentResult]) -> list[dict[str, Any]]:
    """Return each text of an open flag once, commonest first. A team's flag counts once."""
    distinct: dict[tuple[str, str, str, str], Flag] = {}
    for student in students:
        holders = {work.name: work.holder for work in student.notebooks}
        for flag in student.flags:
            holder = holders.get(flag.notebook, student.id)
            distinct[holder, flag.key, flag.notebook, flag.part] = flag
    counts = Counter((flag.notebook, flag.part, flag.text) for flag in distinct.values())
    titles = {
        (name, each.part): each.title
        for name in {name for name, part, _ in counts if part} & set(course.notebooks)
        for each in questions(course, name).values()
    }
    return [
        {"notebook": name, "part": part, "title": titles.get((name, part), "")}
        | {"text": as_html(text), "count": count}
        for (name, part, text), count in counts.most_common()
    ]


def set_done(gradebook: Gradebook, card: Mapping[str, Any]) -> None:
    """Dismiss a card's flag if its "done" is true, and otherwise restore it."""
    with gradebook.change() as facts:
        hand_marks.set_dismissed(facts, [card["key"]], card["done"])
        gradebook.publish_work(card["student"], card["notebook"])


def merge_confirmation(facts: Facts, card: Mapping[str, Any]) -> str:
    """Return the question that confirms giving a card's work to the student with its "value" as id.

    It names both people, since a mistyped id may be a classmate's.
    """
    source, target = (
        roster.require(facts, text) for text in (card["student"], card["value"].strip())
    )
    both = [name for name in facts.notebooks_of(source.id) if name in facts.notebooks_of(target.id)]
    clash = ""
    if both and source != target:
        clash = (
            f" THEY HAVE HANDED IN {', '.join(both)} TOO, and only the later version will count."
        )
    asked = f"Give the work of {roster.label(source)} to {roster.label(target)}?"
    return f"{asked}{clash} There is no undo."


def resolve(gradebook: Gradebook, card: Mapping[str, Any]) -> None:
    """Resolve a card's flag with the "value" typed: a student's id to merge into, or a time."""
    with gradebook.change() as facts:
        if card["cure"] == "merge":
            ids = card["student"], card["value"].strip()
            enrolment.merge_by_hand(facts, *(roster.require(facts, text) for text in ids))
        else:
            dates.set_received(facts, card["student"], card["notebook"], parse_time(card["value"]))
    gradebook.publish()
