"""Answers to 05-non-gaussian."""

import math
from functools import cache, partial

import numpy as np
from scipy import special, stats
from scipy.optimize import minimize

from catalogue import ALL, CLEAN, answers
from catalogue._basics import choice, deferred, figures, line_slips, of_residuals, picture, polyfit

NOISE = np.array([0.8, 0.2]), np.array([25.0, 200.0]), np.zeros(2)
IS_UPPER, REPORTED = CLEAN.y < 380, CLEAN.y.clip(380)
NIGHTS, EVENTS = np.arange(12.0), np.array([1, 2, 0, 3, 1, 4, 2, 6, 3, 8, 5, 7])
norm, gammaln = stats.norm, special.gammaln

soft = of_residuals(lambda r, s, Q: (Q * r) ** 2 / ((Q * s) ** 2 + r * r))


def soft_loop(b, m, x, y, sigma_y, Q):
    terms = []
    for i in range(len(x)):
        z2 = ((y[i] - b - m * x[i]) / sigma_y[i]) ** 2
        terms.append(z2 / (1 + z2 / Q**2))
    print(terms)
    return math.fsum(terms)


def soft_in_place(b, m, x, y, sigma_y, Q):
    y -= m * x + b
    return Q**2 * np.matrix(y**2) * np.matrix(1 / (Q**2 * sigma_y**2 + y**2)).T


def t_constant(nu):
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2


def t_tail(r, s, nu):
    return -(nu + 1) / 2 * np.log(1 + r**2 / (nu * s**2))


def t_density(r, s, nu):
    front = math.gamma((nu + 1) / 2) / math.gamma(nu / 2) / math.sqrt(nu * math.pi)
    return front / s * (1 + r**2 / nu / s**2) ** (-(nu + 1) / 2)


student = of_residuals(lambda r, s, nu: t_constant(nu) - np.log(s) + t_tail(r, s, nu))


def bell(r, s):
    return np.exp(-0.5 * (r / s) ** 2) / (s * math.sqrt(2 * math.pi))


def mixed(r, amplitudes, sigmas, offsets):
    return sum(a * bell(r + d, s) for a, s, d in zip(amplitudes, sigmas, offsets, strict=True))


def components(r, a, s, d):
    return np.log(a) + norm.logpdf(r[:, None], -d, s)


mixture = of_residuals(lambda *args: np.log(mixed(*args)))


def limits(b, m, x, y, sigma_y, is_upper):
    z = (y - m * x - b) / sigma_y
    measured = -0.5 * z**2 - np.log(sigma_y * math.sqrt(2 * math.pi))
    return special.log_ndtr(z[is_upper]).sum() + measured[~is_upper].sum()


def limits_loop(b, m, x, y, sigma_y, is_upper):
    total = 0
    for xi, yi, s, upper in zip(x, y, sigma_y, is_upper, strict=True):
        r = yi - m * xi - b
        total += math.log((1 + math.erf(r / s / math.sqrt(2))) / 2 if upper else bell(r, s))
    return total


def limits_with(limit, measured=lambda r, s: norm.logpdf(r, 0, s)):
    return of_residuals(lambda r, s, up: np.where(up, limit(r, s), measured(r, s)))


def poisson_with(term, impossible=-np.inf, test=np.any):
    return lambda b, m, x, n: impossible if test(m * x + b < 0) else np.sum(term(m * x + b, n))


def poisson_term(mu, n):
    return special.xlogy(n, mu) - mu - gammaln(n + 1)


def poisson_loop(b, m, x, counts):
    total = 0
    for xi, n in zip(x, counts, strict=True):
        if (mu := m * xi + b) <= 0:
            return float("-inf")
        total += n * math.log(mu) - mu - math.log(math.factorial(n))
    return total


poisson = poisson_with(poisson_term)


def search(function, *args, start=(100, 2), sign=-1, method="Nelder-Mead"):
    return minimize(lambda p: sign * function(*p, *args), start, method=method)


def fitted(part, function, args, wrong, **settings):
    """A line found by several optimisers, and the slips that any search invites."""

    def line(**changes):
        with np.errstate(all="ignore"):
            return search(function, *args, **settings | changes).x

    right = [partial(line, method=method) for method in ("Nelder-Mead", "BFGS")]
    slips = [
        ("wrong way round", lambda: line()[::-1]),
        ("`.x`", lambda: search(function, *args, **settings)),
        ("the start", lambda: settings.get("start", (100, 2))),
        ("Already right: m", lambda: (line()[0] + 5, line()[1])),
    ]
    if function is poisson:  # this method's first step meets -inf, and it gives up
        slips.append(("never moved", partial(line, method="L-BFGS-B")))
    else:
        right.append(partial(line, method="L-BFGS-B"))
    if function not in (soft, poisson):
        slips.append(("ran away", partial(line, sign=1)))
    return deferred(part, right, slips + wrong)


def columns(data):
    return data.x, data.y, data.sigma_y


@cache
def soft_line(data="all", Q=3, start=(100, 2)):
    return search(soft, *columns(ALL if data == "all" else CLEAN), Q, start=start, sign=1).x


def entries():
    least_squares = ("least-squares line", lambda: polyfit(ALL)[0])
    yield from answers(
        "soft_chi2",
        [soft, soft_loop, soft_in_place],
        [
            *line_slips(soft),
            ("Q stands where", of_residuals(lambda r, s, Q: Q * r**2 / (Q * s**2 + r**2))),
            ("σ stands where", of_residuals(lambda r, s, Q: Q**2 * r**2 / (Q**2 * s + r**2))),
            ("on top is missing", of_residuals(lambda r, s, Q: r**2 / ((Q * s) ** 2 + r**2))),
            ("underneath", of_residuals(lambda r, s, Q: (Q * r) ** 2 / (s**2 + r**2))),
            ("brackets", of_residuals(lambda r, s, Q: (Q * r) ** 2 / (Q * s) ** 2 + r**2)),
            ("cuts off sharply", of_residuals(lambda r, s, Q: np.clip(r / s, -Q, Q) ** 2)),
        ],
    )
    yield from fitted(
        "line_5a",
        soft,
        (*columns(ALL), 3),
        [
            least_squares,
            ("false valley", lambda: soft_line(start=(400, 0.1))),
            ("Q = 2", lambda: soft_line(Q=2)),
            ("points 5 to 20", lambda: soft_line("clean")),
        ],
        sign=1,
    )
    yield from figures(
        "fig_5a",
        ALL,
        lambda: [soft_line()],
        [
            ("least-squares line", picture(ALL, lambda: [polyfit(ALL)[0]])),
            ("false valley", picture(ALL, lambda: [soft_line(start=(400, 0.1))])),
            ("Some points are missing", picture(CLEAN, lambda: [soft_line()])),
        ],
    )
    yield from choice("choice_5a", "b", a="is smooth", c="several peaks", d="extra parameter")

    yield from answers(
        "ln_like_student",
        [
            student,
            of_residuals(lambda r, s, nu: stats.t.logpdf(r, nu, scale=s)),
            of_residuals(t_density, lambda densities: sum(map(math.log, densities))),
        ],
        [
            *line_slips(student),
            ("1/σ is missing", of_residuals(lambda r, s, nu: stats.t.logpdf(r / s, nu))),
            ("Γ functions is missing", of_residuals(lambda *a: t_tail(*a) - np.log(a[1]))),
            (
                "added only once",
                of_residuals(lambda r, s, nu: t_constant(nu) + sum(t_tail(r, s, nu) - np.log(s))),
            ),
            ("σ² stands where", of_residuals(lambda r, s, nu: stats.t.logpdf(r, nu, scale=s**2))),
            (
                "ν is missing",
                of_residuals(
                    lambda r, s, nu: t_constant(nu) - np.log(s) + t_tail(r, s / nu**0.5, nu)
                ),
            ),
            ("wrong sign", lambda *args: -student(*args)),
        ],
    )
    yield from fitted(
        "line_student_5b",
        student,
        (*columns(ALL), 3),
        [least_squares, ("points 5 to 20", lambda: search(student, *columns(CLEAN), 3).x)],
    )
    yield from answers(
        "ln_like_noise_mixture",
        [
            mixture,
            of_residuals(lambda *args: special.logsumexp(components(*args), axis=1)),
            of_residuals(
                lambda r, a, s, d: np.log(np.matrix(bell(r[:, None] + d, s)) * a[:, None])
            ),
        ],
        [
            *line_slips(mixture),
            ("offsets have the wrong sign", lambda *args: mixture(*args[:-1], -args[-1])),
            ("offsets are never used", lambda *args: mixture(*args[:-1], 0 * args[-1])),
            ("amplitudes are never", of_residuals(lambda r, a, s, d: np.log(mixed(r, a**0, s, d)))),
            ("square them", of_residuals(lambda r, a, s, d: np.log(mixed(r, a, s**0.5, d)))),
            ("Add the densities", of_residuals(components)),
            ("large data set", of_residuals(mixed, lambda p: np.log(np.prod(p)))),
            ("wrong axis", of_residuals(lambda *a: special.logsumexp(components(*a), axis=0))),
            ("no axis", of_residuals(components, special.logsumexp)),
            ("needs ln a", of_residuals(lambda r, a, s, d: np.log(mixed(r, np.exp(a), s, d)))),
            ("own normalisation", of_residuals(lambda r, a, s, d: np.log(mixed(r, a * s, s, d)))),
        ],
    )
    yield from fitted(
        "line_mixture_5b",
        mixture,
        (ALL.x, ALL.y, *NOISE),
        [least_squares, ("points 5 to 20", lambda: search(mixture, CLEAN.x, CLEAN.y, *NOISE).x)],
    )

    yield from answers(
        "ln_like_limits",
        [limits, limits_loop, limits_with(lambda r, s: np.log(norm.cdf(r, scale=s)))],
        [
            *line_slips(limits),
            ("lower limits", limits_with(lambda r, s: norm.logsf(r / s))),
            ("as measurements", limits_with(lambda r, s: np.log(bell(r, s)))),
            ("dropped", limits_with(lambda r, s: 0)),
            ("Φ itself", limits_with(lambda r, s: norm.cdf(r / s))),
            ("in error bars", limits_with(lambda r, s: norm.logcdf(r))),
            ("in error bars", limits_with(lambda r, s: norm.logcdf(r / s**2))),
            (
                "Gaussian term as well",
                limits_with(lambda r, s: norm.logcdf(r / s) + np.log(bell(r, s))),
            ),
            ("wrong way round", lambda *args: limits(*args[:-1], ~args[-1])),
            (
                "lack their normalisation",
                limits_with(lambda r, s: norm.logcdf(r / s), lambda r, s: -((r / s) ** 2) / 2),
            ),
            (
                "lack the 1/σ",
                limits_with(lambda r, s: norm.logcdf(r / s), lambda r, s: norm.logpdf(r / s)),
            ),
        ],
    )
    censored = CLEAN.x, REPORTED, CLEAN.sigma_y, IS_UPPER
    yield from fitted(
        "line_5c",
        limits,
        censored,
        [
            ("as measurements", lambda: search(limits, *censored[:3], REPORTED < 0).x),
            ("drops the limits", lambda: search(limits, *(c[~IS_UPPER] for c in censored)).x),
            ("`y_reported`", lambda: search(limits, *columns(CLEAN), IS_UPPER).x),
        ],
    )

    yield from answers(
        "ln_like_poisson",
        [poisson, poisson_loop, poisson_with(lambda mu, n: stats.poisson(mu).logpmf(n))],
        [
            ("swapped roles", lambda m, b, x, n: poisson(b, m, x, n)),
            ("ln n! is missing", poisson_with(lambda mu, n: n * np.log(mu) - mu)),
            ("-μ is missing", poisson_with(lambda mu, n: poisson_term(mu, n) + mu)),
            ("not `gammaln(n)`", poisson_with(lambda mu, n: n * np.log(mu) - mu - gammaln(n))),
            ("no counts", poisson_with(lambda mu, n: poisson_term(mu[n > 0], n[n > 0]))),
            ("not NaN", lambda b, m, x, n: stats.poisson.logpmf(n, m * x + b).sum()),
            ("not NaN", poisson_with(poisson_term, test=np.all)),
            ("not +np.inf", poisson_with(poisson_term, np.inf)),
            ("impossible", poisson_with(poisson_term, -1e10)),
            ("negative slope", lambda b, m, *a: -np.inf if min(b, m) < 0 else poisson(b, m, *a)),
            (
                "n! itself overflows",
                poisson_with(lambda mu, n: n * np.log(mu) - mu - np.log(special.factorial(n))),
            ),
        ],
    )
    yield from fitted(
        "line_5d",
        poisson,
        (NIGHTS, EVENTS),
        [
            ("σ = √n", lambda: np.polyfit(NIGHTS, EVENTS, 1, w=EVENTS.clip(1) ** -0.5)[::-1]),
            ("least-squares line", lambda: np.polyfit(NIGHTS, EVENTS, 1)[::-1]),
        ],
        start=(1, 0.5),
    )
    yield from choice("choice_5d", "a", b="less pull", c="histograms")
