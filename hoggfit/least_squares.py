"""Section 1: weighted least squares, X = [Aᵀ C⁻¹ A]⁻¹ [Aᵀ C⁻¹ Y] (equation 5).

Forming Aᵀ C⁻¹ A would square the problem's condition number. So the rows are divided by their
uncertainties ("whitened"), and the same X comes from a QR factorisation.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve, solve_triangular
from scipy.linalg.lapack import dgeqrf

from hoggfit import _inputs, _notes, _units
from hoggfit._errors import InputError
from hoggfit._inputs import Array
from hoggfit.results import Curve, Fit, later


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearFit(Fit):
    """A least-squares `Fit`. Unpacks as `X, cov`. The covariance is never rescaled by χ².

    Attributes
    ----------
    chi2 : float
    dof : int
        The number of points, less the number of coefficients.
    sigma_inferred : float or None
        If the data came without uncertainties, the one σ that makes χ² = dof.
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
    """The best estimate of one quantity.

    Attributes
    ----------
    T, variance : float
        The estimate, and its variance.
    """

    T: float
    variance: float


def design_matrix(x: ArrayLike, degree: int = 1) -> Array:
    """A, with columns 1, x, x², ... (equation 3).

    Parameters
    ----------
    x : (N,)
    degree : int
        The highest power.

    Returns
    -------
    (N, degree + 1)

    Examples
    --------
    >>> hoggfit.design_matrix([2, 3], degree=2)
    array([[1., 2., 4.],
           [1., 3., 9.]])
    """
    _inputs.whole("degree", degree, 0)
    x = _inputs.column("x", x)
    A = np.ones((len(x), degree + 1), order="F")
    for power in range(1, degree + 1):
        np.multiply(A[:, power - 1], x, out=A[:, power])
    return A


def chi2_line(b: float, m: float, x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike) -> float:
    """χ² = Σ (y - m x - b)² / σ² (equation 7).

    Parameters
    ----------
    b, m : float
        The intercept and the slope.
    x, y, sigma_y : (N,)
        The points. One number may stand for every `sigma_y`.

    Returns
    -------
    float

    Examples
    --------
    >>> hoggfit.chi2_line(0, 1, x=[1, 2], y=[1, 5], sigma_y=1)
    9.0
    """
    x, y, sigma_y = _inputs.points(x, y, sigma_y)
    return float(np.sum(((y - m * x - b) / sigma_y) ** 2))


def chi2_gradient(X: ArrayLike, A: ArrayLike, C: ArrayLike, Y: ArrayLike) -> Array:
    """dχ²/dX = -2 Aᵀ C⁻¹ (Y - A X).

    Parameters
    ----------
    X : (K,)
        The coefficients.
    A : (N, K)
        The design matrix.
    C : (N, N)
        The covariance of Y.
    Y : (N,)

    Returns
    -------
    (K,)

    Examples
    --------
    >>> hoggfit.chi2_gradient([0, 1], hoggfit.design_matrix([1, 2]), np.eye(2), [1, 5])
    array([ -6., -12.])
    """
    C = _units.converted("C", C, _units.unit_of(Y), 2)
    Y = _inputs.column("Y", Y)
    A, X = _matrix(A, len(Y)), _inputs.column("X", X)
    if len(X) != A.shape[1]:
        raise InputError(f"X has length {len(X)}, but A has {A.shape[1]} columns.")
    return np.asarray(-2 * A.T @ cho_solve((_inputs.cholesky_factor(C, len(Y)), True), Y - A @ X))


def weighted_mean(t: ArrayLike, sigma_t: ArrayLike) -> WeightedMean:
    """T = Σ w t / Σ w with w = 1/σ², whose variance is 1 / Σ w.

    Parameters
    ----------
    t, sigma_t : (N,)
        Measurements of one quantity, and their uncertainties.

    Returns
    -------
    WeightedMean
        `T` and `variance`.

    Examples
    --------
    >>> hoggfit.weighted_mean([10, 20], [1, 2])
    WeightedMean(T=12.0, variance=0.8)
    """
    t, weights = _inputs.column("t", t), _inputs.noise("sigma_t", sigma_t, t) ** -2
    _inputs.require_points(len(t), 1)
    return WeightedMean(float(weights @ t / weights.sum()), float(1 / weights.sum()))


def _matrix(A: ArrayLike, rows: int) -> Array:
    A = _inputs.numbers("A", A)
    if A.ndim != 2 or len(A) != rows or not A.shape[1]:
        raise InputError(f"A has shape {A.shape}: it needs a row for each of the {rows} points.")
    return A


def _in_unit_of(
    y: ArrayLike, sigma_y: ArrayLike | None, C: ArrayLike | None
) -> tuple[ArrayLike | None, ArrayLike | None]:
    unit = _units.unit_of(y)
    return _units.converted("sigma_y", sigma_y, unit), _units.converted("C", C, unit, 2)


def _scale_notes(fit: LinearFit) -> Iterator[str]:
    if fit.sigma_inferred is None:
        return _notes.chi2(fit.chi2, fit.dof)
    return _notes.inferred_sigma(fit.dof)


def _polynomial_notes(
    curve: Curve, x: Array, y: Array, sigma_y: Array, fit: LinearFit
) -> Iterator[str]:
    residuals, inferred = y - curve.values(x), fit.sigma_inferred is not None
    if np.abs(residuals).max() < 1e-12 * np.abs(y).max() and fit.dof:
        yield "y follows the model exactly, so the ± mean nothing. Was y computed from x?"
        return
    degree, sigma_y = len(fit.coefficients) - 1, sigma_y * (fit.sigma_inferred or 1.0)
    yield from _notes.gaussian(x, residuals / sigma_y, sigma_y, degree=degree, inferred=inferred)
    if inferred:
        yield from _notes.inferred_sigma(fit.dof)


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
        raise InputError("Give sigma_y or C, not both: C already holds σ² on its diagonal.")
    L = _inputs.cholesky_factor(C, len(y))
    return solve_triangular(L, table, lower=True), 2 * float(np.log(np.diag(L)).sum())


def fit_linear(
    A: ArrayLike, y: ArrayLike, sigma_y: ArrayLike | None = None, *, C: ArrayLike | None = None
) -> LinearFit:
    """Minimise χ² = (Y - A X)ᵀ C⁻¹ (Y - A X) for any design matrix.

    Parameters
    ----------
    A : (N, K)
        One column for each coefficient.
    y : (N,)
    sigma_y : (N,) or float, optional
        Independent uncertainties. With neither this nor `C`, one σ is inferred.
    C : (N, N), optional
        The covariance of y, in place of `sigma_y`.

    Returns
    -------
    LinearFit
        X is its `coefficients`, shape (K,).

    Examples
    --------
    >>> t = np.arange(6)
    >>> A = np.column_stack([np.sin(t), np.cos(t)])
    >>> hoggfit.fit_linear(A, 3 * np.sin(t) + np.cos(t), 0.1).coefficients.round(6)
    array([3., 1.])
    """
    sigma_y, C = _in_unit_of(y, sigma_y, C)
    y = _inputs.column("y", y)
    A = _matrix(A, len(y))
    n, k = A.shape
    inferred = sigma_y is None and C is None
    _inputs.require_points(n, k + inferred)
    table, ln_det_C = _whiten(A, y, sigma_y, C)
    factored = np.triu(dgeqrf(table, overwrite_a=True)[0][: k + 1])
    R = factored[:k, :k]
    if np.any(np.abs(np.diag(R)) <= 1e-13 * np.linalg.norm(R, axis=0)):
        raise InputError(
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
        notes=later(_scale_notes),
    )


def fit_polynomial(
    x: ArrayLike,
    y: ArrayLike,
    sigma_y: ArrayLike | None = None,
    *,
    degree: int,
    C: ArrayLike | None = None,
) -> LinearFit:
    """Fit y = b + m x + q x² + ... by weighted least squares.

    Parameters
    ----------
    x, y : (N,)
    sigma_y : (N,) or float, optional
        Independent uncertainties. With neither this nor `C`, one σ is inferred.
    degree : int
        The highest power.
    C : (N, N), optional
        The covariance of y, in place of `sigma_y`.

    Returns
    -------
    LinearFit
        Its `coefficients`, shape (degree + 1,), start with the constant.

    Examples
    --------
    >>> hoggfit.fit_polynomial([0, 1, 2, 3], [1, 4, 15, 40], 0.1, degree=3).coefficients.round(6)
    array([1., 1., 1., 1.])
    """
    x_unit, (sigma_y, C) = _units.unit_of(x), _in_unit_of(y, sigma_y, C)
    x, y = _inputs.pairs(x, y)
    _inputs.require_points(len(x), _inputs.whole("degree", degree, 0) + 1)
    if degree:
        _inputs.require_spread(x)
    # Powers of x are nearly parallel far from x = 0, so fit about the data's own centre.
    origin, scale = float(x.min() + x.max()) / 2, float(np.ptp(x)) / 2 or 1.0
    A = design_matrix((x - origin) / scale, degree)
    fit = fit_linear(A, y, sigma_y, C=C)
    curve = Curve(origin, scale, fit.coefficients, fit.covariance)
    if degree > 1:
        # Going back to powers of x cancels digits. Fitting the residuals once more wins them back.
        curve = curve.refined(x, y, lambda left: fit_linear(A, left, sigma_y, C=C).coefficients)
    coefficients, covariance = curve.in_powers_of_x()
    # The notes are worked out later, by when the caller may have changed these arrays.
    sigma = np.broadcast_to(np.array(1 if sigma_y is None else sigma_y, float).ravel(), x.shape)
    notes = later(_polynomial_notes, curve, x.copy(), y.copy(), sigma)
    return replace(
        fit,
        coefficients=coefficients,
        covariance=covariance,
        notes=notes if C is None else later(_scale_notes),
        _curve=curve,
        _x_unit=x_unit,
    )


def fit_line(
    x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike | None = None, *, C: ArrayLike | None = None
) -> LinearFit:
    """Fit y = m x + b by minimising χ² = Σ (y - m x - b)² / σ².

    The solution is (b, m) = [Aᵀ C⁻¹ A]⁻¹ [Aᵀ C⁻¹ Y], with covariance [Aᵀ C⁻¹ A]⁻¹ (equation 5).

    Parameters
    ----------
    x, y : (N,)
    sigma_y : (N,) or float, optional
        Independent uncertainties. With neither this nor `C`, one σ is inferred.
    C : (N, N), optional
        The covariance of y, in place of `sigma_y`.

    Returns
    -------
    LinearFit
        With `b`, `m`, `sigma_b`, `sigma_m`, `covariance` (2, 2), `chi2` and `predict(x)`.

    Examples
    --------
    >>> data = hoggfit.table1(range(5, 21))
    >>> fit = hoggfit.fit_line(data.x, data.y, data.sigma_y)
    >>> print(f"{fit.m:.2f} ± {fit.sigma_m:.2f}")
    2.24 ± 0.11
    """
    return fit_polynomial(x, y, sigma_y, degree=1, C=C)


def fit_quadratic(x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike | None = None) -> LinearFit:
    """Fit y = q x² + m x + b by weighted least squares.

    Parameters
    ----------
    x, y : (N,)
    sigma_y : (N,) or float, optional
        Without it, one σ is inferred.

    Returns
    -------
    LinearFit
        Its `coefficients` are (b, m, q).

    Examples
    --------
    >>> hoggfit.fit_quadratic([0, 1, 2], [1, 6, 17], 0.1).coefficients.round(6)
    array([1., 2., 3.])
    """
    return fit_polynomial(x, y, sigma_y, degree=2)
