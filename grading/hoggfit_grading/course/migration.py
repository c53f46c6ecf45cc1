"""Bring a course of format 1 (release 0.1.0) or 2 (0.2.0) up to the present format.

Those kept facts in nbgrader's tables, in course.json, in a record.json for each graded notebook and
a problems.json for each student, and in format 2 as JSON in the table hoggfit_note. All become
facts in one transaction. Only then do the old files move to earlier/, so a kill loses nothing.
"""

import csv
import json
import shutil
from collections.abc import Iterator
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from sqlite3 import Connection, connect
from typing import Any

from sqlalchemy import make_url

from hoggfit_grading import files
from hoggfit_grading.course import (
    hand_ins,
    hand_marks,
    outlines,
    roster,
    rubrics,
    scoring,
    version_files,
)
from hoggfit_grading.course.adapter import edits, tables
from hoggfit_grading.course.adapter.tables import GradeRow, WorkRow, as_time
from hoggfit_grading.course.appeals import is_diagnosed
from hoggfit_grading.course.arrivals import worksheet_key
from hoggfit_grading.course.facts import (
    NO_NOTEBOOK,
    Answer,
    Appeal,
    Comment,
    DueDate,
    Export,
    Extension,
    Facts,
    HandIn,
    HandMark,
    KnownSender,
    LatePolicy,
    MarkersFlag,
    Member,
    Problems,
    ReceivedTime,
    Rubric,
    RubricItem,
    Student,
    Upload,
    Version,
    WorksheetRow,
)
from hoggfit_grading.course.folder import FORMAT, Course
from hoggfit_grading.course.store import Store, holds_facts

Json = dict[str, Any]

# While this is in course.json, it has the old format's number, and the migration is unfinished.
_UNFINISHED = "migrating_from"
_OLD_SETTINGS = ("extensions", "late_percent_per_day", "zone_seconds", "exported", _UNFINISHED)
_CHANGED_IN_FORMAT_1 = "the answer has changed since it was marked by hand"
_HASH_OF_NO_TEXT = "e3b0c44298fc1c14"  # the answer to a task cell, which has no cell of its own
_OUT_OF_DATE = "out of date"
_RECORD_LOST = "its record.json was lost, with the checks' messages and any flags: run {}"
_SAME_POINTS = 1e-4  # scores were rounded to four decimals


def _old_format(course: Course) -> int:
    return int(course.settings.get(_UNFINISHED, course.settings.get("format", 1)))


def is_needed(course: Course) -> bool:
    """Return whether a course has an earlier format, or was being migrated."""
    return _old_format(course) < FORMAT


def fetch_misplaced_gradebook(course: Course) -> None:
    """Fetch the gradebook that format 1 put elsewhere, if the course's path had `?` or `%20`."""
    home = course.gradebook_path
    elsewhere = Path(make_url(f"sqlite:///{home}").database or home)
    if _old_format(course) == 1 and not home.exists() and elsewhere.is_file():
        files.write(home, elsewhere.read_bytes())


def has_lost_marks(course: Course) -> bool:
    """Return whether an old course's results show work or hand marks, and its gradebook has none.

    That is so if plain nbgrader has made and filled a new gradebook in place of a lost one.
    """
    if not (scores := course.results / "scores.csv").exists():
        return False
    rows = list(csv.reader(scores.read_text("utf-8", "replace").splitlines()))[1:]
    with closing(connect(course.gradebook_path)) as database:
        if not tables.works(database):
            return bool(rows)
        has_hand_marks = tables.grades(database, "manual_score NOTNULL OR extra_credit")
    return not has_hand_marks and any(row[-1:] == ["marked"] for row in rows)


def _in_format_2(record: Json) -> Json:
    """Convert a record of format 1, which kept scores and told some flags apart by their words."""

    def converted(mark: Json) -> Json:
        verdict = None
        if mark["score"] is not None:
            credit = min(mark["score"] / mark["max_score"], 1.0) if mark["max_score"] else 0.0
            credit = 1.0 if mark["status"] == "correct" else credit
            verdict = {"status": mark["status"], "credit": credit, "message": mark["message"]}
        doubt = "" if mark["doubt"] == _CHANGED_IN_FORMAT_1 else mark["doubt"]
        return mark | {"verdict": verdict, "doubt": doubt}

    replacement = record.get("replacement", "")
    return record | {
        "marks": [converted(mark) for mark in record["marks"]],
        "changed": [m["cell"] for m in record["marks"] if m["doubt"] == _CHANGED_IN_FORMAT_1],
        "flags": [flag for flag in record["flags"] if flag != replacement],
        "replacement_in_doubt": replacement in record["flags"],
    }


class _Migration:
    """Reads one old course into facts."""

    def __init__(self, course: Course, database: Connection, facts: Facts) -> None:
        self.course, self.database, self.facts = course, database, facts
        database.execute("CREATE TABLE IF NOT EXISTS hoggfit_note (name TEXT, value TEXT)")
        rows = database.execute("SELECT name, value FROM hoggfit_note")
        self.notes: dict[str, Json] = {name: json.loads(value) for name, value in rows}
        self.works = tables.works(database)
        self.older, self.order = facts.next_order(), facts.next_order()
        self.old_checks: dict[str, str] = {}  # by notebook: the hash that a current record has
        self.last_uploads: dict[str, str] = {}  # by sender
        self.versions: dict[str, str] = {}  # by "grade id/file hash", as appeals named answers
        self.records: dict[tuple[str, str], tuple[WorkRow, Json]] = {}

    def notes_under(self, prefix: str) -> Iterator[tuple[str, Json]]:
        """Yield the notes whose names start with a prefix, with the rest of their names."""
        for name, note in self.notes.items():
            if name.startswith(prefix):
                yield name.removeprefix(prefix), note

    def read_outlines(self) -> None:
        """Read the solutions of the notebooks that have been generated."""
        course = self.course
        for name in set(course.settings.get("generated", {})) & set(course.notebooks):
            self.facts.outlines.put(outlines.read_outline(course, name))
            self.old_checks[name] = files.digest(course.master(name).checks, course.seed)

    def read_students(self) -> None:
        """Read the students, their senders, teams and uploads, and their files' problems."""
        facts, holders = self.facts, {work.holder for work in self.works}
        for student_id, row in tables.student_rows(self.database).items():
            path = self.course.folder_of("autograded", student_id) / "problems.json"
            problems = files.read_json(path)
            has_work = student_id in holders or bool(problems)
            if note := self.notes.get(f"student/{student_id}"):
                self._read_entry(student_id, note)
            elif has_work:
                # In format 1, only a download from an LMS gave a last name and nothing else.
                _, first_name, last_name, email, _ = row
                if last_name and not first_name and not email:
                    facts.senders.put(KnownSender(student_id, "lms", student_id, last_name))
                else:
                    facts.senders.put(KnownSender(student_id, "plain", student_id))
            edits.read_student(facts, student_id, row, has_work=has_work)
            if problems:
                self._read_problems(student_id, problems)

    def _read_entry(self, student_id: str, note: Json) -> None:
        fields: Json = {k: tuple(v) if isinstance(v, list) else v for k, v in note.items()}
        self.facts.students.put(
            Student(**{k: v for k, v in fields.items() if k in Student._fields})
        )
        for notebook, members in note["members"].items():
            for member, participant in members.items():
                self.facts.members.put(Member(student_id, notebook, member, participant))
        for seen in note["seen"]:
            sender = KnownSender(
                student_id, **seen["sender"], namesake=seen["namesake"], pinned=seen["pinned"]
            )
            self.facts.senders.put(sender)
            if sender.kind in ("plain", "lms") or not seen["upload"]:
                continue
            last = max(seen["files"], default=0)
            self.last_uploads[sender.key] = seen["upload"]
            uploads = self.notes.get("uploads", {}).get(sender.key) or {str(last): {}}
            for attachment, old in uploads.items():
                upload = Upload(
                    sender.key,
                    attachment if int(attachment) else seen["upload"],
                    self.order,
                    tuple(old.get("notebooks", ())),
                    tuple(old.get("about", ())),
                    int(attachment),
                    old.get("file", ""),
                    tuple(seen["files"]),
                )
                self.facts.uploads.put(upload)

    def _read_problems(self, student: str, old: Json) -> None:
        sender = self.facts.senders.of(student)
        key = [*sender][-1].key if sender else roster.sender_for(self.facts, student).key
        attachment = max((upload.attachment for upload in self.facts.uploads.of(key)), default=0)
        source = self.course.relative_name(self.course.root / old["source"])
        if earlier := tuple(old.get("earlier", ())):
            self.facts.problems.put(Problems(key, "", 0, 0, earlier))
        if texts := tuple(old["problems"]):
            self.facts.problems.put(Problems(key, source, attachment, self.order, texts))

    def read_rubrics(self) -> None:
        """Read the rubrics that marking had begun with."""
        for place, note in self.notes_under("rubric/"):
            notebook, cell = place.split("/", 1)
            items = tuple(RubricItem(**item) for item in note["items"])
            rubric = Rubric(notebook, cell, items, note["source"], note["shown"], note["last_id"])
            self.facts.rubrics.put(rubric)

    def read_work(self, row: WorkRow) -> None:
        """Read one graded notebook. One that plain nbgrader graded is left to the adapter."""
        folder = self.course.folder_of("autograded", row.holder, row.notebook)
        if not (record := files.read_json(folder / "record.json")):
            return
        record = record if "checks" in record else _in_format_2(record)
        self.records[row.holder, row.notebook] = row, record
        edits.forget(self.database, row.id)
        senders = list(self.facts.senders.of(row.holder))
        senders = [s for s in senders if s.key in record.get("senders", ())] or senders
        dated = (s for s in senders if self.last_uploads.get(s.key) == record.get("upload", ""))
        sender = next(dated, senders[0] if senders else roster.sender_for(self.facts, row.holder))
        version = self._read_version(row, record, sender)
        self._read_hand_in(row, record, sender, version)

        marks = {mark["cell"]: mark for mark in record["marks"]}
        for grade in tables.grades(self.database, "grade.notebook_id = ?", row.id):
            answer = self._answer(row, grade, marks.get(grade.cell), version)
            self.facts.answers.put(answer)
            self.versions[f"{grade.id}/{version.original}"] = version.id
            is_changed = grade.needs_manual_grade and grade.cell in record.get("changed", ())
            self._read_mark(row, grade, answer, sender, is_changed=bool(is_changed))
        self._read_comments(row, record, sender, version)

    def _read_version(self, row: WorkRow, record: Json, sender: KnownSender) -> Version:
        course, name = self.course, row.notebook
        original, extras = record["original"], record.get("extras", "")
        checks, outline = _OUT_OF_DATE, self.facts.outlines.get(name)
        if original == NO_NOTEBOOK:
            checks = NO_NOTEBOOK
        elif outline and record.get("checks") in (None, self.old_checks[name]):
            checks = outline.checks
        version = Version(
            files.digest(sender.key, name, original, extras),
            original,
            extras,
            checks,
            wording=_OUT_OF_DATE if record.get("recipe") else "",
            repairs=tuple(record.get("ran", {}).get("repairs", ())),
            flags=tuple(record.get("ran", {}).get("flags", ())),
        )
        contents = version_files.read_folder(course.folder_of("submitted", row.holder, name))
        if files.digest(contents.get(f"{name}.ipynb", b"")) == original:
            version_files.save_files(course, version.id, contents)
        if (copy := course.markers_copy(row.holder, name)).exists():
            files.write(version_files.copy_path(course, version.id), copy.read_bytes())
        return self.facts.versions.put(version)

    def _read_hand_in(
        self, row: WorkRow, record: Json, sender: KnownSender, version: Version
    ) -> None:
        facts, name = self.facts, row.notebook
        for original, (time, late) in record.get("history", {}).items():
            if original != version.original:  # only its time was kept, for if it comes back
                old = facts.versions.put(
                    Version(files.digest(sender.key, name, original), original)
                )
                facts.hand_ins.put(
                    HandIn(sender.key, name, "", old.id, self.older, time=as_time(time), late=late)
                )

        # A run that was killed emptied the fingerprint, and may have overwritten nbgrader's time.
        was_killed = "time" in record and not record["fingerprint"]
        time = as_time(record["time"] if was_killed else row.timestamp)
        dating, upload = record.get("dating", "received"), self._upload_of(sender, name, record)
        hand_in = HandIn(
            sender.key,
            name,
            upload,
            version.id,
            self.order,
            record.get("source", ""),
            uploaded=sender.kind != "plain",
            time=time,
            time_source="received" if dating == "hand" else dating,
            time_doubt=record.get("time_doubt", ""),
            late=record.get("late", False),
            notes=tuple(note for note in record["repairs"] if note not in version.repairs),
            flags=tuple(flag for flag in record["flags"] if flag not in version.flags),
            replacement=record.get("replacement", ""),
            replacement_in_doubt=record.get("replacement_in_doubt", False),
        )
        facts.hand_ins.put(hand_in)
        if time and dating == "hand":
            facts.received_times.put(ReceivedTime(sender.key, version.id, time, True, self.order))
        if sender.kind == "moodle":
            holder, until = facts.students[row.holder], as_time(record.get("extended_until"))
            who = worksheet_key(sender.id, holder.name if holder.team else "")
            dated = time if dating == "lms" else None
            if dated or until:
                facts.worksheet_rows.put(
                    WorksheetRow(who, dated, upload, True, self.order, hand_in.late, until)
                )
        # nbgrader's extension was a copy, unless hoggfit knew of none.
        extensions = self.course.settings.get("extensions", {}).get(row.holder, {})
        if row.extension and name not in extensions and not record.get("extended_until"):
            days = ((as_time(row.extension) or tables.EPOCH) - tables.EPOCH) / timedelta(days=1)
            facts.extensions.put(Extension(row.holder, name, days, self.order))

    def _upload_of(self, sender: KnownSender, notebook: str, record: Json) -> str:
        """Return the id of the upload that gave a record its time, adding it if need be."""
        upload_id: str = record.get("upload", "")
        uploads = self.facts.uploads.of(sender.key)
        if not uploads or not upload_id:
            is_a_folder = sender.kind == "plain" and record.get("dating") != "lms"
            return record.get("source", "") if is_a_folder else upload_id
        last = max(uploads, key=lambda upload: upload.attachment)
        if last.attachment:
            holding = [upload for upload in uploads if notebook in upload.notebooks]
            is_last = upload_id == self.last_uploads[sender.key]
            upload = last if is_last else min(holding or [last], key=lambda u: u.attachment)
        else:
            upload = self.facts.uploads.get(sender.key, upload_id) or Upload(
                sender.key, upload_id, self.older
            )
            if self.facts.students[sender.student].team and upload.order == self.older:
                upload = upload._replace(about=(*upload.about, notebook))
        if notebook not in upload.notebooks:
            upload = upload._replace(notebooks=(*upload.notebooks, notebook))
        return self.facts.uploads.put(upload).id

    def _answer(self, row: WorkRow, grade: GradeRow, mark: Json | None, version: Version) -> Answer:
        if not mark:
            return edits.answer_from(grade, version.original)._replace(version=version.id)
        verdict = mark["verdict"] or {}
        has_cell = verdict or mark["answer_hash"] != _HASH_OF_NO_TEXT
        answer_hash = mark["answer_hash"] if has_cell else version.original
        answer = Answer(version.id, grade.cell, answer_hash, doubt=mark["doubt"], **verdict)
        # If the score is not the verdict's, and no appeal or change of points explains that, then
        # plain nbgrader has graded it since.
        is_explained = f"appeals/{row.notebook}/{grade.cell}" in self.notes or (
            _old_format(self.course) == 1 and mark["max_score"] != grade.max_score
        )
        if not verdict or grade.auto_score is None or not grade.max_score or is_explained:
            return answer
        is_verdicts = abs(answer.credit * grade.max_score - grade.auto_score) < _SAME_POINTS
        return answer if is_verdicts else answer._replace(credit=grade.auto_score / grade.max_score)

    def _read_mark(
        self,
        row: WorkRow,
        grade: GradeRow,
        answer: Answer,
        sender: KnownSender,
        *,
        is_changed: bool,
    ) -> None:
        was_looked_at = answer.doubt and not grade.needs_manual_grade
        if grade.manual_score is None and not grade.extra_credit and not was_looked_at:
            return
        points, out_of = grade.manual_score, grade.max_score
        # A mark that was out of 0 points had its share put by.
        shares = self.notes.get(f"points/{row.notebook}", {}).get("shares", {})
        if points is not None and not out_of and f"{grade.id}/manual_score" in shares:
            points, out_of = shares[f"{grade.id}/manual_score"], 1.0
        ticks = self.notes.get(f"ticks/{grade.id}", {}).get("items")
        rubric = self.facts.rubrics.get(row.notebook, grade.cell)
        # Ticks counted only while they added up to the mark.
        adds_up = (
            rubric
            and ticks is not None
            and points is not None
            and abs(rubrics.score(rubric, ticks, out_of) - points) < _SAME_POINTS
        )
        mark = HandMark(
            sender.key,
            row.notebook,
            grade.cell,
            "" if is_changed else answer.hash,
            answer.credit,
            self.order,
            None if adds_up else points,
            out_of,
            tuple(ticks or ()) if adds_up else None,
            grade.extra_credit,
        )
        self.facts.hand_marks.put(mark)

    def _read_comments(
        self, row: WorkRow, record: Json, sender: KnownSender, version: Version
    ) -> None:
        waiting = tables.grades(
            self.database, "grade.notebook_id = ? AND needs_manual_grade", row.id
        )
        changed = {grade.cell for grade in waiting} & set(record.get("changed", ()))
        cells = {mark.get("answer", mark["part"]): mark["cell"] for mark in record["marks"]}
        for old in tables.comments(
            self.database, "comment.notebook_id = ? AND manual_comment != ''", row.id
        ):
            answer = self.facts.answers.get(version.id, cells.get(old.cell))
            answer_hash = answer.hash if answer and answer.cell not in changed else ""
            self.facts.comments.put(
                Comment(sender.key, row.notebook, old.cell, answer_hash, self.order, old.text)
            )

    def flag_lost_records(self) -> None:
        """Flag the work that hoggfit graded, but of which only nbgrader's scores are left."""
        facts = self.facts
        for row in (row for row in self.works if (row.holder, row.notebook) not in self.records):
            copy = files.read_json(self.course.markers_copy(row.holder, row.notebook))
            if copy and not any("hoggfit" in cell["metadata"] for cell in copy["cells"]):
                continue  # plain nbgrader graded it, so it never had a record
            for version in hand_ins.versions_of(facts, row.holder, row.notebook):
                flag = _RECORD_LOST.format(facts.regrade_command)
                facts.versions.put(version._replace(flags=(flag,)))
                for grade in tables.grades(self.database, "grade.notebook_id = ?", row.id):
                    self.versions[f"{grade.id}/{version.original}"] = version.id

    def read_appeals(self) -> None:
        """Read the appeals. The versions that they name must have been read."""
        for place, note in self.notes_under("appeals/"):
            notebook, cell = place.split("/", 1)
            graded = {h.version for h in self.facts.hand_ins if h.notebook == notebook}
            answers = filter(None, (self.facts.answers.get(v, cell) for v in sorted(graded)))
            vague = [answer for answer in answers if not is_diagnosed(answer)]
            for old in note["decisions"]:
                ticked = [self.versions[m] for m in old.pop("members") if m in self.versions]
                # A vague cause no longer covers later work, but those who had the credit keep it.
                ticked += [a.version for a in vague if a.cause and a.cause == old["cause"]]
                versions = tuple(dict.fromkeys(ticked))
                self.facts.appeals.put(Appeal(notebook, cell, **old, versions=versions))

    def read_decisions(self) -> None:
        """Read the due dates, extensions, late policy and exports."""
        facts, settings = self.facts, self.course.settings
        for name, text in self.database.execute("SELECT name, duedate FROM assignment").fetchall():
            if time := as_time(text):
                facts.due_dates.put(
                    DueDate(name, time, settings.get("zone_seconds", {}).get(name, 0))
                )
        for student, by_notebook in settings.get("extensions", {}).items():
            # One that reached its student comes after any under an id that had been overlooked.
            order = self.order if facts.students.get(student) else self.older
            for name, days in by_notebook.items():
                facts.extensions.put(Extension(student, name, float(days), order))
        facts.late_policy.put(LatePolicy(float(settings.get("late_percent_per_day", 0))))
        for who, (time, late, until) in self.notes.get("waiting", {}).items():
            row = WorksheetRow(who, as_time(time), "", False, self.order, late, as_time(until))
            facts.worksheet_rows.put(row)
        for path, old in settings.get("exported", {}).items():
            action, notebooks = old.get("action", "export"), tuple(old["notebooks"])
            hashes = old["marks"], old.get("words", "")
            facts.exports.put(Export(facts.next_order(), path, action, notebooks, *hashes))

    def read_dismissals(self) -> None:
        """Dismiss the flags that had been dismissed, whose keys were made in another way."""
        facts, keys = self.facts, {key for key, _ in self.notes_under("dismissed/")}
        for (holder, name), (row, record) in self.records.items():
            if row.flagged and not record["flags"] and not record.get("replacement_in_doubt"):
                facts.markers_flags.put(
                    MarkersFlag(roster.sender_for(facts, holder, name).key, name)
                )
        results = scoring.score(facts)
        dismissed = []
        for student in results.students:
            path = self.course.folder_of("autograded", student.id) / "problems.json"
            source = files.read_json(path).get("source", "") if student.own_flags else ""
            dismissed += [
                f for f in student.own_flags if files.digest(student.id, source, f.text) in keys
            ]
        for work in (*results.works.values(), *(w for s in results.students for w in s.notebooks)):
            if found := self.records.get((work.holder, work.name)):
                row, record = found
                state = f"{record['original']} {self.old_checks[work.name]}"
                for flag in work.flags:
                    was_dismissed = files.digest(row.id, state, flag.text) in keys
                    if not row.flagged if flag.in_formgrader else was_dismissed:
                        dismissed.append(flag)
        hand_marks.set_dismissed(facts, (flag.key for flag in dismissed), True)


def read_rubrics_and_policy(course: Course, database: Connection, facts: Facts) -> None:
    """Read an old course's rubrics, dates and late policy. Only `database` may be changed."""
    old = _Migration(course, database, facts)
    old.read_rubrics()
    old.read_decisions()


def _keep_old_files(course: Course, database: Connection, earlier: Path) -> None:
    """Copy the gradebook, the settings and the CSVs as the earlier release left them."""
    if not (kept := earlier.with_name(f"gradebook-{earlier.name}.db")).exists():
        kept.parent.mkdir(exist_ok=True)
        (draft := kept.with_name(f".{kept.name}.part")).unlink(missing_ok=True)
        with closing(connect(draft)) as copy:
            database.backup(copy)
        draft.replace(kept)
    for name in ("course.json", "results/grades.csv", "results/scores.csv"):
        if (course.root / name).exists() and not (earlier / name).exists():
            files.write(earlier / name, (course.root / name).read_bytes())


def migrate(course: Course, database: Connection, store: Store) -> None:
    """Migrate a course, or finish a migration that was killed."""
    old_format = _old_format(course)
    earlier = course.root / "earlier" / f"format-{old_format}"
    if not holds_facts(database):
        _keep_old_files(course, database, earlier)
        with store.transaction(database) as facts:
            edits.watch(database)
            old = _Migration(course, database, facts)
            old.read_outlines()
            old.read_students()
            old.read_rubrics()
            for row in old.works:
                old.read_work(row)
            old.read_decisions()
            edits.read(course, database, facts)
            old.flag_lost_records()
            old.read_appeals()
            old.read_dismissals()
            database.execute("DROP TABLE hoggfit_note")
            # From here on, an earlier release refuses the course.
            course.settings |= {"format": FORMAT, _UNFINISHED: old_format}
            course.save()
    for pattern in ("autograded/*/problems.json", "autograded/*/*/record.json"):
        for path in list(course.root.glob(pattern)):
            (kept := earlier / path.relative_to(course.root)).parent.mkdir(
                parents=True, exist_ok=True
            )
            shutil.move(path, kept)
    course.settings = {k: v for k, v in course.settings.items() if k not in _OLD_SETTINGS}
    course.settings["format"] = FORMAT
    course.save()
