"""Parts that recur: a fitted line's two numbers, and a plot of data with lines."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

import hoggfit
from hoggfit._inputs import Array
from hoggfit.data import FullData
from hoggfit.least_squares import LinearFit
from hoggfit.workbook.answers.comparison import Args
from hoggfit.workbook.answers.mistakes import Mistake
from hoggfit.workbook.chapters._data import (
    FOURTH_POWER,
    SIGMA_IN_C,
    SIGMA_X,
    UNWEIGHTED,
    selection_mistakes,
    xys,
)
from hoggfit.workbook.figures.data_needs import polynomial, table_bars, table_points
from hoggfit.workbook.parts import Value, mistake

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Need


PLOT_HINTS = (
    "Make the figure with `plt.subplots()`, draw the data with `ax.errorbar(x, y, yerr=sigma_y, "
    "fmt='o')`, and label both axes.",
    "To draw a fit, evaluate it on `np.linspace(0, 300)` and pass both arrays to `ax.plot`.",
)


def least_squares(data: FullData) -> Array:
    """(b, m) of the standard fit."""
    return hoggfit.fit_line(*xys(data)).coefficients


def line_value(
    part_id: str,
    expected: Callable[[], Any],
    hints: tuple[str, ...],
    *,
    mistakes: Sequence[Mistake],
    atol: tuple[float, float] | None = None,
    also_right: Mapping[str, Callable[[], Any]] | None = None,
) -> Value:
    """A variable that holds (b, m)."""
    return Value(
        id=part_id,
        names=("b", "m"),
        expected=lambda: tuple(expected()),
        atol=atol,
        hints=hints,
        mistakes=mistakes,
        also_right=also_right or {},
    )


def data_with_bars(data: FullData) -> list[Need]:
    """The points and their vertical error bars."""
    return [table_points(data), table_bars(data, data.sigma_y)]


def wrong_fits(asked: FullData, degree: int) -> list[Mistake]:
    """Fits to other points, or with other uncertainties."""

    def fit(data: FullData, sigma: Array | None) -> LinearFit:
        return hoggfit.fit_polynomial(data.x, data.y, sigma, degree=degree)

    def with_sigma_for_variance(data: FullData) -> LinearFit:
        return fit(data, data.sigma_y**0.5)

    sigmas = (
        ("sigma_in_c", SIGMA_IN_C, asked.sigma_y**0.5),
        ("fourth_power", FOURTH_POWER, asked.sigma_y**2),
        ("sigma_x", SIGMA_X, asked.sigma_x),
        ("unweighted", UNWEIGHTED, None),
    )
    fits = [
        *selection_mistakes(lambda data: fit(data, data.sigma_y), asked),
        *(Mistake(name, text, partial(fit, asked, sigma)) for name, text, sigma in sigmas),
        *(
            Mistake(f"sigma_in_c+{known.name}", f"{SIGMA_IN_C} {known.message}", known.function)
            for known in selection_mistakes(with_sigma_for_variance, asked)
        ),
    ]
    return [replace(known, function=cache(known.function)) for known in fits]


def standard_fit_figure(data: FullData, other: FullData) -> list[Need]:
    """The points, their bars and their least-squares line, which `other`'s could be taken for."""

    @mistake(f"The line is the fit to {len(other)} points, not to these {len(data)}.")
    def other_points() -> Any:
        return least_squares(other)

    def drawn(known: Mistake) -> Mistake:
        text = f"The line is that of another fit. {known.message}"
        return Mistake(known.name, text, lambda: known().coefficients)

    # The fits to other points than these are too much alike to tell apart by eye.
    weights = [drawn(k) for k in wrong_fits(data, 1) if k.name in ("sigma_in_c", "unweighted")]
    line = polynomial(data, least_squares(data), mistakes=[other_points, *weights])
    return [*data_with_bars(data), line]


def fit_tolerance(expected: list[Array], args: Args) -> list[Array]:
    """For (X, cov): what an optimiser at its default settings reaches, with room to spare."""
    x, _, sigma_y = args
    sigmas = hoggfit.fit_polynomial(x, x, sigma_y, degree=len(expected[0]) - 1).sigmas
    own = np.sqrt(np.abs(np.diag(expected[1])))
    return [0.03 * sigmas, 0.01 * np.outer(own, own)]
