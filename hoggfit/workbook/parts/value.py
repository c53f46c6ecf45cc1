"""Parts whose answer is a variable that holds numbers."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hoggfit._inputs import Array
from hoggfit.results import Fit
from hoggfit.workbook.answers import numbers
from hoggfit.workbook.answers.mistakes import Mistake, listed
from hoggfit.workbook.diagnosis import values
from hoggfit.workbook.diagnosis.patterns import UNEXPLAINED, about, relation
from hoggfit.workbook.parts.base import Part, deferred, strings
from hoggfit.workbook.verdict import Finding, Rejected, Verdict, blame, correct, wrong

ROUNDED = Finding("rounded", "This looks rounded. Assign the computed value, with all its digits.")
MOST_KEPT = 12  # numbers of a wrong answer


def read_variable(name: str, answer: Any, shape: tuple[int, ...] | None) -> Array:
    """The variable as numbers, or `Rejected`."""
    try:
        return numbers.read(answer, shape)
    except numbers.Unreadable as problem:
        raise Rejected(
            numbers.sentence(f"`{name}` {_too_much(answer, shape) or problem}"), cause="wrong_shape"
        ) from None


def _too_much(answer: Any, shape: tuple[int, ...] | None) -> str | None:
    """What to say of an answer that may be only one step from the value."""
    if isinstance(answer, Mapping) and "x" in answer and "fun" in answer:
        return "is the optimiser's whole result. The parameters are its `.x`"
    if inspect.isroutine(answer):
        return "is a function, not its result: call it, with parentheses"
    with suppress(numbers.Unreadable):
        if shape == ():
            found = numbers.read(answer).shape
            return f"should be one number, but it has shape {found}: pick out or combine elements"
        if shape and isinstance(answer, tuple) and len(answer) > 1:
            numbers.read(answer[0], shape)
            return f"holds {len(answer)} things, and only the first has the shape asked for"
    return None


@dataclass(frozen=True, kw_only=True)
class Value(Part):
    """A variable that holds a number, or an array of them.

    Parameters
    ----------
    id : str
        The name of the student's variable.
    expected : function
        Takes no arguments, and returns the right value.
    names : list of str, optional
        What each of several numbers is called. Each then earns its share of the credit.
    atol : float or tuple, optional
        The error allowed. By default it is 1 part in 1000, or rounding to three digits.
    mistakes : list, optional
        Functions under `@mistake`, with no arguments, that return a wrong value.
    also_right : dict, optional
        Maps a note for the student to a function that returns another accepted value.
    hints : list of str, optional
        Gentlest first.

    Examples
    --------
    >>> part = Value(id="rms_y", expected=lambda: 12.5**0.5, hints=["Square them first."])
    """

    expected: Callable[[], Any]
    names: Sequence[str] = ()
    atol: float | tuple[float, ...] | None = None
    mistakes: Sequence[Mistake] = ()
    also_right: Mapping[str, Callable[[], Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle(
            expected=deferred(self.expected),
            names=strings(self.names),
            mistakes=listed(self.mistakes),
        )

    def _describe(self, found: Array) -> Finding | None:
        return None

    def _allowed(self, expected: Array) -> Array:
        """For a diagnosis, which tries so many things that it must ask for a close match."""
        return np.asarray(1e-6 * np.abs(expected) if self.atol is None else self.atol)

    def _in_its_cell(self, answer: Any, expected: Array) -> list[Finding]:
        allowed = self._allowed(expected)
        if values.by_luck(expected, allowed) > 1e-3:
            return []  # some edit would land this close by luck
        return values.in_its_cell(self.id, answer, expected, allowed, self.mistakes)

    def _diagnose(self, answer: Any, found: Array, expected: Array) -> list[Finding]:
        if described := self._describe(found):
            return [described]
        if pattern := relation([found], [expected]):
            return [about(f"`{self.id}`", pattern)]
        wrong_values = {known: numbers.read(known(), found.shape) for known in self.mistakes}
        return (
            self._in_its_cell(answer, expected)
            or values.combined(found, expected, self._allowed(expected), wrong_values)
            or [Finding(UNEXPLAINED, f"`{self.id}` is not the value asked for.")]
        )

    def stand_in(self) -> Any:
        value = numbers.read(self.expected())
        return value if value.ndim else float(value)

    def _agreement(self, found: Array, value: Any) -> Array:
        expected = numbers.read(value, found.shape)
        if self.atol is not None:
            return np.asarray(np.abs(found - expected) <= self.atol)
        close = np.abs(found - expected) <= 1e-3 * np.abs(expected)
        return np.asarray(close | (found == numbers.rounded(expected, 3)))

    def judge(self, answer: Any, rng: np.random.Generator) -> Verdict:
        expected = numbers.read(self.expected())
        given = answer
        if isinstance(answer, Fit) and self.names:
            answer = answer.coefficients
        try:
            found = read_variable(self.id, answer, expected.shape)
        except Rejected as rejected:
            shape = Finding(rejected.verdict.cause, rejected.verdict.message)
            return blame([*self._in_its_cell(given, expected), shape])
        verdict = self._compare(given, found, expected)
        if verdict.status == "correct" or found.size > MOST_KEPT:
            return verdict
        return replace(verdict, given=", ".join(f"{number:.6g}" for number in found.flat))

    def _compare(self, given: Any, found: Array, expected: Array) -> Verdict:
        agrees = self._agreement(found, expected)
        if agrees.all():
            return correct()
        for note, value in self.also_right.items():
            if self._agreement(found, value()).all():
                return correct(note)
        if self.names and self._agreement(found[::-1], expected).all():
            order = ", ".join(self.names)
            return wrong(
                [f"These are the wrong way round, in reverse order: give ({order})."],
                cause="reversed",
            )
        # In single precision, so that of two mistakes with the same effect the first is named.
        distances = {
            known: np.float32(1 + np.abs(numbers.read(known(), found.shape) / found - 1).sum())
            for known in self.mistakes
            if self._agreement(found, known()).all()
        }
        notes = []
        if distances:
            known = min(distances, key=distances.__getitem__)
            findings = [known.finding]
            # A number that the mistake changes earns nothing for landing close by luck.
            agrees &= np.isclose(numbers.read(known(), found.shape), expected, 1e-5, 0)
        elif np.all(
            agrees
            | (found == numbers.rounded(expected, 2))
            | (found == numbers.rounded(expected, 1))
        ):
            findings = [ROUNDED]
        else:
            findings = self._diagnose(given, found, expected)
            notes.append(f"You have {numbers.brief(found)}.")
        right = [name for name, ok in zip(self.names, agrees.flat, strict=False) if ok]
        if right:
            notes.append(f"Already right: {', '.join(right)}.")
        return blame(findings, notes, len(right) / len(self.names) if right else 0)


@dataclass(frozen=True, kw_only=True)
class Estimate(Value):
    """A value from a search or a sampler, whose mistakes give no one number. See `describe`."""

    describe: Callable[[Array], Finding | None]

    def _describe(self, found: Array) -> Finding | None:
        return self.describe(found)
