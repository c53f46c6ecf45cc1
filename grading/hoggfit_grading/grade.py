"""Grade a class. Kernels run side by side; only the calling thread writes to the course."""

import json
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from tqdm import tqdm

import hoggfit
from hoggfit_grading import containment, files, release, results, store
from hoggfit_grading.collect import Submission, collect
from hoggfit_grading.course import Course, digest, full_names
from hoggfit_grading.fork_server import ForkServer
from hoggfit_grading.intake import Work, blank_notebooks, sort_out
from hoggfit_grading.launcher import Launcher
from hoggfit_grading.limits import Limits
from hoggfit_grading.marking import Marked, mark_notebook
from hoggfit_grading.reading import answered
from hoggfit_grading.versions import Arrival


@dataclass
class Summary:
    """What one run did."""

    graded: int = 0
    replaced: int = 0
    unchanged: int = 0
    seen_before: int = 0
    failed: int = 0
    students: int = 0
    needing_a_person: int = 0


@cache
def _code_version() -> bytes:
    """Changes whenever the checks do, so that an upgrade regrades."""
    folders = Path(hoggfit.__file__).parent, Path(__file__).parent
    return digest(
        *(path.read_bytes() for f in folders for path in sorted(f.rglob("*.py")))
    ).encode()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _seen_from(course: Course, download: Path) -> str:
    """A name for a download that holds when it and the course are moved together."""
    same_drive = download.anchor == course.root.anchor
    return os.path.relpath(download, course.root) if same_drive else str(download)


class _Run:
    def __init__(
        self, course: Course, gradebook: Any, source: Path, limits: Limits, wanted: Sequence[str]
    ) -> None:
        self.course, self.gradebook, self.limits, self.wanted = course, gradebook, limits, wanted
        self.source = _seen_from(course, source.resolve())
        self.summary = Summary()
        self.master = cache(course.master)
        self.solution = cache(lambda name: release.read_notebook(course.solution_path(name)))
        self.solution_bytes = cache(lambda name: course.solution_path(name).read_bytes())
        handed_out = {n: course.root / "notebooks" / n / f"{n}.ipynb" for n in course.notebooks}
        self.blanks = blank_notebooks() | {
            n: release.read_notebook(p) for n, p in handed_out.items() if p.exists()
        }

    def fingerprint(self, work: Work) -> str:
        """Everything that could change the marks."""
        setting = json.dumps(
            [
                asdict(self.limits),
                self.course.seed,
                str(work.received),
                work.notes,
                sorted(work.extras),
            ]
        )
        extras = (work.extras[name] for name in sorted(work.extras))
        return digest(
            work.raw, self.solution_bytes(work.name), setting.encode(), _code_version(), *extras
        )

    def note(self, student: str, problems: list[str], news: bool) -> None:
        """Keep a student's problems. News from another download makes history of the old ones."""
        path = results.problems_path(self.course, student)
        known = files.read_json(path)
        earlier = known.get("earlier", [])
        if known and _seen_from(self.course, self.course.root / known["source"]) != self.source:
            if not problems and not news:
                return
            earlier = list(dict.fromkeys([*earlier, *known["problems"]]))
        files.write_json(path, {"source": self.source, "problems": problems, "earlier": earlier})

    def pending(self, submission: Submission) -> Iterator[Work]:
        """This student's notebooks that are new or changed."""
        student = submission.student
        try:
            works, problems = sort_out(submission.files, self.blanks, self.limits)
        except Exception as error:  # no submission may stop the class
            works, problems = [], [f"the files could not be read ({type(error).__name__}: {error})"]
        foreign = [work for work in works if work.name not in self.course.notebooks]
        works = [work for work in works if work.name in self.course.notebooks]
        for work in foreign:
            if answered(work.cells, self.blanks[work.name]) or not works:
                problems.append(f"{work.file.path} is {work.name}, which this course does not use")
        if self.wanted:
            works = [work for work in works if work.name in self.wanted]
            missing = sorted(set(self.wanted) - {work.name for work in works})
            problems += [f"{name} is not among the files" for name in missing]
        entry = self.gradebook.update_or_create_student(
            student, **({"last_name": submission.name} if submission.name else {})
        )
        in_gradebook = {handed_in.name for handed_in in entry.submissions}
        records = [files.read_json(store.record_path(self.course, student, w.name)) for w in works]
        seen = sum(r.get("original") == w.original for r, w in zip(records, works, strict=True))
        self.summary.seen_before += seen
        self.note(student, problems, news=seen < len(works))
        for work, record in zip(works, records, strict=True):
            if record.get("fingerprint") == self.fingerprint(work) and work.name in in_gradebook:
                self.summary.unchanged += 1
            else:
                yield work

    def finish(
        self, student: str, work: Work, job: Future[Marked], received: datetime | None
    ) -> None:
        try:
            marked = job.result()
        except Exception as error:  # no submission may stop the class; the next run tries again
            known = files.read_json(results.problems_path(self.course, student))["problems"]
            failure = f"{work.name} could not be run ({type(error).__name__}: {error})"
            self.note(student, [*known, failure], news=True)
            self.summary.failed += 1
            return
        self.summary.replaced += store.save(
            self.course,
            self.gradebook,
            student,
            work,
            marked,
            self.solution(work.name),
            self.fingerprint(work),
            Arrival(work.original, self.source, received, work.file.late),
        )
        self.summary.graded += 1


def grade(
    source: Path,
    course_folder: Path,
    server: ForkServer,
    *,
    notebooks: Sequence[str] = (),
    jobs: int | None = None,
    limits: dict[str, int] | None = None,
    received: datetime | None = None,
    contain: bool = True,
) -> Summary:
    """Grade what is new in `source`, and write the results. The course is made on first use."""
    if jobs is not None and jobs < 1:
        raise ValueError(f"--jobs is {jobs}: give 1 or more.")
    jobs = jobs or _cores()
    with ExitStack() as stack:
        submissions = collect(source, stack, course_folder.resolve())
        exists = (course_folder / "course.json").exists()
        course = Course(course_folder) if exists else Course.create(course_folder)
        gradebook = stack.enter_context(course.gradebook())
        wanted = full_names(notebooks, course.notebooks)
        run = _Run(course, gradebook, source, course.limits(limits or {}), wanted)
        pool = stack.enter_context(ThreadPoolExecutor(jobs))
        launcher = stack.enter_context(
            Launcher(
                run.limits,
                server,
                contain=contain and not containment.unavailable(),
                seed=course.seed,
                private=[course.root, source],
            )
        )
        bar = stack.enter_context(
            tqdm(total=len(submissions), unit="student", desc="Grading", disable=None)
        )
        running: dict[Future[Marked], tuple[str, Work]] = {}

        def drain(most: int) -> None:
            while len(running) > most:
                for job in wait(running, return_when=FIRST_COMPLETED).done:
                    student, work = running.pop(job)
                    run.finish(student, work, job, received)
                    bar.update(all(other != student for other, _ in running.values()))

        for submission in submissions:
            works = list(run.pending(submission))
            course.regenerate(gradebook, [work.name for work in works])
            for work in works:
                server.prepare(work.name)
                job = pool.submit(
                    mark_notebook, work.cells, run.master(work.name), launcher, work.extras
                )
                running[job] = submission.student, work
            bar.update(not works)
            drain(jobs + 1)  # only a few students' files are in memory at once
        drain(0)
        students = results.write_results(course, gradebook)
    run.summary.students = len(students)
    run.summary.needing_a_person = sum(bool(student.needs) for student in students)
    return run.summary
