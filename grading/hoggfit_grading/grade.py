"""Grade a class. Kernels run side by side; only the calling thread writes to the course."""

import os
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from tqdm import tqdm

from hoggfit._errors import InputError
from hoggfit_grading.authoring.verify import unverified, verify
from hoggfit_grading.course import class_lists, enrolment, version_files
from hoggfit_grading.course.facts import KnownSender
from hoggfit_grading.course.folder import Course, full_names
from hoggfit_grading.course.gradebook import opened
from hoggfit_grading.course.importing import DownloadImporter, Job, Tally
from hoggfit_grading.intake.download import Submission, collect
from hoggfit_grading.intake.notebooks import ungraded_files
from hoggfit_grading.limits import Limits
from hoggfit_grading.lms.canvas import is_test_student
from hoggfit_grading.lms.systems import SYSTEMS, read_class_list
from hoggfit_grading.marking.doubts import missing_packages_line
from hoggfit_grading.marking.marks import MarkedNotebook, mark_notebook
from hoggfit_grading.reports.tables import write_results
from hoggfit_grading.sandbox.fork_server import ForkServer
from hoggfit_grading.sandbox.launcher import Launcher


@dataclass(frozen=True)
class Request:
    """What to grade, and how. The fields are the flags of `hoggfit grade`."""

    source: Path
    course: Path
    notebooks: Sequence[str] = ()
    roster: Path | None = None
    received: datetime | None = None
    jobs: int | None = None
    limits: dict[str, int] = field(default_factory=dict)
    contain: bool = True


@dataclass
class Summary:
    """What one run did, and where the class now stands."""

    tally: Tally
    students: int
    needing_a_person: int
    absent: int
    notices: list[str]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run(
    importer: DownloadImporter, submissions: list[Submission], launcher: Launcher, jobs: int
) -> None:
    """Run the notebooks that need it, `jobs` at a time, and store each as it finishes."""
    running: dict[Future[MarkedNotebook], Job] = {}
    course = importer.course

    def drain(most: int) -> None:
        while len(running) > most:
            # On Windows, Ctrl+C cannot break a wait that has no timeout.
            for done in wait(running, 0.5, FIRST_COMPLETED).done:
                importer.finish(running.pop(done), done.result)

    # The launcher is left first, which stops the kernels that the pool would wait for.
    with ThreadPoolExecutor(jobs) as pool, launcher:
        for submission in tqdm(submissions, unit="student", desc="Grading", disable=None):
            for job in importer.admit(submission):
                name = job.work.name
                launcher.prepare(name)
                arguments = job.work.cells, importer.master(name), launcher, job.work.extras
                running[pool.submit(mark_notebook, *arguments)] = job
            drain(jobs + 1)  # only a few students' files are in memory at once
        drain(0)
        # If the instructor has edited a solution, see that its model answers still pass.
        for name in unverified(course, sorted(importer.used)):
            verify(course, name, launcher)


def _keep_ungraded_files(
    importer: DownloadImporter, submissions: list[Submission], download: Path, limits: Limits
) -> None:
    """Copy the files of each submission that has problems, so that a marker can open them."""
    course, facts = importer.course, importer.facts
    source = course.relative_name(download)
    for submission in submissions:
        named = submission.sender
        if importer.is_own_copy(submission):
            known = facts.of_student(facts.problems, named.id)
        else:
            known = list(facts.problems.of(KnownSender("", named.kind, named.id, named.name).key))
        attachments = {0, *(file.attachment for file in submission.files)}
        found = [each for each in known if each.source == source and each.attachment in attachments]
        if problems := max(found, key=lambda each: each.order, default=None):
            contents = ungraded_files(submission.files, problems.texts, limits)
            version_files.save_ungraded(course, problems, contents)


def _course_for(request: Request) -> Course:
    """Return the course. It is made on first use, but not for a download that cannot be read."""
    if (request.course / "course.json").exists():
        return Course(request.course)
    with ExitStack() as stack:
        collect(request.source, stack, request.course.resolve(), SYSTEMS)
    return Course.create(request.course)


def grade(request: Request, server: ForkServer) -> Summary:
    """Grade what is new in a download, and write the results."""
    if request.jobs is not None and request.jobs < 1:
        raise InputError(f"--jobs is {request.jobs}: give 1 or more.")
    course = _course_for(request)
    wanted, limits = full_names(request.notebooks, course.notebooks), course.limits(request.limits)
    with opened(course) as gradebook, ExitStack() as stack:
        facts = gradebook.facts
        course.require_usable(wanted)

        def collected() -> list[Submission]:
            ids = {student.keys.get("canvas", "") for student in facts.students}
            return collect(
                request.source,
                stack,
                course.root,
                SYSTEMS,
                notebooks=course.notebooks,
                known_ids=ids,
            )

        class_list, ids = None, {}
        if request.roster:
            names = [submission.sender.name for submission in collected()]
            class_list = read_class_list(request.roster, facts, names)
        with gradebook.change():
            if class_list:
                ids = enrolment.enrol(facts, class_list, rename=True)
            enrolment.rematch_senders(facts)
        gradebook.publish()  # so that submitted/ holds the versions that count before it is read
        submissions = collected()
        # Canvas's dummy is graded only if it is alone, as when the instructor is trying things out.
        submissions = [s for s in submissions if not is_test_student(s.sender)] or submissions
        importer = DownloadImporter(
            gradebook, request.source, submissions, wanted, limits, request.received
        )
        # The course's own copies go first, since anything collected beside them may replace them.
        submissions.sort(key=lambda submission: not importer.is_own_copy(submission))
        private = [course.root, request.source]
        launcher = Launcher(
            limits, server, contain=request.contain, seed=course.seed, private=private
        )
        _run(importer, submissions, launcher, request.jobs or _cores())
        importer.close()
        _keep_ungraded_files(importer, submissions, request.source, limits)
        warnings = []
        with gradebook.change():
            if class_list:
                uploads = {sender: upload.id for sender, upload in importer.uploads.items()}
                scope = class_lists.Scope(wanted, is_current=True, uploads=uploads)
                warnings = class_lists.apply_to_work(facts, class_list, ids, scope)
            class_lists.assume_members(facts)
        students, notices = write_results(gradebook)
    flags = (flag for student in students for work in student.notebooks for flag in work.flags)
    if missing := missing_packages_line(flag.text for flag in flags):
        notices.append(missing)
    return Summary(
        importer.tally,
        len(students),
        sum(bool(student.flags or student.unmarked) for student in students),
        sum(student.absent for student in students),
        [*warnings, *notices],
    )
