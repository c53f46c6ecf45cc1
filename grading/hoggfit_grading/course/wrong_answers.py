"""Group the class's wrong answers to one part, and record or undo appeals on them."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from statistics import mode
from typing import NamedTuple

from hoggfit._errors import InputError
from hoggfit.workbook.diagnosis.patterns import UNEXPLAINED
from hoggfit_grading.course import appeals, scoring
from hoggfit_grading.course.facts import Answer, Appeal, Facts
from hoggfit_grading.course.results import PartResult
from hoggfit_grading.course.work import Work

WITHIN = 0.5  # per cent, which allows for rounding to three digits


class WrongAnswer(NamedTuple):
    """A student's or team's wrong answer, with its mark now and the appeal that covers it."""

    holder: str
    answer: Answer
    result: PartResult
    appeal: Appeal | None


class Group(NamedTuple):
    """The answers in which the check found the same thing. `key` names it in a command."""

    key: str
    answers: list[WrongAnswer]

    @property
    def messages(self) -> list[str]:
        """The first line of what the check said of each."""
        return [wrong.answer.message.partition("\n")[0] for wrong in self.answers]

    @property
    def title(self) -> str:
        """What the check said of most of them."""
        return mode(self.messages)

    @property
    def value(self) -> str:
        """Their commonest letter or numbers, or "" if the answers are of another kind."""
        return mode(wrong.answer.given for wrong in self.answers)

    @property
    def lasts(self) -> bool:
        """Whether an appeal on this group can also cover work that is graded later."""
        return appeals.is_diagnosed(self.answers[0].answer) or bool(self.value)

    @property
    def mixes_slips(self) -> bool:
        """Whether it plainly holds different mistakes, which share only a kind of slip."""
        is_slip = not appeals.SLIPS.isdisjoint(self.key.split("+"))
        return is_slip and not self.lasts and len(set(self.messages)) > 1


def _group_key(answer: Answer) -> str:
    """Return an answer's cause, or its numbers if the cause says too little."""
    if not appeals.is_diagnosed(answer) and (numbers := appeals.as_numbers(answer.given)):
        return ",".join(f"{number:.3g}" for number in numbers)
    return answer.cause or UNEXPLAINED


class WrongAnswers:
    """One part's wrong answers, in `groups` with the largest first, and its appeals so far.

    Make a new one to see the effect of a decision.
    """

    def __init__(self, facts: Facts, notebook: str, cell: str) -> None:
        self._facts, self._notebook, self._cell = facts, notebook, cell
        parts = facts.outlines[notebook].parts
        self.max_points = next(part.points for part in parts if part.cell == cell)
        decided = (appeal for appeal in facts.appeals.of(notebook) if appeal.cell == cell)
        self.appeals = sorted(decided, key=lambda appeal: appeal.number)
        self.answers = []
        for student in facts.students:
            if student.dropped or not (work := Work(facts, student.id, notebook)).arrivals:
                continue
            answer = work.answer(work.counted().arrival.version, cell)
            if answer.status in appeals.STATUSES:
                result = scoring.score_work(work, None).part(cell)
                self.answers.append(
                    WrongAnswer(student.id, answer, result, work.appeal_for(answer))
                )
        self.answers.sort(key=lambda wrong: wrong.answer.version)  # which hides who is who
        by_key = defaultdict(list)
        for wrong in self.answers:
            by_key[_group_key(wrong.answer)].append(wrong)
        groups = (Group(key, answers) for key, answers in by_key.items())
        self.groups = sorted(groups, key=lambda group: (-len(group.answers), group.key))

    def _new_appeal(self, points: float | None, reason: str, title: str) -> Appeal:
        if points is not None and not 0 < points <= self.max_points:
            raise InputError(
                f"Give more than 0 points, and at most this part's {self.max_points:g}."
            )
        number = max((appeal.number for appeal in self.appeals), default=0) + 1
        credit = 1.0 if points is None else points / self.max_points
        return Appeal(
            self._notebook, self._cell, number, credit, reason.strip(), title, within=WITHIN
        )

    def credit_group(
        self, key: str, points: float | None, reason: str, ticked: Collection[str] | None = None
    ) -> None:
        """Give a group these points, or all of them if that is None.

        Unless `Group.lasts` is true, `ticked` may limit the points to some of its versions.
        """
        if not (group := next((group for group in self.groups if group.key == key), None)):
            keys = ", ".join(group.key for group in self.groups) or "none, as no answer is wrong"
            raise InputError(f"There is no group {key!r}. This part has: {keys}.")
        if ticked is None and group.mixes_slips:
            raise InputError(
                f"The group {key!r} holds different mistakes. Say whose answers get the points "
                "with --only STUDENT ..., or tick them in `hoggfit course mark`."
            )
        versions = tuple(wrong.answer.version for wrong in group.answers)
        if ticked is not None and not group.lasts:
            versions = tuple(version for version in versions if version in ticked)
        if not versions:
            raise InputError(
                "Tick at least one answer. If you did, it has changed: reload this page."
            )
        appeal = self._new_appeal(points, reason, group.title)._replace(versions=versions)
        first = group.answers[0].answer
        # Crediting those who chose a letter is the same decision as accepting that letter.
        if appeals.is_diagnosed(first) and not re.fullmatch("[a-z]", group.value):
            self._facts.appeals.put(appeal._replace(cause=first.cause))
        else:
            self._facts.appeals.put(appeal._replace(value=group.value))

    def accept(self, value: str, points: float | None, reason: str, within: float) -> None:
        """Give these points, or all of them, to a letter, or to numbers `within` some per cent."""
        letter, numbers = appeals.as_letter(value), appeals.as_numbers(value)
        if not 0 <= within < 100:
            raise InputError("Give a tolerance from 0 to 99 per cent.")
        if numbers and all(map(math.isfinite, numbers)):
            value = ", ".join(f"{number:.6g}" for number in numbers)
            title = f"{value}, within {within:g}%"
        elif re.fullmatch("[a-z]", letter):
            value, title, within = letter, f"Choice {letter}", WITHIN
        else:
            raise InputError(f"{value!r} is neither a letter nor numbers such as 2.24 or 34, 2.24.")
        appeal = self._new_appeal(points, reason, title)
        self._facts.appeals.put(appeal._replace(value=value, within=within))

    def undo(self, number: int) -> None:
        """Take an appeal back."""
        if not (appeal := self._facts.appeals.get(self._notebook, self._cell, number)):
            numbers = ", ".join(str(appeal.number) for appeal in self.appeals) or "none"
            raise InputError(f"There is no decision {number} on this part. It has: {numbers}.")
        self._facts.appeals.remove(appeal)

    def count_gaining(self, appeal: Appeal) -> int:
        """Return how many marks an appeal sets. A mark that was given by hand stands."""
        return sum(w.appeal == appeal and w.result.by_hand is None for w in self.answers)
