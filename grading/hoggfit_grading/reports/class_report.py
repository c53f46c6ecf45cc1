"""Make the instructor's report. Long lists are folded or cut, so it stays short for any class."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from statistics import median

from hoggfit_grading.course.gradebook import Gradebook
from hoggfit_grading.course.results import NotebookResult, PartResult, StudentResult
from hoggfit_grading.files import as_number
from hoggfit_grading.reports import teaching
from hoggfit_grading.reports.answers import read_answers
from hoggfit_grading.reports.pages import TEMPLATES
from hoggfit_grading.reports.pairs import Cluster
from hoggfit_grading.reports.titles import task_titles
from hoggfit_grading.reports.totals import class_totals


@dataclass
class _Success:
    """How the class did on one part. The `mean` leaves out answers that await a mark."""

    id: str
    answer: str
    outcomes: Counter[str]
    mean: float | None
    max_score: float


@dataclass
class _Notebook:
    """How the class did on one notebook. The `median` is among those who handed it in."""

    name: str
    handed_in: int
    median: float
    max_score: float
    missing: list[StudentResult]
    mistakes: list[teaching.Mistake]
    parts: list[_Success]


def _outcome(part: PartResult) -> str:
    """Return the status under which the report counts a part, allowing for hand marks."""
    if part.is_waiting:
        return "flagged"
    if part.status == "marked" or part.appeal:
        return "wrong" if part.lost else "correct"
    return part.status


def _success(parts: Sequence[PartResult]) -> _Success:
    scores = [part.score for part in parts if not part.is_waiting]
    mean = sum(scores) / len(scores) if scores else None
    first = parts[0]
    return _Success(first.id, first.answer, Counter(map(_outcome, parts)), mean, first.max_score)


def _notebooks(students: Sequence[StudentResult]) -> Iterator[_Notebook]:
    works: dict[str, list[tuple[StudentResult, NotebookResult]]] = defaultdict(list)
    for student in students:
        for work in student.notebooks:
            works[work.name].append((student, work))
    for name, own in works.items():
        parts = defaultdict(list)
        for part in (part for _, work in own for part in work.parts):
            parts[part.id].append(part)
        yield _Notebook(
            name=name,
            handed_in=len(own),
            median=median(work.score for _, work in own),
            max_score=own[0][1].max_score,
            missing=[student for student in students if student.score_on([name]) is None],
            mistakes=teaching.mistakes(own),
            parts=[_success(results) for results in parts.values()],
        )


def _notes(student: StudentResult) -> Iterator[str]:
    """Yield the remarks on a student that need no action, such as repairs and lateness."""
    for work in student.notebooks:
        late = f"{work.days_late} day(s) late, −{as_number(work.penalty)}" * bool(work.days_late)
        notes = filter(None, (*work.repairs, work.replacement, late))
        yield from (f"{work.name}: {note}" for note in notes)
    yield from (f"in an earlier download: {problem}" for problem in student.earlier)


def _by_text(
    said: Iterable[tuple[StudentResult, Iterable[str]]],
) -> list[tuple[str, list[StudentResult]]]:
    """Return each remark once, with the students that it is about, commonest first."""
    found = defaultdict(list)
    for student, texts in said:
        for text in dict.fromkeys(texts):
            found[text].append(student)
    return sorted(found.items(), key=lambda item: -len(item[1]))


def report(
    gradebook: Gradebook,
    students: Sequence[StudentResult],
    notices: list[str],
    alike: list[Cluster],
) -> str:
    """Return the report as a web page. `alike` are the students with similar answers."""
    assigned = teaching.assigned(students)
    graded = {work.name for student in students for work in student.notebooks}
    return TEMPLATES.get_template("report.html").render(
        students=students,
        notices=notices,
        flags=_by_text((student, [f.label for f in student.flags]) for student in students),
        notes=_by_text((student, _notes(student)) for student in students),
        assigned=assigned,
        behind=teaching.falling_behind(students, assigned[-2:]),
        # The latest assigned notebook comes first, ahead of any that a few started early.
        notebooks=sorted(
            _notebooks(students), key=lambda n: (n.name in assigned, n.name), reverse=True
        ),
        alike=alike,
        holders={student.id: student for student in (*gradebook.facts.students, *students)},
        answers=lru_cache(maxsize=16)(partial(read_answers, gradebook.course)),
        titles={name: task_titles(gradebook.course.solution(name).cells) for name in graded},
        totals=class_totals(students),
    )
