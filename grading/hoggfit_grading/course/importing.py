"""Take one download into the course: find whose each submission is, and what in it must be run."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from hoggfit import __version__
from hoggfit._errors import InputError
from hoggfit._log import report_bug
from hoggfit.workbook.registry import NOTEBOOKS, notebook_path
from hoggfit_grading import files
from hoggfit_grading.course import hand_ins, identity, roster, scoring, version_files
from hoggfit_grading.course.facts import (
    OWN_FOLDER,
    Answer,
    HandIn,
    KnownSender,
    Problems,
    TimeSource,
    Upload,
    Version,
)
from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.course.names import spellings
from hoggfit_grading.intake.download import Submission
from hoggfit_grading.intake.listing import File, files_in
from hoggfit_grading.intake.notebooks import SubmittedNotebook, find_notebooks
from hoggfit_grading.limits import Limits
from hoggfit_grading.marking.markers_copy import make_markers_copy
from hoggfit_grading.marking.marks import Mark, MarkedNotebook
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.master import blank_notebooks
from hoggfit_grading.repair.recognition import attempted
from hoggfit_grading.sandbox import packages

# Names that any student's folder or zip could have.
_NOBODYS_NAMES = ("hoggfit-submission", "my-workbook", *NOTEBOOKS)


@dataclass
class Tally:
    """Counts of notebooks, by what happened to them. One may be counted under several."""

    graded: int = 0
    replaced: int = 0
    unchanged: int = 0
    seen_before: int = 0
    failed: int = 0


@dataclass
class Job:
    """A version of a notebook that has to be run.

    `hand_in` is to be stored with the verdicts, if it is news. A failure is added to `problems`.
    """

    sender: KnownSender
    work: SubmittedNotebook
    version: Version
    hand_in: HandIn | None
    problems: Problems


def run_conditions(checks: str, limits: Limits) -> str:
    """Return a hash of all that a verdict depends on, but for the student's files.

    A version is run again exactly when this differs from what it was last run under.
    """
    return files.digest(checks, str(limits.on_running()), __version__, packages.installed())


def _answer(mark: Mark, original: str) -> Answer:
    if verdict := mark.verdict:
        said = verdict.message, verdict.cause, verdict.seeded_by, verdict.given
        return Answer(
            "", mark.cell, mark.answer_hash, verdict.status, verdict.credit, *said, mark.doubt
        )
    # The answer to a task cell may be anywhere in the notebook.
    return Answer(
        "", mark.cell, mark.answer_hash if mark.has_own_cell else original, doubt=mark.doubt
    )


class DownloadImporter:
    """Stores one download. `wanted` are the notebooks to grade, or none for all of them.

    `uploads` collects each sender's upload to an LMS, and `used` the notebooks that were found.
    """

    def __init__(
        self,
        gradebook: Gradebook,
        source: Path,
        submissions: Sequence[Submission],
        wanted: Sequence[str],
        limits: Limits,
        received: datetime | None,
    ) -> None:
        self.gradebook, self.course, self.facts = gradebook, gradebook.course, gradebook.facts
        self.tally = Tally()
        self.uploads: dict[str, Upload] = {}
        self.used: set[str] = set()
        self.master = cache(self.course.master)
        self._solution = cache(self.course.solution)
        self._wanted, self._limits, self._received = wanted, limits, received
        self._source = self.course.relative_name(source)
        self._directory = identity.Directory.of(self.facts)
        self._name_counts = Counter(spellings(each.sender.name) for each in submissions)
        self._students_seen: set[str] = set()
        self._versions_queued: set[str] = set()
        self._notebooks = self.course.notebooks
        self._removed = set(self.course.settings.get("generated", {})) - set(self._notebooks)
        self._blanks = blank_notebooks() | {n: self._as_handed_out(n) for n in self._notebooks}
        with gradebook.change() as facts:
            self._order = facts.next_order()

    def _as_handed_out(self, name: str) -> NotebookNode:
        if self.facts.outlines.get(name) or name not in NOTEBOOKS:
            self.gradebook.regenerate([name])
            return blanks.read_notebook(notebook_path(self.course.root / "notebooks", name))
        return blank_notebooks()[name]

    def is_own_copy(self, submission: Submission) -> bool:
        """Return whether a submission is a known student's folder in the course's submitted/."""
        return self._source == OWN_FOLDER and bool(self.facts.students.get(submission.sender.id))

    def _read(self, found: list[File]) -> tuple[list[SubmittedNotebook], list[str]]:
        """Return the notebooks among a sender's files, and the problems with those files."""
        # Work on a notebook that has been taken out of the course could pass for another.
        removed = self._removed - (set() if self._source == OWN_FOLDER else set(self._blanks))
        in_use = [file for file in found if removed.isdisjoint((*file.path.parts, file.path.stem))]
        if found and not in_use and self._source == OWN_FOLDER:
            return [], []
        try:
            return find_notebooks(in_use, self._blanks, self._limits)
        except (InputError, OSError) as error:
            return [], [f"the files could not be read ({type(error).__name__}: {error})"]
        except Exception:  # no submission may stop the class
            return [], [report_bug("reading this submission")]

    def _select(
        self, works: list[SubmittedNotebook], problems: list[str]
    ) -> list[SubmittedNotebook]:
        """Return the notebooks to grade. Any that are unexpected or missing go into `problems`."""
        ours = [work for work in works if work.name in self._notebooks]
        for work in (work for work in works if work.name not in self._notebooks):
            was_used = work.name in self._removed
            if not ours or (not was_used and attempted(work.cells, self._blanks[work.name])):
                problems.append(f"{work.file.path} is {work.name}, which this course does not use")
        missing = set(self._wanted) - {work.name for work in ours}
        problems += [f"{name} is not among the files" for name in sorted(missing)]
        return [work for work in ours if work.name in self._wanted or not self._wanted]

    def _identify(
        self, submission: Submission, found: list[SubmittedNotebook], works: list[SubmittedNotebook]
    ) -> tuple[KnownSender, Upload]:
        """Record the sender of a submission, and any upload to an LMS. Return both."""
        facts, named = self.facts, submission.sender
        if self.is_own_copy(submission):
            return roster.sender_for(facts, named.id), Upload("", OWN_FOLDER, self._order)
        attachments = tuple(sorted({file.attachment for file in submission.files} - {0}))
        has_namesake = bool(named.name) and self._name_counts[spellings(named.name)] > 1
        new = KnownSender("", named.kind, named.id, named.name, has_namesake)
        originals = [work.original for work in found]
        sender = identity.identify(facts, self._directory, new, attachments, originals)

        contents = files.digest(sender.key, *(work.original + work.extras_digest for work in found))
        upload = Upload(sender.key, contents, self._order, attachments=attachments)
        if named.kind == "plain":
            # A folder stays the same upload when the instructor changes what is in it.
            is_a_folder = not any(work.file.uploaded for work in found)
            return sender, upload._replace(id=self._source) if is_a_folder else upload
        if attachments:
            file = works[-1].file if works else max(submission.files, key=lambda file: file.age)
            upload = upload._replace(
                id=str(file.attachment), attachment=file.attachment, file=file.path.parts[0]
            )
        upload = facts.uploads.get(sender.key, upload.id) or upload
        notebooks = tuple(sorted({*upload.notebooks, *(work.name for work in works)}))
        self.uploads[sender.key] = facts.uploads.put(upload._replace(notebooks=notebooks))
        return sender, upload

    def _hand_in(
        self, sender: KnownSender, upload: Upload, work: SubmittedNotebook, version: Version
    ) -> HandIn:
        source: TimeSource = (
            "stamp" if work.stamped else "lms" if work.file.handed_in else "received"
        )
        return HandIn(
            sender.key,
            work.name,
            upload.id,
            version.id,
            self._order,
            self._source,
            work.file.uploaded,
            work.stamped or work.file.handed_in or self._received,
            source,
            work.time_doubt,
            work.file.late,
            tuple(work.notes),
            tuple(work.flags),
            work.choice,
        )

    def _must_run(self, version: Version, notebook: str) -> bool:
        conditions = run_conditions(self.facts.outlines[notebook].checks, self._limits)
        is_lost = not version_files.copy_path(self.course, version.id).exists()
        return version.conditions != conditions or is_lost

    def _earlier_versions(self, job: Job) -> Iterator[Job]:
        """Yield jobs for a notebook's other versions, whose verdicts decide which time counts."""
        for version in hand_ins.versions_of(self.facts, job.sender.student, job.work.name):
            if version.id not in self._versions_queued and self._must_run(version, job.work.name):
                self._versions_queued.add(version.id)
                if stored := list(files_in(version_files.folder(self.course, version.id))):
                    works = (work for work in self._read(stored)[0] if work.name == job.work.name)
                    yield from (Job(job.sender, w, version, None, job.problems) for w in works)

    def _job(
        self, sender: KnownSender, upload: Upload, work: SubmittedNotebook, problems: Problems
    ) -> Job:
        facts = self.facts
        if is_own_copy := not upload.sender:
            sender = roster.sender_for(facts, sender.student, work.name)
        version = hand_ins.version_with(facts, sender, work.name, work.original, work.extras_digest)
        hand_in = self._hand_in(sender, upload, work, version)
        counted = scoring.score_one(facts, sender.student, work.name) if is_own_copy else None
        # The course's own copy of the version that counts was not handed in again.
        is_news = not counted or counted.version != version.id or facts.hand_ins.get(*hand_in[:4])
        return Job(sender, work, version, hand_in if is_news else None, problems)

    def admit(self, submission: Submission) -> list[Job]:
        """Store what is known of one submission, and return its notebooks that have to be run."""
        found, texts = self._read(submission.files)
        works = self._select(found, texts)
        self.gradebook.regenerate({work.name for work in works} - self.used)
        self.used |= {work.name for work in works}
        with self.gradebook.change() as facts:
            sender, upload = self._identify(submission, found, works)
            if sender.student in self._students_seen and self._source != OWN_FOLDER:
                texts.append(f"{submission.sender.id} is a second submission of theirs here")
            self._students_seen.add(sender.student)
            new = [
                work for work in works if work.original not in self._originals(sender, work.name)
            ]
            self.tally.seen_before += len(works) - len(new)
            replaces = any(self._originals(sender, work.name) for work in new)
            if replaces and submission.sender.id in _NOBODYS_NAMES:
                texts.append(f"work named {submission.sender.id} replaced other work of that name")
            problems = Problems(
                sender.key, self._source, upload.attachment, self._order, tuple(texts)
            )
            hand_ins.record_problems(facts, problems, has_new_work=bool(new))

            jobs, done = [], []
            for job in (self._job(sender, upload, work, problems) for work in works):
                self._versions_queued.add(job.version.id)
                if self._must_run(job.version, job.work.name):
                    jobs.append(job)
                else:
                    self.tally.unchanged += 1
                    self._record_hand_in(job)
                    done.append(job)
                jobs += self._earlier_versions(job)
        for job in done:
            self.gradebook.publish_work(sender.student, job.work.name, with_files=True)
        return jobs

    def _originals(self, sender: KnownSender, notebook: str) -> set[str]:
        return {v.original for v in hand_ins.versions_of(self.facts, sender.student, notebook)}

    def _student_of(self, sender: KnownSender) -> str:
        """Return a sender's student, who may have been merged while their notebook ran."""
        if self.facts.senders.get(*sender[:4]):
            return sender.student
        return next(known.student for known in self.facts.senders if known.key == sender.key)

    def _record_hand_in(self, job: Job) -> None:
        if job.hand_in:
            student = self._student_of(job.sender)
            before = scoring.score_one(self.facts, student, job.work.name)
            hand_ins.record_hand_in(self.facts, student, job.hand_in)
            if before and (after := scoring.score_one(self.facts, student, job.work.name)):
                originals = {self.facts.versions[work.version].original for work in (before, after)}
                self.tally.replaced += len(originals) > 1

    def finish(self, job: Job, outcome: Callable[[], MarkedNotebook]) -> None:
        """Store what running a notebook gave. If it could not be run, the next run tries again."""
        work = job.work
        try:
            marked = outcome()
        except Exception as error:  # no submission may stop the class
            if isinstance(error, InputError | OSError):
                failure = f"{work.name} could not be run ({type(error).__name__}: {error})"
            else:
                failure = report_bug(f"grading {work.name}")
            with self.gradebook.change() as facts:
                known = facts.problems.get(*job.problems[:3]) or job.problems
                facts.problems.put(job.problems._replace(texts=(*known.texts, failure)))
            self.tally.failed += 1
            return
        outline = self.facts.outlines[work.name]
        version = job.version._replace(
            checks=outline.checks,
            wording=outline.source,
            conditions=run_conditions(outline.checks, self._limits),
            repairs=tuple(marked.repairs),
            flags=tuple(marked.flags),
        )
        # The files go first, so that a killed run leaves no fact without them.
        version_files.save_files(
            self.course, version.id, {**work.extras, f"{work.name}.ipynb": work.raw}
        )
        copy = version_files.as_json(make_markers_copy(marked, self._solution(work.name)))
        files.write(version_files.copy_path(self.course, version.id), copy)
        with self.gradebook.change() as facts:
            hand_ins.record_run(facts, version, (_answer(m, work.original) for m in marked.marks))
            self._record_hand_in(job)
        self.gradebook.publish_work(self._student_of(job.sender), work.name, with_files=True)
        self.tally.graded += 1

    def close(self) -> None:
        """Record which notebooks the download was about: those wanted, or most students' last."""
        lasts = Counter(max(each.notebooks) for each in self.uploads.values() if each.notebooks)
        about = self._wanted or [name for name, _ in lasts.most_common(1)]
        with self.gradebook.change() as facts:
            for upload in self.uploads.values():
                facts.uploads.put(upload._replace(about=tuple(sorted({*upload.about, *about}))))
