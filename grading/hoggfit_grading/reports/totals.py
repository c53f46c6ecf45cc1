"""Marks, added up."""

from collections.abc import Collection
from dataclasses import dataclass, field


@dataclass(slots=True)
class PartResult:
    """`status` is a check's, or "unmarked", "marked" (by hand) or "flagged".

    `appeal` says why the instructor gave more than the check did. `missed` are the rubric's items
    that a written answer did not earn, if the instructor lets students see them.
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
    grade: str = ""  # nbgrader's id


@dataclass
class NotebookResult:
    """One student's notebook. `holder` is their own id, or their team's.

    `work` is nbgrader's id for it, and `version` changes with its file or its checks. `reasons` are
    why it was `flagged` in the gradebook; while it is, they are among its `flags`. So is any
    `time_doubt`. With `no_notebook`, some other kind of file was marked by hand.
    """

    name: str
    holder: str
    parts: list[PartResult]
    repairs: list[str]
    flags: list[str] = field(default_factory=list)
    replacement: str = ""
    days_late: int = 0
    penalty: float = 0.0
    work: str = ""
    version: str = ""
    flagged: bool = False
    reasons: list[str] = field(default_factory=list)
    time_doubt: str = ""
    no_notebook: bool = False

    @property
    def earned(self) -> float:
        """Points before any late penalty."""
        return float(sum(part.score for part in self.parts))

    @property
    def score(self) -> float:
        """Points after it."""
        return self.earned - self.penalty

    @property
    def max_score(self) -> float:
        """Points on offer."""
        return float(sum(part.max_score for part in self.parts))


@dataclass
class StudentResult:
    """`problems` are with the latest files handed in, and `earlier` with those before.

    `doubts` are for the instructor alone. Among them is any `owner_doubt`, on whose work it is.
    `source` is the download that the problems came in. `dismissed` are the flags that the
    instructor has dealt with.
    """

    id: str
    name: str
    notebooks: list[NotebookResult]
    problems: list[str]
    earlier: list[str]
    doubts: list[str] = field(default_factory=list)
    owner_doubt: str = ""
    source: str = ""
    dismissed: set[str] = field(default_factory=set)

    @property
    def absent(self) -> bool:
        """Whether nothing at all has come from them."""
        return not (self.notebooks or self.problems or self.earlier)

    def score_on(self, names: Collection[str]) -> float | None:
        """Their points on these notebooks, or None if they handed in none of them."""
        scores = [notebook.score for notebook in self.notebooks if notebook.name in names]
        return sum(scores) if scores else None

    @property
    def total(self) -> float:
        """Points in all."""
        return float(sum(notebook.score for notebook in self.notebooks))

    @property
    def flags(self) -> list[str]:
        """What a person should look into."""
        found = [*self.doubts, *self.problems]
        for notebook in self.notebooks:
            found += [f"{notebook.name}: {flag}" for flag in notebook.flags]
            found += [
                f"{notebook.name}, {part.id}: {part.doubt}" for part in notebook.parts if part.doubt
            ]
        return [flag for flag in found if flag not in self.dismissed]

    @property
    def unmarked(self) -> int:
        """How many written answers await a mark."""
        return sum(part.status == "unmarked" for n in self.notebooks for part in n.parts)

    @property
    def needs(self) -> list[str]:
        """Everything that still needs a person."""
        unmarked = [f"{self.unmarked} written answer(s) to mark"] if self.unmarked else []
        return [*self.flags, *unmarked, *(["nothing was handed in"] if self.absent else [])]
