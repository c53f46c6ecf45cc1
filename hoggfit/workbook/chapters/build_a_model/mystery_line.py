"""Judge a line fitted to the student's mystery data, and tell the story behind those data.

The story is told once a course grades the line, or at once for a practice id. The ideal fit is one
that knows the kinds of trouble, and which points are outliers.
"""

import os
import re
from dataclasses import dataclass, replace

import numpy as np

from hoggfit._errors import InputError
from hoggfit.workbook.chapters.build_a_model.blind_line import OwnData
from hoggfit.workbook.chapters.common.blind_data import normalise_id
from hoggfit.workbook.chapters.common.mystery_data import Mystery, MysteryData, mystery
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.parts.value import read_variable
from hoggfit.workbook.verdict import (
    TRUTH_PREFIX,
    Finding,
    Rejected,
    Verdict,
    correct,
    wrong_because,
)

# These are in units of the slope's uncertainty in the ideal fit.
MAX_SLOPE_ERROR = 2.5
MIN_SIGMA_M, MAX_SIGMA_M = 0.6, 2.0  # the range allowed for the student's own uncertainty
NEAR_NAIVE_FIT = 2  # A wrong slope this close to a naive fit's is taken to share its fault.

#: The truth must also be within this many of the student's own `sigma_m`.
MAX_PULL = 2

# These are errors in the line's height at the mean x, in units of a point's typical noise.
MAX_HEIGHT_ERROR = 0.75
FAR_HEIGHT_ERROR = 10

#: The ids whose story every check tells. That gives the line away, so they earn no marks.
PRACTICE_ID = re.compile(r"practice-\d+")

_PRACTICE_PASSED = Finding(
    "practice_id", "This line passes, but a practice id earns no marks. Now use your own id."
)
_FAR = Finding("far", "This line is far from the data for this id. Plot the two together.")
_MAIN_TROUBLE = Finding(
    "main_trouble_ignored",
    "This is about the slope of a fit that ignores how the data were taken. Look at the edges of "
    "the cloud of points, and plot the residuals against every column.",
)
_EXACT_X = Finding(
    "exact_x",
    "This is about the slope of a fit that takes x as exact. Compare `sigma_x` with the spread of "
    "x among points that were measured alike.",
)
_BIASED = Finding(
    "biased",
    "The slope is further from the truth than chance allows, so the model leaves something out, or "
    "the optimiser stopped early. Look for a sharp edge in y, plot this fit's residuals against "
    "every column, and make a histogram of its pulls. Then simulate data from your fit: how do "
    "they differ from the real ones?",
)


@dataclass(frozen=True, kw_only=True)
class MysteryLine(Part):
    """A tuple of (student id, b, m, sigma_m), judged against that id's true line.

    For a student's own id, their check never says whether the slope is too high or too low.
    """

    def judge(self, answer: object, rng: np.random.Generator) -> Verdict:
        items = list(answer) if isinstance(answer, tuple | list) else []
        try:
            given, b, m, sigma_m = items
            student_id = normalise_id(given.student_id if isinstance(given, MysteryData) else given)
        except (InputError, ValueError):
            message = "Give four things: `(mystery.student_id, b, m, sigma_m)`."
            raise Rejected(message, cause="no_id") from None
        truth = mystery(student_id)
        faults = _find_faults(truth, *read_variable("(b, m, sigma_m)", (b, m, sigma_m), (3,)))
        is_practice = PRACTICE_ID.fullmatch(student_id)
        if is_practice and not faults:
            faults = [_PRACTICE_PASSED]
        verdict = wrong_because(faults) if faults else correct("Your error bar covers the truth.")
        if is_practice or _is_graded_by_a_course():
            verdict = replace(verdict, message=f"{verdict.message}\n{tell_story(truth)}")
        return replace(verdict, seeded_by=student_id)


def _is_graded_by_a_course() -> bool:
    """Return whether an instructor's course is grading this notebook.

    `hoggfit check` and `hoggfit submit` run the same grader, but have no course's private seed.
    """
    return os.environ.get("NBGRADER_EXECUTION") == "autograde" and "HOGGFIT_SEED" in os.environ


def tell_story(truth: Mystery) -> str:
    """Return one line of text that gives the true line, and each trouble with its size."""
    sentences = {
        "cut": f"Points with y {'below' if truth.side > 0 else 'above'} {truth.y_lim:.4g} were "
        "never recorded.",
        "offset": f"Instrument 1 added {truth.shift:.3g} to every y, and the two instruments "
        "covered different ranges of x.",
        "drift": f"The zero point of y drifted by {truth.shift:.3g} a night, while the observers "
        "worked their way along x.",
        "scatter": f"The relation had an intrinsic scatter of {truth.scatter:.3g} in y.",
        "outliers": f"Of the points, {np.sum(~truth.good)} were outliers.",
        "noisy_x": "The noise in x was large enough to flatten the line.",
    }
    story = " ".join(sentences[trouble] for trouble in truth.troubles)
    return f"{TRUTH_PREFIX} b = {truth.b:.4g} and m = {truth.m:.4g}. {story}"


def _height_error(truth: Mystery, b: float, m: float) -> float:
    """Return how far a line passes from the true one at the mean x, in units of the typical noise.

    Where the zero point differs between instruments or nights, any of them will do.
    """
    excess = b - truth.b + (m - truth.m) * truth.data.x.mean()
    shifts = truth.shift * truth.covariate
    distance = abs(excess - np.clip(excess, shifts.min(), shifts.max()))
    return float(distance / np.sqrt(truth.variance.mean()))


def _find_faults(truth: Mystery, b: float, m: float, sigma_m: float) -> list[Finding]:
    """Return what is wrong with the student's line, or else with its uncertainty."""
    if not np.isfinite([b, m, sigma_m]).all() or sigma_m <= 0:
        return [Finding("not_finite", "The numbers should be finite, and `sigma_m` positive.")]
    _, ideal_sigma, _ = truth.ideal_fit
    miss = abs(m - truth.m)
    if miss > MAX_SLOPE_ERROR * ideal_sigma:
        return [_explain_slope(truth, b, m)]

    faults = []
    if _height_error(truth, b, m) > MAX_HEIGHT_ERROR:
        text = "The line is too high or too low. b is its height at x = 0, in the data's own units."
        faults.append(Finding("intercept", text))
    if sigma_m < MIN_SIGMA_M * ideal_sigma:
        text = (
            "`sigma_m` is smaller than these data allow. Does your model explain all the scatter, "
            "and were its other parameters free to move when you found `sigma_m`?"
        )
        faults.append(Finding("overconfident", text))
    elif sigma_m > MAX_SIGMA_M * ideal_sigma:
        text = (
            "`sigma_m` is far larger than it need be. Have you thrown away many points, or do a "
            "few outliers inflate the scatter?"
        )
        faults.append(Finding("too_cautious", text))
    elif miss > MAX_PULL * sigma_m:
        text = (
            f"The slope misses the truth by more than {MAX_PULL} `sigma_m`, so the error bar does "
            "not cover it. Is a lesser trouble still missing from your model?"
        )
        faults.append(Finding("not_covered", text))
    return faults


def _explain_slope(truth: Mystery, b: float, m: float) -> Finding:
    """Return the likeliest reason for a wrong slope, by comparing it with the naive fits."""
    _, ideal_sigma, _ = truth.ideal_fit
    if abs(b - truth.m) < MAX_SLOPE_ERROR * ideal_sigma and _height_error(truth, m, b) < 1:
        return Finding("reversed", "b and m seem to be the wrong way round.")
    if _height_error(truth, b, m) > FAR_HEIGHT_ERROR:
        return _FAR
    suspects = [(slope, _MAIN_TROUBLE) for slope in truth.naive_slopes]
    if "noisy_x" in truth.troubles:
        slope, _ = truth.moment_slope(with_covariate=True, with_noise_in_x=False)
        suspects.append((slope, _EXACT_X))
    near = [why for slope, why in suspects if abs(m - slope) < NEAR_NAIVE_FIT * ideal_sigma]
    # If faults of two kinds give this slope, naming either would be a guess.
    return near[0] if len(set(near)) == 1 else _BIASED


PARTS: list[Part] = [
    OwnData(
        id="mystery",
        data_type=MysteryData,
        hints=("Put your id in quotes.", 'For the id ab1234, it is `mystery_data("ab1234")`.'),
    ),
    MysteryLine(
        id="mystery_line",
        hints=(
            "Plot y against x, coloured by each of the other columns. Has the cloud a sharp edge? "
            "Do the residuals of a rough fit depend on the instrument, or on the night?",
            "An edge needs the survey's divisor, with the last y before it as the limit. A zero "
            "point that moves needs one more term in the line's height, with its own parameter.",
            "Then look for section 9's troubles. With a cut, divide the whole mixture by its "
            "chance of being seen. With noisy x, give each instrument its own population. "
            'Still stuck? Try the id "practice-1", whose check tells its story.',
        ),
    ),
]
