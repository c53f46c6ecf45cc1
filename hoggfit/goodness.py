"""Section 6: is one model acceptable, and which of two is better?"""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike
from scipy.special import chdtrc

from hoggfit import _inputs
from hoggfit.least_squares import fit_polynomial
from hoggfit.results import Fit


class Goodness(NamedTuple):
    """`p_value` is the chance of so large a χ², if the model and the uncertainties are right."""

    chi2: float
    dof: int
    p_value: float


class Comparison(NamedTuple):
    """Positive differences favour the second model.

    `delta_chi2` is 2 Δ ln L. AIC charges 2 for each extra parameter, and BIC charges ln N.
    `p_value` holds only if the first model is the second with parameters fixed inside their
    range; it is NaN if the second has no more parameters.
    """

    delta_chi2: float
    extra_parameters: int
    delta_aic: float
    delta_bic: float
    p_value: float


def goodness_of_fit(
    x: ArrayLike,
    y: ArrayLike,
    sigma_y: ArrayLike | None = None,
    *,
    degree: int = 1,
    C: ArrayLike | None = None,
) -> Goodness:
    """Fit, and compare χ² with its distribution for N - degree - 1 degrees of freedom."""
    if sigma_y is None and C is None:
        raise ValueError("Give sigma_y or C: without uncertainties, χ² tests nothing.")
    fit = fit_polynomial(x, y, sigma_y, degree=degree, C=C)
    _inputs.require_points(fit.n_points, degree + 2)
    return Goodness(fit.chi2, fit.dof, float(chdtrc(fit.dof, fit.chi2)))


def compare_fits(first: Fit, second: Fit) -> Comparison:
    """Compare two fits to the same data, whose likelihoods are both normalised densities in y."""
    if first.n_points != second.n_points:
        raise ValueError(
            f"The fits have {first.n_points} and {second.n_points} points: fit the same data."
        )
    gain, extra = 2 * (second.ln_like - first.ln_like), second.n_parameters - first.n_parameters
    p_value = float(chdtrc(extra, max(gain, 0))) if extra > 0 else math.nan
    return Comparison(
        gain, extra, gain - 2 * extra, gain - extra * math.log(first.n_points), p_value
    )
