"""The library beside its peers, in CPU time on one thread: `python tests/benchmarks/speed.py`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
import tracemalloc

import emcee
import numpy as np
import odrpack

import hoggfit

TABLE, PRIOR = hoggfit.table1(), hoggfit.TABLE1_PRIORS["mixture"]
LOW, HIGH = np.transpose(list(PRIOR.values()))


def timed(function, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def ln_p(params):
    b, m, Pb, Yb, lnVb = params.clip(LOW, HIGH).T[..., None]
    variance = np.exp(lnVb) + TABLE.sigma_y**2
    good = (
        (1 - Pb) / TABLE.sigma_y * np.exp(-0.5 * ((TABLE.y - m * TABLE.x - b) / TABLE.sigma_y) ** 2)
    )
    bad = Pb / np.sqrt(variance) * np.exp(-0.5 * (TABLE.y - Yb) ** 2 / variance)
    inside = ((params > LOW) & (params < HIGH)).all(axis=1)
    return np.where(inside, np.log(good + bad + 1e-300).sum(axis=1), -np.inf)


def with_emcee(seed, moves=None):
    start = np.random.default_rng(seed).normal(
        [30, 2.2, 0.3, 400, 9], [5, 0.03, 0.03, 20, 0.3], (256, 5)
    )
    sampler = emcee.EnsembleSampler(256, 5, ln_p, vectorize=True, moves=moves)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(seed).get_state()), 3000)
    return sampler.get_chain(discard=300).transpose(1, 0, 2)


def with_ours(seed):
    return hoggfit.sample_mixture(TABLE.x, TABLE.y, TABLE.sigma_y, prior=PRIOR, rng=seed).chains


def rate(run):
    results = [timed(lambda seed=seed: run(seed), 1) for seed in range(3)]
    return np.median(
        [hoggfit.effective_size(chains).min() / seconds for seconds, chains in results]
    )


def line_data(n):
    rng = np.random.default_rng(0)
    sigma_x, sigma_y = rng.uniform(0.1, 0.3, (2, n))
    S = hoggfit.covariance_matrices(sigma_x, sigma_y)
    return (
        hoggfit.simulate.two_dimensional(1, 2, rng.uniform(0, 10, n), S, rng=rng),
        S,
        sigma_x,
        sigma_y,
    )


def main():
    print("| Task | hoggfit | Peer | Ratio |\n|---|---|---|---|")
    ours = rate(with_ours)
    for name, moves in (("stretch", None), ("differential-evolution", emcee.moves.DEMove())):
        peer = rate(lambda seed, moves=moves: with_emcee(seed, moves))
        print(
            f"| Exercise 6, effective samples per second | {ours:,.0f} | emcee, {name} move: "
            f"{peer:,.0f} | {ours / peer:.1f} |"
        )
    for n in (10**5, 10**6):
        Z, _, _, sigma = line_data(n)
        x, y = Z.T.copy()
        ours = timed(lambda x=x, y=y, sigma=sigma: hoggfit.fit_line(x, y, sigma))[0]
        peer = timed(
            lambda x=x, y=y, sigma=sigma: np.polyfit(x, y, 1, w=1 / sigma, cov="unscaled")
        )[0]
        print(
            f"| A line, {n:,} points | {ours * 1e3:.0f} ms | np.polyfit: "
            f"{peer * 1e3:.0f} ms | {peer / ours:.1f} |"
        )
    Z, S, sigma_x, sigma_y = line_data(10**5)
    ours = timed(lambda: hoggfit.fit_line_2d(Z, S))[0]
    weights = {"weight_x": sigma_x**-2, "weight_y": sigma_y**-2}
    peer = timed(
        lambda: odrpack.odr_fit(lambda x, p: p[0] + p[1] * x, *Z.T.copy(), [1.1, 1.9], **weights)
    )[0]
    print(
        f"| A 2-D fit, 100,000 points | {ours * 1e3:.0f} ms | odrpack: "
        f"{peer * 1e3:.0f} ms | {peer / ours:.1f} |"
    )
    for n in (10**3, 10**4):
        x = np.linspace(0, 1, n)
        y = hoggfit.simulate.mixture((1, 2, 0.3, 2, 2), x, 0.1, rng=0)[0]
        tracemalloc.start()
        seconds = timed(lambda x=x, y=y: hoggfit.sample_mixture(x, y, 0.1, rng=0), 1)[0]
        print(
            f"| Mixture, {n:,} points | {seconds:.0f} s, "
            f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB allocated | | |"
        )
        tracemalloc.stop()


if __name__ == "__main__":
    main()
