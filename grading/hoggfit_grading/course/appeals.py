"""Credit that the instructor gives to a kind of wrong answer, for the whole class.

Verdicts stay as the checks gave them. A decision only raises the automatic mark, each time that the
results are read, so it holds for regraded and later work, and undoing it leaves no trace.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass, field
from statistics import mode
from typing import Any

from hoggfit._errors import InputError
from hoggfit.workbook.diagnosis.patterns import UNEXPLAINED
from hoggfit_grading.course import notes
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.grade_rows import GradeRow, grades_for, mark_on, record_of
from hoggfit_grading.course.records import Record
from hoggfit_grading.marking.marks import Mark

WITHIN = 0.5  # per cent, which allows for rounding to three digits
#: Causes that say too little to stand for answers that nobody has seen yet.
_VAGUE = {"", UNEXPLAINED, "line", "constant_factor", "added_constant"}


@dataclass
class Decision:
    """`credit` is a share of the points. It goes to a `cause`, to a `value`, and to `members`.

    `members` are the answers that it was made for, which keep it even if the check's words change.
    """

    number: int
    credit: float
    reason: str
    title: str
    cause: str = ""
    value: str = ""
    within: float = WITHIN
    members: list[str] = field(default_factory=list)

    @property
    def rule(self) -> tuple[str, str, float]:
        """Of the decisions on an answer that share this, the latest counts, even with less."""
        return self.cause, self.value, self.within

    def covers(self, wrong: "Wrong") -> bool:
        """Whether it is about this answer."""
        return (
            wrong.identity in self.members
            or bool(self.cause and self.cause == wrong.cause)
            or bool(self.value and _agree(wrong.given, self.value, self.within))
        )


@dataclass
class Wrong:
    """An attempt that did not get all of its points from the check."""

    row: GradeRow
    mark: Mark
    original: str

    @classmethod
    def of(cls, row: GradeRow, record: Record) -> "Wrong | None":
        """The attempt behind a grade, if it is one."""
        mark = mark_on(record, row.cell)
        is_wrong = mark and mark.status in ("wrong", "error")
        return cls(row, mark, record.original) if mark and is_wrong else None

    @property
    def identity(self) -> str:
        """Changes if the student hands in another file."""
        return f"{self.row.id}/{self.original}"

    @property
    def cause(self) -> str:
        """What the check found, for programs."""
        return self.mark.verdict.cause if self.mark.verdict else ""

    @property
    def given(self) -> str:
        """The letter or the numbers, where the answer is that."""
        return self.mark.verdict.given if self.mark.verdict else ""

    @property
    def is_diagnosed(self) -> bool:
        """Whether any other answer with this cause has made the same mistake."""
        return self.mark.status == "wrong" and _VAGUE.isdisjoint(self.cause.split("+"))


@dataclass
class Group:
    """Answers in which the check found the same thing. `key` names it in a command."""

    key: str
    answers: list[Wrong]

    @property
    def title(self) -> str:
        """What the check told most of them."""
        return mode(answer.mark.message.partition("\n")[0] for answer in self.answers)

    @property
    def value(self) -> str:
        """The commonest letter or numbers among them, if that is what they are."""
        return mode(answer.given for answer in self.answers)

    @property
    def lasts(self) -> bool:
        """Whether later work can be recognised as belonging here."""
        return self.answers[0].is_diagnosed or bool(self.value)


def as_letter(text: str) -> str:
    """A choice, however it was typed."""
    return text.strip("\"'() .").lower()


def as_numbers(text: str) -> list[float] | None:
    """The numbers in "2.24" or "(34, 2.24)", if that is what it is."""
    try:
        return [float(word) for word in re.split(r"[,;\s]+", text.replace("−", "-").strip("()[] "))]
    except ValueError:
        return None


def _agree(given: str, accepted: str, within: float) -> bool:
    found, wanted = as_numbers(given), as_numbers(accepted)
    if found is None or wanted is None:
        return given == accepted
    return len(found) == len(wanted) and all(
        abs(a - b) <= within / 100 * abs(b) for a, b in zip(found, wanted, strict=True)
    )


def wrong_answers(course: Course, gradebook: Any, name: str, cell: str) -> list[Wrong]:
    """The class's, on one part."""
    rows = sorted(grades_for(gradebook, name, cell))  # by random ids, and not by name
    found = (Wrong.of(row, record_of(course, row)) for row in rows)
    return [wrong for wrong in found if wrong]


def groups(answers: Iterable[Wrong]) -> list[Group]:
    """Largest first. Values with no known cause are grouped by the value."""
    found = defaultdict(list)
    for wrong in answers:
        key = wrong.cause or UNEXPLAINED
        if not wrong.is_diagnosed and (numbers := as_numbers(wrong.given)):
            key = ",".join(f"{number:.3g}" for number in numbers)
        found[key].append(wrong)
    return sorted((Group(*item) for item in found.items()), key=lambda g: (-len(g.answers), g.key))


def every_decision(gradebook: Any) -> dict[str, list[Decision]]:
    """By "notebook/cell". A part whose decisions were all undone is there, with none."""
    found = notes.read_all(gradebook, "appeals/")
    return {key: [Decision(**each) for each in note["decisions"]] for key, note in found.items()}


def best_for(wrong: Wrong | None, decisions: Sequence[Decision]) -> Decision | None:
    """The one that gives this answer most, if that is more than the check gave."""
    latest = {each.rule: each for each in decisions if wrong and each.covers(wrong)}
    better = (each for each in latest.values() if wrong and each.credit > wrong.mark.credit)
    return max(better, key=lambda decision: decision.credit, default=None)


class Appeals:
    """One part's wrong answers and decisions. The marks follow when the results are next read."""

    def __init__(self, course: Course, gradebook: Any, name: str, cell: str, most: float) -> None:
        self.gradebook, self.most, self._key = gradebook, most, f"{name}/{cell}"
        self.answers = wrong_answers(course, gradebook, name, cell)
        self.groups = groups(self.answers)
        self.decisions = every_decision(gradebook).get(self._key, [])

    def _store(self) -> None:
        note = {"decisions": [asdict(decision) for decision in self.decisions]}
        notes.commit(self.gradebook, {f"appeals/{self._key}": note})

    def _add(self, points: float | None, reason: str, title: str, **covering: Any) -> Decision:
        if points is not None and not 0 < points <= self.most:
            raise InputError(f"Give more than 0 points, and at most this part's {self.most:g}.")
        number = max((decision.number for decision in self.decisions), default=0) + 1
        credit = 1.0 if points is None else points / self.most
        new = Decision(number, credit, reason.strip(), title, **covering)
        self.decisions.append(new)
        self._store()
        return new

    def credit_group(
        self, key: str, points: float | None, reason: str, only: Collection[str] | None = None
    ) -> Decision:
        """Give a group these points, or all. One that does not last may be cut to `only`."""
        if not (group := next((group for group in self.groups if group.key == key), None)):
            keys = ", ".join(group.key for group in self.groups) or "none, as no answer is wrong"
            raise InputError(f"There is no group {key!r}. This part has: {keys}.")
        first, members = group.answers[0], [answer.identity for answer in group.answers]
        if only is not None and not group.lasts:
            members = [member for member in members if member in only]
        if not members:
            raise InputError(
                "Tick at least one answer. If you did, it has changed: reload this page."
            )
        # Crediting those who chose a letter is the same decision as accepting that letter.
        by_cause = first.is_diagnosed and not re.fullmatch("[a-z]", group.value)
        kind = {"cause": first.cause} if by_cause else {"value": group.value}
        return self._add(points, reason, group.title, members=members, **kind)

    def accept(self, value: str, points: float | None, reason: str, within: float) -> Decision:
        """Give these points, or all of them, to a letter, or to numbers `within` some per cent."""
        letter, numbers = as_letter(value), as_numbers(value)
        if not 0 <= within < 100:
            raise InputError("Give a tolerance from 0 to 99 per cent.")
        if numbers and all(map(math.isfinite, numbers)):
            value = ", ".join(f"{number:.6g}" for number in numbers)
            title = f"{value}, within {within:g}%"
        elif re.fullmatch("[a-z]", letter):
            value, title, within = letter, f"Choice {letter}", WITHIN
        else:
            raise InputError(f"{value!r} is neither a letter nor numbers such as 2.24 or 34, 2.24.")
        return self._add(points, reason, title, value=value, within=within)

    def undo(self, number: int) -> None:
        """Take a decision back."""
        if number not in (numbers := [decision.number for decision in self.decisions]):
            there = ", ".join(map(str, numbers)) or "none"
            raise InputError(f"There is no decision {number} on this part. It has: {there}.")
        del self.decisions[numbers.index(number)]
        self._store()

    def gaining(self, decision: Decision) -> list[Wrong]:
        """The answers whose marks it sets. A mark that was given by hand stands."""
        automatic = (wrong for wrong in self.answers if wrong.row.manual_score is None)
        return [wrong for wrong in automatic if best_for(wrong, self.decisions) is decision]
