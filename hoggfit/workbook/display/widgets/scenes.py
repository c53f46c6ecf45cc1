"""The scenes that the widgets draw: each is a function of two panels and its sliders' values.

Noise comes from fixed seeds, so that it does not change as a slider moves. The data's parameters
and the axis limits are chosen only to make a clear picture.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri, stdtrit

import hoggfit
from hoggfit import plot
from hoggfit._inputs import Array
from hoggfit.likelihood import ln_gaussian
from hoggfit.population import PopulationFit

_CLEAN = hoggfit.table1(range(5, 21))  # the paper's data, without the four outliers
_AXIS_LIMITS = {"xlim": (0, 300), "ylim": (0, 700)}
_GOLDEN_FRACTION = 0.618034  # its multiples, modulo 1, are spread evenly however many are taken
# The Hubble widget takes the velocities as exact, but a fit refuses an uncertainty of zero.
_NEGLIGIBLE_KM_S = 0.01
_SLIDER_DECIMALS = 4  # removes `np.arange`'s rounding error, so that `start` is among the values


@dataclass(frozen=True)
class Slider:
    """One slider: its label, the values that it offers, and the one at which it starts."""

    label: str
    values: tuple[float, ...]
    start: float


@dataclass(frozen=True)
class Scene:
    """One widget: a function `draw(left, right, **values)`, and a slider for each value."""

    draw: Callable[..., None]
    sliders: dict[str, Slider]


SCENES: dict[str, Scene] = {}


def _scene(**sliders: tuple[str, Iterable[float], float]) -> Callable[[Callable[..., None]], None]:
    """Return a decorator that adds a drawing function to `SCENES`, under its own name.

    Each keyword is an argument of that function, and gives its slider's (label, values, start).
    """
    built = {
        name: Slider(label, tuple(round(float(value), _SLIDER_DECIMALS) for value in values), start)
        for name, (label, values, start) in sliders.items()
    }

    def register(draw: Callable[..., None]) -> None:
        SCENES[draw.__name__] = Scene(draw, built)

    return register


def _noise(seed: int, size: int) -> Array:
    """Return standard normal numbers, the same ones for the same seed."""
    return np.random.default_rng(seed).standard_normal(size)


def _grid_pairs(slopes: Array, heights: Array) -> tuple[Array, Array]:
    """Return every pair of a slope and a height, as two flat arrays."""
    slope_grid, height_grid = np.meshgrid(slopes, heights)
    return slope_grid.ravel(), height_grid.ravel()


def _shuffled_quantiles(seed: int, size: int) -> Array:
    """Return evenly spaced probabilities in random order.

    Noise that is made from these is typical of its distribution, and not lucky or unlucky.
    """
    return np.random.default_rng(seed).permutation((np.arange(size) + 0.5) / size)


def _plot_pulls(ax: Axes, x: Array, pulls: Array, y_limit: float) -> None:
    """Plot residuals in units of σ as stems, over a grey band from -1 to 1."""
    ax.axhspan(-1, 1, color="0.9")
    ax.vlines(x, 0, pulls, color="C1")
    ax.plot(x, pulls, "o", color="C1", markersize=4)
    ax.set(xlabel="$x$", ylabel="residual / $\\sigma_y$", ylim=(-y_limit, y_limit))


@_scene(m=("slope m", np.arange(1, 3.51, 0.02), 1.6), b=("intercept b", range(-100, 201, 2), 120))
def line_by_hand(left: Axes, right: Axes, m: float, b: float) -> None:
    """Draw a line that the student sets, with its χ² and its residuals."""
    x, y, sigma = _CLEAN.x, _CLEAN.y, _CLEAN.sigma_y
    plot.line(plot.error_bars(left, x, y, sigma), b, m, color="C1")
    left.set_title(f"your line: $\\chi^2$ = {hoggfit.chi2_line(b, m, x, y, sigma):.2f}")
    _plot_pulls(right, x, (y - m * x - b) / sigma, y_limit=7)
    right.set_title(f"to beat: $\\chi^2$ = {hoggfit.fit_line(x, y, sigma).chi2:.2f}")


@_scene(
    n=("number of points", (3, 5, 10, 20, 50, 100, 200, 500, 1000), 5),
    width=("prior's σ on m", (0.05, 0.1, 0.2, 0.5, 1), 0.2),
)
def prior_and_data(left: Axes, right: Axes, n: float, width: float) -> None:
    """Show how more points outweigh a wrong prior on the slope."""
    x = (np.arange(1, n + 1) * _GOLDEN_FRACTION) % 1 * 200 + 50
    y = 2.2 * x + 30 + 40 * _noise(5, len(x))
    fit = hoggfit.fit_line(x, y, 40)
    # With a Gaussian prior about 1, the posterior is the weighted mean of the fit and the prior.
    m, variance = hoggfit.weighted_mean([fit.m, 1.0], [fit.sigma_m, width])
    left.plot(x, y, ".", color="0.3")
    left.set(xlabel="$x$", ylabel="$y$", **_AXIS_LIMITS)
    plot.line(left, 30, 2.2, color="0.4", linestyle="-.", label="truth: m = 2.2")
    plot.line(left, y.mean() - m * x.mean(), m, color="C0", label="posterior")
    left.legend(loc="upper left")
    grid = np.linspace(0, 3.2, 600)
    curves = {
        "posterior": (m, variance),
        "likelihood": (fit.m, fit.sigma_m**2),
        "prior": (1, width**2),
    }
    for (label, (mean, var)), style in zip(curves.items(), ("-", "--", ":"), strict=True):
        right.plot(grid, np.exp(-0.5 * (grid - mean) ** 2 / var), style, label=label)
    right.set(xlabel="slope $m$", ylabel="density / its peak", ylim=(0, 1.3))
    right.set_title(f"posterior: m = {m:.2f} ± {variance**0.5:.2f}")
    right.legend(ncols=3, loc="upper center", columnspacing=0.8, handlelength=1.4)


@_scene(height=("y of the moving point", range(0, 701, 20), 300))
def move_a_point(left: Axes, right: Axes, height: float) -> None:
    """Show how one movable point affects least squares, sigma clipping and a mixture model."""
    x = np.append(_CLEAN.x, 260)
    y = np.append(_CLEAN.y, height)
    sigma = np.append(_CLEAN.sigma_y, 12)
    # The outliers' distribution is fixed, so a grid over the slope and the line's height in the
    # middle of the data is exact enough.
    central_x = 165
    m, central_y = _grid_pairs(np.linspace(1, 3.2, 111), np.linspace(370, 430, 31))
    outlier_params = np.tile([0.1, 400, np.log(200**2)], (len(m), 1))  # P_b, Y_b and ln V_b
    params = np.column_stack([central_y - central_x * m, m, outlier_params])
    ln_like = hoggfit.ln_like_mixture(params, x, y, sigma)
    weights = np.exp(ln_like - ln_like.max())
    best = params[np.argmax(ln_like)]
    least_squares, clipped = hoggfit.fit_line(x, y, sigma), hoggfit.sigma_clip(x, y, sigma).fit
    plot.error_bars(left, _CLEAN.x, _CLEAN.y, _CLEAN.sigma_y).set(xlim=(0, 300), ylim=(-30, 730))
    plot.error_bars(left, x[-1:], y[-1:], sigma[-1:], color="C3", markersize=10, capsize=5)
    plot.line(
        left, least_squares.b, least_squares.m, color="C1", linestyle="--", label="least squares"
    )
    # The dotted line is thick and on top, so that it shows when it coincides with the mixture's.
    plot.line(
        left,
        clipped.b,
        clipped.m,
        color="C2",
        linestyle=":",
        label="3σ clipping",
        zorder=2.1,
        linewidth=3,
    )
    plot.line(left, best[0], best[1], color="C0", label="mixture").legend(loc="upper left")
    draws = params[np.random.default_rng(0).choice(len(m), 400, p=weights / weights.sum())]
    colours = ["0.3"] * len(_CLEAN) + ["C3"]
    right.vlines(x, 0, hoggfit.bad_probabilities(draws, x, y, sigma), colours, linewidth=3)
    right.set(xlabel="$x$", ylabel="probability of being bad", xlim=(0, 300), ylim=(0, 1.05))


@_scene(step=("step size", (0.02, 0.05, 0.1, 0.3, 1, 2.4, 5, 10, 30, 100), 0.1))
def step_size(left: Axes, right: Axes, step: float) -> None:
    """Draw a Metropolis chain on a unit Gaussian, and its histogram, for one step size."""
    chain = hoggfit.metropolis(lambda p: -0.5 * p[0] ** 2, [0.0], [step], 2000, rng=4)
    plot.trace(left, chain[:, 0]).set(ylabel="parameter", ylim=(-4, 4))
    left.set_title(f"{np.mean(np.diff(chain[:, 0]) != 0):.0%} of steps accepted")
    grid = np.linspace(-4, 4, 200)
    right.hist(chain[:, 0], 33, range=(-4, 4), density=True, histtype="stepfilled", alpha=0.6)
    right.plot(grid, np.exp(ln_gaussian(grid, 1.0)), color="0.15")
    right.set(xlabel="parameter", ylabel="density", ylim=(0, 1))
    right.set_title(f"2000 steps are worth {hoggfit.effective_size(chain)[0]:.0f} samples")


@_scene(ratio=("true noise / quoted σ", (0.25, 0.5, 1, 1.5, 2, 3, 4), 1))
def wrong_error_bars(left: Axes, right: Axes, ratio: float) -> None:
    """Compare three estimates of the slope's uncertainty when the quoted σ are wrong."""
    x, sigma = np.linspace(20, 280, 40), np.full(40, 15.0)
    y = 2 * x + 50 + ratio * sigma * _noise(4, 40)
    plot.error_bars(left, x, y, sigma, markersize=3).set(**_AXIS_LIMITS)
    variances = {
        "formula": hoggfit.fit_line(x, y, sigma).covariance[1, 1],
        "jackknife": hoggfit.jackknife_cov(x, y, sigma)[1, 1],
        "bootstrap": hoggfit.bootstrap_cov(x, y, sigma, 150, rng=0)[1, 1],
    }
    right.bar(list(variances), np.sqrt(list(variances.values())), color=["C0", "C1", "C2"])
    truth = hoggfit.fit_line(x, y, ratio * sigma).sigma_m
    right.axhline(truth, color="0.15", linestyle="--", label="true scatter of the slope")
    right.set(xlabel="method", ylabel="$\\sigma_m$", ylim=(0, 0.15))
    right.legend(loc="upper left")


@_scene(nu=("ν of the noise", (1, 1.5, 2, 3, 5, 10, 100), 1))
def heavy_tails(left: Axes, right: Axes, nu: float) -> None:
    """Fit a line with four loss functions, to data whose noise is Student's t."""
    x = np.linspace(10, 290, 25)
    noise = stdtrit(nu, _shuffled_quantiles(6, len(x)))
    y = 1.5 * x + 130 + 15 * noise
    plot.error_bars(left, x, y, 15, markersize=3).set(title="true slope 1.5", **_AXIS_LIMITS)
    losses: dict[str, tuple[Callable[[Array], Array], str]] = {
        "Gaussian": (np.square, "-"),
        "Laplace": (lambda r: 2 * np.abs(r), "--"),
        "soft": (lambda r: 9 * r**2 / (9 + r**2), "-."),
        "t": (lambda r: 4 * np.log1p(r**2 / 3), ":"),
    }
    # A grid finds each minimum faster than four optimisers would.
    central_x = 150
    m, central_y = _grid_pairs(np.linspace(1, 2, 101), np.linspace(335, 375, 41))
    pulls = (y - central_y[:, None] - m[:, None] * (x - central_x)) / 15
    r = np.linspace(-8, 8, 200)
    for label, (loss, style) in losses.items():
        costs = loss(pulls).sum(axis=1)
        best = np.argmin(costs)
        slope = m[best]
        sigma_m = np.sqrt(np.cov(m, aweights=np.exp((costs[best] - costs) / 2), ddof=0))
        plot.line(left, central_y[best] - central_x * slope, slope, linestyle=style)
        right.plot(r, loss(r), style, label=f"{label}: {slope:.2f} ± {sigma_m:.2f}")
    right.set(xlabel="residual / $\\sigma_y$", ylabel="cost of one point", ylim=(0, 30))
    right.set_position(right.get_position().shrunk(1, 0.9))  # room for the legend above
    right.legend(loc="lower center", bbox_to_anchor=(0.46, 1), ncols=2, columnspacing=1, fontsize=9)


@_scene(
    bend=("curvature of the truth", range(0, 141, 20), 120),
    inflate=("quoted σ / true σ", np.arange(0.5, 4.01, 0.25), 1),
)
def good_chi2_bad_model(left: Axes, right: Axes, bend: float, inflate: float) -> None:
    """Show that inflated error bars give a line a good χ² on curved data."""
    x = np.linspace(10, 290, 30)
    y = 1.5 * x + 80 + bend * ((x - 150) / 140) ** 2 + 15 * _noise(1, 30)
    fit = hoggfit.fit_line(x, y, 15 * inflate)
    chi2, dof, p_value = hoggfit.goodness_of_fit(x, y, 15 * inflate)
    plot.error_bars(left, x, y, 15 * inflate, markersize=3).set(**_AXIS_LIMITS)
    plot.line(left, fit.b, fit.m).set_title(f"$\\chi^2$ = {chi2:.1f} for {dof} degrees of freedom")
    pulls = (y - fit.predict(x).y) / (15 * inflate)
    _plot_pulls(right, x, pulls, y_limit=max(4, 1.1 * np.abs(pulls).max()))
    right.set_title(f"p = {p_value:.2g}")


@_scene(degrees=("angle θ in degrees", range(-85, 86, 5), -20))
def turn_the_line(left: Axes, right: Axes, degrees: float) -> None:
    """Draw a point's distance Δ from a line, and its uncertainty Σ, as the line turns."""
    Z, S = np.array([[-1.2, 1.6]]), hoggfit.covariance_matrices([0.9], [0.6], [0.8])
    theta = np.radians(degrees)
    normal = np.array([-np.sin(theta), np.cos(theta)])
    (Delta,), (Sigma2,) = hoggfit.project(theta, 0, Z, S)
    plot.ellipses(left, Z, S).set(xlim=(-4, 4), ylim=(-3, 3), aspect="equal")
    plot.line(left, 0, np.tan(theta), color="0.4")
    to_line = Z + np.outer([0, -Delta], normal)
    one_sigma = Z + np.outer([-1, 1], normal) * Sigma2**0.5
    left.plot(*to_line.T, color="C0")
    left.plot(*one_sigma.T, color="C1", linewidth=5, alpha=0.6)
    left.set_title(f"Δ = {Delta:.2f}, Σ = {Sigma2**0.5:.2f}, Δ²/Σ² = {Delta**2 / Sigma2:.1f}")
    grid = np.linspace(-3.5, 3.5, 300)
    density = np.exp(ln_gaussian(grid, Sigma2))
    right.plot(grid, density, color="0.15")
    right.fill_between(grid, density, where=grid**2 < Sigma2, color="C1", alpha=0.6, label="±Σ")
    right.axvline(Delta, ymax=0.85, color="C0", label="Δ")
    right.set(xlabel="distance across the line", ylabel="density", ylim=(0, 1.6))
    right.legend(ncols=2, loc="upper center")


@_scene(
    ratio=("true scatter / σ", np.arange(0, 2.01, 0.25), 0.5),
    n=("number of points", (10, 20, 50, 100, 300, 1000), 20),
)
def scatter_or_noise(left: Axes, right: Axes, ratio: float, n: float) -> None:
    """Draw the posterior of the intrinsic scatter, to show when it can be told from noise."""
    count = int(n)
    noise = ndtri(_shuffled_quantiles(2, count))
    x = np.linspace(10, 290, count)
    y = 1.5 * x + 130 + 25 * np.hypot(1, ratio) * noise
    plot.error_bars(left, x, y, 25, markersize=2, elinewidth=0.5).set(**_AXIS_LIMITS)
    grid = np.linspace(0, 3.5, 300)
    # With equal σ the line integrates out exactly, and costs two degrees of freedom.
    total = 1 + grid**2  # the variance of a point, in units of σ²
    ln_p = -0.5 * ((count - 2) * np.log(total) + hoggfit.fit_line(x, y, 25).chi2 / total)
    right.fill_between(grid, np.exp(ln_p - ln_p.max()), alpha=0.6)
    right.axvline(ratio, color="C1", linestyle="--", label="truth")
    right.set(xlabel="vertical scatter / σ", ylabel="posterior / its peak", ylim=(0, 1.1))
    right.set_title(f"at zero scatter: {np.exp(ln_p[0] - ln_p.max()):.2g} of the peak")
    right.legend()


@cache
def _hubble_fits() -> dict[float, PopulationFit]:
    """Return the fit to Hubble's data for each uncertainty in distance that the slider offers."""
    Z = hoggfit.hubble1929().Z
    sigmas = SCENES["hubble_distances"].sliders["sigma_x"].values
    return {
        sigma: hoggfit.fit_population(
            Z, hoggfit.covariance_matrices(np.full(len(Z), sigma), _NEGLIGIBLE_KM_S)
        )
        for sigma in sigmas
    }


@_scene(sigma_x=("σ of a distance, Mpc", (0, 0.1, 0.2, 0.25, 0.3, 0.35, 0.38), 0.2))
def hubble_distances(left: Axes, right: Axes, sigma_x: float) -> None:
    """Show how the slope of Hubble's 1929 data depends on the assumed error in distance."""
    data, fits = hoggfit.hubble1929(), _hubble_fits()
    fit = fits[sigma_x]
    plot.error_bars(left, data.x, data.y, None, sigma_x, markersize=3, elinewidth=0.5)
    left.set(xlabel="distance (Mpc)", ylabel="velocity (km/s)", xlim=(-0.4, 2.4), ylim=(-390, 1300))
    left.yaxis.labelpad = 0
    plot.band(left, fit).set_title(f"scatter left in velocity: {fit.scatter_y:.0f} km/s")
    slopes, sigmas = np.array([(other.m, other.sigma_m) for other in fits.values()]).T
    right.errorbar(list(fits), slopes, sigmas, fmt="o-", color="0.6")
    right.errorbar(sigma_x, fit.m, fit.sigma_m, fmt="o", color="C0", markersize=9)
    right.set(xlabel="assumed σ of a distance (Mpc)", ylabel="slope (km/s per Mpc)", ylim=(0, 950))
    right.set_title(f"m = {fit.m:.0f} ± {fit.sigma_m:.0f}, ln L = {fit.ln_like:.1f}")
