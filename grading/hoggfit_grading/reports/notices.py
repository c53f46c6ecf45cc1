"""Make the warnings about a course as a whole, such as an export that is out of date."""

from collections import Counter
from collections.abc import Iterator, Sequence

from hoggfit_grading import files
from hoggfit_grading.course import backups, roster
from hoggfit_grading.course.facts import EVERYONE, Export, Facts, LatePolicy
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.material_notices import material_notices
from hoggfit_grading.course.names import spellings
from hoggfit_grading.course.results import Results, StudentResult


def _marks_hash(students: Sequence[StudentResult], names: Sequence[str]) -> str:
    marks = ((s.id, n) for s in students for n in s.notebooks if n.name in names)
    return files.digest(*(f"{id} {n.name} {n.score:.2f} {n.max_score}" for id, n in marks))


def _comments_hash(students: Sequence[StudentResult], names: Sequence[str]) -> str:
    """Return a hash of what a person has written for the feedback."""
    parts = (p for s in students for n in s.notebooks if n.name in names for p in n.parts)
    return files.digest(*(f"{part.comment} {part.appeal} {part.missed}" for part in parts))


def record_export(
    facts: Facts,
    path: str,
    students: Sequence[StudentResult],
    names: Sequence[str],
    action: str = "export",
) -> None:
    """Record which marks a file was written from, and by which `hoggfit course` action.

    Writing the same file again records nothing, so it does not push an older backup out.
    """
    hashes = _marks_hash(students, names), _comments_hash(students, names)
    new = Export(0, path, action, tuple(names), *hashes)
    last = {old.path: old for old in facts.exports}.get(path)
    # Scoring asks which work had come before an export, so one that follows new work is recorded.
    if (
        not last
        or last._replace(order=0) != new
        or any(hand_in.order > last.order for hand_in in facts.hand_ins)
    ):
        facts.exports.put(new._replace(order=facts.next_order()))


def export_warning(export: Export, results: Results) -> str:
    """Return a warning if marks or comments have changed since an export, and otherwise ""."""
    if export.marks != _marks_hash(results.students, export.notebooks):
        changed = "Marks"
    elif export.comments not in ("", _comments_hash(results.students, export.notebooks)):
        changed = "Comments"
    else:
        return ""
    command = f"`hoggfit course {export.action}`"
    return f"{changed} have changed since {export.path} was written: run {command} again."


def _out_of_date(course: Course, facts: Facts, results: Results) -> Iterator[str]:
    flags = (flag for work in results.works.values() for flag in work.flags)
    for name, count in sorted(Counter(f.notebook for f in flags if f.cause == "stale").items()):
        yield f"{name}: {count} graded before its checks changed: run {facts.regrade_command}."
    for export in {export.path: export for export in facts.exports}.values():
        if (course.root / export.path).exists() and (warning := export_warning(export, results)):
            yield warning


def _about_dates(facts: Facts, results: Results) -> Iterator[str]:
    if (facts.late_policy.get() or LatePolicy()).percent_per_day:
        undated = Counter(work.name for work in results.works.values() if not work.time)
        for name in filter(facts.due_dates.get, sorted(undated)):
            yield f"{name}: {undated[name]} with no time of handing in, and so no penalty."
    for extension in (each for each in facts.extensions if each.days and each.student != EVERYONE):
        if len(found := roster.with_id(facts, extension.student)) != 1:
            fault = f"could be {' or '.join(s.id for s in found)}" if found else "matches nobody"
            yield (
                f"The extension on {extension.notebook} for {extension.student} {fault}, so it "
                "does not apply yet. Give a roster with that id, or extend under the id in "
                "grades.csv. An extension of 0 days takes it back."
            )


def _about_dropped_students(facts: Facts) -> Iterator[str]:
    for student in (student for student in facts.students if student.dropped):
        hand_ins = facts.of_student(facts.hand_ins, student.id)
        known = {hand_in.version for hand_in in hand_ins if hand_in.order < student.dropped}
        if any(hand_in.version not in known for hand_in in hand_ins):
            yield (
                f"{student.id} was dropped, but has handed in new work. To count it, run "
                f"`hoggfit course drop {student.id} --undo`. Otherwise, drop them again."
            )


def _about_identities(facts: Facts) -> Iterator[str]:
    names: Counter[frozenset[str]] = Counter()
    anonymous = 0
    for student in (s for s in facts.students if not (s.team or s.keys or s.dropped)):
        senders = facts.senders.of(student.id)
        kinds = {sender.kind for sender in senders}
        if not student.name:
            anonymous += bool(kinds - {"plain"})
        elif kinds & {"moodle", "lms"} and not any(sender.namesake for sender in senders):
            names[spellings(student.name)] += 1
    if doubles := sum(count > 1 for count in names.values()):
        yield (
            f"{doubles} name(s) have several rows, since Moodle numbers students anew for each "
            "assignment. To join them, give each grading worksheet to `hoggfit course roster`."
        )
    if anonymous:
        yield (
            f"{anonymous} submission(s) are anonymous. Once the names are revealed, grade a new "
            "download: each then goes to its student, with its marks."
        )


def _about_files(course: Course, facts: Facts) -> Iterator[str]:
    for path in backups.conflicted_copies(course):
        yield (
            f"{path.name} looks like a sync tool's conflicted copy of the gradebook. Marks that "
            "are only in it do not count. Keep the one that you want as gradebook.db, and move "
            "the other out of the course's folder."
        )
    yield from material_notices(course, facts)
    in_course = course.notebooks
    for name, verified in course.settings.get("verified", {}).items():
        if name in in_course and verified["code"] == course.code_digest(name):
            yield from (f"{name}: {failure}" for failure in verified["failures"])


def notices(course: Course, facts: Facts, results: Results) -> list[str]:
    """Return the notices. Each is a sentence or two, with what to do."""
    return [
        *_about_files(course, facts),
        *_out_of_date(course, facts, results),
        *_about_dates(facts, results),
        *_about_dropped_students(facts),
        *_about_identities(facts),
    ]
