"""Section 4: uncertainties from the data's own scatter, for any estimator.

An estimator takes the columns, such as x, y and sigma_y, and returns numbers or a fit.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs
from hoggfit._inputs import Array, Seed
from hoggfit.least_squares import fit_line
from hoggfit.results import Fit


class Resampled(NamedTuple):
    """The estimate from all the data (K,), from each trial (M, K), and its covariance (K, K)."""

    estimate: Array
    trials: Array
    covariance: Array


def _columns(columns: tuple[ArrayLike, ...]) -> list[Array]:
    arrays = [_inputs.numbers(f"column {k + 1}", values) for k, values in enumerate(columns)]
    lengths = [len(array) if array.ndim else 0 for array in arrays]
    if len(set(lengths)) != 1:
        raise ValueError(f"The columns have lengths {lengths}: each needs one row per point.")
    _inputs.require_points(lengths[0], 2)
    return arrays


def _estimate(estimator: Callable[..., ArrayLike | Fit], columns: Iterable[Array]) -> Array:
    result = estimator(*columns)
    return result.coefficients if isinstance(result, Fit) else np.ravel(result).astype(float)


def jackknife(estimator: Callable[..., ArrayLike | Fit], *columns: ArrayLike) -> Resampled:
    """Leave out each point in turn: cov = (N - 1)/N Σ (X_i - X̄)(X_i - X̄)ᵀ (equation 21)."""
    arrays = _columns(columns)
    estimate, n, trials = _estimate(estimator, arrays), len(arrays[0]), []
    for i in range(n):
        try:
            trials.append(_estimate(estimator, (np.delete(a, i, axis=0) for a in arrays)))
        except ValueError as error:
            raise ValueError(f"Without row {i + 1} the estimator fails. {error}") from None
    offsets = trials - np.mean(trials, axis=0)
    return Resampled(estimate, np.array(trials), (n - 1) / n * offsets.T @ offsets)


def bootstrap(
    estimator: Callable[..., ArrayLike | Fit],
    *columns: ArrayLike,
    n_trials: int = 1000,
    rng: Seed = None,
) -> Resampled:
    """Redraw N points with replacement: cov = 1/M Σ (X_j - X)(X_j - X)ᵀ (equation 19).

    A draw that the estimator rejects with ValueError, say for having only one x, is redrawn.
    """
    if n_trials < 2:
        raise ValueError(f"n_trials is {n_trials}: it must be at least 2.")
    arrays, rng = _columns(columns), np.random.default_rng(rng)
    estimate, n = _estimate(estimator, arrays), len(arrays[0])
    trials: list[Array] = []
    rejected = 0
    while len(trials) < n_trials:
        rows = rng.integers(n, size=n)
        try:
            trials.append(_estimate(estimator, (array[rows] for array in arrays)))
        except ValueError as error:
            rejected += 1
            if rejected > n_trials + 20:
                raise ValueError(f"Most redrawn data sets cannot be fitted. {error}") from None
    offsets = trials - estimate
    return Resampled(estimate, np.array(trials), offsets.T @ offsets / n_trials)


def jackknife_cov(x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike) -> Array:
    """The jackknife covariance of the least-squares (b, m)."""
    return jackknife(fit_line, *_inputs.points(x, y, sigma_y)).covariance


def bootstrap_cov(
    x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike, n_trials: int = 1000, rng: Seed = None
) -> Array:
    """The bootstrap covariance of the least-squares (b, m)."""
    return bootstrap(
        fit_line, *_inputs.points(x, y, sigma_y), n_trials=n_trials, rng=rng
    ).covariance
