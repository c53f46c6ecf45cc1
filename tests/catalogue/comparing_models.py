"""Answers to 11-comparing-models."""

from functools import cache, partial

import matplotlib.pyplot as plt
import numpy as np
from scipy import special, stats

from catalogue import Entry, answers
from hoggfit.workbook import nile_data

YEAR, FLOW = nile_data()
SIGMA = 13.0
TIME = (YEAR - 1920.5) / 49.5


def by_mask(predict, x, y, keep=lambda x, y, i: np.arange(len(x)) != i):
    return [predict(x[keep(x, y, i)], y[keep(x, y, i)], x[i]) for i in range(len(x))]


def by_rolling(predict, x, y):
    return np.array(
        [predict(np.roll(x, -i)[1:], np.roll(y, -i)[1:], x[[i]]) for i in range(len(x))]
    )


def by_lists(predict, x, y):
    xs, ys = list(x), list(y)
    return [predict(xs[:i] + xs[i + 1 :], ys[:i] + ys[i + 1 :], x)[i] for i in range(len(x))]


@cache
def polynomial_terms(degree, held_out=True):
    """A linear fit's held-out residual is its ordinary one, divided by 1 minus the leverage."""
    A = np.polynomial.legendre.legvander(TIME, degree)
    hat = A @ np.linalg.pinv(A)
    return ((FLOW - hat @ FLOW) / (1 - np.diag(hat) * held_out) / SIGMA) ** 2


@cache
def step_terms():
    terms = []
    for i in range(100):
        t, y = np.delete(YEAR, i), np.delete(FLOW, i)
        k = min(range(1, 99), key=lambda k: k * y[:k].var() + (99 - k) * y[k:].var())
        terms.append((FLOW[i] - (y[:k] if YEAR[i] < t[k] else y[k:]).mean()) ** 2 / SIGMA**2)
    return np.array(terms)


def cv_scores(seed):
    return np.sum([polynomial_terms(0), polynomial_terms(1), step_terms()], axis=1)


def cv_gap(seed, factor=10):
    d = polynomial_terms(4) - step_terms()
    return d.sum(), factor * d.std()


def figure(
    seed, draw="plot", degrees=range(15), curves=(True, False), shift=0, scale=1, **settings
):
    fig, ax = plt.subplots()
    for held_out in curves:
        scores = [scale * polynomial_terms(degree, held_out).sum() for degree in degrees]
        style = {"where": "mid"} if draw == "step" else {}
        getattr(ax, draw)(np.array(degrees) + shift, scores, **style)
    ax.set(**{"xlabel": "degree", "ylabel": "χ²"} | settings)
    return fig


def paired_bars(seed):
    fig, ax = plt.subplots()
    for offset, held_out in ((0, True), (0.45, False)):
        scores = [polynomial_terms(degree, held_out).sum() for degree in range(15)]
        ax.bar(np.arange(15) + offset, scores, 0.45)
    ax.set(xlabel="degree", ylabel="χ²")
    return fig


def shifted_sum(ln_like, ln_prior, cell_volume, restore=1):
    top = np.max(ln_like + ln_prior)
    return restore * top + np.log(np.exp(ln_like + ln_prior - top).sum() * cell_volume)


def ln_bayes(W, is_step=True, cut=True, date_prior=1 / 99):
    D = np.arange(-59.8, 60, 0.4)
    shapes = YEAR[1:, None] <= YEAR if is_step else TIME[None] / 2
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    ln_like = D[:, None] * (shapes @ FLOW) - D[:, None] ** 2 * np.sum(shapes**2, axis=1) / 2
    allowed = np.abs(D) < (W if cut else np.inf)
    return special.logsumexp(ln_like[allowed] / SIGMA**2, b=0.4 / (2 * W) * date_prior**is_step)


def search(scan, y_null, sigma_y, n_sims, rng, best=np.max, draw=None):
    draw = draw or (lambda y, sigma, rng: y + sigma * rng.standard_normal(len(y)))
    return [best(scan(draw(y_null, sigma_y, rng))) for _ in range(n_sims)]


def search_all_at_once(scan, y_null, sigma_y, n_sims, rng):
    fakes = stats.norm(y_null, sigma_y).rvs((n_sims, len(y_null)), random_state=rng)
    return np.sort(np.apply_along_axis(scan, 1, fakes).max(axis=1))


def search_scanning_twice(scan, y_null, sigma_y, n_sims, rng):
    table = np.zeros((n_sims, len(scan(y_null))))
    for row in table:
        fake = y_null + rng.normal(0, sigma_y, size=y_null.shape)
        row[0] = scan(fake)[np.argmax(scan(fake))]
    return table[:, 0]


def search_one_fake(scan, y_null, sigma_y, n_sims, rng):
    fake = rng.normal(y_null, sigma_y)
    return [max(scan(fake)) for _ in range(n_sims)]


def search_own_seed(scan, y_null, sigma_y, n_sims, rng):
    return search(scan, y_null, sigma_y, n_sims, np.random.default_rng(0))


def add_in_place(y, sigma, rng):
    y += rng.normal(0, sigma, len(y))
    return y


def cycle_p_values(seed, n_extra=2, centre=0.0):
    """Solves the normal equations at each period, with the fewest simulations allowed."""
    data = np.vstack([FLOW, centre + np.random.default_rng(seed).normal(0, SIGMA, (2000, 100))])

    def explained(*waves):
        A = np.column_stack([YEAR < 1899, YEAR >= 1899, *waves]).astype(float)
        projections = data @ A
        return np.sum(projections @ np.linalg.inv(A.T @ A) * projections, axis=1) / SIGMA**2

    angles = 2 * np.pi * np.linspace(0.02, 0.49, 236)[:, None] * YEAR
    gains = np.max([explained(np.sin(a), np.cos(a)) for a in angles], axis=0) - explained()
    return stats.chi2.sf(gains[0], n_extra), np.mean(gains[1:] >= gains[0])


def search_threshold(seed, level=0.9):
    shapes = YEAR[1:, None] <= YEAR
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    noise = np.random.default_rng(seed).standard_normal((5000, 100))
    return np.quantile(np.max((noise @ shapes.T) ** 2 / np.sum(shapes**2, axis=1), axis=1), level)


def entries():
    yield from answers(
        "leave_one_out",
        [by_mask, by_rolling, by_lists],
        [
            ("still in the fit", lambda predict, x, y: predict(x, y, x)),
            ("same x", partial(by_mask, keep=lambda x, y, i: x != x[i])),
            ("same y", partial(by_mask, keep=lambda x, y, i: y != y[i])),
            ("residuals", lambda predict, x, y: y - by_mask(predict, x, y)),
        ],
    )
    yield Entry("fig_cross_validation", figure)
    yield Entry("fig_cross_validation", partial(figure, draw="scatter"))
    yield Entry("fig_cross_validation", partial(figure, draw="semilogy", degrees=range(17)))
    yield Entry("fig_cross_validation", partial(figure, draw="step"))
    yield Entry("fig_cross_validation", partial(figure, draw="bar"))
    yield Entry("fig_cross_validation", paired_bars)
    for diagnosis, change in (
        ("ordinary χ² is missing", {"curves": [True]}),
        ("at degree 14", {"degrees": range(14)}),
        ("number of parameters", {"shift": 1}),
        ("number of parameters", {"shift": 1, "draw": "step"}),
        ("ordinary χ² is missing", {"curves": [True], "draw": "bar"}),
        ("not divided by σ²", {"scale": SIGMA**2}),
        ("no label", {"ylabel": ""}),
    ):
        yield Entry("fig_cross_validation", partial(figure, **change), diagnosis)
    yield Entry("cv_scores", cv_scores)
    yield Entry("cv_scores", lambda seed: cv_scores(seed) / 100, "means over the years")
    yield Entry("cv_gap", cv_gap)
    yield Entry("cv_gap", partial(cv_gap, factor=0.1), "standard error of a mean")
    yield from answers("choice_held_out", ["c"], [("linear or not", "b")])

    yield from answers(
        "step_occam",
        ["sqrt(pi/2) * L_max * sigma_D / W", "L_max/(2W) * sqrt(2 pi sigma_D^2)"],
        [("1/(2W)", "sqrt(2*pi)*sigma_D*L_max/W"), ("area is not 1", "L_max/2/W")],
    )
    yield from answers(
        "ln_evidence",
        [
            shifted_sum,
            lambda like, prior, cell: np.logaddexp.reduce((like + prior).ravel()) + np.log(cell),
            lambda like, prior, cell: special.logsumexp(like, b=np.exp(prior) * cell),
        ],
        [
            ("volume is missing", lambda like, prior, cell: special.logsumexp(like + prior)),
            ("rounds to 0", lambda like, prior, cell: np.log(np.exp(like + prior).sum() * cell)),
            ("never added back", partial(shifted_sum, restore=0)),
            ("again", lambda like, prior, cell: special.logsumexp(like, b=special.softmax(prior))),
            ("prior is missing", lambda like, prior, cell: special.logsumexp(like, b=cell)),
        ],
    )
    yield Entry("ln_bayes_factors", lambda seed: (ln_bayes(50, is_step=False), ln_bayes(50)))
    yield Entry(
        "ln_bayes_factors",
        lambda seed: (ln_bayes(50, is_step=False), ln_bayes(50, date_prior=1)),
        "no prior on its date",
    )
    yield Entry("ln_bayes_widths", lambda seed: np.round([ln_bayes(10), ln_bayes(5000)], 1))
    yield Entry(
        "ln_bayes_widths", lambda seed: [ln_bayes(10, cut=False), ln_bayes(5000)], "zero beyond"
    )

    yield from answers(
        "null_delta_chi2",
        [search, search_all_at_once, search_scanning_twice],
        [
            ("one fixed position", partial(search, best=lambda gains: gains[3])),
            ("where the best", partial(search, best=np.argmax)),
            ("whole of each scan", partial(search, best=np.array)),
            ("same random number", partial(search, draw=lambda y, s, rng: y + rng.normal(0, s))),
            ("width σ²", partial(search, draw=lambda y, s, rng: rng.normal(y, s**2))),
            ("noise alone", partial(search, draw=lambda y, s, rng: rng.normal(0, s, len(y)))),
            ("the one before", partial(search, draw=add_in_place)),
            ("all alike", search_one_fake),
            ("same data", search_own_seed),
        ],
    )
    yield Entry("cycle_p_values", cycle_p_values)
    yield Entry("cycle_p_values", partial(cycle_p_values, n_extra=3), "fixed period")
    yield Entry("cycle_p_values", partial(cycle_p_values, centre=FLOW), "added to the real flow")
    yield from answers("choice_elsewhere", ["a"], [("chose the prediction", "b")])
    yield Entry("search_threshold", search_threshold)
    yield Entry("search_threshold", partial(search_threshold, level=0.95), "one century in twenty")
    yield Entry("search_threshold", lambda seed: stats.chi2.isf(0.1, 1), "named in advance")
    yield from answers("choice_method", ["d"], [("theorem fails", "c")])
