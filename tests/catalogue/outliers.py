"""Answers to 03-outliers."""

import math
from functools import partial

import numpy as np
from scipy import special, stats

from catalogue import ALL, Entry, answers
from catalogue import _drawing as draw
from catalogue._chains import HIGH, LOW, chain, density_entries, drawn, library, samples_entries
from catalogue._drawing import figure
from catalogue._early_derivations import step_entries
from catalogue._emcee_runs import emcee_entries
from catalogue._modelling import tuning_entries

MAP, STANDARD = (31.0, 2.26), (213.27, 1.0767)


def terms(params, x, y, sigma_y, cloud=lambda V, s: np.sqrt(V + s**2)):
    b, m, Pb, Yb, lnVb = np.transpose(params)[..., None]
    good = (1 - Pb) * stats.norm.pdf(y, m * x + b, sigma_y)
    return np.array([good, Pb * stats.norm.pdf(y, Yb, cloud(np.exp(lnVb), sigma_y))])


def ln_like(*args, **change):
    return np.log(terms(*args, **change).sum(axis=0)).sum()


def ln_like_loop(params, x, y, sigma_y):
    (b, m, Pb, Yb, lnVb), total = params, 0
    for u, v, s in zip(x, y, sigma_y, strict=True):
        V = math.exp(lnVb) + s * s
        good = (1 - Pb) / s * math.exp(-(((v - m * u - b) / s) ** 2) / 2)
        total += math.log(good + Pb / V**0.5 * math.exp(-((v - Yb) ** 2) / V / 2))
    return total - len(x) * math.log(2 * math.pi) / 2


def ln_post(low=LOW, high=HIGH, like=ln_like):
    return lambda p, *data: like(p, *data) if all(low < p) and all(p < high) else -np.inf


def ln_post_scipy(p, *data):
    ln_prior = stats.uniform.logpdf(p, LOW, HIGH - LOW).sum()
    return ln_prior + ln_like(p, *data) if np.isfinite(ln_prior) else ln_prior


def likelihoods():
    yield from answers(
        "ln_like_mixture",
        [ln_like, ln_like_loop, lambda *a: [sum(special.logsumexp(np.log(terms(*a)), axis=0))]],
        [
            ("large data set", lambda *a: np.log(terms(*a).sum(axis=0).prod())),
            ("lacks σ²", partial(ln_like, cloud=lambda V, s: V**0.5)),
            ("Add the variances", partial(ln_like, cloud=lambda V, s: V**0.5 + s)),
            ("already a variance", partial(ln_like, cloud=np.hypot)),
            ("sign is wrong", lambda *a: -ln_like(*a)),
            ("1 - Pb are swapped", lambda p, *a: ln_like([*p[:2], 1 - p[2], *p[3:]], *a)),
            ("2π is missing", lambda p, x, *a: ln_like(p, x, *a) + len(x) * np.log(2 * np.pi) / 2),
        ],
    )
    yield from answers(
        "ln_post_mixture",
        [ln_post(), ln_post(like=ln_like_loop), ln_post_scipy],
        [
            ("no prior", ln_like),
            ("likelihood is missing", ln_post(like=lambda *a: 0.0)),
            ("lnVb is allowed outside", ln_post(high=[*HIGH[:4], 1e6])),
            ("Yb is allowed outside", ln_post(low=LOW - [0, 0, 0, 1000, 0])),
            ("range of m is too narrow", ln_post(low=LOW * [1, 0, 1, 1, 1])),
            ("range of lnVb is too narrow", ln_post(high=[*HIGH[:4], 12])),
            ("range of b is too narrow", ln_post(high=[500, *HIGH[1:]])),
        ],
    )

    def share(*args, **change):
        good, bad = terms(*args, **change)
        return (bad / (good + bad)).mean(axis=0)

    def ratio_of_means(*args):
        good, bad = terms(*args).mean(axis=1)
        return bad / (good + bad)

    yield from answers(
        "bad_probabilities",
        [
            share,
            lambda rows, *a: list(sum(share(row[None], *a) for row in rows) / len(rows)),
            lambda *a: 1 - special.softmax(np.log(terms(*a)), axis=0)[0].mean(axis=0),
        ],
        [
            ("uses the point twice", ratio_of_means),
            ("being good", lambda *a: 1 - share(*a)),
            ("samples' mean", lambda rows, *a: share(rows.mean(axis=0)[None], *a)),
            ("lacks σ²", partial(share, cloud=lambda V, s: V**0.5)),
        ],
    )


def sampler(accept=lambda u, rise: u < math.exp(min(rise, 0)), repeats=True, jumps=None):
    """A sampler that draws all its random numbers first."""

    def metropolis(ln_p, start, step, n_steps, rng):
        shape, rows, here, ln_here = (n_steps, len(start)), [], start, ln_p(start)
        moves = jumps(rng, step, shape) if jumps else rng.normal(0, step, shape)
        for u, move in zip(rng.random(n_steps).tolist(), moves, strict=True):
            ln_there = ln_p(there := here + move)
            if moved := accept(u, ln_there - ln_here):
                here, ln_here = there, ln_there
            if moved or repeats:
                rows.append(here)
        return np.array(rows)

    return metropolis


def tempered(power):
    return sampler(lambda u, rise: u < math.exp(min(power * rise, 0)))


def one_at_a_time(rng, step, shape):
    return rng.normal(0, step, shape) * np.eye(len(step))[rng.integers(len(step), size=shape[0])]


def in_place(ln_p, start, step, n_steps, rng):
    rows, ln_here = [], ln_p(start)
    for _ in range(n_steps):
        rows.append(start.tolist())
        threshold = ln_here - rng.exponential()
        if (ln_there := ln_p(there := start + step * rng.standard_normal(len(step)))) > threshold:
            start[:], ln_here = there, ln_there
    return rows


def fullest_bin(b, m, bins=30):
    counts, b_edges, m_edges = np.histogram2d(b, m, bins)
    i, j = divmod(counts.argmax(), bins)
    return b_edges[i : i + 2].mean(), m_edges[j : j + 2].mean()


def kde_peak(b, m):
    points = np.array([b, m])
    return points[:, stats.gaussian_kde(points[:, :1500])(points[:, :150]).argmax()]


def separate_peaks(*columns):
    return [edges[counts.argmax()] for counts, edges in (np.histogram(c, 30) for c in columns)]


def stochastic():
    yield from answers(
        "metropolis",
        [sampler(), in_place, sampler(jumps=one_at_a_time)],
        [
            ("rows for n_steps", sampler(repeats=False)),
            ("only climbs", sampler(lambda u, rise: rise > 0)),
            ("too rarely", tempered(2)),
            ("always be accepted", sampler(lambda u, rise: u * (1 + math.exp(min(-rise, 99))) < 1)),
            ("look uniform", sampler(jumps=lambda rng, s, shape: rng.uniform(-s, s, shape))),
        ],
    )
    yield from answers(
        "marginal_map",
        [partial(fullest_bin, bins=10), partial(fullest_bin, bins=100), kde_peak],
        [
            ("samples' mean", lambda b, m: (b.mean(), m.mean())),
            ("samples' median", lambda b, m: np.median([b, m], axis=1)),
            ("each alone", separate_peaks),
            ("wrong way round", lambda b, m: fullest_bin(m, b)),
        ],
    )
    yield from samples_entries("samples_ex6", False, False)
    yield from samples_entries("samples_ex7", False, True)


def values():
    def medians(seed):
        return [np.median(chain(False, halved, seed)[:, 2]) for halved in (False, True)]

    yield Entry("map_ex6", lambda seed: fullest_bin(*chain(False, False, seed).T[:2]))
    yield from answers("map_ex6", [], [("least-squares", STANDARD), ("wrong way", MAP[::-1])])
    yield Entry("pb_medians_ex7", medians)
    yield Entry("pb_medians_ex7", lambda seed: medians(seed)[::-1], "wrong way round")
    yield Entry("pb_medians_ex7", lambda seed: medians(seed)[:1] * 2, "Already right: with σ")
    yield from answers("choice_ex6", ["d"], [("No point is removed", "a")])
    yield from answers("choice_ex7", ["A"], [("longer chain", "d")])


def fan(painter, change=lambda rows: rows):
    def make(seed):
        rows = change(library(False, False, seed))[:10]
        lines = [(painter, *row[:2]) for row in (MAP, *rows)]
        return figure((draw.errorbar, ALL, ALL.sigma_y), *lines)(seed)

    return make


def bar_chart(ax, Pb):
    heights, edges = np.histogram(Pb, 20, (0, 1), density=True)
    ax.bar(edges[:-1], heights, 0.05, align="edge")


HISTOGRAMS = (
    lambda ax, Pb: ax.hist(Pb),
    lambda ax, Pb: ax.hist(Pb, 100, histtype="step"),
    lambda ax, Pb: ax.stairs(*np.histogram(Pb, 40)),
    lambda ax, Pb: ax.plot(grid := np.linspace(0, 1), stats.gaussian_kde(Pb)(grid)),
    bar_chart,
    lambda ax, Pb: [
        ax.bar(left, count, 0.05, align="edge")
        for count, left in zip(*np.histogram(Pb, 20, (0, 1)), strict=False)
    ],
    lambda ax, Pb: ax.hist(Pb, 30, orientation="horizontal"),
    lambda ax, Pb: ax.hist(Pb, 30, orientation="horizontal", histtype="step"),
)


def figures():
    yield from density_entries("fig_density_ex6", False, False)
    bars, part = (draw.errorbar, ALL, ALL.sigma_y), "fig_line_ex6"
    for painter in (draw.line, draw.axline, draw.line_collection):
        yield Entry(part, figure(bars, (painter, *MAP)))
        yield Entry("fig_samples_ex6", fan(painter))
    yield Entry(part, figure(bars, (draw.line, *STANDARD)), "least-squares line")
    yield Entry(part, figure(bars, (draw.line, *MAP[::-1])), "reverse order")
    yield Entry(part, figure(bars), "missing")
    yield Entry(part, figure((draw.errorbar, ALL, ALL.sigma_y**2), (draw.line, *MAP)), "variance")
    part = "fig_samples_ex6"
    yield Entry(part, fan(draw.line, lambda rows: rows[:3]), "different lines")
    yield Entry(part, fan(draw.line, lambda rows: rows[[0] * 10]), "different lines")
    yield Entry(part, fan(draw.line, lambda rows: rows[:, [1, 0]]), "slopes")
    yield Entry(part, fan(draw.line, lambda rows: np.sort(rows, axis=0)[400::800]), "same row")
    for part, halved in (("fig_pb_ex7", False), ("fig_pb_halved_ex7", True)):

        def column(k=2, halved=halved):
            return lambda seed: chain(False, halved, seed)[:, [k]]

        for painter in HISTOGRAMS:
            yield Entry(part, drawn(painter, column()))
        yield Entry(part, drawn(HISTOGRAMS[0], column(2, not halved)), "the posterior with the")
        yield Entry(part, drawn(HISTOGRAMS[0], column(1)), "No histogram here")
        yield Entry(part, drawn(lambda ax, Pb: ax.plot(Pb[:200]), column()), "No histogram here")
        yield Entry(part, drawn(HISTOGRAMS[0], column(), labels=("Pb", "")), "has no label")


def entries():
    yield from step_entries("step_mixture_density", "step_bad_share")
    yield from tuning_entries()
    yield from emcee_entries()
    for group in (likelihoods, stochastic, values, figures):
        yield from group()
