"""For each function: the model answer, two more in other styles, and slips in the model answer.

A style is a function body. A slip is (old text, new text, what the message must say).
"""

import inspect
import textwrap

from catalogue import Entry
from catalogue.edited import model
from hoggfit.workbook import registry

FIT_SLIPS = [
    ("sigma_y**2", "sigma_y", "weights look like 1/σ."),
    ("np.linalg.inv(At_Cinv @ A)", "At_Cinv @ A", "should be the inverse"),
    (
        "np.linalg.inv(At_Cinv @ A)",
        "np.linalg.inv(At_Cinv @ A) * np.sum(((y - A @ X) / sigma_y) ** 2) / (len(x) - len(X))",
        "rescaled",
    ),
    ("    At_Cinv =", "    A = A[:, ::-1]\n    At_Cinv =", "reverse order"),
    (" / sigma_y**2", "", "ignored"),
]
MIXTURE_SLIPS = [
    (
        "np.sum(np.logaddexp(np.log(1 - Pb) + ln_good, np.log(Pb) + ln_bad))",
        "np.log(np.prod((1 - Pb) * np.exp(ln_good) + Pb * np.exp(ln_bad)))",
        "large data set",
    ),
    ("np.exp(lnVb)", "lnVb", "lnVb is used as if"),
    ("return np.sum", "return -np.sum", "sign is wrong"),
]


def gaussian_slips(variance):
    return [
        (f" + np.log(2 * np.pi * {variance})", "", "normalisation is missing"),
        ("-0.5", "0.5", "sign is wrong"),
        (variance, variance[:-3], "σ stands where σ²"),
        ("2 * np.pi * ", "", "2π is missing"),
    ]


def polynomial_styles(degree):
    return (
        f"p, cov = np.polyfit(x, y, {degree}, w=1 / sigma_y, "
        "cov='unscaled')\nreturn list(p[::-1]), cov[::-1, ::-1].tolist()",
        "return optimize.curve_fit(lambda t, *p: np.polyval(p[::-1], t), x, y, "
        f"[1] * {degree + 1}, sigma_y, True)",
        f"A, W = np.matrix(np.vander(x, {degree + 1}, True)), "
        "np.matrix(np.diag(sigma_y**-2))\nprint(A)\ncov = (A.T * W * A).I\nreturn cov * A.T * W * "
        "y[:, None], cov",
    )


def residual_styles(ln_density):
    """A sum over points, as arrays and as a loop that changes its input."""
    return (
        f"r = y - m * x - b\nreturn np.sum({ln_density})",
        f"y -= m * x + b\nr = y\nreturn [sum(float(t) for t in {ln_density})]",
    )


LOOP_2D = (
    "c, s = np.cos(theta), np.sin(theta)\nD = np.array([c * y - s * x - b_perp for x, y in Z])\nv "
    "= np.array([s * s * k[0, 0] - 2 * s * c * k[0, 1] + c * c * k[1, 1] for k in S])\n"
)
IN_Y = (
    "m, b = np.tan(theta), b_perp / np.cos(theta)\nr, v = Z[:, 1] - m * Z[:, 0] - b, "
    "np.einsum('i,nij,j', [-m, 1], S, [-m, 1])\n"
)
CLOUD = "bad = Pb * stats.norm.pdf(y, Yb, np.sqrt(np.exp(lnVb) + sigma_y**2))\n"
TERMS = "good = (1 - Pb) * stats.norm.pdf(y, m * x + b, sigma_y)\n" + CLOUD
UNPACK = "b, m, Pb, Yb, lnVb = params\n"
UNPACK_2D = (
    "theta, b_perp, Pb, Yb, lnVb = params\ny, sigma_y = Z[:, 1], S[:, 1, 1] ** 0.5\n" + CLOUD
)
REFITS = (
    "N = len(x)\nf = np.array([np.polyfit(np.delete(x, i), np.delete(y, i), 1, "
    "w=1 / np.delete(sigma_y, i))[::-1] for i in range(N)])\n"
)

ANSWERS = {
    "line_values": (
        ("return [m * t + b for t in x]", "x *= m\nx += b\nreturn x[:, None]"),
        [
            ("m * x + b", "b * x + m", "swapped roles"),
            (" + b", "", "never added"),
            ("x + b", "(x + b)", "x alone"),
            ("return ", "", "None"),
        ],
    ),
    "design_matrix": (
        ("return [[1, t] for t in x]", "return np.matrix(np.vander(x, 2, increasing=True))"),
        [
            ("np.ones_like(x), x", "x, np.ones_like(x)", "swapped"),
            ("ones_like", "zeros_like", "hold ones"),
            ("column_stack", "array", "shape"),
            (", x]", ", np.sort(x)]", "sorted"),
        ],
    ),
    "chi2_line": (
        residual_styles("(r / sigma_y) ** 2"),
        [
            ("/ sigma_y", "/ sigma_y**2", "before it is squared"),
            (" / sigma_y", "", "ignored"),
            ("- b", "+ b", "b is added"),
            ("np.sum", "np.mean", "the mean"),
            ("np.sum", "", "sum missing"),
        ],
    ),
    "fit_line": (polynomial_styles(1), FIT_SLIPS),
    "fit_quadratic": (polynomial_styles(2), FIT_SLIPS),
    "ln_like_line": (
        residual_styles("stats.norm.logpdf(r, 0, sigma_y)"),
        gaussian_slips("sigma_y**2"),
    ),
    "ln_like_mean": (
        (
            "return stats.norm(T, sigma_t).logpdf(t).sum()",
            "return sum(-((a - T) / s) ** 2 / 2 - np.log(s * (2 * np.pi) ** 0.5) for a, "
            "s in zip(t, sigma_t))",
        ),
        gaussian_slips("sigma_t**2"),
    ),
    "weighted_mean": (
        (
            "T, total = np.average(t, weights=sigma_t**-2, returned=True)\nreturn [T, 1 / total]",
            "return optimize.minimize(lambda T: np.sum(((t - T) / sigma_t) ** 2), 0).x, "
            "1 / sum(sigma_t**-2)",
        ),
        [
            ("sigma_t**2", "sigma_t", "weights look like 1/σ."),
            ("1 / sigma_t**2", "sigma_t**2", "worst measurements"),
            ("1 / np.sum(weights)", "np.sum(weights) ** -0.5", "Return the variance"),
            ("1 / np.sum(weights)", "np.sum(weights)", "sum of the weights"),
        ],
    ),
    "chi2_gradient": (
        (
            "W = np.linalg.inv(C)\nreturn (2 * A.T @ W @ A @ X - 2 * A.T @ W @ Y)[:, None]",
            "return optimize.approx_fprime(X, lambda p: (Y - A @ p) @ linalg.solve(C, Y - A @ p))",
        ),
        [
            ("-2", "2", "sign is wrong"),
            ("-2 * ", "-", "factor of 2"),
            ("(C,", "(np.diag(np.diag(C)),", "Only the diagonal"),
            ("(C,", "(np.linalg.inv(C),", "its inverse belongs"),
        ],
    ),
    "chi2_hessian": (
        (
            "return (2 * np.einsum('ik,ij,jl', A, np.linalg.inv(C), A)).tolist()",
            "B = linalg.solve(np.linalg.cholesky(C), A)\nreturn 2 * B.T @ B",
        ),
        [
            ("2 * ", "", "factor of 2"),
            ("(C,", "(np.diag(np.diag(C)),", "Only the diagonal"),
            ("(C,", "(np.linalg.inv(C),", "its inverse belongs"),
            ("2 * A.T", "-2 * A.T", "wrong sign"),
        ],
    ),
    "ln_like_mixture": (
        (
            UNPACK + TERMS + "return np.log(good + bad).sum()",
            UNPACK + TERMS + "return sum(special.logsumexp(np.log([good, bad]), axis=0).tolist())",
        ),
        [
            *MIXTURE_SLIPS,
            ("np.exp(lnVb) + sigma_y**2", "np.exp(lnVb)", "lacks σ²"),
            ("np.exp(lnVb) + sigma_y**2", "(np.exp(lnVb / 2) + sigma_y) ** 2", "Add the variances"),
            ("b, m, Pb, Yb, lnVb =", "m, b, Pb, Yb, lnVb =", "wrong order"),
        ],
    ),
    "ln_post_mixture": (
        (
            "inside = stats.uniform([-1000, -5, 0, 0, 0], [2000, 10, 1, 1000, "
            "np.log(1e6)]).logpdf(params).sum()\nreturn inside + ln_like_mixture(params, x, y, "
            "sigma_y) if np.isfinite(inside) else inside",
            "for p, low, high in zip(params, [-1e3, -5, 0, 0, 0], [1e3, 5, 1, 1e3, 13.8155]):\n   "
            " if not low <= p <= high:\n        return float('-inf')\nreturn "
            "hoggfit.ln_like_mixture(params, x, y, sigma_y)",
        ),
        [
            ("-5 < m < 5", "True", "m is allowed outside"),
            ("0 < Pb < 1 and ", "", "Pb is allowed outside"),
            ("np.log(1e6)", "1e6", "lnVb is allowed outside"),
            ("line_ok and cloud_ok", "True", "no prior"),
            ("ln_like_mixture(params, x, y, sigma_y)", "0", "likelihood is missing"),
        ],
    ),
    "bad_probabilities": (
        (
            "b, m, Pb, Yb, lnVb = samples.T[:, :, None]\n"
            + TERMS
            + "return list(1 - np.mean(good / (good + bad), axis=0))",
            "total = 0\nfor b, m, Pb, Yb, lnVb in samples:\n"
            + textwrap.indent(TERMS, "    ")
            + "    total += 1 / (1 + good / bad)\nreturn total / len(samples)",
        ),
        [
            (
                "np.mean(bad / (good + bad), axis=0)",
                "bad.mean(0) / (good + bad).mean(0)",
                "uses the point twice",
            ),
            ("(bad /", "(good /", "being good"),
            ("np.exp(lnVb) + sigma_y**2", "np.exp(lnVb)", "lacks σ²"),
            ("axis=0", "axis=1", "shape"),
        ],
    ),
    "prediction_sigma": (
        (
            "return [float(np.array([1, t]) @ cov @ [1, t]) ** 0.5 for t in x_new]",
            "A = np.vander(x_new, 2, True)\nreturn np.sqrt(np.diag(A @ cov @ A.T))",
        ),
        [
            ("2 * x_new", "0", "left out"),
            ("2 * x_new", "x_new", "factor of 2"),
            ("np.sqrt", "", "This is the variance"),
            ("    return", "    cov = cov[::-1, ::-1]\n    return", "ordered (m, b)"),
        ],
    ),
    "jackknife_cov": (
        (
            REFITS + "return (N - 1) * np.cov(f.T, bias=True)",
            REFITS + "return sum(np.outer(d, d) for d in f - f.mean(0)) * (1 - 1 / N)",
        ),
        [
            ("(N - 1) / N * ", "", "is missing"),
            ("(N - 1) / N * offsets.T @ offsets", "np.cov(fits.T)", "np.cov"),
            ("!= i", "!= np.random.default_rng().integers(N)", "not random"),
            (
                "- fits.mean(axis=0)",
                "- hoggfit.fit_line(x, y, sigma_y).coefficients",
                "mean of the refits",
            ),
        ],
    ),
    "soft_chi2": (
        residual_styles("1 / ((sigma_y / r) ** 2 + Q**-2)"),
        [
            ("Q**2 *", "Q *", "Q stands where"),
            ("sigma_y**2", "sigma_y", "σ stands where"),
            ("(Q**2 * r**2", "(r**2", "on top is missing"),
            (" + r**2", "", "ordinary χ²"),
        ],
    ),
    "ln_like_student": (
        residual_styles("stats.t.logpdf(r, nu, 0, sigma_y)"),
        [
            (" - np.log(sigma_y)", "", "1/σ is missing"),
            ("(constant - ", "(-", "Γ functions"),
            ("- (nu + 1) / 2 *", "- nu / 2 *", "The power"),
            ("return ", "return -", "wrong sign"),
        ],
    ),
    "ln_like_noise_mixture": (
        residual_styles(
            "np.log(sum(a * stats.norm.pdf(r, -d, s) for a, s, d in zip(amplitudes, sigmas, "
            "offsets)))"
        ),
        [
            ("+ offsets", "- offsets", "wrong sign"),
            (" + offsets", "", "offsets are never used"),
            ("sigmas**2", "sigmas", "square them"),
            ("logsumexp(terms, axis=1)", "terms", "Add the densities"),
        ],
    ),
    "ln_like_limits": (
        residual_styles(
            "np.log(np.where(is_upper, stats.norm.cdf(r / sigma_y), stats.norm.pdf(r, 0, sigma_y)))"
        ),
        [
            ("ndtr(z)", "ndtr(-z)", "lower limits"),
            ("log_ndtr(z)", "0", "dropped"),
            ("log_ndtr(z)", "measured", "treated as measurements"),
            ("(is_upper,", "(~is_upper,", "wrong way round"),
        ],
    ),
    "ln_like_poisson": (
        (
            "mu = m * x + b\nreturn stats.poisson.logpmf(counts, "
            "mu).sum() if min(mu) >= 0 else -np.inf",
            "import math\nif any(m * t + b < 0 for t in x):\n    return -math.inf\nreturn sum(n * "
            "math.log(m * t + b) - m * t - b - math.lgamma(n + 1) for t, n in zip(x, counts))",
        ),
        [
            (" - gammaln(counts + 1)", "", "-ln n! is missing"),
            (" - mu", "", "-μ is missing"),
            ("counts + 1", "counts", "not `gammaln(n)`"),
            ("np.any(mu <= 0)", "False", "not NaN"),
        ],
    ),
    "goodness_of_fit": (
        (
            "chi2 = np.polyfit(x, y, 1, w=1 / sigma_y, full=True)[1]\nreturn chi2, len(x) - 2, "
            "1 - stats.chi2.cdf(chi2, len(x) - 2)",
            "c, n = optimize.minimize(lambda p: np.sum(((y - p[0] - p[1] * x) / sigma_y) ** 2), "
            "[0, 1]).fun, x.size - 2\nreturn np.array([c, n, special.gammaincc(n / 2, c / 2)])",
        ),
        [
            ("- 2", "- 1", "N - 1 degrees"),
            (" - 2", "", "N degrees"),
            (".sf", ".cdf", "lower tail"),
            ("return chi2,", "return chi2 / dof,", "per degree of freedom"),
        ],
    ),
    "common_variance": (
        (
            "return np.var(y - np.polyval(np.polyfit(x, y, 1), x), ddof=2)",
            "return optimize.brentq(lambda S: hoggfit.fit_line(x, y, S**0.5).chi2 - len(x) + 2, "
            "1e-3, 1e5)",
        ),
        [
            ("(len(x) - 2)", "len(x)", "χ² = N."),
            ("(x) - 2", "(x) - 1", "N - 1"),
            (" / (len(x) - 2)", "", "yet to be divided"),
            (
                "np.sum((y - fit.m * x - fit.b) ** 2) / (len(x) - 2)",
                "np.std(y - fit.m * x, ddof=2)",
                "This is √S",
            ),
        ],
    ),
    "ln_post_unknown_variance": (
        (
            "return stats.norm.logpdf(y, params[0] + params[1] * x, np.exp(params[2] / 2)).sum()",
            "b, m, lnS = params\nreturn 7 - sum(lnS + (v - m * u - b) ** 2 * np.exp(-lnS) for u, "
            "v in zip(x, y)) / 2",
        ),
        [
            ("-0.5 * len(x) * lnS", "0", "normalisation is missing"),
            ("len(x) * ", "", "added once"),
            ("len(x)", "(len(x) + 2)", "extra -ln S"),
            ("len(x)", "(len(x) - 2)", "extra +ln S"),
        ],
    ),
    "covariance_matrices": (
        (
            "return [[[a * a, r * a * b], [r * a * b, b * b]] for a, b, r in zip(sigma_x, "
            "sigma_y, rho_xy)]",
            "c = rho_xy * sigma_x * sigma_y\nreturn np.stack([sigma_x**2, c, c, sigma_y**2], "
            "1).reshape(-1, 2, 2)",
        ),
        [
            ("sigma_x**2, sigma_y**2", "sigma_y**2, sigma_x**2", "swapped"),
            ("**2", "", "diagonal holds σ"),
            (" * sigma_x * sigma_y", "", "holds ρ"),
            ("rho_xy * sigma_x", "0", "never used"),
        ],
    ),
    "project": (
        (
            LOOP_2D + "return list(D), list(v)",
            IN_Y + "return np.array([r * np.cos(theta), v * np.cos(theta) ** 2])",
        ),
        [
            ("-np.sin(theta), np.cos", "-np.cos(theta), np.sin", "are swapped"),
            ("-np.sin", "np.sin", "minus sign"),
            ("- b_perp", "- b_perp * v[1]", "already is b cos θ"),
            ("S @ v @ v", "np.sqrt(S @ v @ v)", "Return the variance"),
        ],
    ),
    "ln_like_2d": (
        (
            LOOP_2D + "return stats.norm.logpdf(D, 0, v**0.5).sum()",
            IN_Y + "return -sum(r**2 / v + np.log(v)) / 2",
            IN_Y + "return len(Z) - sum(r**2 / v) / 2",
        ),
        [
            ("-0.5", "0.5", "sign is wrong"),
            ("-0.5 * ", "-", "1/2 is missing"),
            ("/ Sigma2", "/ Sigma2**2", "squared again"),
            (
                "project(theta, b_perp, Z, S)",
                "project(theta, b_perp, Z, S * np.eye(2))",
                "correlations are ignored",
            ),
        ],
    ),
    "fit_line_2d": (
        (
            "t, d = optimize.minimize(lambda p: -hoggfit.ln_like_2d(*p, Z, S, "
            "likelihood='orthogonal'), [np.arctan(np.polyfit(*Z.T, 1)[0]), "
            "0]).x\nreturn [d / np.cos(t), np.tan(t)]",
            "return optimize.least_squares(lambda p: (Z @ [-p[1], "
            "1] - p[0]) / np.sqrt(S @ [-p[1], 1] @ [-p[1], 1]), np.polyfit(*Z.T, 1)[::-1]).x",
        ),
        [
            (
                "b_perp / np.cos(theta), np.tan(theta)",
                "np.tan(theta), b_perp / np.cos(theta)",
                "wrong way round",
            ),
            ("b_perp / np.cos(theta), np.tan(theta)", "theta, b_perp", "Convert it"),
            ("b_perp / np.cos(theta)", "b_perp", "first value is b⊥"),
            ("*p, Z, S", "*p, Z, S * np.eye(2)", "correlations are ignored"),
        ],
    ),
    "ln_like_mixture_2d": (
        (
            UNPACK_2D + IN_Y + "return np.log((1 - Pb) * stats.norm.pdf(r, 0, v**0.5) + bad).sum()",
            UNPACK_2D
            + LOOP_2D
            + "return sum(np.log((1 - Pb) * c * stats.norm.pdf(D, 0, v**0.5) + bad))",
        ),
        [
            *MIXTURE_SLIPS,
            ("+ ln_good", "+ ln_good - np.log(np.cos(theta))", "density in Δ"),
            ("- 2 * m", "+ 2 * m", "cross term"),
        ],
    ),
    "reverse_fit": (
        (
            "s, c = np.polyfit(y, x, 1, w=1 / sigma_x)\nreturn np.array([-c, 1]) / s",
            "return optimize.curve_fit(lambda v, b, m: (v - b) / m, y, x, np.polyfit(x, y, "
            "1)[::-1], sigma_x)[0]",
        ),
        [
            ("-fit.b / fit.m, 1 / fit.m", "fit.b, fit.m", "Solve it for y"),
            ("-fit.b", "fit.b", "wrong sign"),
            ("-fit.b / fit.m", "-fit.b", "not divided"),
            ("(y, x, sigma_x)", "(y, x, 1)", "ignored"),
        ],
    ),
    "pca_line": (
        (
            "x -= (a := x.mean())\ny -= (c := y.mean())\nu, v = np.linalg.svd(np.c_[x, "
            "y])[2][0]\nreturn c - v / u * a, v / u",
            "Q = np.cov(x, y)\nm = np.tan(np.arctan2(2 * Q[0, 1], Q[0, 0] - Q[1, "
            "1]) / 2)\nreturn [np.mean(y - m * x), m]",
        ),
        [
            ("[:, -1]", "[:, 0]", "smallest eigenvalue"),
            ("rise / run", "run / rise", "upside down"),
            ("[x - x.mean(), y - y.mean()]", "[x, y]", "not subtracted"),
            ("y.mean() - m * x.mean(), m", "m, y.mean() - m * x.mean()", "wrong way round"),
        ],
    ),
    "ln_like_scatter": (
        (
            LOOP_2D + "return stats.norm.logpdf(D, 0, (v + V) ** 0.5).sum()",
            LOOP_2D + "return -sum(d * d / (w + V) + np.log(w + V) for d, w in zip(D, v)) / 2",
        ),
        [
            ("np.log(Sigma2 + V) + ", "", "larger V always wins"),
            ("log(Sigma2 + V)", "log(Sigma2)", "missing from the logarithm"),
            ("+ V", "+ V**2", "V is squared"),
            ("+ V", "+ V**0.5", "√V stands where"),
        ],
    ),
    "scatter_band": (
        (
            "return (b_perp + np.array([-1, 1]) * V**0.5) * np.hypot(1, np.tan(theta))",
            "return sorted((b_perp + k * V**0.5) / np.cos(theta) for k in (1, -1))",
        ),
        [
            ("np.sqrt(V)) /", "V) /", "V stands where √V"),
            ("np.sqrt(V)) /", "np.sqrt(V) * np.cos(theta)) /", "measured across the line"),
            ("np.cos", "np.sin", "sin θ stands"),
            (" / np.cos(theta)", "", "perpendicular distances"),
        ],
    ),
    "upper_limits": (
        (
            "samples.sort()\nreturn [samples[int(p * len(samples))] for p in levels]",
            "return tuple(np.percentile(samples, 100 * levels, method='midpoint'))",
        ),
        [
            ("quantile(samples, levels", "quantile(samples, (1 + levels) / 2", "two-sided"),
            ("quantile(samples, levels", "quantile(samples, 1 - levels", "lower limits"),
            ("np.quantile", "np.percentile", "percentages"),
            (
                "np.quantile(samples, levels)",
                "samples[(levels * len(samples)).astype(int)]",
                "sorted",
            ),
        ],
    ),
    "pulls": (
        (
            "return [(v - m * u - b) / s for u, v, s in zip(x, y, sigma_y)]",
            "y -= np.polyval([m, b], x)\ny /= sigma_y\nreturn y[:, None]",
        ),
        [
            ("return ", "return -", "sign is wrong"),
            ("/ sigma_y", "/ sigma_y**2", "divided by σ²"),
            (" / sigma_y", "", "not divided"),
            ("return ", "return abs", "lost their signs"),
        ],
    ),
}


def entries_for(part, styles, slips):
    arguments = ", ".join(
        p.name
        for p in inspect.signature(registry.locate(part)[1].model).parameters.values()
        if p.kind is not p.KEYWORD_ONLY
    )
    rights = [
        model.source_of(part),
        *(f"def {part}({arguments}):\n{textwrap.indent(body, '    ')}" for body in styles),
    ]
    wrongs = [(model.source_of(part, old, new), diagnosis) for old, new, diagnosis in slips]
    for source, diagnosis in [*((source, None) for source in rights), *wrongs]:
        yield Entry(part, lambda seed, source=source: model.written(part, source), diagnosis)


def entries():
    for part, (styles, slips) in ANSWERS.items():
        yield from entries_for(part, styles, slips)
