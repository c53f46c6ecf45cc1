"""Section 3: sigma clipping. It optimises nothing, and is here to show how it fails."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs, _notes
from hoggfit._inputs import Array
from hoggfit.least_squares import LinearFit, fit_line

_USUAL_SHARE_KEPT = 0.7  # if fewer points are kept, the fit gets a note


class Clipped(NamedTuple):
    """What sigma clipping leaves.

    Attributes
    ----------
    fit : LinearFit
        The last fit.
    kept : (N,) of bool
        The points that it used.
    """

    fit: LinearFit
    kept: Array


def sigma_clip(x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike, Q: float = 3.0) -> Clipped:
    """Fit, drop every point with `|y - m x - b| > Q σ`, and repeat until none is dropped.

    It stops early where dropping more would leave no line to fit.

    Parameters
    ----------
    x, y, sigma_y : (N,)
        The points. One number may stand for every `sigma_y`.
    Q : float
        The threshold, in σ.

    Returns
    -------
    Clipped
        The last `fit`, and the mask `kept`, shape (N,).

    Examples
    --------
    >>> hoggfit.sigma_clip([0, 1, 2, 3, 4], [0, 1, 9, 3, 4], 1.0).kept
    array([ True,  True, False,  True,  True])
    """
    x, y, sigma_y = _inputs.points(x, y, sigma_y)
    _inputs.positive("Q", Q)
    kept = np.ones(len(x), dtype=bool)
    while True:
        fit = fit_line(x[kept], y[kept], sigma_y[kept])
        close = kept & (np.abs(y - fit.predict(x).y) <= Q * sigma_y)
        if np.array_equal(close, kept) or len(np.unique(x[close])) < 2:
            if kept.mean() < _USUAL_SHARE_KEPT:
                lost = (
                    f"Clipping dropped {np.sum(~kept)} of {len(x)} points, so the line rests on "
                    f"those that happened to agree. Try {_notes.GENERAL_MODEL}."
                )
                fit = replace(fit, notes=(lost, *fit.notes))
            return Clipped(fit, kept)
        kept = close
