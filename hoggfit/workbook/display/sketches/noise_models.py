"""The diagrams of notebooks 5, 6 and 9: non-Gaussian noise, goodness of fit and real data.

A pull is a residual divided by its σ. "Table 1" is the paper's data set.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import hoggfit
from hoggfit.likelihood import ln_gaussian
from hoggfit.workbook.display.sketches.graphs import Node, graphical_model

_LINE_NODES = {
    "x": Node("$x_i$", 0, 0, "fixed"),
    "b": Node("$b$", 0.6, 1.2),
    "m": Node("$m$", 1.4, 1.2),
}
_Y_NODE = {"y": Node("$y_i$", 1, 0, "observed")}


def student_model() -> Figure:
    """Draw the graphical model of Student's t: Gaussian noise whose variance is uncertain."""
    nodes = {
        "v": Node("$v_i$", 2.2, 0),
        "sigma": Node(r"$\sigma_{yi}$", 3.2, 0, "fixed"),
        "nu": Node(r"$\nu$", 2.2, 1.1, "fixed"),
    }
    return graphical_model(
        _LINE_NODES | _Y_NODE | nodes, "x>y b>y m>y v>y sigma>v nu>v", ["x", "y", "v", "sigma"]
    )


def noise_mixture_model() -> Figure:
    """Draw the graphical model in which each point's noise comes from one of several Gaussians."""
    nodes = {
        "j": Node("$j_i$", 2.4, 0),
        "shapes": Node(r"$\sigma_j, \Delta_j$", 2.4, 1.1, "fixed"),
        "a": Node("$a_j$", 3.3, 1.1, "fixed"),
    }
    return graphical_model(
        _LINE_NODES | _Y_NODE | nodes, "x>y b>y m>y j>y shapes>y a>j", ["x", "y", "j"]
    )


def limit_model() -> Figure:
    """Draw the graphical model of a measurement that is hidden if it falls below a floor."""
    nodes = {
        "x": Node(r"$x_i, \sigma_{yi}$", -0.1, 0, "fixed"),
        "hidden": Node("$y_i^*$", 1, 0),
        "y": Node("$y_i$", 2.3, 0, "observed"),
        "floor": Node("floor", 2.3, 1.1, "fixed"),
    }
    arrows = "x>hidden b>hidden m>hidden hidden>y floor>y"
    return graphical_model(_LINE_NODES | nodes, arrows, ["x", "hidden", "y"])


def counts_model() -> Figure:
    """Draw the graphical model of counts whose mean follows the line."""
    nodes = {"mu": Node(r"$\mu_i$", 1, 0), "n": Node("$n_i$", 2.2, 0, "observed")}
    return graphical_model(_LINE_NODES | nodes, "x>mu b>mu m>mu mu>n", ["x", "mu", "n"])


def variance_model() -> Figure:
    """Draw the graphical model in which all the points share one unknown variance."""
    nodes = _LINE_NODES | _Y_NODE | {"S": Node("$S$", 2.2, 1.2)}
    return graphical_model(nodes, "x>y b>y m>y S>y", ["x", "y"])


def limit_area() -> Figure:
    """Draw the probability of getting an upper limit as an area, for three heights of the line."""
    figure = Figure(figsize=(8, 2.8))
    y = np.linspace(-4, 4, 321)
    titles = {-1.5: "line below", 0.0: "line at the limit", 1.5: "line above"}
    axes = figure.subplots(1, 3, sharex=True, sharey=True)
    for ax, (height, title) in zip(axes, titles.items(), strict=True):
        density = np.exp(ln_gaussian(y - height, 1.0))
        ax.plot(density, y, color="C0")
        ax.fill_betweenx(y[y <= 0], density[y <= 0], color="C0", alpha=0.4)
        ax.axhline(0, color="0.15", linestyle="--")
        ax.plot(0, height, "o", color="C1", clip_on=False, zorder=3, label="$m x + b$")
        ax.set(xlabel="density", title=title, xlim=(0, 0.45), xticks=[])
    axes[0].set_yticks([0], ["limit"])
    axes[0].set_ylabel("measurement $y^*$")
    axes[0].legend(loc="upper right", frameon=True)
    return figure


def uncertain_variance() -> Figure:
    """Draw the density of a point's true variance, and the Student's t noise that results."""
    figure = Figure(figsize=(8.5, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    v, r = np.linspace(0.01, 6, 300), np.linspace(-8, 8, 300)
    for nu, style in ((3, "-"), (20, "--")):
        left.plot(v, stats.invgamma.pdf(v, nu / 2, scale=nu / 2), style, label=f"ν = {nu}")
        right.plot(r, stats.t.pdf(r, nu), style, label=f"ν = {nu}")
    right.plot(r, stats.norm.pdf(r), ":", color="0.15", label="Gaussian")
    left.set(xlabel="true variance $v$, for σ = 1", ylabel="$p(v)$")
    right.set(xlabel="residual $r$", ylabel="$p(r)$", yscale="log", ylim=(1e-5, 1))
    left.legend()
    right.legend(loc="lower center")
    return figure


def censored_and_truncated() -> Figure:
    """Draw one data set twice: with its low points as limits, and with them missing."""
    x, floor = np.linspace(0, 10, 40), 5
    y = np.random.default_rng(2).normal(x, 1.5)
    seen = y > floor
    figure = Figure(figsize=(8.5, 3.2), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for ax, title in zip(axes, ("censored", "truncated"), strict=True):
        ax.plot(x[seen], y[seen], "o", color="0.15", markersize=4, label="measured")
        ax.plot(x, x, color="C0", label="true line")
        ax.axhline(floor, color="0.5", linestyle="--", linewidth=1, label="floor")
        ax.set(xlabel="$x$", title=title)
    axes[0].plot(x[~seen], np.full_like(x[~seen], floor), "v", color="C1", label="upper limit")
    axes[0].set_ylabel("$y$")
    axes[0].legend(loc="upper left", fontsize=9)
    return figure


def three_gaussians() -> Figure:
    """Draw a skewed noise density, and the three Gaussians that add up to it."""
    figure = Figure(figsize=(6, 3))
    ax, r = figure.subplots(), np.linspace(-8, 12, 400)
    total = np.zeros_like(r)
    for a, sigma, offset in ((0.7, 1.0, 0.0), (0.2, 1.5, -2.0), (0.1, 3.0, -4.0)):
        component = a * np.exp(ln_gaussian(r + offset, sigma**2))
        total += component
        ax.plot(r, component, "--", linewidth=1, label=f"a = {a}, σ = {sigma}, Δ = {offset}")
    ax.plot(r, total, color="0.15", label="their sum")
    ax.set(xlabel="residual $r$", ylabel="density")
    ax.legend()
    return figure


def soft_valleys() -> Figure:
    """Draw the soft χ² of Table 1 against slope, at the best intercept, and mark its minima."""
    table, figure = hoggfit.table1(), Figure(figsize=(9, 2.8), layout="constrained")
    slopes, intercepts = np.linspace(-1.5, 4, 111), np.linspace(-300, 800, 1100)
    residuals = table.y - slopes[:, None, None] * table.x - intercepts[:, None]
    squared_pulls = (residuals / table.sigma_y) ** 2
    axes = figure.subplots(1, 3)
    for ax, Q in zip(axes, (2, 3, 5), strict=True):
        cost = np.sum(Q**2 * squared_pulls / (Q**2 + squared_pulls), axis=2).min(axis=1)
        below_neighbours = (cost[1:-1] < cost[:-2]) & (cost[1:-1] < cost[2:])
        minima = 1 + np.flatnonzero(below_neighbours)
        ax.plot(slopes, cost)
        ax.plot(slopes[minima], cost[minima], "o", color="C1", label="a minimum")
        ax.set(xlabel="slope $m$", title=f"Q = {Q}")
    axes[0].set_ylabel(r"lowest $\chi_Q^2$")
    axes[0].legend(loc="lower left", frameon=True)
    return figure


def four_pull_plots() -> Figure:
    """Draw the pulls of four data sets, for the student to say what is wrong with each fit."""
    rng, x = np.random.default_rng(9), np.linspace(0, 10, 50)
    departures = [
        rng.normal(0, 2.5, 50),  # intrinsic scatter
        np.zeros(50),  # none: the model is right
        0.3 * (x - 5) ** 2,  # curvature
        9.0 * np.isin(np.arange(50), [8, 27, 36]),  # three outliers
    ]
    figure = Figure(figsize=(9.5, 2.6))
    axes = figure.subplots(1, 4, sharey=True)
    for ax, departure, letter in zip(axes, departures, "ABCD", strict=True):
        y = 2 * x + departure + rng.normal(0, 1, 50)
        ax.axhspan(-1, 1, color="0.9")
        ax.plot(x, y - hoggfit.fit_line(x, y, 1.0).predict(x).y, ".")
        ax.set(xlabel="$x$", title=letter)
    axes[0].set_ylabel("pull")
    return figure


SKETCHES = {
    draw.__name__: draw
    for draw in (
        student_model,
        noise_mixture_model,
        limit_model,
        counts_model,
        variance_model,
        limit_area,
        uncertain_variance,
        censored_and_truncated,
        three_gaussians,
        soft_valleys,
        four_pull_plots,
    )
}
