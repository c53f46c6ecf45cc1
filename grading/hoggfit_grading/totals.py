"""Marks, added up."""

from dataclasses import dataclass, field


@dataclass(slots=True)
class PartResult:
    """`status` is a check's, or "unmarked", "marked" (by hand) or "flagged"."""

    id: str
    score: float
    max_score: float
    status: str
    message: str
    comment: str
    doubt: str


@dataclass
class NotebookResult:
    """One student's notebook."""

    name: str
    parts: list[PartResult]
    repairs: list[str]
    flags: list[str] = field(default_factory=list)
    replacement: str = ""
    days_late: int = 0
    penalty: float = 0.0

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
    """`problems` are with the latest files handed in, and `earlier` with those before."""

    id: str
    name: str
    notebooks: list[NotebookResult]
    problems: list[str]
    earlier: list[str]

    @property
    def total(self) -> float:
        """Points in all."""
        return float(sum(notebook.score for notebook in self.notebooks))

    @property
    def flags(self) -> list[str]:
        """What a person should look into."""
        found = list(self.problems)
        for notebook in self.notebooks:
            found += [f"{notebook.name}: {flag}" for flag in notebook.flags]
            found += [
                f"{notebook.name}, {part.id}: {part.doubt}" for part in notebook.parts if part.doubt
            ]
        return found

    @property
    def unmarked(self) -> int:
        """How many written answers await a mark."""
        return sum(part.status == "unmarked" for n in self.notebooks for part in n.parts)

    @property
    def needs(self) -> list[str]:
        """Everything that still needs a person."""
        return self.flags + (
            [f"{self.unmarked} written answer(s) to mark"] if self.unmarked else []
        )
