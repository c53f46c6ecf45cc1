"""What the catalogues of the straight-line notebooks share. Nothing here calls a check's model."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import hoggfit
import hoggfit.plot
from catalogue import Entry, answers


def deferred(part, right, wrong):
    """The same, where each answer is made by calling a function of no arguments."""
    pairs = [*((None, make) for make in right), *wrong]
    return [Entry(part, lambda seed, m=make: m(), diagnosis) for diagnosis, make in pairs]


def choice(part, right, **others):
    """A letter in several spellings, and each other letter with its diagnosis."""
    wrong = [(diagnosis, letter) for letter, diagnosis in others.items()]
    hedged = [("one letter", right + min(others)), ("one letter", [right, min(others)])]
    return answers(part, [right, f"{right.upper()}.", f"({right})", [right]], wrong + hedged)


def of_residuals(term, total=np.sum):
    """A function of (b, m, x, y, ...) that adds up `term(r, ...)`."""
    return lambda b, m, x, y, *rest: total(term(y - (m * x + b), *rest))


def line_slips(function):
    """The two slips in y - (m x + b) that any function of a line invites."""
    return [
        ("swapped roles", lambda m, b, *rest: function(b, m, *rest)),
        ("b is added", lambda b, m, x, y, *rest: function(0, 0, x, y - m * x + b, *rest)),
    ]


def polyfit(data, degree=1, sigma=None):
    """Weighted least squares, with the intercept first."""
    sigma = data.sigma_y if sigma is None else sigma
    p, cov = np.polyfit(data.x, data.y, degree, w=1 / sigma, cov="unscaled")
    return p[::-1], cov[::-1, ::-1]


def _heights(p, x):
    return sum(c * np.asarray(x, dtype=float) ** k for k, c in enumerate(p))


def _by_errorbar(ax, x, y, sigma, curves):
    ax.errorbar(x, y, yerr=sigma, fmt="ko", capsize=2)
    grid = np.linspace(0, 1.1 * x.max())
    for p in curves:
        ax.plot(grid, _heights(p, grid))


def _by_scatter(ax, x, y, sigma, curves):
    ax.scatter(x, y, marker="x")
    if sigma is not None:
        ax.vlines(x, y - sigma, y + sigma)
    for p in curves:
        if len(p) == 2:
            ax.axline((0, p[0]), slope=p[1])
        else:
            ax.plot(np.sort(x), _heights(p, np.sort(x)), "--")


def _by_loop(ax, x, y, sigma, curves):
    for i in range(len(x)):
        ax.plot(x[i], y[i], "b.")
        if sigma is not None:
            ax.plot([x[i], x[i]], [y[i] - sigma[i], y[i] + sigma[i]], "b")
    for p in curves:
        at = x if len(p) == 2 else np.arange(300.0, 0, -10)  # a line may be drawn at unsorted x
        ax.plot(at, _heights(p, at))


def _by_collection(ax, x, y, sigma, curves):
    ax.errorbar(x, y, None if sigma is None else [sigma, sigma], ls="", marker="s")
    grid = np.linspace(x.min(), x.max(), 25)
    ax.add_collection(LineCollection([np.c_[grid, _heights(p, grid)] for p in curves]))


def _by_library(ax, x, y, sigma, curves):
    hoggfit.plot.error_bars(ax, x, y, np.full(len(x), 1e-3) if sigma is None else sigma)
    for p in curves:
        if len(p) == 2:
            hoggfit.plot.line(ax, *p)
        else:
            ax.plot(grid := np.arange(301), _heights(p, grid))


STYLES = _by_errorbar, _by_scatter, _by_loop, _by_collection, _by_library


def picture(data, curves=list, style=_by_errorbar, *, bars=lambda d: d.sigma_y, swap=False, **axes):
    """A function that draws the data, with the polynomials that `curves()` lists."""

    def make():
        ax = Figure().subplots()
        x, y = (data.y, data.x) if swap else (data.x, data.y)
        style(ax, x, y, bars(data), curves())
        ax.set(**{"xlabel": "x", "ylabel": "y", **axes})
        return ax.figure

    return make


def figures(part, data, curves=list, wrong=()):
    """A figure in every style, with the faults that any plot of data can have, and `wrong`."""
    faults = [
        ("axes are swapped", picture(data, curves, swap=True)),
        ("y axis has no label", picture(data, curves, ylabel="")),
        ("limits hide", picture(data, curves, ylim=(0, 200))),
    ]
    if data.sigma_y is not None:
        faults += [
            ("error bars in y are missing", picture(data, curves, bars=lambda d: None)),
            ("show the variance", picture(data, curves, bars=lambda d: d.sigma_y**2)),
            ("twice too long", picture(data, curves, _by_scatter, bars=lambda d: 2 * d.sigma_y)),
            ("sigma_x and sigma_y swapped", picture(data, curves, bars=lambda d: d.sigma_x)),
        ]
    return deferred(part, [picture(data, curves, style) for style in STYLES], [*faults, *wrong])
