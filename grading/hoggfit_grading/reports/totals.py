"""Put every student's total over the same notebooks, so that the report can compare them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from hoggfit_grading.course.results import StudentResult
from hoggfit_grading.reports import teaching

_BANDS = 20  # of the histogram, each 5% wide


@dataclass(frozen=True)
class ClassTotals:
    """The class's totals on the notebooks `names`, which are worth `max_score` together.

    `scores` are by student id, after late penalties, and a missing notebook counts as 0. They leave
    out students with no graded work at all, who may have dropped the course. `others` are the
    graded notebooks that are not counted.
    """

    names: list[str]
    others: list[str]
    max_score: float
    scores: dict[str, float]

    @property
    def median(self) -> float | None:
        """The median total, or None if nothing has been graded."""
        return median(self.scores.values()) if self.scores else None

    @property
    def histogram(self) -> list[int]:
        """The number of students in each band. The last includes full marks and extra credit."""
        shares = [s / self.max_score for s in self.scores.values()] if self.max_score else []
        bands = Counter(min(int(round(_BANDS * max(share, 0), 6)), _BANDS - 1) for share in shares)
        return [bands[band] for band in range(_BANDS)]


def class_totals(students: Sequence[StudentResult]) -> ClassTotals:
    """Return the totals on the notebooks that most of the class handed in, or else on them all.

    Counting every notebook would lower the whole class's share whenever one student starts early.
    """
    maxima = {work.name: work.max_score for student in students for work in student.notebooks}
    names = teaching.assigned(students)
    if not any(maxima[name] for name in names):
        names = sorted(maxima)
    return ClassTotals(
        names=names,
        others=sorted(maxima.keys() - names),
        max_score=sum(maxima[name] for name in names),
        scores={s.id: s.score_on(names) or 0.0 for s in students if s.notebooks},
    )
