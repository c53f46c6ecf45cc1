"""Section 6: when the uncertainties are unknown, infer them and marginalise."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, stdtrit

from hoggfit import _inputs, priors
from hoggfit._inputs import Array, Seed
from hoggfit.least_squares import LinearFit, fit_line
from hoggfit.likelihood import ln_gaussian
from hoggfit.mcmc import Bounds
from hoggfit.non_gaussian import ln_student
from hoggfit.posterior import LinePosterior


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SharedVarianceFit(LinearFit):
    """The exact posterior for one unknown variance S, under flat priors in b, m and ln S.

    `S_joint` is the peak in (b, m, ln S), and `S_marginal` the peak in ln S alone. With S
    marginalised, (b, m) follow Student's t with `dof` degrees of freedom and scale `covariance`.
    """

    S_joint: float
    S_marginal: float

    def interval(self, name: str, level: float = 0.68) -> tuple[float, float]:
        """The central credible interval of "b", "m" or "S"."""
        tail = (1 - float(_inputs.fractions("level", level))) / 2
        if name == "S":
            low, high = self.dof * self.S_marginal / chdtri(self.dof, [tail, 1 - tail])
            return float(low), float(high)
        if name not in ("b", "m"):
            raise KeyError(f"No {name!r} here: choose from b, m and S.")
        k = "bm".index(name)
        reach = self.sigmas[k] * stdtrit(self.dof, 1 - tail)
        return float(self.coefficients[k] - reach), float(self.coefficients[k] + reach)


def common_variance(x: ArrayLike, y: ArrayLike) -> float:
    """The S that makes χ² = N - 2 when it replaces every σ²: Σ r² / (N - 2)."""
    return fit_shared_variance(x, y).S_marginal


def ln_post_unknown_variance(params: ArrayLike, x: ArrayLike, y: ArrayLike) -> Any:
    """-(N/2) ln S - Σ r² / 2S, up to a constant, for params = (b, m, lnS) or (K, 3) of them."""
    x, y = _inputs.pairs(x, y)
    b, m, lnS = _inputs.parameters(params, ("b", "m", "lnS"))
    return ln_gaussian(y - m * x - b, np.exp(lnS)).sum(axis=-1)


def fit_shared_variance(x: ArrayLike, y: ArrayLike) -> SharedVarianceFit:
    """Fit a line to points that share one unknown variance."""
    fit = fit_line(x, y)
    S = (fit.sigma_inferred or 0.0) ** 2
    return SharedVarianceFit(**vars(fit), S_joint=S * fit.dof / fit.n_points, S_marginal=S)


def sample_point_variances(
    x: ArrayLike,
    y: ArrayLike,
    *,
    nu: float = 4.0,
    prior: Bounds | None = None,
    n_steps: int | None = None,
    rng: Seed = None,
) -> LinePosterior:
    """Sample (b, m, lnS) when every point has its own unknown variance.

    Each variance has the prior ν S / χ²_ν, so S is a typical variance, and a small ν lets them
    differ widely. Integrating each one out leaves Student's t. The result's `point_variances`
    are the posterior means, (ν S + r²) / (ν - 1).
    """
    x, y = _inputs.pairs(x, y)
    _inputs.require_spread(x, 4)
    if not nu > 1:
        raise ValueError(f"nu is {nu}: it must exceed 1, or the variances have no mean.")
    S = common_variance(x, y)
    if not 1e-26 * y.var() < S:
        raise ValueError("y lies exactly on a line, so there is no variance to infer.")
    line_prior = priors.LinePrior.build(
        x, y, S**0.5, prior, {"lnS": (np.log(S) - 30, np.log(S) + 8)}
    )

    def ln_like_points(residuals: Array, m: Array, others: Array) -> Array:
        return ln_student(residuals, np.exp(others[0] / 2), nu)

    guesses = np.log(S) - np.array([[0.0], [4.0]])
    found = priors.sample_line(ln_like_points, x, y, line_prior, guesses, n_steps, rng)
    dx, lines = x - found.pivot, np.array([found["b"] + found["m"] * found.pivot, found["m"]])
    (height, m), cov = lines.mean(axis=1), np.cov(lines)
    mean_square = (y - height - m * dx) ** 2 + cov[0, 0] + 2 * cov[0, 1] * dx + cov[1, 1] * dx**2
    return replace(
        found, point_variances=(nu * np.exp(found["lnS"]).mean() + mean_square) / (nu - 1)
    )
