"""The workbook's figures in docs/errata.md, in that page's order.

    python tests/benchmarks/errata.py

Those for exercise 12, the bump and the three likelihoods are outputs of notebooks 06 and 07.
"""

import os

os.environ |= {"OPENBLAS_NUM_THREADS": "1"}

import numpy as np
from scipy import ndimage, signal

import hoggfit

RNG = np.random.default_rng(0)
TABLE = hoggfit.table1()


def hubble():
    true = hoggfit.hubble1929().x
    distances = true * np.exp(RNG.normal(0, 0.2, (2000, len(true))))
    velocities = 500 * true + RNG.normal(0, 200, distances.shape)
    moments = np.array([np.cov(pair) for pair in zip(distances, velocities, strict=True)])
    forward, reverse = moments[:, 0, 1] / moments[:, 0, 0], moments[:, 1, 1] / moments[:, 0, 1]
    errors = (np.median(slopes) / 500 - 1 for slopes in (reverse, forward))
    print("Hubble: reverse {:+.0%}, forward {:+.0%}".format(*errors))


def peaks(samples, grid):
    half_bin = (grid[1] - grid[0]) / 2
    counts, _ = np.histogram(samples, len(grid), (grid[0] - half_bin, grid[-1] + half_bin))
    density = ndimage.gaussian_filter1d(counts * 1.0, 3)
    return grid[signal.find_peaks(density, prominence=0.01 * density.max())[0]].round(2)


def mixtures():
    prior = hoggfit.TABLE1_PRIORS["mixture"]
    for divisor in (1, 2):
        sigma_y = TABLE.sigma_y / divisor
        found = hoggfit.sample_mixture(TABLE.x, TABLE.y, sigma_y, prior=prior, n_steps=8000, rng=0)
        pb, m = (
            peaks(found["Pb"], np.linspace(0, 1, 201)),
            peaks(found["m"], np.linspace(1, 3, 201)),
        )
        print(f"Exercise 7, σ / {divisor}: Pb peaks at {pb}, and m at {m}")


def laplace_slope(x, y):
    """Exact, since the best line passes through two of the points. Also for stacks of data sets."""
    i, j = np.triu_indices(x.shape[-1], 1)
    with np.errstate(invalid="ignore", divide="ignore"):  # a bootstrap repeats points
        m = (y[..., i] - y[..., j]) / (x[..., i] - x[..., j])
        b = y[..., i] - m * x[..., i]
        misses = np.abs(y[..., None, :] - m[..., None] * x[..., None, :] - b[..., None]).sum(-1)
    return np.take_along_axis(m, np.nanargmin(misses, -1)[..., None], -1)[..., 0]


def jackknife(n=20, sets=1000):
    x, ys = np.linspace(0, 1, n), RNG.laplace(size=(sets, n))
    true = np.std([laplace_slope(x, y) for y in ys])
    all_but_one = np.array([np.delete(np.arange(n), k) for k in range(n)])
    ratios = []
    for y in ys:
        drawn = RNG.integers(n, size=(200, n))
        left_out = np.sqrt(n - 1) * laplace_slope(x[all_but_one], y[all_but_one]).std()
        ratios.append((left_out / true, laplace_slope(x[drawn], y[drawn]).std() / true))
    shares = np.mean(np.abs(np.log2(np.maximum(ratios, 1e-9))) > 1, axis=0)
    print("Laplace, off by over a factor of 2: jackknife {:.0%}, bootstrap {:.0%}".format(*shares))


def profile_slope(x, y):
    """For σx = 1 and σy = 2, where the profile fit is the long axis of the points (x, y / 2)."""
    x, y = x - x.mean(-1, keepdims=True), (y - y.mean(-1, keepdims=True)) / 2
    return 2 * np.tan(np.arctan2(2 * (x * y).sum(-1), (x**2 - y**2).sum(-1)) / 2)


def error_bars(n=200, sets=2000):
    S = hoggfit.covariance_matrices(np.ones(n), np.full(n, 2.0))
    pulls = []
    for true_x in RNG.normal(size=(sets, n)):
        x, y = true_x + RNG.normal(size=n), 2 * true_x + RNG.normal(0, 2, n)
        fit, drawn = hoggfit.fit_line_2d(np.column_stack([x, y]), S), RNG.integers(n, size=(200, n))
        near = fit.m + np.array([-0.01, 0, 0.01])
        chi2 = n * np.var(y - near[:, None] * x, axis=1) / (near**2 + 4)
        curvature = np.sqrt(2 * 0.01**2 / np.diff(chi2, 2)[0])
        sigmas = fit.sigma_m, curvature, profile_slope(x[drawn], y[drawn]).std()
        pulls.append(abs(fit.m - 2) / np.array(sigmas))
    for name, each in zip(("York", "Curvature", "Bootstrap"), np.transpose(pulls), strict=True):
        print(f"{name}: {np.mean(each < 1):.0%} within 1σ, {np.mean(each < 2):.0%} within 2σ")


def exercise_14():
    prior = hoggfit.TABLE1_PRIORS["2d-mixture"]
    rest = np.delete(
        hoggfit.sample_mixture_2d(TABLE.Z, TABLE.S, prior=prior, rng=0).p_bad, [1, 2, 3]
    )
    share = np.mean(TABLE.sigma_x**2) / np.var(TABLE.x)
    print(f"Exercise 14: {rest.min():.2f} to {rest.max():.2f}; σx² is {share:.0%} of var(x)")


def scatter():
    data = hoggfit.table1([k for k in range(1, 21) if k != 3])
    fit = hoggfit.fit_scatter(data.Z, data.S)
    print(f"Exercise 17: √V = {fit.sqrt_V:.0f}, or {fit.sqrt_V * np.hypot(1, fit.m):.0f} in y")
    clean, prior = hoggfit.table1(range(5, 21)), hoggfit.TABLE1_PRIORS["scatter"]
    prior = {**prior, "lnV": (-20, np.log(1e6))}
    found = hoggfit.sample_scatter(clean.Z, clean.S, prior=prior, n_steps=20_000, rng=0)
    root = np.sqrt(found["V"])
    for name, weights in (("floor 0", root > 1), ("floor -20", root > 0), ("flat in √V", root)):
        limit = np.quantile(root, 0.95, weights=weights * 1.0, method="inverted_cdf")
        print(f"Exercise 18, {name}: √V < {limit:.1f}")
    exact_x = hoggfit.covariance_matrices(0 * data.sigma_x, data.sigma_y)
    for name, S in (("noisy", data.S), ("exact", exact_x)):
        slopes = (
            hoggfit.fit_scatter(data.Z, S, likelihood=k).m for k in ("orthogonal", "vertical")
        )
        print(f"Section 8, {name} x:", " to ".join(f"{m:.2f}" for m in slopes))


if __name__ == "__main__":
    for measure in (hubble, mixtures, jackknife, error_bars, exercise_14, scatter):
        measure()
