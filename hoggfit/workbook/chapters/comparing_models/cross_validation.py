"""Leave-one-out cross-validation, and the scores that it gives to models of the Nile.

A model is a function `predict(x, y, x_new)`, which fits x and y and returns its height at x_new.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.polynomial import Polynomial

from hoggfit._inputs import Array
from hoggfit.workbook.answers.comparison import Args
from hoggfit.workbook.chapters.common.nile import SIGMA, nile_data, predict_step
from hoggfit.workbook.parts import Choice, Figure, Function, Value, mistake
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.verdict import Finding

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Drawing, Need

Predict: TypeAlias = Callable[[Array, Array, Any], Any]

DEGREES = np.arange(15)  # of the polynomials in the figure
# How far from its place a point of the figure may be, in degree and in χ². The two curves are
# never closer than 3 in χ². Of two bars side by side, one may begin 0.25 from its degree.
FIGURE_TOLERANCE = (0.3, 0.6)


def leave_one_out(predict: Predict, x: Array, y: Array) -> Array:
    """Model answer: return each point's prediction from a fit to all the others."""
    return np.array([predict(np.delete(x, i), np.delete(y, i), x[i]) for i in range(len(x))])


def _polynomial(degree: int) -> Predict:
    """Return the model that fits a polynomial of this degree."""

    def predict(x: Array, y: Array, x_new: Any) -> Any:
        return Polynomial.fit(x, y, degree)(x_new)

    return predict


def _local_median(x: Array, y: Array, x_new: Any) -> Any:
    """Predict by the median of the y on x_new's side of the mean x. This is not linear in y."""
    x, y = np.asarray(x), np.asarray(y)
    is_low = x < x.mean()
    return np.where(x_new < x.mean(), np.median(y[is_low]), np.median(y[~is_low]))


def _cases(rng: np.random.Generator) -> Iterator[Args]:
    """Yield small, unsorted data sets of both signs. The last has a repeated x and a repeated y."""
    for predict, n in ((_polynomial(1), 6), (_local_median, 9), (_polynomial(2), 8)):
        x = rng.permutation(np.arange(n) - 3 + rng.uniform(0, 0.5, n))
        y = 6 * x + rng.normal(0, 4, n)
        if n == 8:
            x[5], y[6] = x[1], y[2]
        yield predict, x, y


@mistake("Each point is still in the fit that predicts it. Leave it out of both x and y.")
def nothing_left_out(predict: Predict, x: Array, y: Array) -> Array:
    return np.asarray(predict(x, y, x))


@mistake("This leaves out every point that has the same x. Leave out one, by its index.")
def left_out_by_x(predict: Predict, x: Array, y: Array) -> Array:
    return np.array([predict(x[x != place], y[x != place], place) for place in x])


@mistake("This leaves out every point that has the same y. Leave out one, by its index.")
def left_out_by_y(predict: Predict, x: Array, y: Array) -> Array:
    return np.array([predict(x[y != y[i]], y[y != y[i]], x[i]) for i in range(len(x))])


@mistake("These are the residuals. Return the predictions themselves.")
def gives_residuals(predict: Predict, x: Array, y: Array) -> Array:
    return y - leave_one_out(predict, x, y)


@mistake("This predicts at the index i. Predict at `x[i]`.")
def predicts_at_index(predict: Predict, x: Array, y: Array) -> Array:
    return np.array([predict(np.delete(x, i), np.delete(y, i), i) for i in range(len(x))])


@mistake("The last prediction is never filled in. `range(len(x))` already stops at the last point.")
def last_point_skipped(predict: Predict, x: Array, y: Array) -> Array:
    return np.append(leave_one_out(predict, x, y)[:-1], 0)


@cache
def _terms(model: int | str, held_out: bool = True) -> Array:
    """Return each year's term in χ², for "step" or for a polynomial's degree."""
    year, flow = nile_data()
    predict = _polynomial(model) if isinstance(model, int) else predict_step
    predictions = leave_one_out(predict, year, flow) if held_out else predict(year, flow, year)
    return np.asarray(((flow - predictions) / SIGMA) ** 2)


def _scores(held_out: bool = True) -> Array:
    """Return χ² for the constant, the drift and the step."""
    return np.array([_terms(model, held_out).sum() for model in (0, 1, "step")])


@mistake("These are the χ² of fits to all the points. Use the predictions of `leave_one_out`.")
def fitted_scores() -> Array:
    return _scores(held_out=False)


@mistake("The squared residuals are not divided by σ².")
def no_sigma() -> Array:
    return _scores() * SIGMA**2


@mistake("The squared residuals are divided by σ. Divide them by σ².")
def sigma_not_squared() -> Array:
    return _scores() * SIGMA


@mistake("These are means over the years. The score is the sum.")
def mean_scores() -> Array:
    return _scores() / len(nile_data().year)


def _gap() -> Array:
    """Return the quartic's score minus the step's, and its standard error."""
    differences = _terms(4) - _terms("step")
    return np.array([differences.sum(), np.sqrt(len(differences)) * differences.std(ddof=1)])


@mistake("The gap has the wrong sign. Take the step's score from the polynomial's.")
def gap_reversed() -> Array:
    return _gap() * [-1, 1]


@mistake("The second number is the spread of one year's difference. Multiply it by √N.")
def spread_of_one_term() -> Array:
    return np.asarray(_gap() / [1, len(nile_data().year) ** 0.5])


@mistake("The second number is the standard error of a mean. The gap is a sum: multiply by N.")
def error_of_mean() -> Array:
    return _gap() / [1, len(nile_data().year)]


@mistake("This takes the two scores as independent. Subtract them year by year first.")
def unpaired() -> list[float]:
    variance = _terms(4).var(ddof=1) + _terms("step").var(ddof=1)
    return [_gap()[0], np.sqrt(len(nile_data().year) * variance)]


def _curve_of_scores(name: str, held_out: bool) -> Need:
    """Require a point at each degree's χ²."""
    scores = np.array([_terms(int(degree), held_out).sum() for degree in DEGREES])

    def is_shown(drawing: Drawing, degrees: Array, heights: Array) -> Array:
        offsets = np.abs(drawing.positions - np.column_stack([degrees, heights])[:, None])
        return np.asarray((offsets <= FIGURE_TOLERANCE).all(axis=2).any(axis=1))

    def need(drawing: Drawing) -> Finding | None:
        shown = is_shown(drawing, DEGREES, scores)
        if shown.all():
            return None
        if is_shown(drawing, DEGREES + 1, scores).all():
            text = f"The {name} is plotted against the number of parameters. Use the degree."
            return Finding("against_parameters", text)
        if is_shown(drawing, DEGREES, scores * SIGMA**2).all():
            return Finding("no_sigma", f"The {name} is not divided by σ².")
        if shown.mean() > 0.5:
            missing = ", ".join(map(str, DEGREES[~shown]))
            return Finding(
                "degrees_missing", f"The {name} is missing or wrong at degree {missing}."
            )
        return Finding("no_curve", f"The {name} is missing, or its values are wrong.")

    return need


def _figure_needs() -> list[Need]:
    return [
        _curve_of_scores("cross-validated χ²", held_out=True),
        _curve_of_scores("ordinary χ²", held_out=False),
    ]


PARTS: list[Part] = [
    Function(
        id="leave_one_out",
        model=leave_one_out,
        cases=_cases,
        outputs="the array of predictions",
        mistakes=[
            nothing_left_out,
            left_out_by_x,
            left_out_by_y,
            gives_residuals,
            predicts_at_index,
            last_point_skipped,
        ],
        hints=(
            "Loop over the index i, and call `predict` once for each.",
            "`np.delete(x, i)` is a copy of x without point i. Predict at `x[i]`.",
        ),
    ),
    Figure(
        id="fig_cross_validation",
        needs=_figure_needs,
        hints=(
            "`polynomial(degree)` is a `predict` function, which `leave_one_out` can take.",
            "The fit to all the points is `polynomial(degree)(year, flow, year)`.",
            "For either set of predictions, χ² is the sum of ((flow - predictions) / sigma)².",
        ),
    ),
    Value(
        id="cv_scores",
        names=("constant", "drift", "step"),
        expected=_scores,
        mistakes=[fitted_scores, no_sigma, sigma_not_squared, mean_scores],
        hints=(
            "`models.values()` gives the three `predict` functions, in order.",
            "For each, add up ((flow - leave_one_out(predict, year, flow)) / sigma)².",
        ),
    ),
    Value(
        id="cv_gap",
        names=("gap", "standard error"),
        expected=_gap,
        atol=0.1,  # room for one decimal place, and for N or N - 1 in the standard deviation
        mistakes=[gap_reversed, spread_of_one_term, error_of_mean, unpaired],
        hints=(
            "For each model, keep the 100 terms of the score as an array, before adding them.",
            "Subtract the arrays to get d. You need `np.sum(d)` and `np.std(d)`.",
        ),
    ),
    Choice(
        id="choice_held_out",
        right="c",
        why=(
            "This is called leakage. Every choice that is made from the data, such as a date, "
            "a cut or a degree, must be made again without the hidden point."
        ),
        others={
            "a": "The score changed, so the date does depend on single years. Which years?",
            "b": "Anything that is tuned to the data can follow their noise, linear or not.",
            "d": "No fixed charge suits a search over 99 dates, and cross-validation needs none.",
        },
        hints=(
            "Which years did the colleague use to choose the date?",
            "When they predict 1899, is that year really unseen?",
        ),
    ),
]
