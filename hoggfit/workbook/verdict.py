"""The outcome of judging one answer, and what every kind of part has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

Status: TypeAlias = Literal["correct", "wrong", "error", "unattempted"]


@dataclass(frozen=True)
class Verdict:
    """`credit` runs from 0 to 1. The first line of `message` says what seems to have happened."""

    status: Status
    credit: float
    message: str


class Rejected(BaseException):
    """Ends a judgement early. Not an Exception, so that a student's `except` lets it through."""

    def __init__(self, message: str, status: Status = "wrong") -> None:
        self.verdict = Verdict(status, 0.0, message)


def correct(note: str = "") -> Verdict:
    """Full credit."""
    return Verdict("correct", 1.0, f"Correct. {note}".strip())


def wrong(messages: Iterable[str], credit: float = 0.0) -> Verdict:
    """Less than full credit, with each distinct message on its own line."""
    return Verdict("wrong", float(credit), "\n".join(dict.fromkeys(filter(None, messages))))


@dataclass(frozen=True, kw_only=True)
class Part(ABC):
    """One automatically graded answer. `id` is the name that the student defines."""

    id: str
    hints: tuple[str, ...]

    @abstractmethod
    def judge(self, answer: Any, rng: np.random.Generator) -> Verdict:
        """Return a verdict, or raise `Rejected`."""

    def stand_in(self) -> Any:
        """A right answer for later parts to build on, or None if nothing builds on this one."""
        return None
