"""What an instructor's `Figure` can ask for, in terms of plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hoggfit._errors import InputError
from hoggfit.data import Data
from hoggfit.workbook.answers.mistakes import Mistake, listed
from hoggfit.workbook.figures.data_needs import graph, table_bars, table_points

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Need


def _table(x: ArrayLike, y: ArrayLike) -> Data:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"x and y should both have shape (N,), not {x.shape} and {y.shape}.")
    return Data(id=np.arange(1, len(x) + 1), x=x, y=y)


def points(x: ArrayLike, y: ArrayLike) -> Need:
    """The figure must show these points. It may show others too.

    Parameters
    ----------
    x, y : array_like, shape (N,)

    Examples
    --------
    >>> need = points([1, 2, 3], [2.1, 3.9, 6.2])
    """
    return table_points(_table(x, y))


def error_bars(x: ArrayLike, y: ArrayLike, sigma_y: ArrayLike) -> Need:
    """The figure must show a bar from y - sigma_y to y + sigma_y at each point.

    Parameters
    ----------
    x, y : array_like, shape (N,)
    sigma_y : float or array_like, shape (N,)

    Examples
    --------
    >>> need = error_bars([1, 2, 3], [2.1, 3.9, 6.2], 0.2)
    """
    return table_bars(_table(x, y), np.asarray(sigma_y, dtype=float))


def curve(
    x: ArrayLike, y: ArrayLike, name: str = "curve", *, mistakes: Sequence[Mistake] = ()
) -> Need:
    """The figure must show a curve through at least half of (x, y), to 1% of the range of y.

    Parameters
    ----------
    x, y : array_like, shape (N,)
        Places on the right curve.
    name : str
        What the messages call it.
    mistakes : list
        Functions under `@mistake`, with no arguments, that return a wrong y.

    Examples
    --------
    >>> x = np.linspace(0, 3)
    >>> need = curve(x, np.exp(-x), "decay curve")
    """
    table = _table(x, y)
    tolerance = 0.01 * (np.ptp(table.y) or np.abs(table.y).max() or 1)
    return graph(table.x, [table.y], tolerance, name, listed(mistakes))
