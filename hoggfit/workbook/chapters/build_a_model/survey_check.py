"""Check a fit to the survey: under the right model, the galaxies' quantiles are uniform."""

import numpy as np
from scipy import special, stats

from hoggfit._inputs import Array
from hoggfit.workbook.answers import numbers
from hoggfit.workbook.chapters.build_a_model.survey_fit import (
    best_line,
    catalogue_cases,
    least_squares_line,
)
from hoggfit.workbook.chapters.common.simulated_data import survey_data
from hoggfit.workbook.parts import Function, mistake
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.parts.value import Estimate
from hoggfit.workbook.verdict import Finding

MAX_P_ERROR = 0.04  # room for an optimiser's error in the line
#: A tiny p-value must also be right to within this factor. Rounding the least-squares line to one
#: decimal multiplies its p-value by 26, and leaving the limit out of its quantiles by 136.
MAX_P_FACTOR = 50


def survey_quantiles(b: float, m: float, x: Array, y: Array, sigma_y: Array, y_lim: float) -> Array:
    """Model answer: for each galaxy, return the fraction of those seen at its x with a lower y."""
    above = special.ndtr((m * x + b - y) / sigma_y)
    seen = special.ndtr((m * x + b - y_lim) / sigma_y)
    return np.asarray(1 - above / seen)


@mistake("These are quantiles of the whole Gaussian. Count only the galaxies that could be seen.")
def whole_gaussian(b: float, m: float, x: Array, y: Array, sigma_y: Array, y_lim: float) -> Array:
    return special.ndtr((y - m * x - b) / sigma_y)


@mistake("This is the share that is brighter. Give the share that is fainter.")
def share_above(b: float, m: float, x: Array, y: Array, sigma_y: Array, y_lim: float) -> Array:
    return 1 - survey_quantiles(b, m, x, y, sigma_y, y_lim)


@mistake("This is a share of all galaxies. Divide by the chance of being seen.")
def share_of_all(b: float, m: float, x: Array, y: Array, sigma_y: Array, y_lim: float) -> Array:
    return special.ndtr((y - m * x - b) / sigma_y) - special.ndtr((y_lim - m * x - b) / sigma_y)


@mistake("This counts the galaxies below the limit as fainter ones. They are not in the catalogue.")
def counts_the_missed(
    b: float, m: float, x: Array, y: Array, sigma_y: Array, y_lim: float
) -> Array:
    return special.ndtr((y - m * x - b) / sigma_y) / special.ndtr((m * x + b - y_lim) / sigma_y)


def _quantiles_under_each_line() -> list[Array]:
    """Return the catalogue's quantiles under the best line, and under the least-squares line."""
    return [survey_quantiles(b, m, *survey_data()) for b, m in (best_line(), least_squares_line())]


def _p_values() -> list[float]:
    """Return the Kolmogorov–Smirnov test's p-value for each of the two lines."""
    return [
        float(stats.kstest(quantiles, "uniform").pvalue)
        for quantiles in _quantiles_under_each_line()
    ]


@mistake("These are the test's statistics. Take its `.pvalue`.")
def ks_statistics() -> list[float]:
    return [
        float(stats.kstest(quantiles, "uniform").statistic)
        for quantiles in _quantiles_under_each_line()
    ]


class _PValues(Estimate):
    """P-values that must be close in ratio as well as in difference, unless rounded to zero."""

    def _agrees_with(self, found: Array, value: object) -> Array:
        expected = numbers.read(value, found.shape)
        is_same_size = (expected / MAX_P_FACTOR <= found) & (found <= expected * MAX_P_FACTOR)
        return np.asarray(super()._agrees_with(found, value) & (is_same_size | (found == 0)))


def _describe_small_p_value(found: Array) -> Finding | None:
    """Explain a wrong answer whose only fault is the size of its small p-value, or return None."""
    if not np.allclose(found, _p_values(), rtol=0, atol=MAX_P_ERROR):
        return None
    return Finding(
        "other_small_p_value",
        "The second p-value is small, but is not that of the least-squares line. Pass that line's "
        "b and m to `survey_quantiles`, with the same catalogue and limit as for your own line.",
    )


PARTS: list[Part] = [
    Function(
        id="survey_quantiles",
        model=survey_quantiles,
        cases=catalogue_cases,
        outputs="the array of quantiles",
        mistakes=[whole_gaussian, share_above, share_of_all, counts_the_missed],
        hints=(
            "Sketch the Gaussian, and shade it from the limit up to y.",
            "Divide that area by the whole area above the limit.",
        ),
    ),
    _PValues(
        id="survey_p_values",
        expected=_p_values,
        names=("your line's", "least squares'"),
        atol=MAX_P_ERROR,
        describe=_describe_small_p_value,
        mistakes=[ks_statistics],
        hints=(
            "Call `survey_quantiles` once with each line, on the real catalogue.",
            "`hoggfit.fit_line(survey.x, survey.y, survey.sigma_y)` has `.b` and `.m`.",
        ),
    ),
]
