"""Section 3: sigma clipping. It optimises nothing, and is here to show how it fails."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs
from hoggfit._inputs import Array
from hoggfit.least_squares import LinearFit, fit_line


class Clipped(NamedTuple):
    """The last fit, and a mask of the points that it kept."""

    fit: LinearFit
    kept: Array


def sigma_clip(x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike, Q: float = 3.0) -> Clipped:
    """Fit, drop every point more than Q σ from the line, and repeat until none is dropped.

    It stops early where dropping more would leave no line to fit.
    """
    x, y, sigma_y = _inputs.points(x, y, sigma_y)
    _inputs.positive("Q", Q)
    kept = np.ones(len(x), dtype=bool)
    while True:
        fit = fit_line(x[kept], y[kept], sigma_y[kept])
        close = kept & (np.abs(y - fit.predict(x).y) <= Q * sigma_y)
        if np.array_equal(close, kept) or len(np.unique(x[close])) < 2:
            return Clipped(fit, kept)
        kept = close
