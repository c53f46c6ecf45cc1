"""Statistical tests of answers that use random numbers, or that estimate from samples."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from hoggfit._inputs import Array
from hoggfit.workbook import numbers
from hoggfit.workbook.calling import Caller
from hoggfit.workbook.checks._data import SWAPPED
from hoggfit.workbook.verdict import Rejected, Verdict, correct, wrong

LIMIT = 5.0  # standard errors: a right answer strays so far once in 1.7 million comparisons

Kernel: TypeAlias = Callable[[Array], Array]


class _Target:
    """A skewed, correlated density with a hard edge, and a proposal of uneven widths."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.scale, self.tilt = rng.uniform(0.15, 0.25), rng.uniform(8, 12)
        self.step = np.array([1.6 * self.scale, rng.uniform(3, 4)])

    def ln_p(self, p: Array) -> Array:
        """For (..., 2). Far below zero, so that exp(ln_p) is useless, as in real problems."""
        u, v = p[..., 0] / self.scale, (p[..., 1] - self.tilt * p[..., 0]) / 2
        return np.where(u > 0, np.log(np.abs(u)) - u - v**2 / 2 - 2000, -np.inf)

    def ln_p_once(self, p: Array) -> float:
        u = float(p[0]) / self.scale
        v = (float(p[1]) - self.tilt * float(p[0])) / 2
        return float(np.log(u) - u - v * v / 2 - 2000) if u > 0 else -np.inf

    def move(
        self,
        here: Array,
        step: Array | None = None,
        chance: Callable[[Array], Array] = np.exp,
        noise: Array | None = None,
        against: Array | None = None,
    ) -> Array:
        """One step from each row of `here`. `chance` turns Δ ln p into an acceptance chance."""
        noise = self.rng.standard_normal(here.shape) if noise is None else noise
        there = here + (self.step if step is None else step) * noise
        accept = self.rng.random(len(here)) < chance(
            self.ln_p(there) - self.ln_p(here if against is None else against)
        )
        return np.where(accept[:, None], there, here)

    def discrepancy(self, chain: Array, kernel: Kernel) -> float:
        """How many standard errors the chain's steps are from those that `kernel` would take.

        Each step is paired with one that `kernel` takes from the same place. If the two follow
        one law, their differences have mean zero given the past, so autocorrelation is harmless.
        """
        here = chain[:-1]

        def features(there: Array) -> Array:
            jump = (there - here) / self.step
            gain = np.clip(self.ln_p(there) - self.ln_p(here), -6, 6)
            moved = jump.any(axis=1)
            falls = [gain < -depth for depth in (0, 1, 2.5)]
            return np.column_stack(
                [moved, gain, *falls, jump, np.abs(jump), np.abs(jump) > 1.8, jump.prod(axis=1)]
            )

        differences = features(chain[1:]) - features(kernel(here))
        errors = np.sqrt((differences**2).sum(axis=0) + 1)
        return float(np.max(np.abs(differences.sum(axis=0)) / errors))


def _wrong_kernels(t: _Target, start: Array) -> dict[str, Kernel]:
    rule = "The acceptance rule is off: "
    return {
        "Proposals are always compared with the start. "
        "Check that the current ln_p is updated.": lambda p: t.move(p, against=start),
        "The steps look like √step: `step` is the proposal's σ, not its variance.": lambda p: (
            t.move(p, t.step**0.5)
        ),
        "The steps look like step²: `step` is already the proposal's σ.": lambda p: t.move(
            p, t.step**2
        ),
        "Every parameter takes steps of one size: use each one's own `step`.": lambda p: t.move(
            p, t.step[:1]
        ),
        "Every parameter gets the same random number: draw one for each.": lambda p: t.move(
            p, noise=t.rng.standard_normal((len(p), 1))
        ),
        "The steps look uniform, but the task asks for Gaussian ones.": lambda p: t.move(
            p, noise=t.rng.uniform(-1, 1, p.shape)
        ),
        rule + "the chain only ever climbs. It must sometimes step downhill too.": lambda p: t.move(
            p, chance=lambda d: d > 0
        ),
        rule + "it compares a random number with a difference of logs. Take the log of the one, "
        "or the exponential of the other.": lambda p: t.move(p, chance=lambda d: d),
        rule + "it divides the logs. A ratio of probabilities is a difference of logs.": lambda p: (
            t.move(p, chance=np.isfinite)
        ),
        rule + "it goes downhill too easily, as if Δ ln p were halved.": lambda p: t.move(
            p, chance=lambda d: np.exp(d / 2)
        ),
        rule + "it goes downhill too rarely, as if Δ ln p were doubled.": lambda p: t.move(
            p, chance=lambda d: np.exp(2 * d)
        ),
        rule + "a step uphill should always be accepted.": lambda p: t.move(
            p, chance=lambda d: 1 / (1 + np.exp(-d))
        ),
    }


def judge_metropolis(call: Caller, rng: np.random.Generator) -> Verdict:
    """Compare a chain's steps with the exact Metropolis transition."""
    target, n_steps = _Target(rng), int(rng.integers(12_000, 12_500))

    def run(ln_p: Callable[[Array], float], start: Array, step: Array, n: int) -> Array:
        chain = numbers.read(call(ln_p, start, step, n, np.random.default_rng(rng.integers(2**63))))
        rows = len(chain) if chain.ndim else 0
        if rows < n - 1 and (rows == 0 or chain.shape[1:] == start.shape):
            raise Rejected(
                f"The chain has {rows} rows for n_steps = {n}. Are only accepted steps kept? "
                "After a rejection, the old position is recorded again."
            )
        if chain.shape != (n, len(start)):
            raise Rejected(
                f"The chain should have shape (n_steps, ndim) = {(n, len(start))}, "
                f"but it has shape {chain.shape}."
            )
        if not np.isfinite(chain).all():
            raise Rejected("The chain holds NaN or infinite values.")
        return chain

    run(lambda p: -0.5 * float(np.sum(np.square(p))), np.ones(3), np.ones(3), 60)
    start = np.array([2 * target.scale, 2 * target.scale * target.tilt])
    chain = run(target.ln_p_once, start, target.step, n_steps)
    moved = np.diff(chain, axis=0).any(axis=1)
    if not moved.any():
        return wrong(
            [
                "The chain never moves. Compare logs, since exp(ln_p) can round to zero; and if "
                "you change the position in place, record a copy of it."
            ]
        )
    if np.any(chain[:, 0] <= 0):
        return wrong(
            [
                "The chain visits places where ln_p is -inf. Is the comparison the wrong way "
                "round, or is a rejected proposal being kept?"
            ]
        )
    if moved.all():
        return wrong(
            [
                "The chain holds accepted steps only, which distorts the distribution. After a "
                "rejection, the old position is recorded again."
            ]
        )
    if target.discrepancy(chain, target.move) < LIMIT:
        return correct()

    first, second = np.diag(target.step)
    one_at_a_time: tuple[Kernel, ...] = (
        lambda p: target.move(target.move(p, first), second),
        lambda p: target.move(p, np.where(rng.random((len(p), 1)) < 0.5, first, second)),
        lambda p: target.move(p, np.where(np.arange(len(p))[:, None] % 2, first, second)),
        lambda p: target.move(p, np.where(np.arange(len(p))[:, None] % 2, second, first)),
    )
    if any(target.discrepancy(chain, kernel) < LIMIT for kernel in one_at_a_time):
        return correct("You move one parameter at a time, which samples the same distribution.")
    fits = {
        text: target.discrepancy(chain, kernel)
        for text, kernel in _wrong_kernels(target, start).items()
    }
    best = min(fits, key=fits.__getitem__)
    if fits[best] < LIMIT:
        return wrong([best])
    return wrong(
        [
            "The chain does not follow the Metropolis rule. Check that each proposal starts from "
            "the current position, and that its ln_p is updated whenever it moves.",
            f"On a two-parameter target, {moved.mean():.0%} of its steps were accepted.",
        ]
    )


def _fits(counts: Array, x: Array, y: Array, weights: Array) -> Array:
    """(b, m) for each row of `counts`, which says how often each point was drawn."""
    s, sx, sxx, sy, sxy = ((counts * weights) @ np.array([x**0, x, x * x, y, x * y]).T).T
    m = (s * sxy - sx * sy) / (s * sxx - sx**2)
    return np.column_stack([(sy - m * sx) / s, m])


def _moments(fits: Array, centre: Array | None) -> tuple[Array, Array]:
    """The mean and the standard deviation of the products that a covariance averages."""
    fits = fits[np.isfinite(fits).all(axis=1)]
    offsets = fits - (fits.mean(axis=0) if centre is None else centre)
    products = offsets[:, :, None] * offsets[:, None, :]
    return products.mean(axis=0), products.std(axis=0)


def bootstrap_moments(x: Array, y: Array, sigma_y: Array, draws: int) -> list[tuple[Array, Array]]:
    """`_moments` of a bootstrap, about the fit to all the data and about the trials' mean."""
    counts = np.random.default_rng(0).multinomial(len(x), np.full(len(x), 1 / len(x)), draws)
    fits, best = (_fits(c, x, y, sigma_y**-2) for c in (counts, np.ones((1, len(x)))))
    return [_moments(fits, best[0]), _moments(fits, None)]


def judge_bootstrap(call: Caller, rng: np.random.Generator) -> Verdict:
    """Compare a covariance with that of a much longer bootstrap, within sampling error."""
    n, n_trials, draws = 12, 16_000, 200_000
    # The first and last points are precise, far off the line and at opposite ends. The result
    # then hangs on how often each is left out, which is what a faulty scheme gets wrong.
    x = np.concatenate([[-3], rng.permutation(np.linspace(-5, 5, n - 2)), [3]]) + rng.uniform(1, 2)
    sigma_y = np.concatenate([[0.3], rng.uniform(1.5, 2.5, n - 2), [0.3]])
    y = rng.uniform(-2, -1) * x + 4 + np.concatenate([[9], rng.normal(0, 0.5, n - 2), [9]])
    sigma_y, y = sigma_y * (scale := rng.uniform(0.5, 2)), y * scale
    found = numbers.read(
        call(x, y, sigma_y, n_trials, np.random.default_rng(rng.integers(2**63))), (2, 2)
    )

    weights = sigma_y**-2
    best = _fits(np.ones((1, n)), x, y, weights)[0]

    def counts(size: int = n, among: slice = slice(None), trials: int = draws // 4) -> Array:
        rows = rng.choice(np.arange(n)[among], (trials, size)) + n * np.arange(trials)[:, None]
        return np.bincount(rows.ravel(), minlength=n * trials).reshape(trials, n)

    def discrepancy(value: Array, fits: Array) -> float:
        error = np.sqrt(1 / n_trials + 1 / len(fits))
        forms = (_moments(fits, best), _moments(fits, None))
        return min(float(np.max(np.abs(value - mean) / (spread * error))) for mean, spread in forms)

    right = _fits(counts(trials=draws), x, y, weights)
    if discrepancy(found, right) < LIMIT:
        return correct()
    if np.abs(found).max() < 1e-12:
        return wrong(
            ["Every trial gives the same fit. Draw with replacement, and afresh for each trial."]
        )
    if discrepancy(found[::-1, ::-1], right) < LIMIT:
        return wrong([SWAPPED])
    rows = rng.integers(n, size=(draws // 4, n))
    mixed = np.array([np.bincount(r, weights, n) for r in rows[:8000]])
    schemes = {
        "Each trial should draw N points; yours seems to draw fewer.": (
            _fits(counts(size), x, y, weights) for size in (n - 1, n // 2)
        ),
        "One end of the data is never drawn: `rng.integers(N)` gives 0 to N - 1.": (
            _fits(counts(among=among), x, y, weights) for among in (np.s_[:-1], np.s_[1:])
        ),
        "A point drawn twice must count twice: keep the repeats.": [
            _fits(counts() > 0, x, y, weights)
        ],
        "The trials ignore the uncertainties.": [_fits(counts(), x, y, np.ones(n))],
        "sigma_y is not redrawn with x and y: use the same rows of all three.": [
            _fits(mixed, x, y, np.ones(n))
        ],
    }
    scores = {
        text: min(discrepancy(found, fits) for fits in options) for text, options in schemes.items()
    }
    closest = min(scores, key=scores.__getitem__)
    if scores[closest] < LIMIT:
        return wrong([closest])
    ratio = found[1, 1] / _moments(right, best)[0][1, 1]
    size = (
        ""
        if 0.7 < ratio < 1.4 or not ratio > 0
        else f" The slope's variance is too {'large' if ratio > 1 else 'small'}."
    )
    return wrong(
        [
            f"This is not the covariance of refits to rows drawn with replacement.{size}",
            f"With {n} points and n_trials = {n_trials}, you returned {numbers.brief(found)}.",
        ]
    )


def judge_marginal_map(call: Caller, rng: np.random.Generator) -> Verdict:
    """Samples with one sharp peak, and two long ridges that hold most of the mass."""
    n = 6000
    for corner in ((1, -1), (-1, 1)):
        flat, thin = rng.uniform(0.1, 0.75, (2, n)), rng.normal(0.86, 0.025, (2, n))
        peak = rng.uniform(0.16, 0.24, 2)
        # The ridges are thin, so each parameter's own histogram peaks on one of them.
        kind = rng.random(n)
        square = np.where(kind < 0.37, [thin[0], flat[0]], [flat[1], thin[1]])
        square = np.where(kind > 0.74, rng.normal(peak[:, None], 0.03, (2, n)), square)
        size = np.array([rng.uniform(60, 200), rng.uniform(0.5, 2)]) * corner
        origin = np.array([rng.uniform(-50, 50), rng.uniform(-3, 3)])
        b, m = origin[:, None] + size[:, None] * square
        found = numbers.read(call(b, m), (2,))

        def near(
            value: Array,
            place: Array,
            reach: float = 0.14,
            scale: tuple[Array, Array] = (origin, size),
        ) -> bool:
            return numbers.close((value - scale[0]) / scale[1], place, reach)

        if near(found, peak):
            continue
        places = {
            "This is the samples' mean. The MAP is where they are densest.": (
                square.mean(axis=1),
                0.005,
            ),
            "This is the samples' median. The MAP is where they are densest.": (
                np.median(square, axis=1),
                0.005,
            ),
            "These are the peaks of b and of m, each alone. Find the peak of their joint, "
            "two-dimensional histogram.": (np.array([0.86, 0.86]), 0.12),
        }
        known = (text for text, (place, reach) in places.items() if near(found, place, reach))
        if near(found[::-1], peak):
            return wrong([SWAPPED])
        return wrong(
            [
                next(
                    known,
                    "This is not where the samples are densest. Return bin centres, not indices.",
                ),
                f"With {call.describe((b, m))}, you returned {numbers.brief(found)}.",
            ]
        )
    return correct()
