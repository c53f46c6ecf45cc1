"""Each generative model, run forwards: from parameters to a data set."""

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs
from hoggfit._inputs import Array, Seed
from hoggfit.non_gaussian import noise_components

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


def line(
    b: float,
    m: float,
    x: ArrayLike,
    sigma_y: ArrayLike | None = None,
    *,
    C: ArrayLike | None = None,
    rng: Seed = None,
) -> Array:
    """y = m x + b plus Gaussian noise: independent with `sigma_y`, or with covariance `C`."""
    if (sigma_y is None) == (C is None):
        raise ValueError("Give either sigma_y or C.")
    y, sigma = _true(b, m, x, sigma_y if C is None else 1.0)
    noise = np.random.default_rng(rng).normal(0, sigma)
    return np.asarray(y + (noise if C is None else _inputs.cholesky_factor(C, len(y)) @ noise))


def mixture(
    params: ArrayLike, x: ArrayLike, sigma_y: ArrayLike, *, rng: Seed = None
) -> tuple[Array, Array]:
    """(y, is_bad) for params = (b, m, Pb, Yb, lnVb)."""
    rng = np.random.default_rng(rng)
    b, m, Pb, Yb, lnVb = _inputs.parameters(params, ("b", "m", "Pb", "Yb", "lnVb"))[:, 0]
    y, sigma = _true(b, m, x, sigma_y)
    bad = rng.random(len(y)) < Pb
    return rng.normal(np.where(bad, rng.normal(Yb, np.exp(lnVb / 2), len(y)), y), sigma), bad


def laplace(b: float, m: float, x: ArrayLike, s: ArrayLike, *, rng: Seed = None) -> Array:
    """y with Laplace noise of mean absolute size s."""
    return np.asarray(np.random.default_rng(rng).laplace(*_true(b, m, x, s)))


def student(
    b: float, m: float, x: ArrayLike, sigma_y: ArrayLike, nu: float, *, rng: Seed = None
) -> Array:
    """y with Student's t noise of scale `sigma_y`."""
    y, sigma = _true(b, m, x, sigma_y)
    return np.asarray(y + sigma * np.random.default_rng(rng).standard_t(nu, len(y)))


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
    """y with each point's noise from one of k Gaussians, centred on minus its offset."""
    rng, x = np.random.default_rng(rng), _inputs.column("x", x)
    a, sigma, offset = noise_components(len(x), amplitudes, sigmas, offsets)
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
    """(y, is_upper, is_lower) from an instrument that reads only between floor and ceiling."""
    y = line(b, m, x, sigma_y, rng=rng)
    return y.clip(floor, ceiling), y < floor, y > ceiling


def poisson(b: float, m: float, x: ArrayLike, *, rng: Seed = None) -> Array:
    """Counts with mean m x + b."""
    mean = m * _inputs.column("x", x) + b
    _inputs.require(mean >= 0, "(m x + b)", mean, "a mean count cannot be negative")
    return np.asarray(np.random.default_rng(rng).poisson(mean))


def two_dimensional(
    b: float, m: float, true_x: ArrayLike, S: ArrayLike, *, V: float = 0.0, rng: Seed = None
) -> Array:
    """Z (N, 2): points on the line, scattered across it with variance V, then measured with S."""
    rng, x = np.random.default_rng(rng), _inputs.column("true_x", true_x)
    Z, S = _inputs.points_2d(np.column_stack([x, m * x + b]), S)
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
    """Z (N, 2) with Gaussian true x, and intrinsic scatter in y."""
    rng, S = np.random.default_rng(rng), _inputs.numbers("S", S)
    Z = two_dimensional(b, m, rng.normal(mean_x, width_x, len(S)), S, rng=rng)
    Z[:, 1] += rng.normal(0, scatter_y, len(S))
    return Z
