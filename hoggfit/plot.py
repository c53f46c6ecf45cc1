"""Plot helpers. Each takes Matplotlib Axes, draws on them, and returns them.

Extra keywords go to the Matplotlib call that does the drawing.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from numpy.typing import ArrayLike

from hoggfit import _inputs
from hoggfit._inputs import Seed
from hoggfit.results import Fit
from hoggfit.summaries import smoothed_density

__all__ = ["band", "contours", "ellipses", "error_bars", "line", "sampled_lines", "trace"]


def _labelled(ax: Axes, x: str, y: str) -> Axes:
    ax.set(xlabel=ax.get_xlabel() or x, ylabel=ax.get_ylabel() or y)
    return ax


def error_bars(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    sigma_y: ArrayLike | None = None,
    sigma_x: ArrayLike | None = None,
    **style: Any,
) -> Axes:
    """Points with ±1σ bars."""
    defaults: dict[str, Any] = {"fmt": "o", "color": "0.15", "markersize": 4, "elinewidth": 1}
    ax.errorbar(*_inputs.pairs(x, y), yerr=sigma_y, xerr=sigma_x, **defaults | style)
    return _labelled(ax, "$x$", "$y$")


def ellipses(ax: Axes, Z: ArrayLike, S: ArrayLike, **style: Any) -> Axes:
    """Points with 1σ ellipses, whose half-axes are the square roots of S's eigenvalues."""
    Z, S = _inputs.points_2d(Z, S)
    style = {"color": "0.15", "fill": False, "linewidth": 0.9} | style
    error_bars(ax, Z[:, 0], Z[:, 1], color=style["color"], markersize=2.5)
    for centre, variances, axes in zip(Z, *np.linalg.eigh(S), strict=True):
        width, height = 2 * np.sqrt(variances)
        angle = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
        ax.add_patch(Ellipse(centre, width, height, angle=angle, **style))
    ax.autoscale_view()
    return ax


def line(ax: Axes, b: float, m: float, **style: Any) -> Axes:
    """y = m x + b across the axes, leaving their limits as they are. Draw the data first."""
    xlim, ylim = ax.get_xlim(), ax.get_ylim()
    ax.plot(xlim, m * np.array(xlim) + b, **style)
    ax.set(xlim=xlim, ylim=ylim)
    return ax


def band(ax: Axes, fit: Fit, **style: Any) -> Axes:
    """A fitted curve across the axes, with its ±1σ uncertainty shaded."""
    x = np.linspace(*ax.get_xlim(), 200)
    y, sigma = fit.predict(x)
    (curve,) = ax.plot(x, y, **style)
    ax.fill_between(x, y - sigma, y + sigma, color=curve.get_color(), alpha=0.2, linewidth=0)
    ax.set_xlim(x[0], x[-1])
    return ax


def sampled_lines(
    ax: Axes, b: ArrayLike, m: ArrayLike, count: int = 10, *, rng: Seed = None, **style: Any
) -> Axes:
    """Faint lines for `count` samples, chosen at random, of (b, m)."""
    b = _inputs.column("b", b)
    m = _inputs.column("m", m, len(b))
    for i in np.random.default_rng(rng).choice(len(b), min(count, len(b)), replace=False):
        line(ax, b[i], m[i], **{"color": "0.5", "alpha": 0.35, "linewidth": 1, "zorder": 1} | style)
    return ax


def contours(
    ax: Axes, u: ArrayLike, v: ArrayLike, levels: ArrayLike = (0.68, 0.95), **style: Any
) -> Axes:
    """Contours around the densest regions that hold these fractions of the samples (u, v)."""
    u, v = _inputs.pairs(u, v)
    U, V, shares = smoothed_density(u, v)
    ranked = np.sort(shares.ravel())[::-1]
    enclosed = np.searchsorted(ranked.cumsum(), _inputs.fractions("levels", levels))
    heights = np.unique(ranked[np.minimum(enclosed, np.count_nonzero(ranked) - 1)])
    ax.contour(U, V, shares, heights, **{"colors": "C0"} | style)
    inside = shares >= heights[0]
    for set_limits, values in ((ax.set_xlim, U[inside]), (ax.set_ylim, V[inside])):
        set_limits(values.min() - 0.15 * np.ptp(values), values.max() + 0.15 * np.ptp(values))
    return ax


def trace(ax: Axes, values: ArrayLike, **style: Any) -> Axes:
    """One parameter against step number: (n_steps,), or (n_chains, n_steps)."""
    ax.plot(_inputs.numbers("values", values).T, **{"linewidth": 0.6} | style)
    return _labelled(ax, "step", "value")
