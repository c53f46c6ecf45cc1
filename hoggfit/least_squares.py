"""Section 1: weighted least squares, X = [Aᵀ C⁻¹ A]⁻¹ [Aᵀ C⁻¹ Y] (equation 5).

Forming Aᵀ C⁻¹ A would square the problem's condition number. So the rows are divided by their
uncertainties ("whitened"), and the same X comes from a QR factorisation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve, solve_triangular
from scipy.linalg.lapack import dgeqrf

from hoggfit import _inputs
from hoggfit._inputs import Array
from hoggfit.results import Curve, Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearFit(Fit):
    """A least-squares fit. Unpacks as `X, cov`.

    The covariance is never rescaled by χ². If the data came without uncertainties,
    `sigma_inferred` is the one σ that makes χ² = dof; otherwise it is None.
    """

    chi2: float
    dof: int
    sigma_inferred: float | None

    def __iter__(self) -> Iterator[Array]:
        return iter((self.coefficients.copy(), self.covariance.copy()))

    def __getitem__(self, index: int) -> Array:
        return tuple(self)[index]

    def _details(self) -> list[str]:
        if self.sigma_inferred is None:
            return [f"χ² = {self.chi2:.1f} with {self.dof} degrees of freedom"]
        return [f"no uncertainties given: σ = {self.sigma_inferred:.3g} inferred from residuals"]


class WeightedMean(NamedTuple):
    """The best estimate of a quantity, and that estimate's variance."""

    T: float
    variance: float


def design_matrix(x: ArrayLike, degree: int = 1) -> Array:
    """A, with columns 1, x, x², ... (equation 3). Shape (N, degree + 1)."""
    if not isinstance(degree, int | np.integer) or degree < 0:
        raise ValueError(f"degree is {degree!r}: it must be a whole number, 0 or more.")
    x = _inputs.column("x", x)
    A = np.ones((len(x), degree + 1), order="F")
    for power in range(1, degree + 1):
        np.multiply(A[:, power - 1], x, out=A[:, power])
    return A


def chi2_line(b: float, m: float, x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike) -> float:
    """χ² = Σ (y - m x - b)² / σ² (equation 7)."""
    x, y, sigma_y = _inputs.points(x, y, sigma_y)
    return float(np.sum(((y - m * x - b) / sigma_y) ** 2))


def chi2_gradient(X: ArrayLike, A: ArrayLike, C: ArrayLike, Y: ArrayLike) -> Array:
    """dχ²/dX = -2 Aᵀ C⁻¹ (Y - A X)."""
    Y = _inputs.column("Y", Y)
    A, X = _matrix(A, len(Y)), _inputs.column("X", X)
    if len(X) != A.shape[1]:
        raise ValueError(f"X has length {len(X)}, but A has {A.shape[1]} columns.")
    return np.asarray(-2 * A.T @ cho_solve((_inputs.cholesky_factor(C, len(Y)), True), Y - A @ X))


def weighted_mean(t: ArrayLike, sigma_t: ArrayLike) -> WeightedMean:
    """T = Σ w t / Σ w with w = 1/σ², whose variance is 1 / Σ w."""
    t = _inputs.column("t", t)
    _inputs.require_points(len(t), 1)
    weights = _inputs.uncertainties("sigma_t", sigma_t, len(t)) ** -2
    return WeightedMean(float(weights @ t / weights.sum()), float(1 / weights.sum()))


def _matrix(A: ArrayLike, rows: int) -> Array:
    A = _inputs.numbers("A", A)
    if A.ndim != 2 or len(A) != rows or not A.shape[1]:
        raise ValueError(f"A has shape {A.shape}: it needs a row for each of the {rows} points.")
    return A


def _whiten(
    A: Array, y: Array, sigma_y: ArrayLike | None, C: ArrayLike | None
) -> tuple[Array, float]:
    """[A | y] rescaled so that the noise has unit covariance, and ln det C."""
    table = np.empty((len(y), A.shape[1] + 1), order="F")
    table[:, :-1], table[:, -1] = A, y
    if C is None:
        sigma = _inputs.uncertainties("sigma_y", 1.0 if sigma_y is None else sigma_y, len(y))
        table /= sigma[:, None]
        return table, 2 * float(np.log(sigma).sum())
    if sigma_y is not None:
        raise ValueError("Give sigma_y or C, not both: C already holds σ² on its diagonal.")
    L = _inputs.cholesky_factor(C, len(y))
    return solve_triangular(L, table, lower=True), 2 * float(np.log(np.diag(L)).sum())


def fit_linear(
    A: ArrayLike, y: ArrayLike, sigma_y: ArrayLike | None = None, *, C: ArrayLike | None = None
) -> LinearFit:
    """Minimise χ² = (Y - A X)ᵀ C⁻¹ (Y - A X) for any design matrix.

    Parameters
    ----------
    A : (N, K)
    y : (N,)
    sigma_y : (N,) or one number, optional
        Independent uncertainties. With neither this nor C, one σ is inferred.
    C : (N, N), optional
        The full covariance matrix of y.
    """
    y = _inputs.column("y", y)
    A = _matrix(A, len(y))
    n, k = A.shape
    inferred = sigma_y is None and C is None
    _inputs.require_points(n, k + inferred)
    table, ln_det_C = _whiten(A, y, sigma_y, C)
    factored = np.triu(dgeqrf(table, overwrite_a=True)[0][: k + 1])
    R = factored[:k, :k]
    if np.any(np.abs(np.diag(R)) <= 1e-13 * np.linalg.norm(R, axis=0)):
        raise ValueError(
            "The columns of A are not independent, so the data cannot fix every parameter: "
            "use fewer parameters, or more distinct values of x."
        )
    R_inverse = np.linalg.inv(R)
    chi2 = float(factored[k, k] ** 2) if n > k else 0.0
    variance = chi2 / (n - k) if inferred else 1.0
    with np.errstate(divide="ignore"):
        # With σ inferred, ln L peaks at σ² = Σ r² / N.
        fit_term = n * (1 + np.log(chi2 / n)) if inferred else chi2 + ln_det_C
    return LinearFit(
        model="Weighted least squares",
        coefficients=np.linalg.solve(R, factored[:k, k]),
        covariance=variance * R_inverse @ R_inverse.T,
        ln_like=float(-0.5 * (fit_term + n * np.log(2 * np.pi))),
        n_points=n,
        n_parameters=k + inferred,
        chi2=float(n - k) if inferred else chi2,
        dof=n - k,
        sigma_inferred=variance**0.5 if inferred else None,
    )


def fit_polynomial(
    x: ArrayLike,
    y: ArrayLike,
    sigma_y: ArrayLike | None = None,
    *,
    degree: int,
    C: ArrayLike | None = None,
) -> LinearFit:
    """Fit b + m x + q x² + ... Arguments are as in `fit_linear`."""
    x, y = _inputs.pairs(x, y)
    _inputs.require_points(len(x), 1)
    if degree:
        _inputs.require_spread(x)
    # Powers of x are nearly parallel far from x = 0, so fit about the data's own centre.
    origin, scale = float(x.min() + x.max()) / 2, float(np.ptp(x)) / 2 or 1.0
    A = design_matrix((x - origin) / scale, degree)
    fit = fit_linear(A, y, sigma_y, C=C)
    centred = fit.coefficients
    if degree > 1:
        # Going back to powers of x cancels digits. Fitting the residuals once more wins them back.
        t = (x.astype(np.longdouble) - origin) / scale
        left = (y - np.polynomial.polynomial.polyval(t, centred)).astype(float)
        centred = centred.astype(np.longdouble) + fit_linear(A, left, sigma_y, C=C).coefficients
    curve = Curve(origin, scale, centred, fit.covariance)
    coefficients, covariance = curve.in_powers_of_x()
    return replace(fit, coefficients=coefficients, covariance=covariance, _curve=curve)


def fit_line(
    x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike | None = None, *, C: ArrayLike | None = None
) -> LinearFit:
    """Fit y = m x + b. Arguments are as in `fit_linear`."""
    return fit_polynomial(x, y, sigma_y, degree=1, C=C)


def fit_quadratic(x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike | None = None) -> LinearFit:
    """Fit y = q x² + m x + b, with coefficients in the order (b, m, q)."""
    return fit_polynomial(x, y, sigma_y, degree=2)
