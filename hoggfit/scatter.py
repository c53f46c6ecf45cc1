"""Section 8: a relation with a width of its own, of variance V orthogonal to the line.

ln L = -Σ [ln 2π(Σ² + V) + Δ²/(Σ² + V)] / 2   (equation 35, the "orthogonal" form)
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs, _notes, priors
from hoggfit._errors import InputError
from hoggfit._fitting.line_sampling import in_angles, sample_line, with_more_notes
from hoggfit._inputs import Array, Bounds, Seed
from hoggfit._numerics import optimize
from hoggfit._numerics.frame import Frame
from hoggfit._numerics.line_search import LineSearch
from hoggfit.likelihood import vertical_variance
from hoggfit.population import fit_population
from hoggfit.posterior import LinePosterior
from hoggfit.results import ScatterFit as ScatterFit
from hoggfit.results import lazy_notes, line_fields, orthogonal_width
from hoggfit.two_dimensional import (
    LIKELIHOODS,
    Likelihood,
    ln_like_points,
    project,
)

Direction: TypeAlias = Literal["orthogonal", "x", "y"]

_MAX_SCATTER = 5.0  # the default prior's upper limit on √V, in units of the data's spread


def ln_like_scatter(
    theta: float,
    b_perp: float,
    V: float,
    Z: ArrayLike,
    S: ArrayLike,
    *,
    likelihood: Likelihood = "orthogonal",
) -> float:
    """ln L = -Σ [ln 2π(Σ² + V) + Δ²/(Σ² + V)] / 2 (equation 35).

    Parameters
    ----------
    theta, b_perp : float
        The line's angle in radians, and its signed distance from the origin.
    V : float
        The intrinsic variance orthogonal to the line.
    Z : (N, 2)
        The points (x, y).
    S : (N, 2, 2)
        Their covariances, as from `covariance_matrices`.
    likelihood : "orthogonal" or "vertical"
        "vertical" adds N ln cos θ.

    Returns
    -------
    float

    Examples
    --------
    >>> data = hoggfit.table1(exclude=[3])
    >>> round(hoggfit.ln_like_scatter(1.17, -6, 900, data.Z, data.S), 1)
    -93.0
    """
    _require_log_term(likelihood)
    _require_variance(V)
    Delta, Sigma2 = project(theta, b_perp, Z, S)
    ln_L = -np.sum(np.log(2 * np.pi * (Sigma2 + V)) + Delta**2 / (Sigma2 + V)) / 2  # equation 35
    if likelihood == "vertical":
        ln_L += len(Delta) * math.log(abs(math.cos(theta)))
    return float(ln_L)


def fit_scatter(Z: ArrayLike, S: ArrayLike, *, likelihood: Likelihood = "orthogonal") -> ScatterFit:
    """Fit a line and its intrinsic variance V: minimise Σ [ln(Σ² + V) + Δ²/(Σ² + V)].

    Parameters
    ----------
    Z : (N, 2)
        The points (x, y).
    S : (N, 2, 2)
        Their covariances, as from `covariance_matrices`.
    likelihood : "orthogonal" or "vertical"
        Points are uniform along the line, which depends on the axes' units, or uniform in x.

    Returns
    -------
    ScatterFit
        With `sqrt_V` across the line, and `scatter_y`.

    Examples
    --------
    >>> data = hoggfit.table1(exclude=[3])
    >>> round(hoggfit.fit_scatter(data.Z, data.S).sqrt_V, 1)
    29.8
    """
    _require_log_term(likelihood)
    Z, S = _inputs.points_2d(Z, S)
    _inputs.require_spread(Z[:, 0], 3)
    search = LineSearch(Z, S, partial(ln_like_points, likelihood=likelihood))
    m, scatter = search.best_slope_and_scatter()
    ln_like, height = search.at(None, m, scatter)
    peak = np.array([height, m, scatter])
    scales = search.rough_sigmas_with_scatter(m, scatter)
    covariance = optimize.covariance_at(lambda p: search.at(*p)[0], peak, scales)
    return ScatterFit(
        model=f"Intrinsic scatter ({likelihood})",
        ln_like=ln_like,
        n_points=len(Z),
        n_parameters=3,
        notes=lazy_notes(
            _notes.for_scatter, fit_population, Z.copy(), S.copy(), likelihood, abs(scatter)
        ),
        **line_fields(search.frame.x0, np.array([height + search.frame.y0, m]), covariance),
        **orthogonal_width(peak, covariance),
    )


def sample_scatter(
    Z: ArrayLike,
    S: ArrayLike,
    *,
    likelihood: Likelihood = "orthogonal",
    prior: Bounds | None = None,
    n_steps: int | None = None,
    rng: Seed = None,
) -> LinePosterior:
    """Sample a line and its intrinsic variance V, with L = Π N(Δ | 0, Σ² + V).

    Parameters
    ----------
    Z : (N, 2)
        The points (x, y).
    S : (N, 2, 2)
        Their covariances, as from `covariance_matrices`.
    likelihood : "orthogonal" or "vertical"
        As in `fit_scatter`.
    prior : {name: (low, high)}, optional
        As in `sample_mixture`. It is flat in whichever of "sqrt_V", "lnV" and "V" has a range;
        by default in √V, measured in the data's own units.
    n_steps : int, optional
        Steps kept per chain, as in `sample`.
    rng : int or Generator, optional

    Returns
    -------
    LinePosterior
        Of (theta, b_perp, V), with "b", "m", "sqrt_V" and "scatter_y".

    Examples
    --------
    >>> data = hoggfit.table1(exclude=[3])
    >>> posterior = hoggfit.sample_scatter(data.Z, data.S, rng=0)
    >>> hoggfit.upper_limits(posterior["sqrt_V"], [0.95]).round(-1)
    array([50.])
    """
    _require_log_term(likelihood)
    Z, S = _inputs.points_2d(Z, S)
    x, y = Z.T.copy()
    _inputs.require_spread(x, 4)
    sigma_y = np.sqrt(S[:, 1, 1])
    given = next((name for name in priors.VARIANCE_SCALES if name in (prior or {})), None)
    name = given or "sqrt_V"
    frame = Frame() if given else Frame.of(x, y, sigma_y)
    line_prior = priors.LinePrior.build(x, y, sigma_y, prior, {name: (0.0, _MAX_SCATTER)})
    if name != "lnV" and line_prior.bounds[name][0] < 0:
        raise InputError(f"The prior on {name} must start at 0 or more.")
    to_variance, ln_jacobian, from_variance = priors.VARIANCE_SCALES[name]

    def to_vertical(m: Array) -> Array:
        """Return the factor from a variance across the line, in `frame`, to a variance in y."""
        return frame.y_unit**2 + (m * frame.x_unit) ** 2

    def ln_like(residuals: Array, m: Array, others: Array) -> Array:
        variance = vertical_variance(m, S) + to_variance(others[0]) * to_vertical(m)
        return ln_like_points(residuals, variance, m, likelihood)

    # Chains start with a large, a small and a tiny share of y's variance as scatter.
    widest = y.var() / frame.y_unit**2 + 1e-12
    guesses = from_variance(widest * np.array([[0.3], [1e-2], [1e-4]]))
    found = sample_line(ln_like, x, y, line_prior, guesses, n_steps, rng)

    # Restate the samples, and the prior's density, in terms of V in the user's units.
    m = found["m"]
    in_frame = to_variance(found[name])
    factor = to_vertical(m) / (1 + m**2)
    V = in_frame * factor
    converted = replace(
        found,
        names=("b", "m", "V"),
        samples=np.column_stack([found["b"], m, V]),
        ln_prior=found.ln_prior + ln_jacobian(in_frame) - np.log(factor),
        derived={"sqrt_V": np.sqrt(V), "scatter_y": np.sqrt(V * (1 + m**2))},
    )
    scatter_y = float(np.median(converted["scatter_y"]))
    model_notes = partial(
        _notes.for_scatter, fit_population, Z.copy(), S.copy(), likelihood, scatter_y
    )
    return in_angles(with_more_notes(converted, model_notes))


def convert_scatter(sigma: float, m: float, source: Direction, target: Direction) -> float:
    """Restate a scatter in another direction: `√V = σ_y cos θ = σ_x |sin θ|`.

    Parameters
    ----------
    sigma, m : float
        The standard deviation, and the line's slope, tan θ.
    source, target : "orthogonal", "x" or "y"

    Returns
    -------
    float

    Examples
    --------
    >>> round(hoggfit.convert_scatter(3, 4 / 3, "orthogonal", "y"), 6)
    5.0
    """
    to_orthogonal = {"orthogonal": math.hypot(1, m), "y": 1.0, "x": abs(m)}
    if source not in to_orthogonal or target not in to_orthogonal:
        raise InputError(f"A direction is one of {list(to_orthogonal)}.")
    if to_orthogonal[target] == 0:
        raise InputError("m is 0: scatter about a horizontal line has no size in x.")
    return sigma * to_orthogonal[source] / to_orthogonal[target]


def scatter_band(theta: float, b_perp: float, V: float) -> tuple[float, float]:
    """The intercepts of the two lines √V to either side of a line, (b⊥ ∓ √V) / cos θ.

    Parameters
    ----------
    theta, b_perp : float
        The line's angle in radians, and its signed distance from the origin.
    V : float
        The intrinsic variance orthogonal to the line.

    Returns
    -------
    (float, float)
        The lower one first.

    Examples
    --------
    >>> hoggfit.scatter_band(0, 10, V=4)
    (8.0, 12.0)
    """
    _require_variance(V)
    b, half_width = b_perp / math.cos(theta), math.sqrt(V) / abs(math.cos(theta))
    return b - half_width, b + half_width


def _require_variance(V: float) -> None:
    """Refuse a variance that is negative or NaN."""
    if not V >= 0:
        raise InputError(f"V is {V}: a variance cannot be negative.")


def _require_log_term(likelihood: Likelihood) -> None:
    """Refuse a likelihood that has no ln(Σ² + V) term to limit the scatter."""
    if likelihood == "profile":
        raise InputError(
            "The profile likelihood only improves as the scatter grows, so it cannot measure it: "
            "choose the orthogonal or the vertical likelihood."
        )
    _inputs.require_choice("likelihood", likelihood, LIKELIHOODS)
