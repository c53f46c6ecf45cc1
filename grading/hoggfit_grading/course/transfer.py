"""Move work from one student to another, with every mark and comment."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import text

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course import notes, records, rubrics
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import current_record, submission_of, touched_by_hand
from hoggfit_grading.course.records import Record
from hoggfit_grading.course.resubmission import as_time, succeed
from hoggfit_grading.course.roster import Entry, Roster, Seen

_STEPS = ("submitted", "autograded")


def _in_order_of_coming(gradebook: Any, submissions: Iterable[Any]) -> list[Any]:
    """By their times if both have one, and then by when they were first graded."""
    query = text("SELECT rowid FROM submitted_assignment WHERE id = :id")
    ordered = sorted(submissions, key=lambda s: gradebook.db.execute(query, {"id": s.id}).scalar())
    timed = all(submission.timestamp for submission in ordered)
    return sorted(ordered, key=lambda submission: submission.timestamp) if timed else ordered


def _carry_hand_marks(gradebook: Any, older: Any, newer: Any, old: Record, new: Record) -> None:
    """Where both were marked by hand and the marks differ, the newer stands, and is flagged."""
    before = {mark.cell: mark.answer_hash for mark in old.marks}
    changed = {mark.cell for mark in new.marks if before.get(mark.cell) != mark.answer_hash}
    grades = {grade.name: grade for grade in newer.grades}
    ticks: dict[str, dict[str, Any] | None] = {}
    for was in older.grades:
        grade = grades[was.name]
        grade.extra_credit = grade.extra_credit or was.extra_credit
        if was.manual_score is not None and grade.manual_score is None:
            grade.manual_score = was.manual_score
            ticks |= rubrics.ticks_note(grade.id, rubrics.read_ticks(gradebook, was.id).get(was.id))
            grade.needs_manual_grade = was.name in changed or was.needs_manual_grade
            new.changed += [was.name] if grade.needs_manual_grade else []
        elif was.manual_score not in (None, grade.manual_score):
            new.flags.append(f"{was.name} was also marked {was.manual_score:g}, under another id")
    comments = {comment.name: comment for comment in newer.comments}
    for was in older.comments:
        texts = dict.fromkeys(filter(None, (was.manual_comment, comments[was.name].manual_comment)))
        comments[was.name].manual_comment = "\n\n".join(texts) or None
    notes.commit(gradebook, ticks)


def _set_aside(course: Course, student: str, name: str, owner: str) -> None:
    for step in _STEPS:
        if (folder := course.folder_of(step, student, name)).exists():
            (kept := course.folder_of("earlier", owner)).mkdir(parents=True, exist_ok=True)
            folder.rename(files.unused_path(kept / f"{name}-{step}"))


def _fold_versions(course: Course, gradebook: Any, older: Any, newer: Any, owner: str) -> None:
    """Treat the newer as a resubmission of the older, which then leaves the gradebook."""
    old, new = (current_record(course, entry) or Record() for entry in (older, newer))
    (old_notebook,), (notebook,) = older.notebooks, newer.notebooks
    reasons = set(new.all_flags)
    succeed(old, new, newer.assignment.duedate, uploaded=True)
    _carry_hand_marks(gradebook, old_notebook, notebook, old, new)
    notebook.flagged = notebook.flagged or bool(set(new.all_flags) - reasons - set(old.all_flags))
    notebook.flagged = notebook.flagged or (old_notebook.flagged and old.original == new.original)
    newer.timestamp, newer.extension = as_time(new.time), newer.extension or older.extension
    student, name = older.student_id, older.name
    gradebook.db.commit()
    records.write_record(course, newer.student_id, name, new)
    gradebook.remove_submission(name, student)
    _set_aside(course, student, name, owner)


def move_notebook(course: Course, gradebook: Any, name: str, source: str, target: str) -> None:
    """Give `source`'s notebook to `target`, who may have a version of their own."""
    moving = submission_of(gradebook, source, name)
    if staying := submission_of(gradebook, target, name):
        older, newer = _in_order_of_coming(gradebook, [staying, moving])
        _fold_versions(course, gradebook, older, newer, target)
        if newer is staying:
            return
    folders = [
        (course.folder_of(s, source, name), course.folder_of(s, target, name)) for s in _STEPS
    ]
    # Copied first, so that the files are there whichever of the two a killed run leaves it with.
    for origin, destination in folders:
        if origin.exists():
            shutil.copytree(origin, destination, dirs_exist_ok=True)
    moving.student = gradebook.find_student(target)
    gradebook.db.commit()
    for origin, _ in folders:
        shutil.rmtree(origin, ignore_errors=True)


def _forget(roster: Roster, entry: Entry) -> None:
    course = roster.course
    shutil.rmtree(course.folder_of("autograded", entry.id), ignore_errors=True)
    (course.results / "feedback" / f"{entry.id}.html").unlink(missing_ok=True)
    if (submitted := course.folder_of("submitted", entry.id)).exists():
        if any(submitted.iterdir()):
            (kept := course.folder_of("earlier", entry.id)).mkdir(parents=True, exist_ok=True)
            submitted.rename(files.unused_path(kept / "removed"))
        else:
            submitted.rmdir()
    roster.remove(entry)


def _notebooks_of(roster: Roster, entry: Entry) -> list[str]:
    """Including any that are plain nbgrader's, which must not be lost either."""
    return [submission.name for submission in roster.gradebook.find_student(entry.id).submissions]


def merge(roster: Roster, source: Entry, target: Entry) -> None:
    """Make two entries one."""
    course = roster.course
    roster.save(target)
    for name in _notebooks_of(roster, source):
        move_notebook(course, roster.gradebook, name, source.id, target.id)
    theirs, ours = (records.read_problems(course, entry.id) for entry in (source, target))
    if theirs.source:
        ours.source = ours.source or theirs.source
        ours.problems, ours.earlier = ours.problems + theirs.problems, ours.earlier + theirs.earlier
        records.write_problems(course, target.id, ours)
    extensions = course.settings.get("extensions", {})
    if source.id in extensions:
        extensions[target.id] = extensions.pop(source.id) | extensions.get(target.id, {})
        course.save()
    for members in (members for e in roster.entries.values() for members in e.members.values()):
        if source.id in members:
            members.setdefault(target.id, members.pop(source.id))
    if source.listed and not target.team:
        target.listed, target.other_names = True, target.other_names + source.names
    if not target.name:
        target.first_name, target.last_name = source.first_name, source.last_name
    target.keys, target.members = source.keys | target.keys, source.members | target.members
    target.participants += source.participants
    target.seen += source.seen
    for entry in (target, *(e for e in roster.entries.values() if e.team)):
        roster.save(entry)
    _forget(roster, source)


def reassign(roster: Roster, seen: Seen, source: Entry, target: Entry) -> None:
    """Give one sender's work to another entry. A notebook that others sent too is flagged."""
    course, gradebook = roster.course, roster.gradebook
    if source.seen == [seen] and not source.listed and not source.team:
        merge(roster, source, target)
        return
    roster.save(target)
    for name in _notebooks_of(roster, source):
        record = records.read_record(course, source.id, name) or Record()
        senders = record.senders or [str(source.seen[0].sender)]
        if senders == [str(seen.sender)]:
            move_notebook(course, gradebook, name, source.id, target.id)
        elif str(seen.sender) in senders:
            problem = (
                f"{name} came from both {source.id} and {target.id}, taken for one person: "
                "grade both their downloads again"
            )
            records.write_record(course, source.id, name, replace(record, senders=[]))
            for entry in (source, target):
                known = records.read_problems(course, entry.id)
                known.source, known.problems = record.source, [*known.problems, problem]
                records.write_problems(course, entry.id, known)
    source.seen.remove(seen)
    target.seen.append(seen)
    roster.save(source)
    roster.save(target)


def remove(roster: Roster, entries: Sequence[Entry]) -> None:
    """Take students out of the gradebook and the results. What they handed in is kept."""
    for entry in entries:
        handed_in = roster.gradebook.find_student(entry.id).submissions
        if any(touched_by_hand(notebook) for each in handed_in for notebook in each.notebooks):
            raise InputError(
                f"{entry.id!r} has marks entered by hand: clear them in `hoggfit course mark`."
            )
    for entry in entries:
        _forget(roster, entry)
    roster.save()
