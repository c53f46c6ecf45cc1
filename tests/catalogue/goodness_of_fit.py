"""Answers to 06-goodness-of-fit."""

import math
from functools import partial

import numpy as np
from scipy import optimize, special, stats

import hoggfit
from catalogue import ALL, CLEAN, SLICED, Entry, answers
from catalogue import _drawing as draw
from catalogue._drawing import figure

EQUAL, WEIGHTED = (28.84, 2.217), (34.05, 2.24)


def squares(x, y):
    return np.sum((y - np.polyval(np.polyfit(x, y, 1), x)) ** 2)


R = squares(CLEAN.x, CLEAN.y)
JOINT, MARGINAL = R / 16, R / 14


def goodness(x, y, sigma_y, lost=2, tail=stats.chi2.sf):
    chi2 = np.sum(((y - np.polyval(np.polyfit(x, y, 1, w=1 / sigma_y), x)) / sigma_y) ** 2)
    return chi2, len(x) - lost, tail(chi2, len(x) - lost)


def goodness_by_columns(x, y, sigma_y):
    A, Y, W = np.c_[np.ones_like(x), x], y[:, None], np.diag(sigma_y**-2)
    Y -= A @ np.linalg.solve(A.T @ W @ A, A.T @ W @ Y)
    chi2, dof = Y.T @ W @ Y, Y.size - 2.0
    print(chi2)
    return [chi2, dof, special.gammaincc(dof / 2, chi2 / 2)]


def goodness_by_search(x, y, sigma_y, method=None):
    # A zero in the start gives Nelder–Mead a flat simplex, which can stall far from the minimum.
    best = optimize.minimize(
        lambda p: np.sum(((y - p[1] * x - p[0]) / sigma_y) ** 2), [1, 1], method=method
    )
    return np.array([best.fun, x.size - 2, 1 - stats.chi2(x.size - 2).cdf(best.fun)])


def goodness_by_library(x, y, sigma_y):
    chi2 = hoggfit.fit_line(x, y, sigma_y).chi2
    return chi2, len(x) - 2, stats.chi2.sf(chi2, len(x) - 2)


def reduced(x, y, sigma_y):
    chi2, dof, p = goodness(x, y, sigma_y)
    return chi2 / dof, dof, p


def variance_by_loop(x, y):
    fit = stats.linregress(x, y)
    total = 0
    for i in range(len(x)):
        total += (y[i] - fit.slope * x[i] - fit.intercept) ** 2
    return total / (len(x) - 2)


def variance_by_root(x, y):
    return optimize.brentq(lambda S: hoggfit.fit_line(x, y, S**0.5).chi2 - len(x) + 2, 1e-4, 1e6)


def ln_post(params, x, y, misfit=0.5, logs=lambda n: n / 2, variance=np.exp):
    b, m, lnS = params
    S = variance(lnS)
    return -misfit * np.sum((y - m * x - b) ** 2) / S - logs(len(x)) * np.log(S)


def ln_post_by_loop(params, x, y):
    S, total = math.exp(params[2]), 1000
    for xi, yi in zip(x, y, strict=True):
        total -= (yi - params[1] * xi - params[0]) ** 2 / (2 * S) + math.log(S) / 2
    return total


def ln_post_in_place(params, x, y):
    y -= params[0] + params[1] * x
    return -0.5 * (y[None] @ y[:, None] * np.exp(-params[2]) + y.size * params[2])


def functions():
    yield from answers(
        "goodness_of_fit",
        [
            goodness,
            goodness_by_columns,
            goodness_by_library,
            goodness_by_search,
            partial(goodness_by_search, method="Nelder-Mead"),
        ],
        [
            ("N - 1 degrees", partial(goodness, lost=1)),
            ("N degrees", partial(goodness, lost=0)),
            ("lower tail", partial(goodness, tail=stats.chi2.cdf)),
            ("Already right: chi2, dof", partial(goodness, tail=stats.chi2.pdf)),
            ("per degree of freedom", reduced),
            ("weights look like 1/σ", lambda x, y, s: goodness(x, y, np.sqrt(s))),
            ("being ignored", lambda x, y, s: goodness(x, y, np.ones(len(x)))),
            ("are swapped", lambda x, y, s: np.take(goodness(x, y, s), [1, 0, 2])),
            ("should return 3 things", lambda x, y, s: goodness(x, y, s)[::2]),
            ("library's own", lambda x, y, s: hoggfit.goodness_of_fit(x, y, s)),
        ],
    )
    yield from answers(
        "common_variance",
        [
            variance_by_loop,
            variance_by_root,
            lambda x, y: np.linalg.lstsq(np.vander(x, 2), y)[1] / (len(x) - 2),
            lambda x, y: hoggfit.fit_line(x, y, 1.0).chi2 / (len(x) - 2),
        ],
        [
            ("makes χ² = N.", lambda x, y: squares(x, y) / len(x)),
            ("χ² = N - 1", lambda x, y: squares(x, y) / (len(x) - 1)),
            ("This is √S", lambda x, y: np.sqrt(variance_by_loop(x, y))),
            ("yet to be divided", squares),
            ("reciprocal", lambda x, y: (len(x) - 2) / squares(x, y)),
            ("same numbers whatever", lambda x, y: MARGINAL),
        ],
    )
    yield from answers(
        "ln_post_unknown_variance",
        [
            ln_post,
            ln_post_by_loop,
            ln_post_in_place,
            lambda p, x, y: stats.norm(p[0] + p[1] * x, np.exp(p[2] / 2)).logpdf(y).sum(),
        ],
        [
            ("normalisation is missing", partial(ln_post, logs=lambda n: 0)),
            ("added once", partial(ln_post, logs=lambda n: 0.5)),
            ("extra -ln S", partial(ln_post, logs=lambda n: n / 2 + 1)),
            ("extra +ln S", partial(ln_post, logs=lambda n: n / 2 - 1)),
            ("ln S has the wrong sign", partial(ln_post, logs=lambda n: -n / 2)),
            ("ln S has lost its factor", partial(ln_post, logs=lambda n: n)),
            ("residuals has lost its factor", partial(ln_post, misfit=1)),
            ("treated as σ", partial(ln_post, variance=lambda lnS: np.exp(lnS) ** 2)),
            ("lnS is used as if", partial(ln_post, variance=float)),
            ("sign is wrong", lambda p, x, y: -ln_post(p, x, y)),
            ("wrong order", lambda p, x, y: ln_post((p[1], p[0], p[2]), x, y)),
            (
                "large data set",
                lambda p, x, y: np.log(stats.norm.pdf(y, p[0] + p[1] * x, np.exp(p[2] / 2)).prod()),
            ),
        ],
    )


def values():
    clean, table, sliced = (goodness(d.x, d.y, d.sigma_y) for d in (CLEAN, ALL, SLICED))
    yield from answers(
        "chi2_ex10",
        [(clean[0], table[0]), [18.7, 290]],
        [
            ("per degree of freedom", (clean[0] / 14, table[0] / 18)),
            ("wrong way round", (table[0], clean[0])),
            ("points 6 to 20", (sliced[0], table[0])),
            ("Already right: points 5 to 20", (clean[0], 100)),
        ],
    )
    yield from answers(
        "p_value_ex10",
        [clean[2], round(clean[2], 3)],
        [
            ("lower tail", 1 - clean[2]),
            ("points 6 to 20", sliced[2]),
            ("rounded too far", 0.18),
            ("percentage", 100 * clean[2]),
        ],
    )
    sigma = CLEAN.sigma_y
    yield from answers(
        "variances_ex11",
        [[MARGINAL, np.mean(sigma**2), np.median(sigma**2)]],
        [
            ("are of σ", (MARGINAL, np.mean(sigma), np.median(sigma))),
            ("squared afterwards", (MARGINAL, np.mean(sigma) ** 2, np.median(sigma) ** 2)),
            (
                "Already right: the mean, the median",
                (JOINT, np.mean(sigma**2), np.median(sigma**2)),
            ),
        ],
    )
    peaks = [
        optimize.minimize(lambda p: -ln_post(p, CLEAN.x, CLEAN.y), start, method=method).x
        for start, method in (((30, 2, 7), "Nelder-Mead"), ((0, 1, 9), "BFGS"))
    ]
    yield from answers(
        "joint_map_ex12",
        [(29, 2.22, 822), *((b, m, np.exp(lnS)) for b, m, lnS in peaks)],
        [
            ("is ln S", peaks[0]),
            ("is √S", (*EQUAL, JOINT**0.5)),
            ("not the joint peak", (*EQUAL, MARGINAL)),
            ("wrong way round", (*EQUAL[::-1], JOINT)),
            ("Already right: S", (*WEIGHTED, JOINT)),
        ],
    )
    grid = np.geomspace(300, 2000, 200)
    yield from answers(
        "S_marginal_ex12",
        [MARGINAL, grid[np.argmax(-7 * np.log(grid) - R / grid / 2)]],
        [("joint peak", JOINT), ("is √S", MARGINAL**0.5), ("is ln S", np.log(MARGINAL))],
    )
    yield from answers(
        "choice_ex10", ["c", "(C)"], [("reverses", "a"), ("not proof", "b"), ("scatters", "d")]
    )
    yield from answers(
        "choice_ex12", ["d"], [("need not", "a"), ("different slopes", "b"), ("any N", "c")]
    )


def chi2_figures():
    S = np.linspace(300, 2000)

    def graph(x, y, style="-", level=14):
        return figure((lambda ax: (ax.plot(x, y, style), ax.axhline(level)),))

    for make in (
        graph(S, R / S),
        graph(S[::-7], R / S[::-7], "o-"),
        figure((lambda ax: (ax.loglog(S, R / S), ax.axhline(14), ax.axvline(MARGINAL)),)),
        figure((lambda ax: (ax.scatter(S, R / S), ax.hlines(14, 300, 2000)),)),
        figure((lambda ax: (ax.plot(S[:9], R / S[:9]), ax.plot(S, R / S, S, 14 + 0 * S)),)),
    ):
        yield Entry("fig_chi2_ex11", make)
    for diagnosis, make in {
        "per degree of freedom": graph(S, R / S / 14),
        "S is used as σ": graph(S, R / S**2),
        "axes are swapped": graph(R / S, S),
        "should include": graph(S + 800, R / (S + 800)),
        "weighted by the table": graph(S, np.sum((CLEAN.y - 2.24 * CLEAN.x - 34.05) ** 2) / S),
        "all 20 points": graph(S, squares(ALL.x, ALL.y) / S),
        "N - 2 is missing or misplaced": graph(S, R / S, level=16),
    }.items():
        yield Entry("fig_chi2_ex11", make, diagnosis)


def fit_figures(part, S, other_S, other):
    root, line = S**0.5, (draw.line, *EQUAL)
    bars = (draw.errorbar, CLEAN, root)
    for layers in (
        (bars, line),
        ((draw.scatter, CLEAN), (draw.vlines, CLEAN, root), (draw.axline, *EQUAL)),
        ((draw.dots, CLEAN), (draw.looped_bars, CLEAN, root), (draw.line_at_data, CLEAN, *EQUAL)),
    ):
        yield Entry(part, figure(*layers))
    for diagnosis, make in {
        "show the variance": figure((draw.errorbar, CLEAN, S), line),
        "are the table's": figure((draw.errorbar, CLEAN, CLEAN.sigma_y), line),
        other: figure((draw.errorbar, CLEAN, other_S**0.5), line),
        "weighted by the table": figure(bars, (draw.line, *WEIGHTED)),
        "missing (id 5)": figure((draw.errorbar, SLICED, root), line),
        "x axis has no label": figure(bars, line, labels=("", "y")),
    }.items():
        yield Entry(part, make, diagnosis)


def marginal_figures():
    small, large, line = JOINT**0.5, MARGINAL**0.5, (draw.line, *EQUAL)
    joint, marginal = (draw.errorbar, CLEAN, small), (draw.errorbar, CLEAN, large, None, 5)
    for diagnosis, layers in (
        (None, (joint, marginal, line, line)),
        (None, ((draw.vlines, CLEAN, small, -2), (draw.vlines, CLEAN, large, 2.5), line)),
        (None, (joint, (draw.looped_bars, CLEAN, large), (draw.axline, *EQUAL))),
        ("marginal peak in y are missing", (joint, joint, line)),
        ("joint peak in y are missing", (marginal, line)),
        ("show the variance", (joint, (draw.errorbar, CLEAN, MARGINAL), line)),
        ("weighted by the table", (joint, marginal, (draw.line, *WEIGHTED))),
        ("line is missing", (joint, marginal)),
    ):
        yield Entry("fig_marginal_ex12", figure(*layers), diagnosis)


def entries():
    yield from functions()
    yield from values()
    yield from chi2_figures()
    yield from fit_figures("fig_fit_ex11", MARGINAL, JOINT, "makes χ² = N,")
    yield from fit_figures("fig_ex12", JOINT, MARGINAL, "of exercise 11")
    yield from marginal_figures()
