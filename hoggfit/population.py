"""Section 8's missing piece: a model for where the points lie along the line (Kelly 2007).

True x is Gaussian with mean μ and width w, and true y scatters by s about m x + b. Then::

    Z ~ N((μ, m μ + b), T + S),   T = [[w², m w²], [m w², m² w² + s²]].

This generates both coordinates, so it is the same in any units.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs, _notes
from hoggfit._errors import InputError
from hoggfit._inputs import Array
from hoggfit._numerics import optimize
from hoggfit._numerics.line_search import LineSearch
from hoggfit.likelihood import ln_gaussian, vertical_variance
from hoggfit.results import ScatterFit, lazy_notes, line_fields, orthogonal_width

_ZERO_WIDTH = 1e-3  # a width of true x below this share of x's spread has collapsed to zero


def _ln_like(params: Array, x: Array, y: Array, S: Array) -> float:
    """Return ln L. The Gaussian above is factorised as p(r) p(x given r), for r = y - m x - b."""
    b, m, scatter, mean_x, width_x = params
    r = y - m * x - b
    var_r = vertical_variance(m, S) + scatter**2
    cov_xr = S[:, 0, 1] - m * S[:, 0, 0]
    dx_given_r = x - mean_x - cov_xr / var_r * r
    var_x_given_r = width_x**2 + S[:, 0, 0] - cov_xr**2 / var_r
    var_x_given_r = np.maximum(var_x_given_r, 1e-300)  # rounding could make it negative
    return float(np.sum(ln_gaussian(r, var_r) + ln_gaussian(dx_given_r, var_x_given_r)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PopulationFit(ScatterFit):
    """A `ScatterFit` with a distribution of true x.

    Attributes
    ----------
    mean_x, width_x : float
        That distribution's mean and standard deviation.
    """

    mean_x: float
    width_x: float

    def _details(self) -> list[str]:
        return [*super()._details(), f"true x: mean {self.mean_x:.4g}, width {self.width_x:.3g}"]


def fit_population(Z: ArrayLike, S: ArrayLike) -> PopulationFit:
    """Fit the line, its scatter s and true x ~ N(μ, w²) together, by maximum likelihood.

    Z ~ N((μ, m μ + b), T + S), with T = [[w², m w²], [m w², m² w² + s²]].

    Parameters
    ----------
    Z : (N, 2)
        The points (x, y).
    S : (N, 2, 2)
        Their covariances, as from `covariance_matrices`.

    Returns
    -------
    PopulationFit
        With `scatter_y` (s), `mean_x` (μ) and `width_x` (w).

    Examples
    --------
    >>> data = hoggfit.table1(range(5, 21))
    >>> round(hoggfit.fit_population(data.Z, data.S).m, 1)
    2.2
    """
    Z, S = _inputs.points_2d(Z, S)
    _inputs.require_spread(Z[:, 0], 4)
    search = LineSearch(Z, S, lambda residuals, variance, m: ln_gaussian(residuals, variance))
    dx, dy, unit = search.dx, search.dy, search.frame.x_unit

    def ln_like(params: Array) -> float:
        return _ln_like(params, dx, dy, search.S)

    def start(m: float, share: float) -> Array:
        return np.array([0, m, share * np.std(dy - m * dx), 0, unit])

    def scales(params: Array) -> Array:
        of_line = search.rough_sigmas_with_scatter(*params[1:3])
        of_true_x = unit / len(Z) ** 0.5
        return np.append(of_line, [of_true_x, of_true_x])

    # Start once as if scatter explained the residuals, and once as if the noise did.
    starts = [
        start(float(dx @ dy / (dx @ dx)), 0.9),
        start(search.best_slope(), 0.1),
    ]
    rough = max((optimize.maximise(ln_like, [p], scales(p)) for p in starts), key=ln_like)
    peak = optimize.maximise(ln_like, [rough], scales(rough))
    height, m, scatter, mean_x, width_x = peak
    if abs(width_x) < _ZERO_WIDTH * unit:
        raise InputError(
            "The uncertainties in x explain all of its spread, so no slope can be measured: "
            "check sigma_x, or add points over a wider range of x."
        )
    covariance = optimize.covariance_at(ln_like, peak, scales(peak))
    return PopulationFit(
        model="Gaussian population",
        ln_like=ln_like(peak),
        n_points=len(Z),
        n_parameters=5,
        notes=lazy_notes(_notes.check_pulls_with_scatter, Z.copy(), S.copy(), abs(scatter)),
        mean_x=float(mean_x + search.frame.x0),
        width_x=float(abs(width_x)),
        **line_fields(search.frame.x0, np.array([height + search.frame.y0, m]), covariance),
        **orthogonal_width(peak, covariance),
    )
