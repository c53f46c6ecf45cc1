"""Each generative model, run forwards: from parameters to a data set."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs
from hoggfit._errors import InputError
from hoggfit._inputs import Array, Seed

__all__ = [
    "laplace",
    "limits",
    "line",
    "mixture",
    "noise_mixture",
    "poisson",
    "population",
    "student",
    "two_dimensional",
]


def _true(b: float, m: float, x: ArrayLike, sigma_y: ArrayLike | None) -> tuple[Array, Array]:
    x = _inputs.column("x", x)
    return m * x + b, _inputs.uncertainties("sigma_y", sigma_y, len(x))


def _require_widths(**widths: float) -> None:
    for name, width in widths.items():
        if not width >= 0:
            raise InputError(f"{name} is {width}: it cannot be negative.")


def line(
    b: float,
    m: float,
    x: ArrayLike,
    sigma_y: ArrayLike | None = None,
    *,
    C: ArrayLike | None = None,
    rng: Seed = None,
) -> Array:
    """Draw y = m x + b + noise, where the noise is N(0, σ²) or N(0, C).

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x : (N,)
    sigma_y : (N,) or float, optional
        For independent noise.
    C : (N, N), optional
        The covariance of y, in place of `sigma_y`.
    rng : int or Generator, optional

    Returns
    -------
    (N,)

    Examples
    --------
    >>> hoggfit.simulate.line(1, 2, [0, 1, 2], 0.01, rng=0).round(1)
    array([1., 3., 5.])
    """
    if (sigma_y is None) == (C is None):
        raise InputError("Give either sigma_y or C.")
    y, sigma = _true(b, m, x, sigma_y if C is None else 1.0)
    noise = _inputs.generator(rng).normal(0, sigma)
    return np.asarray(y + (noise if C is None else _inputs.cholesky_factor(C, len(y)) @ noise))


def mixture(
    params: ArrayLike, x: ArrayLike, sigma_y: ArrayLike, *, rng: Seed = None
) -> tuple[Array, Array]:
    """Draw y from N(m x + b, σ²) or, with probability Pb, from N(Yb, Vb + σ²).

    Parameters
    ----------
    params : (5,)
        (b, m, Pb, Yb, lnVb).
    x, sigma_y : (N,)
    rng : int or Generator, optional

    Returns
    -------
    y, is_bad : (N,)

    Examples
    --------
    >>> y, is_bad = hoggfit.simulate.mixture((1, 2, 0.3, 0, 6), np.arange(5000), 1, rng=0)
    >>> print(is_bad.mean().round(1))
    0.3
    """
    rng = _inputs.generator(rng)
    b, m, Pb, Yb, lnVb = _inputs.parameters(params, ("b", "m", "Pb", "Yb", "lnVb"))[:, 0]
    y, sigma = _true(b, m, x, sigma_y)
    bad = rng.random(len(y)) < Pb
    return rng.normal(np.where(bad, rng.normal(Yb, np.exp(lnVb / 2), len(y)), y), sigma), bad


def laplace(b: float, m: float, x: ArrayLike, s: ArrayLike, *, rng: Seed = None) -> Array:
    """Draw y = m x + b + r, where r has the density `exp(-|r| / s) / 2s`.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, s : (N,)
        s is the noise's mean absolute size.
    rng : int or Generator, optional

    Returns
    -------
    (N,)

    Examples
    --------
    >>> hoggfit.simulate.laplace(1, 2, [0, 1, 2], 0.01, rng=0).round(1)
    array([1., 3., 5.])
    """
    return np.asarray(_inputs.generator(rng).laplace(*_true(b, m, x, s)))


def student(
    b: float, m: float, x: ArrayLike, sigma_y: ArrayLike, nu: float, *, rng: Seed = None
) -> Array:
    """Draw y = m x + b + σ t, where t follows Student's distribution.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, sigma_y : (N,)
    nu : float
        The degrees of freedom.
    rng : int or Generator, optional

    Returns
    -------
    (N,)

    Examples
    --------
    >>> hoggfit.simulate.student(1, 2, [0, 1, 2], 0.01, nu=4, rng=0).round(1)
    array([1., 3., 5.])
    """
    y, sigma = _true(b, m, x, sigma_y)
    return np.asarray(
        y + sigma * _inputs.generator(rng).standard_t(_inputs.positive("nu", nu), len(y))
    )


def noise_mixture(
    b: float,
    m: float,
    x: ArrayLike,
    amplitudes: ArrayLike,
    sigmas: ArrayLike,
    offsets: ArrayLike = 0.0,
    *,
    rng: Seed = None,
) -> Array:
    """Draw y = m x + b + r, where r comes from N(-Δ_j, σ_j²) with probability a_j.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x : (N,)
    amplitudes, sigmas, offsets : (k,) or (N, k)
        Each Gaussian's a, σ and Δ. The amplitudes sum to 1.
    rng : int or Generator, optional

    Returns
    -------
    (N,)

    Examples
    --------
    >>> hoggfit.simulate.noise_mixture(1, 2, [0, 1, 2], [0.9, 0.1], [0.01, 0.1], rng=0).round()
    array([1., 3., 5.])
    """
    rng, x = _inputs.generator(rng), _inputs.column("x", x)
    a, sigma, offset = _inputs.noise_components(len(x), amplitudes, sigmas, offsets)
    which = np.arange(len(x)), (rng.random((len(x), 1)) > a.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return np.asarray(m * x + b + rng.normal(-offset[which], sigma[which]))


def limits(
    b: float,
    m: float,
    x: ArrayLike,
    sigma_y: ArrayLike,
    floor: float = -np.inf,
    ceiling: float = np.inf,
    *,
    rng: Seed = None,
) -> tuple[Array, Array, Array]:
    """Draw y from N(m x + b, σ²), as read by an instrument with a limited range.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, sigma_y : (N,)
    floor, ceiling : float
        A reading beyond either becomes a limit there.
    rng : int or Generator, optional

    Returns
    -------
    y, is_upper, is_lower : (N,)

    Examples
    --------
    >>> y, is_upper, is_lower = hoggfit.simulate.limits(1, 2, [0, 1, 2], 0.01, floor=2, rng=0)
    >>> y.round(1), is_upper
    (array([2., 3., 5.]), array([ True, False, False]))
    """
    y = line(b, m, x, sigma_y, rng=rng)
    return y.clip(floor, ceiling), y < floor, y > ceiling


def poisson(b: float, m: float, x: ArrayLike, *, rng: Seed = None) -> Array:
    """Draw Poisson counts with mean μ = m x + b.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x : (N,)
    rng : int or Generator, optional

    Returns
    -------
    (N,)

    Examples
    --------
    >>> hoggfit.simulate.poisson(0, 10_000, [0, 1, 2], rng=0).round(-3)
    array([    0, 10000, 20000])
    """
    mean = m * _inputs.column("x", x) + b
    _inputs.require(mean >= 0, "(m x + b)", mean, "a mean count cannot be negative")
    return np.asarray(_inputs.generator(rng).poisson(mean))


def two_dimensional(
    b: float, m: float, true_x: ArrayLike, S: ArrayLike, *, V: float = 0.0, rng: Seed = None
) -> Array:
    """Draw Z from N((x, m x + b), S + V v vᵀ), with v the unit vector across the line.

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    true_x : (N,)
    S : (N, 2, 2)
        The measurements' covariances.
    V : float
        The intrinsic variance orthogonal to the line.
    rng : int or Generator, optional

    Returns
    -------
    (N, 2)

    Examples
    --------
    >>> S = hoggfit.covariance_matrices([0.01, 0.01], 0.01)
    >>> hoggfit.simulate.two_dimensional(1, 2, [1, 2], S, rng=0).round(1)
    array([[1., 3.],
           [2., 5.]])
    """
    rng, x = _inputs.generator(rng), _inputs.column("true_x", true_x)
    Z, S = _inputs.points_2d(np.column_stack([x, m * x + b]), S)
    _require_widths(V=V)
    Z += np.outer(rng.normal(0, np.sqrt(V), len(x)), [-m, 1]) / np.hypot(1, m)
    sigma_y = np.sqrt(S[:, 1, 1])
    shared = S[:, 0, 1] / sigma_y
    first, second = rng.standard_normal((2, len(x)))
    noise_x = shared * first + np.sqrt(S[:, 0, 0] - shared**2) * second
    return np.asarray(Z + np.column_stack([noise_x, sigma_y * first]))


def population(
    b: float,
    m: float,
    scatter_y: float,
    mean_x: float,
    width_x: float,
    S: ArrayLike,
    *,
    rng: Seed = None,
) -> Array:
    """Draw true x from N(μ, w²) and true y from N(m x + b, s²), then add noise, N(0, S).

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    scatter_y, mean_x, width_x : float
        s, μ and w.
    S : (N, 2, 2)
        The measurements' covariances.
    rng : int or Generator, optional

    Returns
    -------
    (N, 2)

    Examples
    --------
    >>> S = hoggfit.covariance_matrices(np.full(1000, 0.1), 0.1)
    >>> hoggfit.simulate.population(1, 2, 0.5, 10, 1, S, rng=0).mean(axis=0).round()
    array([10., 21.])
    """
    rng, S = _inputs.generator(rng), _inputs.numbers("S", S)
    _require_widths(scatter_y=scatter_y, width_x=width_x)
    Z = two_dimensional(b, m, rng.normal(mean_x, width_x, len(S)), S, rng=rng)
    Z[:, 1] += rng.normal(0, scatter_y, len(S))
    return Z
