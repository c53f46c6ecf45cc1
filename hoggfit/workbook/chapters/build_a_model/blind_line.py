"""Judge a line fitted to the student's own data set, whose true line is hidden from them.

The ideal fit is one that knows the intrinsic scatter and which points are outliers.
"""

from dataclasses import dataclass, replace

import numpy as np

from hoggfit._errors import InputError
from hoggfit.workbook.chapters.common.blind_data import (
    MAX_SLOPE_ERROR,
    BlindData,
    Experiment,
    experiment,
    normalise_id,
)
from hoggfit.workbook.chapters.common.mystery_data import MysteryData
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.parts.value import read_variable
from hoggfit.workbook.verdict import Finding, Rejected, Verdict, correct, wrong_because

# These are in units of the slope's uncertainty in the ideal fit.
MIN_SIGMA_M, MAX_SIGMA_M = 0.6, 2.0  # the range allowed for the student's own uncertainty
NARROW_SIGMA_M = 0.75  # Sound fits report about 1, and seldom under 0.85.
NEAR_LEAST_SQUARES = 0.05  # A slope this close to a least-squares slope is taken to be it.
NEAR_EXACT_X = 1  # The same, for the fit that removes the outliers but takes x as exact.

#: A narrow `sigma_m` passes only if the slope is within this many of it from the truth. A model
#: that takes the true x as uniform reports 0.62, and is about 3 of its own σ too shallow.
MAX_NARROW_PULL = 1.5

# These are errors in the line's height at the mean x, in units of the true slope's size.
MAX_HEIGHT_ERROR = 0.5
FAR_HEIGHT_ERROR = 1.5

#: A slope outside these multiples of the true one is far from the data, not merely biased.
PLAUSIBLE_SLOPE_RATIOS = (0.3, 3)

_LEAST_SQUARES = Finding(
    "least_squares",
    "This is the plain least-squares slope. Plot its pulls: which of its assumptions fail?",
)
_FAR = Finding("far", "This line is far from the data for this id. Plot the two together.")
_EXACT_X = Finding(
    "exact_x",
    "This is about the slope of a fit that takes x as exact, or its true values as uniform. "
    "Compare `sigma_x` with the spread of x: what does that much noise do to a slope?",
)


@dataclass(frozen=True, kw_only=True)
class OwnData(Part):
    """A variable that must hold a student's own data: `blind` from `blind_data`, and so on."""

    data_type: type[BlindData | MysteryData]

    def judge(self, answer: object, rng: np.random.Generator) -> Verdict:
        if not isinstance(answer, self.data_type):
            message = f"`{self.id}` should be the result of `{self.id}_data(...)`, with your id."
            raise Rejected(message, cause="not_the_data")
        return correct(f'These {len(answer.x)} points were made from the id "{answer.student_id}".')


@dataclass(frozen=True, kw_only=True)
class BlindLine(Part):
    """A tuple of (student id, b, m, sigma_m), judged against that id's true line.

    No message says whether the slope is too high or too low, so that guessing cannot find it.
    """

    def judge(self, answer: object, rng: np.random.Generator) -> Verdict:
        items = answer if isinstance(answer, tuple | list) else ()
        try:
            given, b, m, sigma_m = items
            student_id = normalise_id(given.student_id if isinstance(given, BlindData) else given)
        except (InputError, ValueError):
            message = "Give four things: `(blind.student_id, b, m, sigma_m)`."
            raise Rejected(message, cause="no_id") from None
        b, m, sigma_m = read_variable("(b, m, sigma_m)", (b, m, sigma_m), (3,))
        faults = _find_faults(experiment(student_id), b, m, sigma_m)
        verdict = wrong_because(faults) if faults else correct("Your line agrees with the truth.")
        return replace(verdict, seeded_by=student_id)


def _find_faults(truth: Experiment, b: float, m: float, sigma_m: float) -> list[Finding]:
    """Return everything that is wrong with the student's line and its uncertainty."""
    _, ideal_sigma = truth.ideal_fit
    if not np.isfinite([b, m, sigma_m]).all() or sigma_m <= 0:
        return [Finding("not_finite", "The numbers should be finite, and `sigma_m` positive.")]
    slope_tolerance = MAX_SLOPE_ERROR * ideal_sigma
    slope_is_wrong = abs(m - truth.m) > slope_tolerance
    if slope_is_wrong and abs(b - truth.m) < slope_tolerance:
        return [Finding("reversed", "b and m seem to be the wrong way round.")]

    height_error = abs(b - truth.b + (m - truth.m) * truth.data.x.mean()) / abs(truth.m)
    faults = []
    if slope_is_wrong:
        explanation = _explain_slope(truth, m, height_error)
        if explanation is _FAR:
            return [explanation]
        faults.append(explanation)
    elif height_error > MAX_HEIGHT_ERROR:
        faults.append(Finding("intercept", "The line misses the points: b is its height at x = 0."))

    if sigma_m < MIN_SIGMA_M * ideal_sigma:
        text = (
            "`sigma_m` is smaller than these data allow. Are the pulls as narrow as they should be?"
        )
        faults.append(Finding("overconfident", text))
    elif sigma_m < NARROW_SIGMA_M * ideal_sigma and abs(m - truth.m) > MAX_NARROW_PULL * sigma_m:
        text = (
            "`sigma_m` is small for these data, and does not cover the slope's error. What does "
            "your model assume about the true x, and about the scatter?"
        )
        faults.append(Finding("overconfident", text))
    elif sigma_m > MAX_SIGMA_M * ideal_sigma:
        text = "`sigma_m` is far larger than it need be. Is your model paying for a few points?"
        faults.append(Finding("too_cautious", text))
    return faults


def _explain_slope(truth: Experiment, m: float, height_error: float) -> Finding:
    """Return the likeliest reason for a wrong slope, by comparing it with the naive fits."""
    _, ideal_sigma = truth.ideal_fit
    from_weighted, from_unweighted, from_exact_x = (
        abs(m - slope) / ideal_sigma for slope in truth.naive_slopes
    )
    if min(from_weighted, from_unweighted) < NEAR_LEAST_SQUARES:
        return _LEAST_SQUARES
    low, high = PLAUSIBLE_SLOPE_RATIOS
    if height_error > FAR_HEIGHT_ERROR or not low < m / truth.m < high:
        return _FAR
    if from_exact_x < NEAR_EXACT_X:
        return _EXACT_X
    return Finding(
        "biased",
        "The slope is further from the truth than chance allows, so the model leaves something "
        "out. Simulate data from your fit: how do they differ from the real ones?",
    )


PARTS: list[Part] = [
    OwnData(
        id="blind",
        data_type=BlindData,
        hints=("Put your id in quotes.", 'For the id ab1234, it is `blind_data("ab1234")`.'),
    ),
    BlindLine(
        id="blind_line",
        hints=(
            "Standardise the data, and maximise a likelihood that has all three troubles: "
            "outliers, intrinsic scatter and noise in x.",
            "Start from the robust slope, with b and mu at 0, w near 1, a scatter of about 0.3, "
            "odds of about 0.1, and a cloud of width 3. Give the logarithms of the last four.",
            "Find the slope's uncertainty in the standardised units, and only then convert b, m "
            "and sigma_m back. Draw the line through the original points.",
        ),
    ),
]
