"""Parts whose answer is a letter."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hoggfit._errors import InputError
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.verdict import Verdict, correct, wrong


def _letter(answer: Any) -> str:
    return re.sub(r"[\s().]", "", answer).lower() if isinstance(answer, str) else ""


@dataclass(frozen=True, kw_only=True)
class Choice(Part):
    """A multiple-choice question, answered with a letter.

    Parameters
    ----------
    id : str
        The name of the student's variable.
    right : str
        The right letter.
    why : str
        Shown after the right answer.
    others : dict
        For each other letter, what is wrong with it.
    hints : list of str, optional
        Gentlest first.

    Examples
    --------
    >>> part = Choice(id="spread", right="b", why="It has y's units.", others={"a": "Check units."})
    """

    right: str
    why: str
    others: Mapping[str, str]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.others, Mapping):
            raise InputError('`others` should look like {"a": "Why this is wrong.", ...}.')
        others = {_letter(letter): why for letter, why in self.others.items()}
        self._settle(right=_letter(self.right), others=others)
        if not self.right or self.right in others:
            raise InputError("`right` should be a letter that is not among the `others`.")

    def judge(self, answer: Any, rng: np.random.Generator) -> Verdict:
        if isinstance(answer, list | tuple | set) and len(answer) == 1:
            (answer,) = answer
        letter = _letter(answer)
        if letter == self.right:
            return correct(self.why)
        if letter in self.others:
            return replace(wrong([self.others[letter]], cause=f"chose_{letter}"), given=letter)
        letters = ", ".join(f'"{option}"' for option in sorted([self.right, *self.others]))
        return wrong([f"Answer with one letter in quotes: {letters}."], cause="not_a_letter")
