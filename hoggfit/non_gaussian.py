"""Section 5: noise that is not Gaussian. Throughout, r = y - m x - b.

These objectives can have several peaks, so each fit starts from many lines through pairs of
points. Covariances come from the curvature at the best peak, except where stated.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, log_ndtr, ndtr, ndtri, stdtrit

from hoggfit import _inputs, _notes
from hoggfit._fitting import robust_lines
from hoggfit._inputs import Array, quantities
from hoggfit._numerics.robust import GAUSSIAN_QUARTILE
from hoggfit.likelihood import ln_gaussian
from hoggfit.results import LineFit, lazy_notes, line_fields


def _ln_laplace(r: Array, s: Array) -> Array:
    """Return the log density of Laplace noise, exp(-|r| / s) / 2s."""
    return np.asarray(-np.abs(r) / s - np.log(2 * s))


def _soft_chi2(r: Array, sigma: Array, Q: float) -> Array:
    """Return each point's term of χ²_Q, which levels off at Q² far from the line."""
    return np.asarray(Q**2 * r**2 / (Q**2 * sigma**2 + r**2))


def ln_student(r: Array, sigma: Array, nu: float) -> Array:
    """Return the log density of Student's t with scale σ and ν degrees of freedom."""
    ln_norm = -betaln(nu / 2, 0.5) - 0.5 * np.log(nu) - np.log(sigma)
    return np.asarray(ln_norm - (nu + 1) / 2 * np.log1p((r / sigma) ** 2 / nu))


def _ln_noise_mixture(r: Array, a: Array, sigma: Array, offset: Array) -> Array:
    """Return the log density of a mixture of Gaussians, Σ_j a_j N(r + Δ_j | 0, σ_j²)."""
    with np.errstate(divide="ignore"):
        terms = np.log(a) + ln_gaussian(r[..., None] + offset, sigma**2)
    return np.asarray(np.logaddexp.reduce(terms, axis=-1))


def _ln_limits(r: Array, sigma: Array, side: Array) -> Array:
    """Return ln N(r | 0, σ²) for a measurement, and ln Φ(side r/σ) for a limit.

    `side` is +1 for an upper limit, -1 for a lower limit and 0 for a measurement.
    """
    return np.where(side == 0, ln_gaussian(r, sigma**2), log_ndtr(side * r / sigma))


def ln_like_laplace(b: float, m: float, x: ArrayLike, y: ArrayLike, s: ArrayLike) -> float:
    """`ln L = Σ [-|r| / s - ln 2s]`, with r = y - m x - b.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, y, s : (N,)
        s is the noise's mean absolute size.

    Returns
    -------
    float

    Examples
    --------
    >>> hoggfit.ln_like_laplace(0, 1, x=[1, 2], y=[1, 5], s=0.5)
    -6.0
    """
    (x, y), s = _inputs.pairs(x, y), _inputs.noise("s", s, y)
    return float(_ln_laplace(y - m * x - b, s).sum())


def fit_laplace(x: ArrayLike, y: ArrayLike, s: ArrayLike | None = None) -> LineFit:
    """Minimise `Σ |y - m x - b| / s`. The peak is a corner, so the covariance is integrated.

    Parameters
    ----------
    x, y, s : (N,)
        s is the noise's mean absolute size. Without it, one is inferred.

    Returns
    -------
    LineFit

    Examples
    --------
    >>> round(hoggfit.fit_laplace([0, 1, 2, 3, 4], [0, 2, 4, 60, 8], 1.0).m, 3)
    2.0
    """
    x_unit = quantities.unit_of(x)
    x, y, s, scale = robust_lines.points_and_scale(x, y, "s", s, np.log(2))
    _inputs.require_spread(x)
    pivot = float(x.mean())
    dx = x - pivot
    height, m = robust_lines.least_absolute_deviations(dx, y, s)
    covariance = robust_lines.laplace_covariance(dx, y - height - m * dx, s)
    fit = LineFit(
        model="Laplace noise",
        ln_like=ln_like_laplace(height, m, dx, y, s),
        n_points=len(x),
        n_parameters=2,
        **line_fields(pivot, np.array([height, m]), covariance),
    )
    return robust_lines.add_notes(fit, x, y, np.log(2) * s, scale, x_unit)


def soft_chi2(
    b: float, m: float, x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike, Q: float
) -> float:
    """χ²_Q = Σ Q² r² / (Q² σ² + r²), with r = y - m x - b. Near the line it is χ².

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, y, sigma_y : (N,)
        The points. One number may stand for every `sigma_y`.
    Q : float
        No point adds more than Q².

    Returns
    -------
    float

    Examples
    --------
    >>> round(hoggfit.soft_chi2(0, 1, x=[1, 2], y=[1, 1000], sigma_y=1, Q=3), 3)
    9.0
    """
    x, y, sigma_y = _inputs.points(x, y, sigma_y)
    return float(_soft_chi2(y - m * x - b, sigma_y, float(_inputs.positive("Q", Q))).sum())


def fit_soft(
    x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike | None = None, Q: float = 3.0
) -> LineFit:
    """Minimise χ²_Q = Σ Q² r² / (Q² σ² + r²), with r = y - m x - b.

    Parameters
    ----------
    x, y, sigma_y : (N,)
        The points. Without `sigma_y`, one scale is inferred from the median residual.
    Q : float
        No point adds more than Q².

    Returns
    -------
    LineFit
        Its `ln_like` holds -χ²_Q / 2, which is no true likelihood.

    Examples
    --------
    >>> round(hoggfit.fit_soft([0, 1, 2, 3, 4], [0, 2, 4, 60, 8], 1.0).m, 2)
    2.0
    """
    x_unit = quantities.unit_of(x)
    x, y, sigma, scale = robust_lines.points_and_scale(x, y, "sigma_y", sigma_y, GAUSSIAN_QUARTILE)
    _inputs.positive("Q", Q)
    fit = robust_lines.best_line(
        f"Soft χ², Q = {Q:g}", lambda r: -_soft_chi2(r, sigma, Q) / 2, x, y, sigma
    )
    return robust_lines.add_notes(fit, x, y, GAUSSIAN_QUARTILE * sigma, scale, x_unit)


def ln_like_student(
    b: float, m: float, x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike, nu: float
) -> float:
    """ln L = Σ [constant(ν) - ln σ - (ν + 1)/2 ln(1 + r² / ν σ²)], with r = y - m x - b.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, y, sigma_y : (N,)
        The points. One number may stand for every `sigma_y`.
    nu : float
        The degrees of freedom, ν. A small ν gives heavy tails.

    Returns
    -------
    float

    Examples
    --------
    >>> round(hoggfit.ln_like_student(0, 1, x=[1], y=[1], sigma_y=1, nu=1), 3)  # -ln π
    -1.145
    """
    x, y, sigma_y = _inputs.points(x, y, sigma_y)
    return float(ln_student(y - m * x - b, sigma_y, float(_inputs.positive("nu", nu))).sum())


def fit_student(
    x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike | None = None, nu: float = 4.0
) -> LineFit:
    """Fit a line with Student's t noise: minimise Σ ln(1 + r² / ν σ²), with r = y - m x - b.

    Parameters
    ----------
    x, y, sigma_y : (N,)
        The points. Without `sigma_y`, one scale is inferred from the median residual.
    nu : float
        The degrees of freedom, ν. A small ν gives heavy tails.

    Returns
    -------
    LineFit

    Examples
    --------
    >>> round(hoggfit.fit_student([0, 1, 2, 3, 4], [0, 2, 4, 60, 8], 1.0).m, 1)
    2.0
    """
    x_unit = quantities.unit_of(x)
    quartile = float(stdtrit(_inputs.positive("nu", nu), 0.75))
    x, y, sigma, scale = robust_lines.points_and_scale(x, y, "sigma_y", sigma_y, quartile)
    fit = robust_lines.best_line(
        f"Student's t, ν = {nu:g}", partial(ln_student, sigma=sigma, nu=nu), x, y, sigma
    )
    return robust_lines.add_notes(fit, x, y, quartile * sigma, scale, x_unit)


def ln_like_noise_mixture(
    b: float,
    m: float,
    x: ArrayLike,
    y: ArrayLike,
    amplitudes: ArrayLike,
    sigmas: ArrayLike,
    offsets: ArrayLike = 0.0,
) -> float:
    """ln L = Σ_i ln Σ_j a_j N(r_i + Δ_j | 0, σ_j²), with r = y - m x - b.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, y : (N,)
    amplitudes, sigmas, offsets : (k,) or (N, k)
        Each Gaussian's a, σ and Δ. The amplitudes sum to 1.

    Returns
    -------
    float

    Examples
    --------
    >>> round(hoggfit.ln_like_noise_mixture(0, 1, [1], [1], [0.5, 0.5], [1, 3]), 3)
    -1.324
    """
    y_unit = quantities.unit_of(y)
    x, y = _inputs.pairs(x, y)
    components = _inputs.noise_components(len(x), amplitudes, sigmas, offsets, y_unit)
    return float(_ln_noise_mixture(y - m * x - b, *components).sum())


def fit_noise_mixture(
    x: ArrayLike, y: ArrayLike, amplitudes: ArrayLike, sigmas: ArrayLike, offsets: ArrayLike = 0.0
) -> LineFit:
    """Maximise Σ_i ln Σ_j a_j N(r_i + Δ_j | 0, σ_j²), with r = y - m x - b.

    Parameters
    ----------
    x, y : (N,)
    amplitudes, sigmas, offsets : (k,) or (N, k)
        Each Gaussian's a, σ and Δ. The amplitudes sum to 1.

    Returns
    -------
    LineFit

    Examples
    --------
    >>> x, y = [0, 1, 2, 3, 4], [0, 2, 4, 60, 8]
    >>> round(hoggfit.fit_noise_mixture(x, y, [0.9, 0.1], [1, 50]).m, 1)
    2.0
    """
    x_unit, y_unit = quantities.unit_of(x), quantities.unit_of(y)
    x, y = _inputs.pairs(x, y)
    a, sigma, offset = _inputs.noise_components(len(x), amplitudes, sigmas, offsets, y_unit)
    ln_density = partial(_ln_noise_mixture, a=a, sigma=sigma, offset=offset)
    typical = (a * sigma).sum(axis=1)
    fit = robust_lines.best_line("Gaussian-mixture noise", ln_density, x, y, typical)
    # A point's pull is the Gaussian deviate with the same share of the noise below it.
    residuals = y - fit.predict(x).y
    below = (a * ndtr((residuals[:, None] + offset) / sigma)).sum(axis=1)
    pulls = ndtri(below.clip(1e-15, 1 - 1e-15))
    notes = lazy_notes(_notes.for_robust_fit, x.copy(), None, pulls, typical)
    return replace(fit, notes=notes, _x_unit=x_unit)


def ln_like_limits(
    b: float,
    m: float,
    x: ArrayLike,
    y: ArrayLike,
    sigma_y: ArrayLike,
    is_upper: ArrayLike = False,
    is_lower: ArrayLike = False,
) -> float:
    """A measurement adds ln N(r | 0, σ²), an upper limit ln Φ(r/σ), a lower limit ln Φ(-r/σ).

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, y, sigma_y : (N,)
        For a limit, y is the threshold that the noisy measurement fell below, or above.
    is_upper, is_lower : (N,) of bool
        Which points are limits.

    Returns
    -------
    float

    Examples
    --------
    >>> round(hoggfit.ln_like_limits(0, 1, [1], [1], 1, is_upper=True), 3)  # ln ½
    -0.693
    """
    _inputs.require_same_rows(x=x, y=y, is_upper=is_upper, is_lower=is_lower)
    x, y, sigma_y = _inputs.points(x, y, sigma_y)
    side = _inputs.sides(x, is_upper, is_lower, fitted=False)
    return float(_ln_limits(y - m * x - b, sigma_y, side).sum())


def fit_limits(
    x: ArrayLike,
    y: ArrayLike,
    sigma_y: ArrayLike,
    is_upper: ArrayLike = False,
    is_lower: ArrayLike = False,
) -> LineFit:
    """Maximise `ln_like_limits`, in which an upper limit adds ln Φ((y - m x - b) / σ).

    Parameters
    ----------
    x, y, sigma_y : (N,)
        For a limit, y is the threshold that the noisy measurement fell below, or above.
    is_upper, is_lower : (N,) of bool
        Which points are limits.

    Returns
    -------
    LineFit

    Examples
    --------
    >>> fit = hoggfit.fit_limits([0, 1, 2, 3], [5, 2, 4, 6], 0.1, [True, False, False, False])
    >>> round(fit.m, 3)
    2.0
    """
    x_unit = quantities.unit_of(x)
    _inputs.require_same_rows(x=x, y=y, is_upper=is_upper, is_lower=is_lower)
    x, y, sigma = _inputs.points(x, y, sigma_y)
    side = _inputs.sides(x, is_upper, is_lower)
    ln_density = partial(_ln_limits, sigma=sigma, side=side)
    fit = robust_lines.best_line("Gaussian noise with limits", ln_density, x, y, sigma)
    pulls = _notes.impute_limits((y - fit.predict(x).y) / sigma, side)
    notes = _notes.check_gaussian_fit(x, pulls, sigma)
    return replace(fit, notes=tuple(notes), _x_unit=x_unit)
