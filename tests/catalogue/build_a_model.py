"""Answers to 10-build-a-model."""

from functools import cache

import numpy as np
from scipy import optimize, special, stats

import hoggfit
from catalogue import Entry, answers, own_models
from catalogue import _blind_fits as fits
from hoggfit.workbook import blind_data, decay_data, survey_data

SURVEY, DECAY = survey_data(), decay_data()
PRIOR = {"A": (0, 200), "tau": (1, 500), "B": (0, 20)}
GAUSSIAN = "exp(-((y - mu)/sigma)^2/2)/(sigma sqrt(2 pi))"


def survey_with(noise=lambda s: s, keep=lambda y, line, limit: y > limit):
    def simulate(b, m, x, sigma_y, y_lim, rng):
        y = b + m * x + noise(sigma_y) * rng.standard_normal(len(x))
        rows = keep(y, b + m * x, y_lim)
        return x[rows], y[rows], sigma_y[rows]

    return simulate


def survey_by_loop(b, m, x, sigma_y, y_lim, rng):
    rows = [(xi, rng.normal(b + m * xi, s), s) for xi, s in zip(x, sigma_y, strict=True)]
    return np.array([row for row in rows if row[1] >= y_lim]).T


def survey_by_chance(b, m, x, sigma_y, y_lim, rng):
    cut = (y_lim - b - m * x) / sigma_y
    k = rng.random(len(x)) < special.ndtr(-cut)
    pulls = -special.ndtri(rng.random(k.sum()) * special.ndtr(-cut[k]))
    return [x[k], b + m * x[k] + sigma_y[k] * pulls, sigma_y[k]]


def truncated(selection):
    def ln_like(b, m, x, y, sigma_y, y_lim):
        mu = b + m * x
        return np.sum(stats.norm.logpdf(y, mu, sigma_y) + selection(y_lim, mu, sigma_y))

    return ln_like


def by_truncnorm(method):
    def answer(b, m, x, y, sigma_y, y_lim):
        return method(y, (y_lim - b - m * x) / sigma_y, np.inf, b + m * x, sigma_y)

    return answer


def by_erfc(b, m, x, y, sigma_y, y_lim):
    r, area = y - m * x - b, special.erfc((y_lim - m * x - b) / sigma_y / 2**0.5) / 2
    return np.log(np.exp(-(r**2) / 2 / sigma_y**2) / (2 * np.pi) ** 0.5 / sigma_y / area).sum()


def quantiles(formula):
    def answer(b, m, x, y, sigma_y, y_lim):
        return formula(*(stats.norm.cdf(v, b + m * x, sigma_y) for v in (y, y_lim)))

    return answer


def best_line(x, y, sigma_y, y_lim):
    def cost(p):
        mu = p[0] + p[1] * x
        return np.sum(((y - mu) / sigma_y) ** 2 / 2 + special.log_ndtr((mu - y_lim) / sigma_y))

    return optimize.minimize(cost, [2, 0.5], method="Nelder-Mead").x


def survey_slopes(seed, fit=best_line):
    rng, design = np.random.default_rng(seed), (np.linspace(0, 10, 300), np.full(300, 2.0), 6)
    return [fit(*survey_with()(1, 0.8, *design, rng), 6)[1] for _ in range(100)]


def survey_tests(field="pvalue", second_line=None):
    lines = best_line(*SURVEY), second_line or hoggfit.fit_line(*SURVEY[:3]).coefficients
    shares = (by_truncnorm(stats.truncnorm.cdf)(*line, *SURVEY) for line in lines)
    return [getattr(stats.kstest(share, "uniform"), field) for share in shares]


def survey_tests_without_the_second_limit():
    fit = hoggfit.fit_line(*SURVEY[:3])
    pulls = (SURVEY.y - fit.b - fit.m * SURVEY.x) / SURVEY.sigma_y
    return survey_tests()[0], stats.kstest(pulls, "norm").pvalue


def rate(params, t):
    return params[0] * np.exp(-t / params[1]) + params[2]


def two_sources(params, t, exposure, rng):
    source = rng.poisson(params[0] * np.exp(-t / params[1]) * exposure)
    return source + rng.poisson(params[2] * exposure)


def by_rows(ln_p, mean=lambda p, t, dt: rate(p, t) * dt):
    return lambda params, t, dt, n: [np.sum(ln_p(n, mean(p, t, dt))) for p in params]


def broadcast(params, t, exposure, counts):
    mean = rate(params.T[:, :, None], t) * exposure
    return (special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)).sum(axis=1)


def integrated(p, t, dt):
    start, end = np.exp(-(t - dt / 2) / p[1]), np.exp(-(t + dt / 2) / p[1])
    return p[0] * p[1] * (start - end) + p[2] * dt


@cache
def samples(seed, data=1, timed=True):
    t, exposure, counts = decay_data(data)
    exposure = exposure if timed else np.ones(len(t))
    return hoggfit.sample(
        lambda p: broadcast(p, t, exposure, counts), PRIOR, n_chains=32, rng=seed, progress=False
    ).samples


def taus(seed):
    rng, (t, exposure, _), found = np.random.default_rng(seed), DECAY, []
    for counts in rng.poisson(rate((20, 50, 2), t) * exposure, (100, len(t))):
        params = (20, 40, 1)
        for _ in range(3):  # least squares, with each variance taken from the last fit's mean
            sigma = np.sqrt(rate(params, t) / exposure)
            params, _ = optimize.curve_fit(
                lambda t, *p: rate(p, t), t, counts / exposure, params, sigma
            )
        found.append(params[1])
    return np.array(found)


def p_values(seed):
    rng, shares = np.random.default_rng(seed), []
    for source in (1, 2):
        t, exposure, counts = decay_data(source)
        mean = rate(rng.choice(samples(0, source), 1000).T[:, :, None], t) * exposure
        fake, real = (((n - mean) ** 2 / mean).sum(axis=1) for n in (rng.poisson(mean), counts))
        shares.append(np.mean(fake >= real))
    return np.array(shares)


def blind(fit, change=lambda b, m, sigma_m: (b, m, sigma_m), friend=""):
    return lambda seed: (f"S {seed}", *change(*fit(blind_data(f"s{seed}{friend}"))))


def entries():
    sound, poisson = fits.trimmed_population, stats.poisson.logpmf
    return [
        *answers(
            "simulate_survey",
            [survey_with(), survey_by_loop, survey_by_chance],
            [
                ("Every galaxy", survey_with(keep=lambda y, line, limit: y == y)),
                ("line's height", survey_with(keep=lambda y, line, limit: line > limit)),
                ("below the limit", survey_with(keep=lambda y, line, limit: y < limit)),
                ("width σ²", survey_with(np.square)),
                ("width 1", survey_with(np.ones_like)),
                ("three arrays", lambda *args: survey_with()(*args)[1]),
            ],
        ),
        *answers(
            "step_truncated",
            [
                f"{GAUSSIAN}/(1 - Φ((y_lim - μ)/σ))",
                f"2 {GAUSSIAN}/erfc((ylim - mu)/(sqrt(2) sigma))",
            ],
            [
                ("ignores the selection", GAUSSIAN),
                ("being missed", f"{GAUSSIAN}/Phi((y_lim - mu)/sigma)"),
            ],
        ),
        *answers(
            "ln_like_truncated",
            [
                truncated(lambda *args: -stats.norm.logsf(*args)),
                lambda *args: by_truncnorm(stats.truncnorm.logpdf)(*args).sum(),
                by_erfc,
            ],
            [
                ("ignores the selection", truncated(lambda *args: 0)),
                ("being missed", truncated(lambda *args: -stats.norm.logcdf(*args))),
                ("multiplies", truncated(stats.norm.logsf)),
                ("one number", by_truncnorm(stats.truncnorm.logpdf)),
            ],
        ),
        *answers(
            "survey_line",
            [best_line(*SURVEY)],
            [("least-squares", hoggfit.fit_line(*SURVEY[:3]))],
        ),
        Entry("survey_slopes", survey_slopes),
        Entry(
            "survey_slopes",
            lambda seed: survey_slopes(seed, lambda x, y, *_: np.polyfit(x, y, 1)[::-1]),
            "miss the truth",
        ),
        *answers("survey_slopes", [], [("the same", [0.8] * 100), ("at least 100", [0.7, 0.9])]),
        *answers(
            "survey_quantiles",
            [
                by_truncnorm(stats.truncnorm.cdf),
                quantiles(lambda below, missed: (below - missed) / (1 - missed)),
                quantiles(lambda below, missed: list(1 - (1 - below) / (1 - missed))),
            ],
            [
                ("whole Gaussian", quantiles(lambda below, missed: below)),
                ("brighter", by_truncnorm(stats.truncnorm.sf)),
                ("share of all", quantiles(lambda below, missed: below - missed)),
                ("not in the catalogue", quantiles(lambda below, missed: below / (1 - missed))),
            ],
        ),
        *answers(
            "survey_p_values",
            [
                survey_tests(),
                np.round(survey_tests(), 2),
                survey_tests(second_line=(3.7, 0.6)),
                survey_tests(second_line=tuple(np.polyfit(SURVEY.x, SURVEY.y, 1)[::-1])),
            ],
            [
                ("`.pvalue`", survey_tests("statistic")),
                ("not that of the least-squares", survey_tests(second_line=(2, 0))),
                ("not that of the least-squares", survey_tests_without_the_second_limit()),
            ],
        ),
        *answers(
            "simulate_decay",
            [
                two_sources,
                lambda p, t, dt, rng: [rng.poisson(mean) for mean in rate(p, t) * dt],
                lambda p, t, dt, rng: stats.poisson(integrated(p, t, dt)).rvs(random_state=rng),
            ],
            [
                ("per second", lambda p, t, dt, rng: rng.poisson(rate(p, t))),
                ("whole numbers", lambda p, t, dt, rng: rng.poisson(rate(p, t)) * dt),
                ("background", lambda p, t, dt, rng: rng.poisson((rate(p, t) - p[2]) * dt)),
                ("half-life", lambda p, t, dt, rng: rng.poisson(rate(p, t * np.log(2)) * dt)),
            ],
        ),
        *answers(
            "ln_like_decay",
            [broadcast, by_rows(poisson), by_rows(poisson, integrated)],
            [
                ("exposure is not used", by_rows(poisson, lambda p, t, dt: rate(p, t))),
                ("as long as", by_rows(poisson, lambda p, t, dt: (rate(p, t) - p[2]) * dt + p[2])),
                ("ln n!", by_rows(lambda n, mean: n * np.log(mean) - mean)),
                ("Gaussian", by_rows(lambda n, mean: stats.norm.logpdf(n, mean, mean**0.5))),
            ],
        ),
        Entry("samples_decay", samples),
        Entry("samples_decay", lambda seed: samples(seed)[:, ::-1], "in the order"),
        Entry("samples_decay", lambda seed: samples(0, timed=False), "wrong place"),
        Entry("decay_taus", taus),
        Entry("decay_taus", lambda seed: taus(seed) * np.log(2), "miss the truth"),
        Entry("decay_p_values", p_values),
        Entry("decay_p_values", lambda seed: 1 - p_values(seed), "fit better"),
        *answers("blind", [blind_data(1234)], [("result of", "ab1234")]),
        *(Entry("blind_line", blind(fit)) for fit in fits.SOUND if fit not in fits.SAMPLED),
        Entry("blind_line", blind(fits.least_squares), "least-squares"),
        Entry("blind_line", blind(fits.unweighted), "least-squares"),
        Entry("blind_line", blind(fits.exact_x), "x as exact"),
        Entry("blind_line", blind(fits.no_scatter), "leaves something out"),
        Entry("blind_line", blind(sound, friend="b"), "data for this id"),
        Entry("blind_line", blind(sound, lambda b, m, s: (m, b, s)), "wrong way round"),
        Entry("blind_line", blind(sound, lambda b, m, s: (b, m, s / 3)), "smaller than"),
        Entry("blind_line", blind(sound, lambda b, m, s: (b, m, s * 3)), "far larger"),
        Entry("blind_line", lambda seed: sound(blind_data(seed)), "four things"),
        *own_models.entries(),
    ]
