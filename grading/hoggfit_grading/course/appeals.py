"""Decide which wrong answers an appeal covers.

An appeal is credit that the instructor gives to a kind of wrong answer, for the whole class.
Verdicts stay as the checks gave them, so it holds for regraded and later work, and undoing it
leaves no trace.
"""

import re
from collections.abc import Collection, Iterable

from hoggfit.workbook.diagnosis.edit_rules import MESSAGES
from hoggfit.workbook.diagnosis.patterns import UNEXPLAINED
from hoggfit_grading.course.facts import Answer, Appeal

#: The statuses of the answers that can be appealed.
STATUSES = ("wrong", "error")
#: The `cause` of an appeal that gives full marks to every answer, blank or marked by hand too.
EVERYONE = "*"
#: Causes that name a kind of slip, such as a wrong power. Different mistakes share each of them.
SLIPS = {
    *MESSAGES,  # in code
    *("one_sign", "extra_term", "no_term", "term_factor", "factor_and_constant"),  # in formulas
    *("extra_power", "extra_root", "no_square", "wrong_piece", "dependence", "symbol"),
}
_NO_DIAGNOSIS = {"", UNEXPLAINED, "line", "constant_factor", "added_constant"}
_VAGUE_CAUSES = SLIPS | _NO_DIAGNOSIS


def is_diagnosed(answer: Answer) -> bool:
    """Return whether every other answer with the same cause has made the same mistake."""
    return answer.status == "wrong" and _VAGUE_CAUSES.isdisjoint(answer.cause.split("+"))


def as_letter(text: str) -> str:
    """Return the letter of a choice, however it was typed."""
    return text.strip("\"'() .").lower()


def as_numbers(text: str) -> list[float] | None:
    """Return the numbers in text such as "2.24" or "(34, 2.24)", or None if it is not that."""
    try:
        return [float(word) for word in re.split(r"[,;\s]+", text.replace("−", "-").strip("()[] "))]
    except ValueError:
        return None


def _agrees(given: str, accepted: str, within: float) -> bool:
    found, wanted = as_numbers(given), as_numbers(accepted)
    if found is None or wanted is None:
        return given == accepted
    return len(found) == len(wanted) and all(
        abs(a - b) <= within / 100 * abs(b) for a, b in zip(found, wanted, strict=True)
    )


def best_for(answer: Answer, versions: Collection[str], appeals: Iterable[Appeal]) -> Appeal | None:
    """Return the appeal that gives an answer most, if that is more than its check gave.

    `versions` are the student's versions that hold this same answer. Of the appeals on one cause,
    or on one value and tolerance, the last counts even if it gives less.
    """
    latest = {
        (appeal.cause, appeal.value, appeal.within): appeal
        for appeal in sorted(appeals, key=lambda appeal: appeal.number)
        if any(version in appeal.versions for version in versions)
        or (appeal.cause == answer.cause and is_diagnosed(answer))
        or (appeal.value and _agrees(answer.given, appeal.value, appeal.within))
    }
    better = (appeal for appeal in latest.values() if appeal.credit > answer.credit)
    return max(better, key=lambda appeal: appeal.credit, default=None)
