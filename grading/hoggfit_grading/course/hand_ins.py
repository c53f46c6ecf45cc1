"""Record the versions of a notebook that students hand in, and the verdicts on them."""

from collections.abc import Iterable

from hoggfit_grading.course import hand_marks, roster
from hoggfit_grading.course.facts import (
    NO_NOTEBOOK,
    Answer,
    Facts,
    HandIn,
    KnownSender,
    Problems,
    Version,
)
from hoggfit_grading.course.uploads import find_upload
from hoggfit_grading.files import digest


def hand_ins_of(facts: Facts, student: str, notebook: str) -> list[HandIn]:
    """Return a student's hand-ins of one notebook."""
    return [h for h in facts.of_student(facts.hand_ins, student) if h.notebook == notebook]


def versions_of(facts: Facts, student: str, notebook: str) -> list[Version]:
    """Return the versions of one notebook that a student has handed in."""
    ids = dict.fromkeys(hand_in.version for hand_in in hand_ins_of(facts, student, notebook))
    return [facts.versions[version] for version in ids]


def version_with(
    facts: Facts, sender: KnownSender, notebook: str, original: str, extras: str
) -> Version:
    """Return the student's version that has these files, or a new one that is not yet stored."""
    known = [v for v in versions_of(facts, sender.student, notebook) if v.original == original]
    for version in sorted(known, key=lambda version: version.extras != extras):
        if version.extras in (extras, ""):
            return version._replace(extras=extras)
    return Version(digest(sender.key, notebook, original, extras), original, extras)


def record_run(facts: Facts, version: Version, answers: Iterable[Answer]) -> None:
    """Store a version with the verdicts on it, in place of any from an earlier run."""
    facts.versions.put(version)
    cells = {facts.answers.put(answer._replace(version=version.id)).cell for answer in answers}
    facts.answers.remove(*(old for old in facts.answers.of(version.id) if old.cell not in cells))


def record_hand_in(facts: Facts, student: str, new: HandIn) -> None:
    """Store a hand-in.

    If it is known already, it keeps its place among the others, and `--received` cannot make it
    later. If another version has been graded since, the instructor is going back to this one.
    """
    if old := facts.hand_ins.get(new.sender, new.notebook, new.upload, new.version):
        others = (h for h in hand_ins_of(facts, student, new.notebook) if h.version != new.version)
        is_back = any(max(h.order, h.chosen) > max(old.order, old.chosen) for h in others)
        is_earlier = new.time and old.time and new.time < old.time and old.time_source == "received"
        if new.time_source == "received" and not new.time_doubt and not is_earlier:
            new = new._replace(time=old.time, time_source=old.time_source)
        new = new._replace(
            order=old.order,
            source=old.source,
            chosen=new.order if is_back else old.chosen,
            replacement=old.replacement,
            replacement_in_doubt=old.replacement_in_doubt,
        )
    facts.hand_ins.put(new)


def record_problems(facts: Facts, new: Problems, *, has_new_work: bool) -> None:
    """Store a sender's problems in one download. The same ones again are no news."""
    old = facts.problems.get(new.sender, new.source, new.attachment)
    if not new.texts:
        facts.problems.remove(new)
    elif has_new_work or not old or old.texts != new.texts:
        facts.problems.put(new)


def add_no_notebook(facts: Facts, student: str, notebook: str) -> Version:
    """Record that a student handed in some other kind of file, all of which is marked by hand."""
    # Through its upload, the work gets the time and any extension in Moodle's worksheet.
    found = find_upload(facts, student, notebook, ["moodle"])
    sender, upload = (found[0], found[1].id) if found else (roster.sender_for(facts, student), "")
    version = version_with(facts, sender, notebook, NO_NOTEBOOK, "")._replace(checks=NO_NOTEBOOK)
    cells = (part.cell for part in facts.outlines[notebook].parts)
    record_run(facts, version, (Answer(version.id, cell, NO_NOTEBOOK) for cell in cells))
    facts.hand_ins.put(HandIn(sender.key, notebook, upload, version.id, facts.next_order()))
    return version


def remove_no_notebook(facts: Facts, student: str, notebook: str) -> None:
    """Undo `add_no_notebook`, with the marks, comments and time that were given."""
    for version in versions_of(facts, student, notebook):
        facts.answers.remove(*facts.answers.of(version.id))
        facts.versions.remove(version)
        times = facts.of_student(facts.received_times, student)
        facts.received_times.remove(*(time for time in times if time.version == version.id))
    facts.hand_ins.remove(*hand_ins_of(facts, student, notebook))
    marks, comments = (
        facts.of_student(facts.hand_marks, student),
        facts.of_student(facts.comments, student),
    )
    hand_marks.withdraw(facts, (mark for mark in marks if mark.notebook == notebook))
    hand_marks.withdraw(facts, (comment for comment in comments if comment.notebook == notebook))
