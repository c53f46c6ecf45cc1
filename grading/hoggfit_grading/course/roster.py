"""Find, add, merge, drop and remove students.

A team is kept as a student too. It holds its work, which is marked once, and its members get those
marks.
"""

from collections.abc import Sequence

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course.facts import Facts, KnownSender, Student
from hoggfit_grading.intake.class_list import normalise_text


def ids_of(student: Student) -> set[str]:
    """Return every id that a class list has given a student, normalised."""
    return set(map(normalise_text, (student.id, *student.keys.values(), *student.participants)))


def with_id(facts: Facts, text: str) -> list[Student]:
    """Return the student whose own id this is, or else all who have it as another id."""
    if student := facts.students.get(text):
        return [student]
    senders = {sender.student for sender in facts.senders if sender.id == text}
    return [s for s in facts.students if s.id in senders or normalise_text(text) in ids_of(s)]


def find(facts: Facts, text: str) -> Student | None:
    """Return the student that an instructor means by an id, or None if nobody has it."""
    found = with_id(facts, text)
    named = [] if found else [student for student in facts.students if student.name == text]
    if len(found) > 1 or named:
        ids = " or ".join(student.id for student in found or named)
        fault = "is a name" if named else "belongs to more than one student"
        raise InputError(f"{text} {fault}: give the id, {ids}.")
    return found[0] if found else None


def require(facts: Facts, text: str) -> Student:
    """Return the student that an instructor means by an id, or raise `InputError`."""
    if student := find(facts, text):
        return student
    raise InputError(f"There is no student {text!r}: the ids are in results/grades.csv.")


def real_name(facts: Facts, student: Student) -> str:
    """Return a student's name in a class list, or else the run-together one in a file's name."""
    senders = facts.senders.of(student.id)
    in_file_names = {sender.name for sender in senders if sender.kind in ("canvas", "lms")}
    return next((name for name in student.names if name not in in_file_names), student.name)


def label(student: Student) -> str:
    """Return a student's name and id, for a marker."""
    return f"{student.name} ({student.id})" if student.name else student.id


def present_members(facts: Facts, team: Student) -> list[str]:
    """Return the ids of those whom the latest list of groups put in a team."""
    return [person.id for person in facts.students if person.listed and person.group == team.name]


def holders_for(facts: Facts, student: Student, notebook: str) -> list[str]:
    """Return the ids under which a student's notebook is kept: their own, or else their teams'."""
    if notebook in facts.notebooks_of(student.id):
        return [student.id]
    members = (member for member in facts.members if member.notebook == notebook)
    return [member.team for member in members if member.student == student.id]


def add(facts: Facts, student: Student) -> Student:
    """Add a student, and return them. Their id is changed if it cannot name a folder of its own."""
    taken = {files.normalise_path(other.id) for other in facts.students}
    wanted = free = files.usable_name(student.id)
    number = 1
    while files.normalise_path(free) in taken:
        number += 1
        free = f"{wanted}-{number}"
    return facts.students.put(student._replace(id=free))


def sender_for(facts: Facts, student: str, notebook: str = "") -> KnownSender:
    """Return the sender under whom to keep a fact about a student that came in no download."""
    senders = facts.senders.of(student) or [
        facts.senders.put(KnownSender(student, "plain", student))
    ]

    def last_handed_in(sender: KnownSender) -> int:
        return max(
            (h.order for h in facts.hand_ins.of(sender.key) if h.notebook == notebook), default=-1
        )

    return max(senders, key=last_handed_in)


def give_sender(facts: Facts, sender: KnownSender, student: str) -> None:
    """Give a sender, with all their work and its marks, to another student."""
    facts.senders.remove(sender)
    facts.senders.put(sender._replace(student=student))


def _dropped_when_merged(facts: Facts, *students: Student) -> int:
    """Return `Student.dropped` for one person who had several ids. A drop under any id holds.

    It is dated before the work under an id that was not dropped, so that work brings a warning.
    """
    active = (student.id for student in students if not student.dropped)
    orders = [hand_in.order for id in active for hand_in in facts.of_student(facts.hand_ins, id)]
    return min([max(student.dropped for student in students), *orders])


def merge(facts: Facts, source_id: str, target_id: str) -> None:
    """Make two students one, under the id of the target."""
    source, target = facts.students[source_id], facts.students[target_id]
    if not target.team:
        target = target._replace(dropped=_dropped_when_merged(facts, source, target))
    for sender in facts.senders.of(source_id):
        give_sender(facts, sender, target_id)
    for extension in facts.extensions.of(source_id):
        facts.extensions.remove(extension)
        other = facts.extensions.get(target_id, extension.notebook)
        if not other or other.order < extension.order:
            facts.extensions.put(extension._replace(student=target_id))
    for member in (m for m in facts.members if source_id in (m.team, m.student)):
        facts.members.remove(member)
        if member.student == source_id:
            moved = member._replace(student=target_id)
        else:
            moved = member._replace(team=target_id)
        if moved.team != moved.student and not facts.members.get(*moved[:3]):
            facts.members.put(moved)
    if source.listed and not target.team:
        target = target._replace(listed=True, other_names=(*target.other_names, *source.names))
    if not target.name:
        target = target._replace(first_name=source.first_name, last_name=source.last_name)
    participants = (*target.participants, *source.participants)
    facts.students.put(target._replace(keys=source.keys | target.keys, participants=participants))
    facts.students.remove(source)


def forget(facts: Facts, student: Student) -> None:
    """Delete a student and every fact about their work."""
    versions = {hand_in.version for hand_in in facts.of_student(facts.hand_ins, student.id)}
    for table in facts.tables().values():
        if table.kind._fields[0] == "sender":
            table.remove(*facts.of_student(table, student.id))
    facts.senders.remove(*facts.senders.of(student.id))
    facts.members.remove(*(m for m in facts.members if student.id in (m.team, m.student)))
    facts.students.remove(student)
    for version in versions - {hand_in.version for hand_in in facts.hand_ins}:
        facts.answers.remove(*facts.answers.of(version))
        facts.versions.remove(facts.versions[version])


def set_dropped(facts: Facts, student: Student, dropped: bool) -> None:
    """Leave a student out of every result, or bring them back. Their work and marks are kept."""
    if dropped and (members := sorted({m.student for m in facts.members.of(student.id)})):
        raise InputError(f"{student.id} is a team: drop its members, {', '.join(members)}.")
    facts.students.put(student._replace(dropped=facts.next_order() if dropped else 0))


def remove(facts: Facts, students: Sequence[Student]) -> None:
    """Take students out of the course, or raise `InputError` if a marker's work would be lost."""
    for student in students:
        marks = facts.of_student(facts.hand_marks, student.id)
        if facts.of_student(facts.comments, student.id) or any(
            mark.points is not None or mark.ticks is not None or mark.extra_credit for mark in marks
        ):
            raise InputError(
                f"{student.id!r} has marks entered by hand. `hoggfit course drop` sets a student "
                "aside, and keeps those. To delete them, first clear them in `hoggfit course mark`."
            )
    for student in students:
        forget(facts, student)
