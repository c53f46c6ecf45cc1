"""The need for each point's ellipse, and the ways in which one is drawn wrongly."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from hoggfit._inputs import Array
from hoggfit.data import Data
from hoggfit.workbook.answers.mistakes import mistake
from hoggfit.workbook.verdict import Finding

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Drawing, Need


def _has_ellipses(drawing: Drawing, Z: Array, S: Array, share: float = 0.9) -> bool:
    loops = [run for run in drawing.outlines + drawing.lines if len(run) >= 8]
    if not loops:
        return False
    middles = np.array([(run.min(axis=0) + run.max(axis=0)) / 2 for run in loops])

    def around(z: Array, covariance: Array) -> bool:
        whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
        near = np.flatnonzero(np.linalg.norm((middles - z) @ whiten, axis=1) < 0.3)
        radii = (np.linalg.norm((loops[k] - z) @ whiten, axis=1) for k in near)
        return any(np.abs(radius - 1).max() < 0.06 for radius in radii)

    return bool(np.mean([around(*point) for point in zip(Z, S, strict=True)]) > share)


def _turned(S: Array, turn: Callable[[Array], Array]) -> Array:
    """The same ellipses, with another angle for each long axis."""
    variances, axes = np.linalg.eigh(S)
    angle = turn(np.arctan(axes[:, 1, 1] / axes[:, 0, 1]))
    axes = np.array([[-np.sin(angle), np.cos(angle)], [np.cos(angle), np.sin(angle)]]).T
    return np.asarray(axes * variances[:, None] @ axes.transpose(0, 2, 1))


@mistake("The ellipses use the eigenvalues as lengths: take their square roots.")
def ellipses_of_variance(S: Array) -> Any:
    return S @ S


@mistake("The ellipses are half size: `Ellipse` wants full widths, 2√λ.")
def ellipses_halved(S: Array) -> Any:
    return S / 4


@mistake("The ellipses are twice too large: each half-axis is √λ.")
def ellipses_doubled(S: Array) -> Any:
    return S * 4


@mistake("The ellipses ignore the correlation ρ, which should tilt them.")
def no_correlation(S: Array) -> Any:
    return S * np.eye(2)


@mistake("The ellipses tilt the wrong way: check the angle's sign.")
def tilt_reversed(S: Array) -> Any:
    return S * [[1, -1], [-1, 1]]


@mistake("The ellipses all tilt the same way: the angle has lost its sign.")
def tilt_unsigned(S: Array) -> Any:
    return np.abs(S)


@mistake(
    "The ellipses are turned by 90°: the width goes with the eigenvector that gives the angle."
)
def ellipses_turned(S: Array) -> Any:
    return _turned(S, lambda angle: angle + np.pi / 2)


@mistake("The ellipses have sigma_x and sigma_y swapped.")
def sigmas_swapped(S: Array) -> Any:
    return S[:, ::-1, ::-1]


_ELLIPSE_SLIPS = (
    ellipses_of_variance,
    ellipses_halved,
    ellipses_doubled,
    no_correlation,
    tilt_reversed,
    tilt_unsigned,
    ellipses_turned,
    sigmas_swapped,
)


def _look_unturned(drawing: Drawing) -> bool:
    """Whether every ellipse lies within a few degrees of one axis, as radians would leave it."""
    loops = [run[:-1] for run in drawing.outlines if len(run) >= 8]
    spreads = np.array([np.cov(run.T) for run in loops]).reshape(-1, 2, 2)
    tilts = np.arctan(2 * spreads[:, 0, 1] / (spreads[:, 0, 0] - spreads[:, 1, 1])) / 2
    return bool(len(loops) and 0.1 < np.degrees(np.abs(tilts).max()) < 1.1 * np.pi)


def ellipses(data: Data) -> Need:
    """Each point's 1σ ellipse, right in size and angle."""
    S = data.S

    def need(drawing: Drawing) -> Finding | None:
        if _has_ellipses(drawing, data.Z, S):
            return None
        alone = ([slip] for slip in _ELLIPSE_SLIPS)
        for slips in (*alone, *combinations(_ELLIPSE_SLIPS, 2)):
            shapes = reduce(lambda shape, slip: np.asarray(slip(shape)), slips, S)
            if _has_ellipses(drawing, data.Z, shapes):
                causes, messages = zip(*(slip.finding for slip in slips), strict=True)
                return Finding("+".join(causes), " ".join(messages))
        loops = sum(len(run) >= 8 for run in drawing.outlines + drawing.lines)
        if loops < len(data) / 2:
            return Finding("no_ellipses", "The 1σ ellipses are missing.")
        if _look_unturned(drawing):
            return Finding("radians", "The ellipses are hardly turned: `Ellipse` wants degrees.")
        if _has_ellipses(drawing, data.Z, S, share=0.6):
            return Finding("some_ellipses", "Some of the 1σ ellipses are missing or wrong.")
        return Finding("wrong_ellipses", "The 1σ ellipses are wrong in place, size or angle.")

    return need
