"""What the instructor should know of the course as a whole: above all, what is out of date."""

import glob
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from hoggfit_grading import files
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.names import spellings
from hoggfit_grading.course.records import read_record
from hoggfit_grading.course.roster import Roster
from hoggfit_grading.reports.standing import regrade_command
from hoggfit_grading.reports.totals import StudentResult


def _marks_digest(students: Sequence[StudentResult], names: Sequence[str]) -> str:
    marks = ((s.id, n) for s in students for n in s.notebooks if n.name in names)
    return files.digest(*(f"{id} {n.name} {n.score:.2f} {n.max_score}" for id, n in marks))


def _words_digest(students: Sequence[StudentResult], names: Sequence[str]) -> str:
    """Of what a person has written for the feedback."""
    parts = (p for s in students for n in s.notebooks if n.name in names for p in n.parts)
    return files.digest(*(f"{part.comment} {part.appeal} {part.missed}" for part in parts))


def note_export(
    course: Course,
    path: Path,
    students: Sequence[StudentResult],
    names: Sequence[str],
    action: str = "export",
) -> None:
    """Remember which marks a file was written from, and by which `hoggfit course` action."""
    path = path.resolve()
    key = os.path.relpath(path, course.root) if path.anchor == course.root.anchor else str(path)
    exported = {"notebooks": list(names), "marks": _marks_digest(students, names), "action": action}
    exported["words"] = _words_digest(students, names)
    course.settings.setdefault("exported", {})[key] = exported


def _out_of_date(roster: Roster, students: Sequence[StudentResult]) -> Iterator[str]:
    course = roster.course
    work = {(n.holder, n.name) for s in students for n in s.notebooks if not n.no_notebook}
    stale = Counter(
        name
        for holder, name in work
        if (record := read_record(course, holder, name))
        and record.checks != course.checks_digest(name)
    )
    for name, count in sorted(stale.items()):
        cure = regrade_command(course)
        yield f"{name}: {count} graded before its checks changed: run {cure}."
    for path, exported in course.settings.get("exported", {}).items():
        words = _words_digest(students, exported["notebooks"])
        changed = "Comments" if exported.get("words", words) != words else ""
        if exported["marks"] != _marks_digest(students, exported["notebooks"]):
            changed = "Marks"
        if changed and (course.root / path).exists():
            command = f"`hoggfit course {exported.get('action', 'export')}`"
            yield f"{changed} have changed since {path} was written: run {command} again."


def _undated(roster: Roster) -> Iterator[str]:
    if roster.course.settings.get("late_percent_per_day"):
        for assignment in roster.gradebook.assignments:
            count = sum(submission.timestamp is None for submission in assignment.submissions)
            if count and assignment.duedate:
                yield f"{assignment.name}: {count} with no time of handing in, and so no penalty."


def _doubles(roster: Roster) -> Iterator[str]:
    people = [entry for entry in roster.entries.values() if not entry.team and not entry.keys]
    people = [entry for entry in people if not any(seen.namesake for seen in entry.seen)]
    from_moodle = [e for e in people if any(s.sender.kind in ("moodle", "lms") for s in e.seen)]
    counts = Counter(spellings(entry.name) for entry in from_moodle if entry.name)
    if doubles := sum(count > 1 for count in counts.values()):
        yield (
            f"{doubles} name(s) have several rows, since Moodle numbers students anew for each "
            "assignment. To join them, give each grading worksheet to `hoggfit course roster`."
        )
    unnamed = (e for e in roster.entries.values() if not e.name and not e.keys)
    if count := sum(any(seen.sender.kind != "plain" for seen in e.seen) for e in unnamed):
        yield (
            f"{count} submission(s) are anonymous. Once the names are revealed, grade a new "
            "download: each then goes to its student, with its marks."
        )


def about_solutions(course: Course) -> Iterator[str]:
    """What is wrong with the instructor's own notebooks."""
    for path in course.misplaced_notebooks():
        yield (
            f"{path.relative_to(course.root)} is not used: "
            f"move it to solutions/{path.stem}/{path.name}."
        )
    for name in sorted(set(course.settings.get("generated", {})) - set(course.notebooks)):
        if any((course.root / "autograded").glob(f"*/{glob.escape(name)}")):
            yield f"{name} is no longer in the course, so its marks are kept but not counted."
    for name, verified in course.settings.get("verified", {}).items():
        if name in course.notebooks and verified["code"] == course.code_digest(name):
            yield from (f"{name}: {failure}" for failure in verified["failures"])


def notices(roster: Roster, students: Sequence[StudentResult]) -> list[str]:
    """Each is a sentence or two, with what to do."""
    about_marks = (*_out_of_date(roster, students), *_undated(roster), *_doubles(roster))
    return [*about_solutions(roster.course), *about_marks]
