"""One model for real data, which joins sections 3, 5, 7 and 8. Any piece can be left out.

True x comes from a mixture of Gaussians, with means μ and widths w (Kelly 2007). True y scatters
by s about m x + b. Both are measured with covariance S. For one of those Gaussians::

    x      ~ N(μ, w² + σx²)
    y | x  ~ N(m x + b + (σxy - m σx²)(x - μ) / (w² + σx²),  s² + (w² Σ² + det S) / (w² + σx²)),

where Σ² = σy² - 2 m σxy + m² σx². With exact x that is N(m x + b, s² + σy²). With probability Pb
a point is bad instead, and its y comes from a cloud N(Yb, Vb + 4 s² + 4 σy²), which is always
broader than the line. For a limit, the density of y becomes the probability of lying beyond it.

The model assumes no selection: whether a point is in the data does not depend on its y.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs
from hoggfit._errors import InputError
from hoggfit._fitting import general_result
from hoggfit._fitting.general_setup import ModelSetup
from hoggfit._inputs import Array, Seed
from hoggfit._numerics.batches import in_blocks, ln_normal_cdf, ln_sum
from hoggfit._sampler.jumps import sample_by_jumps
from hoggfit.likelihood import ln_gaussian
from hoggfit.posterior import GeneralPosterior


class Model(ModelSetup):
    """The general model's likelihood. `ModelSetup` holds the scaled data and the prior."""

    def terms(self, params: Array, side: Array) -> tuple[Array, list[Array]]:
        """Return ln p(x), and [ln p(x, y, good), ln p(x, y, bad)].

        Each has shape (K, N), for K rows of parameters. With no outliers, there is no bad term.
        """
        p, m, residuals = self.unpack(params)
        zero = np.zeros((1, 1), self.dtype)  # stands for a parameter that the model leaves out
        s2 = p.get("scatter", zero) ** 2 + self.least_V
        cov_xr = self.cov - m * self.var_x  # σxy - m σx²
        Sigma2 = self.var_y - m * (self.cov + cov_xr)

        if self.n_gaussians:
            odds = [np.exp(p.get(f"ln_odds_{k}", zero)) for k in range(self.n_gaussians)]
            det_S = self.var_x * self.var_y - self.cov**2
            x_terms, xy_terms = [], []
            for k in range(self.n_gaussians):
                dx = self.x.astype(self.dtype) - p[f"mean_{k}"]
                w2 = p[f"width_{k}"] ** 2
                x_variance = w2 + self.var_x
                y_variance = s2 + (w2 * Sigma2 + det_S) / x_variance
                x_term = np.log(odds[k] / sum(odds)) + ln_gaussian(dx, x_variance)
                y_term = _ln_y(residuals - cov_xr * dx / x_variance, y_variance, side)
                x_terms.append(x_term)
                xy_terms.append(x_term + y_term)
            ln_x, ln_good = ln_sum(x_terms), ln_sum(xy_terms)
        else:
            ln_x, ln_good = zero, _ln_y(residuals, s2 + Sigma2, side)
        if "Yb" not in p:
            return ln_x, [ln_good]

        Pb = p["sqrt_Pb"] ** 2
        cloud_variance = np.exp(p["lnVb"]) + 4 * (s2 + self.var_y)
        ln_bad = ln_x + _ln_y(self.y.astype(self.dtype) - p["Yb"], cloud_variance, side)
        return ln_x, [np.log1p(-Pb) + ln_good, np.log(Pb) + ln_bad]

    def ln_like(self, params: Array) -> Array:
        """Return ln L = Σ ln [p(x, y, good) + p(x, y, bad)] for each row of parameters."""

        def block(rows: Array) -> Array:
            _, good_and_bad = self.terms(rows, self.side)
            return np.asarray(ln_sum(good_and_bad).sum(axis=1, dtype=float))

        return np.concatenate(in_blocks(block, params, len(self.x)))


def _ln_y(residuals: Array, variance: Array, side: Array) -> Array:
    """Return the log density of each y or, for a limit, the log probability of lying beyond it."""
    terms = ln_gaussian(residuals, variance)
    limits = np.flatnonzero(side)
    if len(limits):
        pulls = residuals[:, limits] / np.sqrt(variance[..., limits])
        terms[:, limits] = ln_normal_cdf(side[limits].astype(pulls.dtype) * pulls)
    return terms


def sample_general(
    x: ArrayLike,
    y: ArrayLike,
    sigma_y: ArrayLike | None = None,
    sigma_x: ArrayLike | None = None,
    rho_xy: ArrayLike | None = None,
    *,
    is_upper: ArrayLike = False,
    is_lower: ArrayLike = False,
    scatter: bool = True,
    outliers: bool = True,
    population: bool = True,
    n_steps: int | None = None,
    rng: Seed = None,
) -> GeneralPosterior:
    """Sample a line with noise in x and y, intrinsic scatter, outliers and limits.

    L = Π [(1 - Pb) Σ_k a_k p_k(x) p_k(y | x) + Pb p(x) p_bad(y)], over the Gaussians k from which
    true x is drawn. `help(hoggfit.general)` gives each factor.

    Parameters
    ----------
    x, y : (N,)
    sigma_y, sigma_x, rho_xy : (N,) or float, optional
        Without `sigma_y`, the scatter includes the noise. Without `sigma_x`, x is exact.
    is_upper, is_lower : (N,) of bool
        Which y are limits, as in `fit_limits`.
    scatter, outliers, population : bool
        False leaves that piece out. Without the population, true x is taken to be uniform.
    n_steps : int, optional
        Steps kept per chain. By default there are enough to converge.
    rng : int or Generator, optional

    Returns
    -------
    GeneralPosterior
        With `m`, `b`, `scatter_y` or its `scatter_limit`, `p_bad` (N,) and `notes`.

    Examples
    --------
    >>> data = hoggfit.table1()
    >>> fit = hoggfit.sample_general(data.x, data.y, data.sigma_y, data.sigma_x, data.rho_xy, rng=0)
    >>> round(fit.m, 1), data.id[fit.p_bad > 0.9]
    (2.2, array([2, 3, 4]))
    """
    _inputs.require_same_rows(x=x, y=y, is_upper=is_upper, is_lower=is_lower)
    x, y, S = _inputs.points_with_noise(x, y, sigma_y, sigma_x, rho_xy)
    side = _inputs.sides(x, is_upper, is_lower)
    _inputs.require_spread(x, 4)
    if sigma_y is None:
        _inputs.require_spread(y, name="y")
        if not scatter:
            raise InputError("Without sigma_y, the scatter stands for the noise: leave it in.")
    wanted = {"scatter": scatter, "outliers": outliers, "population": population}
    wanted["population"] &= bool(S[:, 0, 0].any())  # an exact x needs no model
    model = Model(x, y, S, side, {piece for piece in wanted if wanted[piece]})
    found = sample_by_jumps(
        model.ln_like,
        model.prior,
        model.starts(),
        squared=[name for name in model.prior if name.startswith(("scatter", "sqrt", "width"))],
        n_watched=2 + scatter + outliers,  # height and angle, then the scatter and Pb
        n_points=len(x),
        n_steps=n_steps,
        rng=rng,
    )
    return general_result.from_samples(model, found, pivot=float(x.mean()))
