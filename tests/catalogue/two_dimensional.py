"""Answers to 07-two-dimensional."""

import math
from functools import cache, partial

import numpy as np
from scipy import optimize, special, stats

import hoggfit
from catalogue import ALL, CLEAN, SLICED, Entry, answers
from catalogue import _drawing as draw
from catalogue._drawing import figure

FORWARD = (34.05, 2.24)


def matrices(sx, sy, rho):
    return [[[a**2, r * a * b], [r * a * b, b**2]] for a, b, r in zip(sx, sy, rho, strict=True)]


def from_corners(xx, xy, yx, yy):
    return np.stack([xx, xy, yx, yy], axis=-1).reshape(-1, 2, 2)


def matrices_by_scaling(sx, sy, rho):
    sigma = np.column_stack([sx, sy])
    return np.einsum("ni,nij,nj->nij", sigma, from_corners(rho**0, rho, rho, rho**0), sigma)


def matrices_in_place(sx, sy, rho):
    rho *= sx * sy
    return np.moveaxis([[sx**2, rho], [rho, sy**2]], -1, 0)


def project(theta, b_perp, Z, S, normal=lambda sin, cos: (-sin, cos), cross=2):
    u, v = normal(np.sin(theta), np.cos(theta))
    variance = u * u * S[:, 0, 0] + cross * u * v * S[:, 0, 1] + v * v * S[:, 1, 1]
    return u * Z[:, 0] + v * Z[:, 1] - b_perp, variance


def project_by_columns(theta, b_perp, Z, S):
    v = np.array([[-math.sin(theta)], [math.cos(theta)]])
    return [v.T @ z - b_perp for z in Z], [v.T @ matrix @ v for matrix in S]


def project_by_turning(theta, b_perp, Z, S):
    turn = np.array([[np.cos(theta), np.sin(theta)], [-np.sin(theta), np.cos(theta)]])
    return np.array([(Z @ turn.T)[:, 1] - b_perp, (turn @ S @ turn.T)[:, 1, 1]])


#: Faulty versions of `project`, which show in everything that is built on it.
BAD_PROJECTIONS = {
    "sin θ and cos θ are swapped": partial(project, normal=lambda sin, cos: (-cos, sin)),
    "lost its minus sign": partial(project, normal=lambda sin, cos: (sin, cos)),
    "projects along the line": partial(project, normal=lambda sin, cos: (cos, sin)),
    "correlations are ignored": partial(project, cross=0),
    "cross term in Σ² has the wrong sign": partial(project, cross=-2),
    "lost its factor of 2": partial(project, cross=1),
    "already is b cos θ": lambda t, b, Z, S: project(t, b * np.cos(t), Z, S),
    "σx and σy are swapped": lambda t, b, Z, S: project(t, b, Z, np.flip(S, (1, 2))),
}


def ln_like(theta, b_perp, Z, S, project=project, power=1):
    Delta, Sigma2 = project(theta, b_perp, Z, S)
    return -np.sum(Delta**2 / Sigma2**power) / 2


def ln_like_orthogonal(theta, b_perp, Z, S):
    Delta, Sigma2 = project(theta, b_perp, Z, S)
    return -np.sum(Delta**2 / Sigma2 + np.log(2 * np.pi * Sigma2)) / 2


def vertical(b, m, Z, S, cross=-2):
    """Each residual in y, and its variance."""
    return Z[:, 1] - m * Z[:, 0] - b, S[:, 1, 1] + cross * m * S[:, 0, 1] + m**2 * S[:, 0, 0]


def ln_like_vertical(theta, b_perp, Z, S):
    r, variance = vertical(b_perp / np.cos(theta), np.tan(theta), Z, S)
    return -np.sum(r**2 / variance + np.log(variance)) / 2


def ln_like_by_loop(theta, b_perp, Z, S):
    total = 42.0
    for Delta, Sigma2 in zip(*project_by_columns(theta, b_perp, Z, S), strict=True):
        total = total - Delta**2 / (2 * Sigma2)
    return total


def standard(Z, S):
    return np.polyfit(*Z.T, 1, w=S[:, 1, 1] ** -0.5)[::-1]


def fit(Z, S, method="Nelder-Mead", form=ln_like, end=lambda t, b: (b / np.cos(t), np.tan(t))):
    b, m = standard(Z, S)
    start = np.arctan(m), b / np.hypot(1, m)
    return end(*optimize.minimize(lambda p: -form(*p, Z, S), start, method=method).x)


def fit_by_least_squares(Z, S):
    def scaled(line):
        r, variance = vertical(*line, Z, S)
        return r / np.sqrt(variance)

    return optimize.least_squares(scaled, np.polyfit(*Z.T, 1)[::-1]).x


def fit_by_angle(Z, S):
    """For each angle the best b⊥ is a weighted mean, so one search is enough."""

    def offset(theta):
        Delta, Sigma2 = project(theta, 0, Z, S)
        return np.average(Delta, weights=1 / Sigma2)

    start = np.arctan(standard(Z, S)[1])
    theta = optimize.minimize_scalar(
        lambda t: -ln_like(t, offset(t), Z, S), bounds=(start - 0.5, start + 0.5)
    ).x
    return [offset(theta) / np.cos(theta), np.tan(theta)]


def densities(params, Z, S, cross=-2, cloud=lambda lnV, var: np.exp(lnV) + var, across=False):
    theta, b_perp, Pb, Yb, lnVb = params
    r, variance = vertical(b_perp / np.cos(theta), np.tan(theta), Z, S, cross)
    if across:
        r, variance = project(theta, b_perp, Z, S)
    good = stats.norm.pdf(r, 0, np.sqrt(variance))
    return (1 - Pb) * good, Pb * stats.norm.pdf(Z[:, 1], Yb, np.sqrt(cloud(lnVb, S[:, 1, 1])))


def mixture(params, Z, S, **slip):
    return np.log(sum(densities(params, Z, S, **slip))).sum()


def mixture_by_projection(params, Z, S):
    theta, b_perp, Pb, Yb, lnVb = params
    Delta, Sigma2 = hoggfit.project(theta, b_perp, Z, S)
    good = stats.norm.logpdf(Delta, scale=Sigma2**0.5) + np.log(np.cos(theta))
    bad = stats.norm.logpdf(Z[:, 1], Yb, np.sqrt(np.exp(lnVb) + S[:, 1, 1]))
    return special.logsumexp([good, bad], b=[[1 - Pb], [Pb]], axis=0).sum()


def mixture_by_loop(params, Z, S):
    def normal(r, variance):
        return math.exp(-r * r / variance / 2) / math.sqrt(2 * math.pi * variance)

    theta, b_perp, Pb, Yb, lnVb = params
    m, b, total = math.tan(theta), b_perp / math.cos(theta), 0
    for (x, y), ((xx, xy), (_, yy)) in zip(Z.tolist(), S.tolist(), strict=True):
        good = normal(y - m * x - b, yy - 2 * m * xy + m * m * xx)
        total += math.log((1 - Pb) * good + Pb * normal(y - Yb, math.exp(lnVb) + yy))
    return total


def reverse(x, y, sigma_x, end=lambda b, m: (-b / m, 1 / m)):
    return end(*np.polyfit(y, x, 1, w=1 / sigma_x)[::-1])


def reverse_by_curve_fit(x, y, sigma_x):
    (b, m), _ = optimize.curve_fit(lambda y, b, m: m * y + b, y, x, sigma=sigma_x)
    return np.array([[-b], [1]]) / m


def reverse_by_search(x, y, sigma_x):
    b, m = optimize.minimize(
        lambda p: np.sum(((x - p[1] * y - p[0]) / sigma_x) ** 2), (1, 1), method="Nelder-Mead"
    ).x
    return -b / m, 1 / m


def reverse_by_library(x, y, sigma_x):
    line = hoggfit.fit_line(y, x, sigma_x)
    return [-line.b / line.m, 1 / line.m]


def pca(x, y, pick=lambda vectors: vectors[:, 1], matrix=np.cov):
    run, rise = pick(np.linalg.eigh(matrix(np.array([x, y])))[1])
    return y.mean() - rise / run * x.mean(), rise / run


def pca_by_svd(x, y):
    centre = x.mean(), y.mean()
    x -= centre[0]
    y -= centre[1]
    run, rise = np.linalg.svd(np.c_[x, y])[2][0]
    return np.array([centre[1] - rise / run * centre[0], rise / run])


def pca_by_angle(x, y):
    (xx, xy), (_, yy) = np.cov(x, y)
    m = math.tan(math.atan2(2 * xy, xx - yy) / 2)
    return [sum(y - m * x) / len(x), m]


def pca_by_rows(x, y):
    values, vectors = np.linalg.eig(np.cov(x, y))
    run, rise = vectors[values.argmax()]
    return y.mean() - rise / run * x.mean(), rise / run


def pca_standardised(x, y):
    m = pca(x / x.std(), y / y.std())[1] * y.std() / x.std()
    return y.mean() - m * x.mean(), m


def functions():
    yield from answers(
        "covariance_matrices",
        [matrices, matrices_by_scaling, matrices_in_place],
        [
            ("σx and σy are swapped", lambda sx, sy, r: matrices(sy, sx, r)),
            ("diagonal holds σ.", lambda sx, sy, r: from_corners(sx, r * sx * sy, r * sx * sy, sy)),
            ("holds ρ", lambda sx, sy, r: from_corners(sx**2, r, r, sy**2)),
            ("never used", lambda sx, sy, r: matrices(sx, sy, 0 * r)),
            ("symmetric", lambda sx, sy, r: from_corners(sx**2, r * sx * sy, 0 * r, sy**2)),
            ("should have shape", lambda sx, sy, r: np.transpose(matrices(sx, sy, r))),
        ],
    )
    yield from answers(
        "project",
        [project, project_by_columns, project_by_turning],
        [
            *BAD_PROJECTIONS.items(),
            ("Δ has the wrong sign", lambda *a: np.multiply(project(*a), [[-1], [1]])),
            ("not subtracted", lambda t, b, Z, S: project(t, 0, Z, S)),
            ("second value is Σ.", lambda *a: np.power(project(*a), [[1], [0.5]])),
            ("Already right: Delta", lambda t, b, Z, S: (project(t, b, Z, S)[0], S[:, 1, 1])),
        ],
    )
    yield from answers(
        "ln_like_2d",
        [ln_like, ln_like_by_loop, ln_like_orthogonal, ln_like_vertical],
        [
            *((text, partial(ln_like, project=bad)) for text, bad in BAD_PROJECTIONS.items()),
            ("sign is wrong", lambda *a: -ln_like(*a)),
            ("factor of 1/2", lambda *a: 2 * ln_like(*a)),
            ("squared again", partial(ln_like, power=2)),
            ("divided by Σ.", partial(ln_like, power=0.5)),
            ("is a sum missing", lambda *a: -(project(*a)[0] ** 2) / project(*a)[1] / 2),
        ],
    )
    yield from answers(
        "fit_line_2d",
        [
            fit,
            fit_by_least_squares,
            fit_by_angle,
            partial(fit, method="Powell"),
            partial(fit, method="BFGS", form=ln_like_orthogonal),
            partial(fit, method="L-BFGS-B", form=ln_like_vertical),
        ],
        [
            ("wrong way round", lambda Z, S: fit_by_least_squares(Z, S)[::-1]),
            ("Convert it", partial(fit, end=lambda t, b: (t, b))),
            ("Convert it:", partial(fit, end=lambda t, b: (b, t))),
            ("first value is b⊥", partial(fit, end=lambda t, b: (b, np.tan(t)))),
            ("should be divided", partial(fit, end=lambda t, b: (b * np.cos(t), np.tan(t)))),
            ("sigma_y alone", standard),
            ("correlations are ignored", lambda Z, S: fit_by_least_squares(Z, S * np.eye(2))),
        ],
    )
    yield from answers(
        "ln_like_mixture_2d",
        [mixture, mixture_by_projection, mixture_by_loop],
        [
            ("density in Δ", partial(mixture, across=True)),
            ("correlations are ignored", partial(mixture, cross=0)),
            ("has the wrong sign", partial(mixture, cross=2)),
            ("σy² alone", lambda p, Z, S: mixture(p, Z, S * [[0, 0], [0, 1]])),
            ("lacks σ²", partial(mixture, cloud=lambda lnV, var: np.exp(lnV))),
            (
                "deviations are added",
                partial(mixture, cloud=lambda v, s: (np.exp(v / 2) + s**0.5) ** 2),
            ),
            ("lnVb is used as if", partial(mixture, cloud=np.add)),
            ("large data set", lambda *a: np.log(np.prod(sum(densities(*a))))),
            ("sign is wrong", lambda *a: -mixture(*a)),
            (
                "as the intercept",
                lambda p, Z, S: mixture([p[0], p[1] * np.cos(p[0]), *p[2:]], Z, S),
            ),
        ],
    )
    yield from answers(
        "reverse_fit",
        [reverse, reverse_by_curve_fit, reverse_by_search, reverse_by_library],
        [
            ("Solve it for y", partial(reverse, end=lambda b, m: (b, m))),
            ("wrong way round", partial(reverse, end=lambda b, m: (1 / m, -b / m))),
            ("intercept has the wrong sign", partial(reverse, end=lambda b, m: (b / m, 1 / m))),
            ("not divided", partial(reverse, end=lambda b, m: (-b, 1 / m))),
            ("forward fit", lambda x, y, s: np.polyfit(x, y, 1, w=1 / s)[::-1]),
            ("being ignored", lambda x, y, s: reverse(x, y, s / s)),
            ("weights look like 1/σ", lambda x, y, s: reverse(x, y, np.sqrt(s))),
        ],
    )
    yield from answers(
        "pca_line",
        [pca, pca_by_svd, pca_by_angle],
        [
            ("smallest eigenvalue", partial(pca, pick=lambda vectors: vectors[:, 0])),
            ("upside down", partial(pca, pick=lambda vectors: vectors[::-1, 1])),
            ("mean is not subtracted", partial(pca, matrix=lambda D: D @ D.T)),
            ("not its rows", pca_by_rows),
            ("equal spread", pca_standardised),
            ("least-squares line", lambda x, y: np.polyfit(x, y, 1)[::-1]),
            ("wrong way round", lambda x, y: pca(x, y)[::-1]),
            ("Already right: m", lambda x, y: (0, pca(x, y)[1])),
        ],
    )


@cache
def long_run():
    prior = hoggfit.TABLE1_PRIORS["2d-mixture"]
    return hoggfit.sample_mixture_2d(ALL.Z, ALL.S, prior=prior, rng=14).samples


def rows(seed, count=3000):
    return long_run()[np.random.default_rng(seed).integers(len(long_run()), size=count)]


def p_bad(seed):
    good, bad = densities(rows(seed).T[..., None], ALL.Z, ALL.S)
    return np.mean(bad / (good + bad), axis=0)


def lines_of(samples):
    return samples[:, 1] / np.cos(samples[:, 0]), np.tan(samples[:, 0])


def shuffled_apart(seed):
    return np.random.default_rng(seed).permuted(rows(seed), axis=0)


def values():
    for part, data, other, text in (
        ("line_ex13", CLEAN, SLICED, "points 6 to 20"),
        ("line_ex14", ALL, CLEAN, "more points"),
    ):
        Z, S = data.Z, data.S
        yield from answers(
            part,
            [fit(Z, S, form=form) for form in (ln_like, ln_like_orthogonal, ln_like_vertical)],
            [
                (text, fit(other.Z, other.S)),
                ("sigma_y alone", standard(Z, S)),
                ("correlations are ignored", fit(Z, S * np.eye(2))),
                ("Convert it", fit(Z, S, end=lambda t, b: (t, b))),
                ("wrong way round", fit(Z, S)[::-1]),
                ("Already right: m", fit(Z, S, end=lambda t, b: (b, np.tan(t)))),
            ],
        )
    yield Entry("samples_ex14", rows)
    yield Entry("samples_ex14", shuffled_apart, "lost their covariance")
    yield Entry("samples_ex14", lambda seed: rows(seed)[:, [1, 0, 2, 3, 4]], "are swapped")
    yield Entry("p_bad_ex14", p_bad)
    yield Entry("p_bad_ex14", lambda seed: 1 - p_bad(seed), "being good")
    yield Entry("p_bad_ex14", lambda seed: p_bad(seed) > 0.5, "all 0 or 1")
    yield from answers(
        "line_ex15",
        [reverse(CLEAN.x, CLEAN.y, CLEAN.sigma_x)],
        [
            ("uses sigma_x", reverse(CLEAN.x, CLEAN.y, CLEAN.sigma_y)),
            ("Solve it for y", reverse(CLEAN.x, CLEAN.y, CLEAN.sigma_x, lambda b, m: (b, m))),
            ("all 20 points", reverse(ALL.x, ALL.y, ALL.sigma_x)),
        ],
    )
    yield from answers(
        "line_ex16",
        [pca_by_angle(CLEAN.x, CLEAN.y)],
        [("points 6 to 20", pca(SLICED.x, SLICED.y)), ("all 20 points", pca(ALL.x, ALL.y))],
    )
    yield from answers(
        "choice_ex15", ["b"], [("lie between", "a"), ("gap measures", "c"), ("Cause", "d")]
    )
    yield from answers("choice_ex16", ["C."], [("Try it", "a"), ("never looks", "b")])


def extra_figure(label, painter=draw.line, pick=lambda seed: rows(seed, 10), change=np.array):
    def make(seed):
        lines = [(painter, *line) for line in zip(*lines_of(pick(seed)), strict=True)]
        return figure((draw.dots, ALL), *lines, (label, change(p_bad(seed))))(seed)

    return make


def texts(ax, p, form="{1:.2f}"):
    for k, x, y, value in zip(ALL.id, ALL.x, ALL.y, p, strict=True):
        ax.text(x + 3, y + 8, form.format(k, value))


def notes(ax, p):
    for z, value in zip(ALL.Z, p, strict=True):
        ax.annotate(f"{value:.0%}", z, xytext=(3, 3), textcoords="offset points")


def colours(ax, p):
    ax.figure.colorbar(ax.scatter(ALL.x, ALL.y, c=p))


def figures():
    for part, data in (("fig_ex13", CLEAN), ("fig_plain_ex14", ALL)):
        base = (draw.dots, data), (draw.ellipse_patches, data.Z, data.S)
        yield from draw.ellipse_figures(part, data, fit(data.Z, data.S))
        for form in (ln_like_orthogonal, ln_like_vertical):
            yield Entry(part, figure(*base, (draw.line, *fit(data.Z, data.S, form=form))))
        yield Entry(part, figure(*base, (draw.line, *standard(data.Z, data.S))), "sigma_y alone")

    base = (draw.dots, ALL), (draw.ellipse_patches, ALL.Z, ALL.S)
    part = "fig_mixture_ex14"
    yield from draw.ellipse_figures(part, ALL, (33, 2.22))
    yield Entry(
        part,
        lambda seed: figure(*base, (draw.line, *hoggfit.marginal_map(*lines_of(rows(seed)))))(seed),
    )
    yield Entry(part, figure(*base, (draw.line, *fit(ALL.Z, ALL.S))), "without the mixture")
    yield Entry(part, figure(*base, (draw.line, 13.6, 1.15)), "line is missing, misplaced")

    for diagnosis, make in (
        (None, extra_figure(texts)),
        (None, extra_figure(partial(texts, form="{1:.2f} (point {0})"), draw.line_collection)),
        (None, extra_figure(notes, draw.axline)),
        (None, extra_figure(colours)),
        ("being good", extra_figure(texts, change=lambda p: 1 - p)),
        ("all marked 0 or 1", extra_figure(texts, change=np.round)),
        ("should be marked", extra_figure(partial(texts, form="{0}"))),
        ("different lines", extra_figure(texts, pick=lambda seed: rows(seed, 3).repeat(3, 0))),
    ):
        yield Entry("fig_extra_ex14", make, diagnosis)

    back, sx, sy = reverse(CLEAN.x, CLEAN.y, CLEAN.sigma_x), CLEAN.sigma_x, CLEAN.sigma_y
    bars, lines = (draw.errorbar, CLEAN, sy, sx), ((draw.line, *FORWARD), (draw.line, *back))
    raw = reverse(CLEAN.x, CLEAN.y, sx, lambda b, m: (b, m))
    for diagnosis, layers in (
        (None, (bars, *lines)),
        (None, (bars, (draw.axline, *FORWARD), (draw.line_at_data, CLEAN, *back))),
        (None, ((draw.vlines, CLEAN, sy), (draw.hlines, CLEAN, sx), *lines)),
        ("sigma_x and sigma_y swapped", ((draw.errorbar, CLEAN, sx, sy), *lines)),
        ("in x are missing", ((draw.errorbar, CLEAN, sy), *lines)),
        ("forward line is missing", (bars, lines[1])),
        ("Solve it for y", (bars, lines[0], (draw.line, *raw))),
    ):
        yield Entry("fig_ex15", figure(*layers), diagnosis)

    best, dots = pca(CLEAN.x, CLEAN.y), (draw.dots, CLEAN)
    for diagnosis, layers in (
        (None, (dots, (draw.line, *best))),
        (None, ((draw.scatter, CLEAN), (draw.axline, *best))),
        (None, (bars, (draw.line_collection, *best), *lines)),
        ("standard fit", (dots, lines[0])),
        ("reverse order", (dots, (draw.line, *best[::-1]))),
        ("axes are swapped", ((draw.swapped_dots, CLEAN), (draw.line, *best))),
        ("missing (id 5)", ((draw.dots, SLICED), (draw.line, *best))),
    ):
        yield Entry("fig_ex16", figure(*layers), diagnosis)


def entries():
    yield from functions()
    yield from values()
    yield from figures()
