"""Turn what others change in nbgrader's tables into facts.

That is what a person types in the formgrader or with `nbgrader db`, and what plain `nbgrader
autograde` finds. SQLite triggers log each such change, and hoggfit clears the log of its own. So a
score that hoggfit computed is never read back as a fact.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from sqlite3 import Connection, connect

from hoggfit_grading import files
from hoggfit_grading.course import dates, hand_ins, hand_marks, roster, scoring, version_files
from hoggfit_grading.course.adapter import tables
from hoggfit_grading.course.adapter.tables import GradeRow, WorkRow
from hoggfit_grading.course.facts import (
    OWN_FOLDER,
    Answer,
    DueDate,
    Facts,
    HandIn,
    MarkersFlag,
    Student,
    Version,
)
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.results import Flag
from hoggfit_grading.course.work import Work
from hoggfit_grading.intake.attachments import TIMESTAMP_FILE

#: The `conditions` of a version that plain nbgrader ran.
PLAIN_NBGRADER = "nbgrader"
_SAME_POINTS = 1e-4  # scores are rounded to four decimals

# Each row of the log is (kind, id, item). The id is a student's, an assignment's name, or that of a
# submitted notebook. The item is the id of a grade or a comment in that notebook.
_LOG = "hoggfit_nbgrader_edits"
_ITS_NOTEBOOKS = "id, '' FROM submitted_notebook WHERE assignment_id = NEW.id"
_TRIGGERS = {
    "new_student": ("INSERT ON student", "'student', NEW.id, ''"),
    "student": ("UPDATE ON student", "'student', NEW.id, ''"),
    "no_student": ("DELETE ON student", "'student', OLD.id, ''"),
    "new_due": ("INSERT ON assignment WHEN NEW.duedate NOTNULL", "'due', NEW.name, ''"),
    "due": ("UPDATE OF duedate ON assignment", "'due', NEW.name, ''"),
    "new_work": ("INSERT ON submitted_notebook", "'autograde', NEW.id, ''"),
    "autograde": ("UPDATE OF auto_score ON grade", "'autograde', NEW.notebook_id, ''"),
    "time": ("UPDATE OF timestamp ON submitted_assignment", f"'time', {_ITS_NOTEBOOKS}"),
    "extension": ("UPDATE OF extension ON submitted_assignment", f"'extension', {_ITS_NOTEBOOKS}"),
    "flag": ("UPDATE OF flagged ON submitted_notebook", "'flag', NEW.id, ''"),
    "mark": (
        "UPDATE OF manual_score, extra_credit, needs_manual_grade ON grade",
        "'mark', NEW.notebook_id, NEW.id",
    ),
    "comment": ("UPDATE OF manual_comment ON comment", "'comment', NEW.notebook_id, NEW.id"),
}
_EVERYTHING = (
    "'student', id, '' FROM student",
    "'due', name, '' FROM assignment WHERE duedate NOTNULL",
    "'autograde', id, '' FROM submitted_notebook",
    "'extension', id, '' FROM submitted_notebook WHERE assignment_id IN "
    "(SELECT id FROM submitted_assignment WHERE extension NOTNULL)",
    "'flag', id, '' FROM submitted_notebook WHERE flagged",
    "'mark', notebook_id, id FROM grade WHERE manual_score NOTNULL OR extra_credit",
    "'comment', notebook_id, id FROM comment WHERE manual_comment != ''",
)


def watch(database: Connection) -> None:
    """Start to log changes. If they were not being logged, anything there may be one."""
    names = database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
    if not (missing := set(_TRIGGERS) - {name.removeprefix("hoggfit_") for (name,) in names}):
        return
    tables.add_indexes(database)
    database.execute(f"CREATE TABLE IF NOT EXISTS {_LOG} (kind TEXT, id TEXT, item TEXT)")
    for name in sorted(missing):
        event, row = _TRIGGERS[name]
        action = f"INSERT INTO {_LOG} SELECT {row}"
        database.execute(f"CREATE TRIGGER hoggfit_{name} AFTER {event} BEGIN {action}; END")
    database.execute(f"CREATE INDEX IF NOT EXISTS {_LOG}_id ON {_LOG} (id)")
    for rows in _EVERYTHING:
        database.execute(f"INSERT INTO {_LOG} SELECT {rows}")


def forget(database: Connection, row_id: str) -> None:
    """Clear the log of the changes to one student, assignment or submitted notebook."""
    database.execute(f"DELETE FROM {_LOG} WHERE id = ?", [row_id])


@contextmanager
def unlogged(database: Connection) -> Iterator[None]:
    """Leave hoggfit's own changes out of the log. This must be inside a transaction."""
    (last,) = database.execute(f"SELECT coalesce(max(rowid), 0) FROM {_LOG}").fetchone()
    yield
    database.execute(f"DELETE FROM {_LOG} WHERE rowid > ?", [last])


def log_autograde(gradebook: Path, student: str, notebook: str) -> None:
    """Log that plain nbgrader has run a notebook, which may be a new one with the same scores."""
    with closing(connect(gradebook)) as database, database:
        is_watched = database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [_LOG])
        if is_watched.fetchone() and (row := tables.work_of(database, student, notebook)):
            database.execute(f"INSERT INTO {_LOG} VALUES ('autograde', ?, '')", [row.id])


def read_student(
    facts: Facts, student_id: str, row: tuple[str | None, ...] | None, *, has_work: bool
) -> None:
    """Record a student whom nbgrader has added, changed or removed."""
    known = facts.students.get(student_id)
    if row is None:
        if known:
            roster.forget(facts, known)
    elif not known or tables.student_row(known) != row:
        _, first_name, last_name, email, canvas_id = row
        student = known or Student(student_id)
        student = student._replace(first_name=first_name or "", last_name=last_name or "")
        # `nbgrader autograde` adds a bare id. Anything more comes from a list of the class.
        if not student.team and (email or first_name or not (known or has_work)):
            ids = {kind: id for kind, id in (("email", email), ("canvas", canvas_id)) if id}
            student = student._replace(listed=True, keys=student.keys | ids)
        facts.students.put(student)


def answer_from(grade: GradeRow, original: str) -> Answer:
    """Return the verdict that a score from plain nbgrader stands for."""
    if grade.auto_score is None:
        return Answer("", grade.cell, original)
    credit = grade.auto_score / grade.max_score if grade.max_score else 1.0
    return Answer("", grade.cell, original, "correct" if credit == 1 else "wrong", credit)


def _is_our_score(work: Work, version: Version, grade: GradeRow) -> bool:
    """Return whether an automatic score is the one for the stored verdict, or for its appeal."""
    answer = work.answer(version, grade.cell)
    if grade.auto_score is None or answer.status == "unmarked":
        return grade.auto_score is None and answer.status == "unmarked"
    credits = answer.credit, (work.appeal_for(answer) or answer).credit
    return any(abs(c * grade.max_score - grade.auto_score) < _SAME_POINTS for c in credits)


def _read_autograde(course: Course, facts: Facts, row: WorkRow, grades: list[GradeRow]) -> bool:
    """Record what plain nbgrader found, and return whether it ran a version that did not count."""
    folder = course.folder_of("submitted", row.holder, row.notebook)
    contents = version_files.read_folder(folder)
    original = files.digest(contents.get(f"{row.notebook}.ipynb", b""))
    work = Work(facts, row.holder, row.notebook)
    version = work.counted().arrival.version if work.arrivals else None
    if version and (version.original == original or not contents):
        is_new = False
        changed = [grade for grade in grades if not _is_our_score(work, version, grade)]
        if not changed and version.conditions != PLAIN_NBGRADER:
            return False
        for grade in changed:
            answer = answer_from(grade, work.answer(version, grade.cell).hash)
            facts.answers.put(answer._replace(version=version.id))
    else:
        is_new = True
        sender = roster.sender_for(facts, row.holder, row.notebook)
        version = hand_ins.version_with(facts, sender, row.notebook, original, "")
        version_files.save_files(course, version.id, contents)
        hand_ins.record_run(facts, version, (answer_from(grade, original) for grade in grades))
        # With no timestamp.txt, nbgrader keeps the time that hoggfit wrote for the last version.
        has_own_time = (folder / TIMESTAMP_FILE).exists() or not work.arrivals
        time = tables.as_time(row.timestamp) if has_own_time else None
        hand_in = HandIn(sender.key, row.notebook, OWN_FOLDER, version.id, facts.next_order())
        hand_in = hand_in._replace(source=OWN_FOLDER, time=time, time_source="stamp")
        hand_ins.record_hand_in(facts, row.holder, hand_in)
    facts.versions.put(
        version._replace(checks=work.outline.checks, wording="", conditions=PLAIN_NBGRADER)
    )
    if (copy := course.markers_copy(row.holder, row.notebook)).exists():
        files.write(version_files.copy_path(course, version.id), copy.read_bytes())
    return is_new


def _read_mark(facts: Facts, row: WorkRow, grade: GradeRow, *, autograded: bool) -> None:
    """Record a mark that was typed, removed or confirmed."""
    place = row.holder, row.notebook, grade.cell
    work = Work(facts, row.holder, row.notebook)
    old = hand_marks.standing_mark(work, grade.cell)
    before, typed = old and work.points_by_hand(old, grade.max_score), grade.manual_score
    if work.full_marks(grade.cell):
        before = None  # the formgrader is not shown a mark that this outranks
    is_same = before == typed or (
        before is not None and typed is not None and abs(before - typed) < _SAME_POINTS
    )
    if not is_same:
        hand_marks.set_mark(
            facts, *place, typed, out_of=grade.max_score, extra_credit=grade.extra_credit
        )
    elif grade.extra_credit != (old.extra_credit if old else 0):
        hand_marks.confirm_mark(facts, *place, extra_credit=grade.extra_credit)
    elif not grade.needs_manual_grade and (typed is not None or not autograded):
        hand_marks.confirm_mark(facts, *place)


def _read_flag(facts: Facts, row: WorkRow) -> None:
    """Dismiss a notebook's flags, or bring them back. If it has none, the marker's is a new one."""

    def flags() -> list[Flag]:
        work = scoring.score_one(facts, row.holder, row.notebook)
        return [flag for flag in work.flags if flag.in_formgrader] if work else []

    if row.flagged and not flags():
        sender = roster.sender_for(facts, row.holder, row.notebook)
        facts.markers_flags.put(MarkersFlag(sender.key, row.notebook))
    if not row.flagged or all(flag.dismissed for flag in flags()):
        hand_marks.set_dismissed(facts, (flag.key for flag in flags()), not row.flagged)


def _read_work(
    course: Course, database: Connection, facts: Facts, row: WorkRow, edits: Mapping[str, set[str]]
) -> None:
    """Record the changes to one student's notebook. `edits` has the changed items, by kind."""
    grades = tables.grades(database, "grade.notebook_id = ?", row.id)
    autograded = "autograde" in edits
    had_version = row.notebook in facts.notebooks_of(row.holder)
    is_new = autograded and _read_autograde(course, facts, row, grades)
    if not (result := scoring.score_one(facts, row.holder, row.notebook)):
        return
    for grade in (grade for grade in grades if grade.id in edits.get("mark", ())):
        _read_mark(facts, row, grade, autograded=autograded)
        if is_new and had_version and grade.needs_manual_grade:  # it was for the version before
            hand_marks.doubt_mark(facts, row.holder, row.notebook, grade.cell)
    for comment in tables.comments(database, "comment.notebook_id = ?", row.id):
        is_edited = comment.id in edits.get("comment", ())
        if is_edited and comment.text != result.comments.get(comment.cell, ""):
            hand_marks.set_comment(facts, row.holder, row.notebook, comment.cell, comment.text)
    if "time" in edits and not autograded and (time := tables.as_time(row.timestamp)):
        dates.set_received(facts, row.holder, row.notebook, time)
    if "extension" in edits and row.extension != tables.extension_text(result):
        extension = (tables.as_time(row.extension) or tables.EPOCH) - tables.EPOCH
        dates.extend(facts, row.holder, row.notebook, extension / timedelta(days=1))
    if "flag" in edits:
        _read_flag(facts, row)


def read(course: Course, database: Connection, facts: Facts) -> None:
    """Record the logged changes. Those to a notebook that is not in the course stay in the log."""
    before = facts.last_order.get()
    edits: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for kind, row_id, item in database.execute(f"SELECT kind, id, item FROM {_LOG} ORDER BY rowid"):
        edits[row_id][kind].add(item)
    if student_ids := [row_id for row_id, kinds in edits.items() if "student" in kinds]:
        rows, holders = tables.student_rows(database), {w.holder for w in tables.works(database)}
        for student in student_ids:
            read_student(facts, student, rows.get(student), has_work=student in holders)
    for row_id, kinds in edits.items():
        if "due" in kinds:
            found = database.execute("SELECT duedate FROM assignment WHERE name = ?", [row_id])
            time, old = tables.as_time((found.fetchone() or [None])[0]), facts.due_dates.get(row_id)
            if time and not (old and old.time == time):
                facts.due_dates.put(DueDate(row_id, time))
            elif old and not time:
                facts.due_dates.remove(old)
        row = next(iter(tables.works(database, "work.id = ?", row_id)), None)
        if row and not facts.outlines.get(row.notebook):
            continue
        if row and facts.students.get(row.holder):
            _read_work(course, database, facts, row, kinds)
        forget(database, row_id)
    if facts.last_order.get() != before:
        hand_marks.give_repeatable_ids(facts, before.order if before else 0)
