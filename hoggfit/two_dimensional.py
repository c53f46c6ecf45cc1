"""Section 7: uncertainties in both x and y.

With v = (-sin θ, cos θ), a point lies Δ = vᵀZ - b⊥ from the line, with variance Σ² = vᵀ S v.
What is assumed about the points' true positions decides the likelihood::

    "profile"     -2 ln L = Σ Δ²/Σ²                     optimised (equation 32; York; ODR)
    "orthogonal"  -2 ln L = Σ Δ²/Σ² + ln 2πΣ²           uniform along the line
    "vertical"    -2 ln L = Σ Δ²/Σ² + ln(2πΣ²/cos²θ)    uniform in x
"""

from __future__ import annotations

import math
from functools import partial
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs, _notes
from hoggfit._errors import InputError
from hoggfit._inputs import Array, quantities
from hoggfit._numerics import optimize
from hoggfit._numerics.line_search import LineSearch
from hoggfit.least_squares import fit_line
from hoggfit.likelihood import vertical_variance as vertical_variance
from hoggfit.population import fit_population
from hoggfit.results import LineFit, lazy_notes, line_fields

Likelihood: TypeAlias = Literal["profile", "orthogonal", "vertical"]
LIKELIHOODS = get_args(Likelihood)


def project(theta: float, b_perp: float, Z: ArrayLike, S: ArrayLike) -> tuple[Array, Array]:
    """Δ = vᵀZ - b⊥ and Σ² = vᵀ S v, for v = (-sin θ, cos θ) (equations 30 and 31).

    Parameters
    ----------
    theta, b_perp : float
        The line's angle in radians, and its signed distance from the origin.
    Z : (N, 2)
        The points (x, y).
    S : (N, 2, 2)
        Their covariances, as from `covariance_matrices`.

    Returns
    -------
    Delta, Sigma2 : (N,)
        Each point's distance from the line, and that distance's variance.

    Examples
    --------
    >>> hoggfit.project(0, 1, [[5, 4]], hoggfit.covariance_matrices([1], [2]))
    (array([3.]), array([4.]))
    """
    Z, S = _inputs.points_2d(Z, S)
    v = np.array([-math.sin(theta), math.cos(theta)])
    return Z @ v - b_perp, S @ v @ v


def ln_like_2d(
    theta: float, b_perp: float, Z: ArrayLike, S: ArrayLike, *, likelihood: Likelihood = "profile"
) -> float:
    """ln L = -Σ Δ² / 2Σ² (equation 32), for a line with no intrinsic scatter.

    Parameters
    ----------
    theta, b_perp : float
        The line's angle in radians, and its signed distance from the origin.
    Z : (N, 2)
        The points (x, y).
    S : (N, 2, 2)
        Their covariances, as from `covariance_matrices`.
    likelihood : "profile", "orthogonal" or "vertical"
        "orthogonal" adds -Σ ln(2πΣ²) / 2, and "vertical" adds -Σ ln(2πΣ²/cos²θ) / 2.

    Returns
    -------
    float

    Examples
    --------
    >>> hoggfit.ln_like_2d(0, 1, [[5, 4]], hoggfit.covariance_matrices([1], [2]))
    -1.125
    """
    Delta, Sigma2 = project(theta, b_perp, Z, S)
    _inputs.require_choice("likelihood", likelihood, LIKELIHOODS)
    if likelihood == "profile":
        return float(-np.sum(Delta**2 / (2 * Sigma2)))  # equation 32
    ln_L = -np.sum(Delta**2 / Sigma2 + np.log(2 * np.pi * Sigma2)) / 2
    if likelihood == "vertical":
        ln_L += len(Delta) * math.log(abs(math.cos(theta)))
    return float(ln_L)


def ln_like_points(
    residuals: Array, variance: Array, m: Array | float, likelihood: Likelihood
) -> Array:
    """Return each point's term of `ln_like_2d`, written in terms of the slope.

    The residuals are vertical, Δ / cos θ, and `variance` is theirs. The fits use this form.
    """
    _inputs.require_choice("likelihood", likelihood, LIKELIHOODS)
    chi2 = residuals**2 / variance
    if likelihood == "profile":
        return np.asarray(-chi2 / 2)
    cos2 = 1 / (1 + m**2) if likelihood == "orthogonal" else 1.0
    return np.asarray(-(chi2 + np.log(2 * np.pi * cos2 * variance)) / 2)


def fit_line_2d(Z: ArrayLike, S: ArrayLike, *, likelihood: Likelihood = "profile") -> LineFit:
    """Fit a line to points with noise in both x and y. By default, minimise Σ Δ²/Σ².

    Parameters
    ----------
    Z : (N, 2)
        The points (x, y).
    S : (N, 2, 2)
        Their covariances, as from `covariance_matrices`.
    likelihood : "profile", "orthogonal" or "vertical"
        The true positions are optimised, uniform along the line, or uniform in x.

    Returns
    -------
    LineFit
        For "profile" the covariance is York's. Otherwise it is from the curvature of ln L.

    Examples
    --------
    >>> data = hoggfit.table1(range(5, 21))
    >>> round(hoggfit.fit_line_2d(data.Z, data.S).m, 2)
    2.2
    """
    Z, S = _inputs.points_2d(Z, S)
    _inputs.require_spread(Z[:, 0])
    search = LineSearch(Z, S, partial(ln_like_points, likelihood=likelihood))
    m = search.best_slope()
    ln_like, height = search.at(None, m)
    if likelihood == "profile":
        # York et al. (2004): the covariance of a least-squares line through the true positions.
        positions, _ = true_positions(height, m, np.column_stack([search.dx, search.dy]), S)
        true_x = positions[:, 0]
        covariance = fit_line(true_x, search.dy, np.sqrt(vertical_variance(m, S))).covariance
    else:
        covariance = optimize.covariance_at(
            lambda line: search.at(*line)[0], np.array([height, m]), search.rough_sigmas(m)
        )
    return LineFit(
        model=f"Two-dimensional uncertainties ({likelihood})",
        ln_like=ln_like,
        n_points=len(Z),
        n_parameters=2,
        notes=lazy_notes(_notes.for_line_2d, fit_population, Z.copy(), S.copy(), likelihood),
        **line_fields(search.frame.x0, np.array([height + search.frame.y0, m]), covariance),
    )


def true_positions(b: float, m: float, Z: ArrayLike, S: ArrayLike) -> tuple[Array, Array]:
    """Where on a given line each point most probably lies: Z - S v Δ/Σ².

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    Z : (N, 2)
        The points (x, y).
    S : (N, 2, 2)
        Their covariances, as from `covariance_matrices`.

    Returns
    -------
    positions : (N, 2)
    sigma_x : (N,)
        The uncertainty of each true x.

    Examples
    --------
    >>> hoggfit.true_positions(0, 1, [[0, 2]], hoggfit.covariance_matrices([1], [1]))[0]
    array([[1., 1.]])
    """
    Z, S = _inputs.points_2d(Z, S)
    variance = vertical_variance(m, S)
    residuals = Z[:, 1] - m * Z[:, 0] - b
    direction = S[:, :, 1] - m * S[:, :, 0]  # S v / cos θ
    positions = Z - direction * (residuals / variance)[:, None]
    return positions, np.sqrt((S[:, 0, 0] * S[:, 1, 1] - S[:, 0, 1] ** 2) / variance)


def reverse_fit(x: ArrayLike, y: ArrayLike, sigma_x: ArrayLike) -> LineFit:
    """Fit x = m' y + b' as if y were exact, and turn it round: m = 1/m' and b = -b'/m'.

    Parameters
    ----------
    x, y, sigma_x : (N,)

    Returns
    -------
    LineFit

    Examples
    --------
    >>> data = hoggfit.table1(range(5, 21))
    >>> round(hoggfit.reverse_fit(data.x, data.y, data.sigma_x).m, 2)
    2.64
    """
    x_unit = quantities.unit_of(x)
    (x, y), sigma_x = _inputs.pairs(x, y), _inputs.noise("sigma_x", sigma_x, x)
    _inputs.require_spread(x)
    _inputs.require_spread(y, name="y")
    fit = fit_line(y - y.mean(), x, sigma_x)
    if fit.m == 0:
        raise InputError("x does not change with y, so the reverse line is vertical.")
    jacobian = np.diag([-1 / fit.m, -1 / fit.m**2])
    fields = line_fields(
        fit.b, np.array([y.mean(), 1 / fit.m]), jacobian @ fit.covariance @ jacobian
    )
    return LineFit(
        model="Reverse fit",
        ln_like=fit.ln_like,
        n_points=len(x),
        n_parameters=2,
        notes=tuple(_notes.check_chi2(fit.chi2, fit.dof)),
        _x_unit=x_unit,
        **fields,
    )


class Line(NamedTuple):
    """y = m x + b, with no uncertainty.

    Attributes
    ----------
    b, m : float
    """

    b: float
    m: float


def pca_line(x: ArrayLike, y: ArrayLike) -> Line:
    """The line through the mean, along the top eigenvector of Σ (Z - Z̄)(Z - Z̄)ᵀ.

    Parameters
    ----------
    x, y : (N,)
        Their uncertainties play no part.

    Returns
    -------
    Line
        `b` and `m`.

    Examples
    --------
    >>> data = hoggfit.table1(range(5, 21))
    >>> round(hoggfit.pca_line(data.x, data.y).m, 2)
    2.42
    """
    x, y = _inputs.pairs(x, y)
    _inputs.require_spread(x)
    run, rise = np.linalg.eigh(np.cov(x, y))[1][:, -1]
    if run == 0:
        raise InputError("The first principal component is vertical: swap x and y.")
    return Line(float(y.mean() - rise / run * x.mean()), float(rise / run))
