"""Make the warnings about a course as a whole, such as an export that is out of date."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache

from hoggfit_grading import files
from hoggfit_grading.course import backups, roster, scoring
from hoggfit_grading.course.facts import EVERYONE, Export, Facts, HandIn, LatePolicy, Student, Table
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.material_notices import material_notices
from hoggfit_grading.course.names import spellings
from hoggfit_grading.course.results import NotebookResult, Results, StudentResult
from hoggfit_grading.reports.pages import short_name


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
    again = f"run `hoggfit course {export.action}` again"
    if export.action == "export":
        again += f", with `--notebooks {' '.join(map(short_name, export.notebooks))}`"
    return f"{changed} have changed since {export.path} was written: {again}."


def _standing_exports(course: Course, facts: Facts) -> Iterator[Export]:
    """Yield the exports whose marks the students are taken to have, latest first.

    Each week's export overwrites the same file, but the LMS keeps the earlier weeks' grades. So an
    overwritten export stands until all of its notebooks have been exported again.
    """
    with_points = {each.notebook for each in facts.outlines if any(p.points for p in each.parts)}
    later_paths: set[str] = set()
    exported_later: set[str] = set()
    for export in sorted(facts.exports, key=lambda export: -export.order):
        remaining = with_points.intersection(export.notebooks) - exported_later
        if (course.root / export.path).exists() and (remaining or export.path not in later_paths):
            yield export
        later_paths.add(export.path)
        if export.action == "export":
            exported_later.update(export.notebooks)


def _score_with_dropped(facts: Facts) -> Results:
    """Compute the results as if nobody had been dropped."""
    whole_class = copy(facts)
    whole_class.students = Table(Student, 1)
    whole_class.students.load(student._replace(dropped=0) for student in facts.students)
    return scoring.score(whole_class)


def _about_exports(course: Course, facts: Facts, results: Results) -> Iterator[str]:
    """Yield a warning for each export that is out of date. Dropping a student outdates none."""
    dropped_at = {student.id: student.dropped for student in facts.students if student.dropped}
    whole_class = cache(lambda: _score_with_dropped(facts).students)
    for export in _standing_exports(course, facts):
        warning = export_warning(export, results)
        if warning and any(order > export.order for order in dropped_at.values()):
            absent = {id for id, order in dropped_at.items() if order < export.order}
            present = [student for student in whole_class() if student.id not in absent]
            warning = export_warning(export, Results(present, {}))
        if warning:
            yield warning


def _about_changed_checks(facts: Facts, results: Results) -> Iterator[str]:
    flags = (flag for work in results.works.values() for flag in work.flags)
    for name, count in sorted(Counter(f.notebook for f in flags if f.cause == "stale").items()):
        yield f"{name}: {count} graded before its checks changed: run {facts.regrade_command}."


def _canvas_hand_ins(facts: Facts, work: NotebookResult) -> list[HandIn]:
    """Return the hand-ins that date a piece of work, if it came through Canvas."""
    return [
        hand_in
        for sender in facts.senders.of(work.holder)
        if sender.kind in ("canvas", "anonymous")
        for hand_in in facts.hand_ins.of(sender.key)
        if (hand_in.notebook, hand_in.upload) == (work.name, work.upload)
    ]


def _about_undated_work(facts: Facts, results: Results) -> Iterator[str]:
    """Yield warnings about work that may be late, but has no time and so no penalty.

    Canvas gives no times, but marks the late files, so its other files need no warning.
    """
    undated: Counter[str] = Counter()
    late: dict[str, list[str]] = defaultdict(list)
    for work in results.works.values():
        if work.time or not facts.due_dates.get(work.name):
            continue
        if not (hand_ins := _canvas_hand_ins(facts, work)):
            undated[work.name] += 1
        elif any(h.late for h in hand_ins) and all(flag.cause != "time" for flag in work.flags):
            late[work.name].append(work.holder)  # an extension took the flag away
    for name, count in sorted(undated.items()):
        yield (
            f"{name}: {count} with no time of handing in, and so no penalty. "
            "`hoggfit course received` gives one."
        )
    for name, holders in sorted(late.items()):
        yield (
            f"{name}: Canvas marks {', '.join(holders)} as late, perhaps by more than the "
            "extension. There is no penalty until `hoggfit course received` gives the time."
        )


def _about_dates(facts: Facts, results: Results) -> Iterator[str]:
    if (facts.late_policy.get() or LatePolicy()).percent_per_day:
        yield from _about_undated_work(facts, results)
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
            "are only in it do not count. "
            f'Run `hoggfit course import-marks "{path}"`, then move it out of the course\'s folder.'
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
        *_about_changed_checks(facts, results),
        *_about_exports(course, facts, results),
        *_about_dates(facts, results),
        *_about_dropped_students(facts),
        *_about_identities(facts),
    ]
