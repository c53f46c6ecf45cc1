"""Answers to the emcee tasks of 03-outliers, from real runs of emcee."""

from functools import lru_cache

import emcee
import numpy as np

import hoggfit
from catalogue import ALL, Entry
from catalogue._chains import HIGH, LOW, library
from catalogue._drawing import figure

GUESS, BALL = [50, 2.1, 0.3, 400, 9], [1, 0.01, 0.01, 5, 0.1]
BURN_IN = 400


@lru_cache(maxsize=16)
def whole_run(seed, *, differential=False):
    """A run of 20 walkers, as short as the task allows, with its burn-in."""

    def ln_post(rows):
        inside = ((rows > LOW) & (rows < HIGH)).all(axis=1)
        allowed = np.where(inside[:, None], rows, GUESS)
        ln_like = hoggfit.ln_like_mixture(allowed, ALL.x, ALL.y, ALL.sigma_y)
        return np.where(inside, ln_like, -np.inf)

    rng = np.random.default_rng(seed)
    start = rng.normal(GUESS, BALL, (20, 5))
    moves = emcee.moves.DEMove() if differential else None
    sampler = emcee.EnsembleSampler(20, 5, ln_post, moves=moves, vectorize=True)
    state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
    sampler.run_mcmc(state, BURN_IN + (1500 if differential else 3000))
    return sampler.get_chain()


def run(seed, **change):
    return whole_run(seed, **change)[BURN_IN:]


def with_lost_walkers(seed):
    samples = run(seed).copy()
    samples[:, :3, 1] -= 4
    return samples


def _samples():
    for make, diagnosis in (
        (run, None),
        (lambda seed: run(seed)[::15], None),
        (lambda seed: run(seed).swapaxes(0, 1), None),
        (lambda seed: run(seed, differential=True), None),
        (whole_run, "Discard the burn-in"),
        (lambda seed: run(seed)[:300], "Run for longer"),
        (lambda seed: run(seed).reshape(-1, 5), "flat=True"),
        (lambda seed: run(seed)[:, :4], "at least 10 walkers"),
        (lambda seed: run(seed)[..., :2], "should have shape"),
        (lambda seed: run(seed)[..., [1, 0, 2, 3, 4]], "columns are swapped"),
        (lambda seed: run(seed) * [1, 1, 1, 0, 1], "Yb never changes"),
        (lambda seed: run(seed) * np.nan, "NaN"),
        (lambda seed: emcee.EnsembleSampler(20, 5, np.sum), "sampler itself"),
        (with_lost_walkers, "3 of the 20 walkers"),
    ):
        yield Entry("samples_emcee", make, diagnosis)


def _looped(ax, samples):
    for walker in samples[:, :4, 1].T:
        ax.plot(np.arange(len(walker)) + BURN_IN, walker)
    ax.axhline(2.25)


def _dots(ax, samples):
    steps, _ = np.indices(samples.shape[:2])
    ax.scatter(steps, samples[..., 1], s=1)


def _traces():
    for painter, diagnosis in (
        (lambda ax, samples: ax.plot(samples[..., 1]), None),
        (lambda ax, samples: hoggfit.plot.trace(ax, samples[..., 1].T), None),
        (_looped, None),
        (_dots, None),
        (lambda ax, samples: ax.plot(samples[..., 1], drawstyle="steps-mid"), None),
        (lambda ax, samples: [ax.stairs(slopes) for slopes in samples[:300, :, 1].T], None),
        (lambda ax, samples: ax.stairs(samples[:300, :, 1].mean(axis=1)), "each walker"),
        (lambda ax, samples: ax.plot(samples[..., 1].mean(axis=1), ".-"), "each walker"),
        (lambda ax, samples: ax.plot(samples[..., 0]), "not the slope's"),
        (lambda ax, samples: ax.plot(samples[..., 2]), "not the slope's"),
        (lambda ax, samples: ax.plot(samples[..., 1].ravel()), "one line for each walker"),
        (lambda ax, samples: ax.plot(samples[..., 1].mean(axis=1)), "one line for each walker"),
        (lambda ax, samples: ax.plot(samples[:200, :, 1].T), "Transpose"),
        (lambda ax, samples: ax.hist(samples[..., 1].ravel()), "No trace"),
    ):
        yield Entry(
            "fig_trace_emcee",
            lambda seed, painter=painter: figure((painter, run(seed)))(seed),
            diagnosis,
        )


def _intervals():
    def percentiles(*levels, column=1):
        return lambda seed: np.percentile(run(seed)[..., column], levels)

    def mean_and_deviation(seed):
        slopes = library(False, False, seed)[:, 1]
        return slopes.mean(), slopes.std()

    for make, diagnosis in (
        (percentiles(16, 84), None),
        (percentiles(2.5, 97.5), "95% interval"),
        (percentiles(32, 68), "32% on each side"),
        (percentiles(16, 84, column=2), "interval of Pb"),
        (percentiles(84, 16), "wrong way round"),
        (mean_and_deviation, "two ends"),
    ):
        yield Entry("interval_emcee", make, diagnosis)


def emcee_entries():
    for group in (_samples, _traces, _intervals):
        yield from group()
