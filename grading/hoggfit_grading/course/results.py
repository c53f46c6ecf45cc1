"""The marks and flags that `scoring` computes. They are never stored."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias

Cause: TypeAlias = Literal[
    "owner",  # it is not clear whose the work is
    "files",  # a file could not be graded, or is missing
    "team",  # a team has no members, or a student has the work of two
    "notebook",  # reading or running the notebook raised a doubt, or a marker did
    "resubmission",  # one version replaced another, and a mark depends on that
    "undated gain",  # a better version with no time came after an export
    "stale",  # the checks have changed since it was graded
    "time",  # its time of handing in is in doubt
    "shared id",  # two students used the data for one id
    "part",  # one part's mark is in doubt
]
#: What settles a flag: `course merge`, `course received`, a mark, marks for a file that is no
#: notebook, grading again, or nothing but dismissing it.
Cure: TypeAlias = Literal["merge", "received", "mark", "mark file", "regrade", "dismiss"]


class Flag(NamedTuple):
    """Something that needs a person. `key` identifies it, and changes if the work does."""

    cause: Cause
    cure: Cure
    text: str
    key: str
    notebook: str = ""
    part: str = ""
    dismissed: bool = False

    @property
    def label(self) -> str:
        """The text, after the notebook and the part that it is about."""
        place = ", ".join(filter(None, (self.notebook, self.part)))
        return f"{place}: {self.text}" if place else self.text

    @property
    def in_formgrader(self) -> bool:
        """Whether the formgrader's flag on the notebook stands for this one."""
        return self.cause in ("notebook", "resubmission")


@dataclass(slots=True)
class PartResult:
    """The mark for one part. `status` is a check's, or "unmarked", "marked" (by hand) or "flagged".

    `appeal` says why the instructor gave more than the check did. `missed` are the rubric's items
    that were not earned, if students may see them. `score` is made of `by_hand`, or else
    `automatic`, plus `extra_credit`. `ticks` are the rubric's items that make up `by_hand`, and
    `marker` is who gave it, if that is known.
    """

    id: str
    answer: str
    score: float
    max_score: float
    status: str
    message: str
    cause: str
    comment: str
    doubt: str
    seeded_by: str = ""
    appeal: str = ""
    missed: tuple[str, ...] = ()
    cell: str = ""
    answer_hash: str = ""
    automatic: float | None = None
    by_hand: float | None = None
    ticks: tuple[int, ...] | None = None
    extra_credit: float = 0.0
    marker: str = ""

    @property
    def is_waiting(self) -> bool:
        """Whether it counts as 0 until a person decides its mark."""
        return self.awaits_mark or self.status == "flagged"

    @property
    def awaits_mark(self) -> bool:
        """Whether it is a written answer that is worth points, and has no mark yet."""
        return self.status == "unmarked" and self.max_score > 0

    @property
    def needs_marker(self) -> bool:
        """Whether a person has yet to mark it, or to look at its mark."""
        return self.awaits_mark or bool(self.doubt)

    @property
    def lost(self) -> float:
        """The points that it did not earn. None are lost while it waits for a mark."""
        return 0.0 if self.is_waiting else max(0.0, round(self.max_score - self.score, 2))


@dataclass
class NotebookResult:
    """The marks for one student's notebook. `holder` is their own id, or their team's.

    `version` is the id of the version that counts, and `time` is when that counts as handed in,
    which was in `upload`. `replacement` says what it replaced. `comments` are by answer cell.
    """

    name: str
    holder: str
    parts: list[PartResult]
    repairs: list[str]
    flags: list[Flag] = field(default_factory=list)
    replacement: str = ""
    days_late: int = 0
    penalty: float = 0.0
    version: str = ""
    upload: str = ""
    time: datetime | None = None
    extra_days: float | None = None
    comments: dict[str, str] = field(default_factory=dict)
    no_notebook: bool = False

    def part(self, cell: str) -> PartResult:
        """Return the mark for the part whose points this cell carries."""
        return next(part for part in self.parts if part.cell == cell)

    @property
    def earned(self) -> float:
        """The points before any late penalty."""
        return float(sum(part.score for part in self.parts))

    @property
    def score(self) -> float:
        """The points after any late penalty."""
        return self.earned - self.penalty

    @property
    def max_score(self) -> float:
        """The points on offer."""
        return float(sum(part.max_score for part in self.parts))


@dataclass
class StudentResult:
    """The marks of one student, or of a team that has no members yet.

    `problems` are with their files in the download `source`, and `earlier` with those before.
    `own_flags` are the flags that are about no one notebook.
    """

    id: str
    name: str
    notebooks: list[NotebookResult]
    problems: list[str]
    earlier: list[str]
    own_flags: list[Flag] = field(default_factory=list)
    source: str = ""

    @property
    def absent(self) -> bool:
        """Whether nothing at all has come from them."""
        return not (self.notebooks or self.problems or self.earlier)

    def score_on(self, names: Collection[str]) -> float | None:
        """Return their points on these notebooks, or None if they handed in none of them."""
        scores = [notebook.score for notebook in self.notebooks if notebook.name in names]
        return sum(scores) if scores else None

    @property
    def total(self) -> float:
        """Their points on all notebooks."""
        return float(sum(notebook.score for notebook in self.notebooks))

    @property
    def all_flags(self) -> list[Flag]:
        """Their flags, including those that were dismissed."""
        return [*self.own_flags, *(flag for work in self.notebooks for flag in work.flags)]

    @property
    def flags(self) -> list[Flag]:
        """The flags that still need a person."""
        return [flag for flag in self.all_flags if not flag.dismissed]

    @property
    def unmarked(self) -> int:
        """How many written answers await a mark."""
        return sum(part.awaits_mark for work in self.notebooks for part in work.parts)

    def needs_person_for(self, names: Collection[str]) -> bool:
        """Return whether a flag or an unmarked answer could change these notebooks' marks."""
        parts = (part for work in self.notebooks if work.name in names for part in work.parts)
        return any(part.needs_marker for part in parts) or any(
            flag.notebook in names or not flag.notebook for flag in self.flags
        )

    @property
    def needs(self) -> list[str]:
        """Everything that still needs a person, in words."""
        unmarked = [f"{self.unmarked} written answer(s) to mark"] if self.unmarked else []
        absent = ["nothing was handed in"] if self.absent else []
        return [*(flag.label for flag in self.flags), *unmarked, *absent]


@dataclass
class Results:
    """Every student's results, and each piece of work by (holder, notebook).

    A team's work is in `works` once, and in `students` once for each member.
    """

    students: list[StudentResult]
    works: dict[tuple[str, str], NotebookResult]
