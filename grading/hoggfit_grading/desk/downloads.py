"""Find or make the files that the marking page links to.

The browser names a file by what it is, such as a student's id, and never by a path that is opened.
"""

from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from hoggfit._errors import InputError
from hoggfit_grading.course import scoring, version_files
from hoggfit_grading.course.facts import Export, Facts, Problems
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.reports import teaching
from hoggfit_grading.reports.feedback import Feedback

HTML = "text/html; charset=utf-8"
TEXT = "text/plain; charset=utf-8"
TO_SAVE = "application/octet-stream"
# The kinds of file that a browser may show, by their first bytes. SVG is left out: it has scripts.
_SHOWN_TYPES = {
    b"%PDF": "application/pdf",
    b"\x89PNG": "image/png",
    b"\xff\xd8\xff": "image/jpeg",
    b"GIF8": "image/gif",
}
#: The files in results/ that can be fetched.
RESULTS = ("report.html", "grades.csv", "scores.csv")
_GONE = "That file is no longer there: reload the marking page."


class Download(NamedTuple):
    """A file for the browser, which shows it unless its `content_type` is `TO_SAVE`."""

    name: str
    content: bytes
    content_type: str = TO_SAVE


def _exported_files(course: Course, export: Export) -> dict[str, Path]:
    """Return an export's table of grades and its zip of feedback, by name, if they exist."""
    path = course.root / export.path
    both = path, path.with_name(f"{path.stem}-feedback.zip")
    return {each.name: each for each in both if each.is_file()}


def exported_links(course: Course, export: Export) -> list[dict[str, str]]:
    """Return the name and the address of each of an export's files."""
    return [
        {"name": name, "href": f"marking/exported/{export.order}/{quote(name)}"}
        for name in _exported_files(course, export)
    ]


def submissions_with_problems(facts: Facts, student: str) -> list[Problems]:
    """Return the problems with a student's and their team's submissions, latest first."""
    holders = [student]
    if group := facts.students[student].group:
        holders += [team.id for team in facts.students if team.team and team.name == group]
    found = (each for holder in holders for each in facts.of_student(facts.problems, holder))
    return sorted(found, key=lambda problems: -problems.order)


def handed_in_links(course: Course, problems: Problems) -> list[dict[str, str]]:
    """Return the name and the address of each file that was kept with a sender's problems."""
    key = version_files.ungraded_key(problems)
    return [
        {"name": path.name, "href": f"marking/handed-in/{key}/{number}", "from": problems.source}
        for number, path in enumerate(version_files.ungraded_files(course, problems))
    ]


def _safe_type(content: bytes) -> str:
    """Return a type under which a student's file can run nothing. Its name is not trusted."""
    for start, content_type in _SHOWN_TYPES.items():
        if content.startswith(start):
            return content_type
    return TO_SAVE if b"\0" in content else TEXT


def _handed_in(gradebook: Gradebook, address: str) -> Download:
    """Return the file that `handed_in_links` gave this address."""
    key, _, wanted = address.partition("/")
    for problems in gradebook.facts.problems:
        if version_files.ungraded_key(problems) == key:
            for number, path in enumerate(version_files.ungraded_files(gradebook.course, problems)):
                if str(number) == wanted:
                    return Download(path.name, content := path.read_bytes(), _safe_type(content))
    raise InputError(_GONE)


def _exported(gradebook: Gradebook, address: str) -> Download:
    """Return the file that `exported_links` gave this address."""
    order, _, name = address.partition("/")
    for export in gradebook.facts.exports:
        if str(export.order) == order and (
            path := _exported_files(gradebook.course, export).get(name)
        ):
            return Download(name, path.read_bytes())
    raise InputError(_GONE)


def _feedback(gradebook: Gradebook, name: str) -> Download:
    """Return the feedback called ID.html, made from the marks as they now stand."""
    students = scoring.score(gradebook.facts).students
    for student in students:
        if f"{student.id}.html" == name:
            page = Feedback(gradebook.course).page(student, teaching.assigned(students))
            return Download(name, page.encode(errors="replace"), HTML)
    raise InputError("That student has been dropped or merged: reload the marking page.")


def _result(gradebook: Gradebook, name: str) -> Download:
    """Return one of `RESULTS`, as it was last written."""
    if name not in RESULTS:
        raise InputError(_GONE)
    if not (path := gradebook.course.results / name).exists():
        raise InputError("Nothing has been graded yet.")
    return Download(name, path.read_bytes(), HTML if path.suffix == ".html" else TO_SAVE)


#: The function that gets a file, by the start of its address after "marking/". The report's links
#: to feedback are relative, so the addresses under "results" follow that folder's layout.
DOWNLOADS = {
    "results/feedback": _feedback,
    "results": _result,
    "exported": _exported,
    "handed-in": _handed_in,
}
