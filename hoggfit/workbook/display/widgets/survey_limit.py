"""The widget of notebook 10: how a survey's limit biases least squares.

The noise comes from a fixed seed, so that it does not change as a slider moves.
"""

import numpy as np
from matplotlib.axes import Axes

import hoggfit
from hoggfit import plot
from hoggfit.workbook.display.widgets.scenes import Scene, Slider

_TRUE_B, _TRUE_M = 2.0, 1.0
_LIMITS = tuple(range(-4, 11))


def survey_limit(left: Axes, right: Axes, limit: float, sigma: float) -> None:
    """Draw the galaxies that are seen and missed, and the least-squares slope for each limit."""
    x = np.linspace(0, 10, 400)
    y = _TRUE_M * x + _TRUE_B + sigma * np.random.RandomState(3).standard_normal(len(x))
    fits = {each: hoggfit.fit_line(x[y > each], y[y > each], sigma) for each in _LIMITS}
    fit, seen = fits[int(limit)], y > limit

    left.plot(x[~seen], y[~seen], ".", color="0.8", markersize=4)
    left.plot(x[seen], y[seen], ".", color="0.3", markersize=4)
    left.axhline(limit, color="0.5", linewidth=1)
    left.set(xlabel="size $x$", ylabel="brightness $y$", xlim=(0, 10), ylim=(-6, 20))
    left.set_title(f"{seen.sum()} of {len(x)} galaxies are seen")
    plot.line(left, _TRUE_B, _TRUE_M, color="C0", label="truth")
    plot.line(left, fit.b, fit.m, color="C1", linestyle="--", label="least squares")
    left.legend(loc="upper left")

    slopes, sigmas = np.array([(each.m, each.sigma_m) for each in fits.values()]).T
    right.axhline(_TRUE_M, color="C0")
    right.errorbar(_LIMITS, slopes, sigmas, fmt="o-", color="0.6", markersize=3)
    right.errorbar(limit, fit.m, fit.sigma_m, fmt="o", color="C1", markersize=9)
    right.set(xlabel="the survey's limit", ylabel="least-squares slope", ylim=(-0.1, 1.2))
    digits = 3 if fit.sigma_m < 0.01 else 2  # so that the uncertainty never prints as zero
    right.set_title(f"m = {fit.m:.{digits}f} ± {fit.sigma_m:.{digits}f}; the truth is {_TRUE_M:g}")


SURVEY_LIMIT = Scene(
    survey_limit,
    {
        "limit": Slider("the survey's limit", _LIMITS, 7),
        "sigma": Slider("noise σ", (0.1, 0.25, 0.5, 1, 1.5, 2, 3), 2),
    },
)
