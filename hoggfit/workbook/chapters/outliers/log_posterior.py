"""Exercise 6: the log posterior of (b, m, Pb, Yb, lnVb), with a flat prior on a range for each."""

from collections.abc import Callable, Iterator

import numpy as np

import hoggfit
from hoggfit._inputs import Array
from hoggfit.outliers import NAMES
from hoggfit.workbook.answers.comparison import Args
from hoggfit.workbook.answers.mistakes import Mistake
from hoggfit.workbook.chapters.common.mixture import contaminated, mixture_terms
from hoggfit.workbook.chapters.common.posteriors import PRIORS
from hoggfit.workbook.chapters.outliers.likelihood import ln_like_mixture
from hoggfit.workbook.parts import Function, mistake

_RANGES = PRIORS["mixture"]
_BOTTOM, _TOP = -1, 1  # the two ends of a range

# The cases lie this share of a range inside and outside each of its ends, which leaves room for a
# rounded bound such as 13.8 for ln 10⁶.
_MARGIN = 0.02

# The mistake of too narrow a range keeps this share of the way from its centre to its end, so
# that it excludes the case that is just inside.
_NARROWED_TO = 0.95


def _in_range(params: Array) -> Array:
    """Return whether each parameter lies in its range."""
    low, high = np.array(list(_RANGES.values())).T
    return np.asarray((params >= low) & (params <= high))


def ln_post_mixture(params: Array, x: Array, y: Array, sigma_y: Array) -> float:
    return (
        ln_like_mixture(params, x, y, sigma_y) if _in_range(np.asarray(params)).all() else -np.inf
    )


def _with_value(params: Array, name: str, value: float) -> Array:
    """Return a copy of the parameters, with the named one changed."""
    return np.where(np.array(NAMES) == name, value, params)


def _cases_across_the_prior(rng: np.random.Generator) -> Iterator[Args]:
    """Yield cases that test each end of each range, in runs of four that share their data.

    In a run, one parameter takes a likely value, one just inside each end, and one just outside.
    """
    for k, (name, (low, high)) in enumerate(_RANGES.items()):
        params, *data = next(contaminated(rng, sizes=(12,)))
        if name == "Yb":  # elsewhere, the sign of a bad point's y only adds a constant
            data[1][0] = -rng.uniform(5, 20)
        margin = _MARGIN * (high - low)
        for outside in (low - margin, high + margin):
            for value in (params[k], low + margin, high - margin, outside):
                yield _with_value(params, name, value), *data


def _unchecked_ln_like(params: Array, *data: Array) -> float:
    """Return the log likelihood, without checking that the parameters make sense."""
    return float(np.logaddexp(*mixture_terms(params, *data)).sum())


def _unbounded(name: str, ends: tuple[int, ...]) -> Callable[..., float]:
    """Return a log posterior that lets the named parameter pass these ends of its range."""
    k = NAMES.index(name)
    centre = np.mean(_RANGES[name])

    def ln_post(params: Array, *data: Array) -> float:
        in_range = _in_range(params)
        is_allowed = in_range[k] or np.sign(params[k] - centre) in ends
        others_in_range = np.delete(in_range, k).all()
        return _unchecked_ln_like(params, *data) if is_allowed and others_in_range else -np.inf

    return ln_post


def _narrowed(name: str, ends: tuple[int, ...]) -> Callable[..., float]:
    """Return a log posterior in which the named parameter's range stops short at these ends."""
    k = NAMES.index(name)
    low, high = _RANGES[name]

    def ln_post(params: Array, *data: Array) -> float:
        position = 2 * (params[k] - low) / (high - low) - 1  # -1 at the bottom, and 1 at the top
        is_excluded = abs(position) > _NARROWED_TO and np.sign(position) in ends
        return -np.inf if is_excluded else ln_post_mixture(params, *data)

    return ln_post


def _range_mistakes() -> Iterator[Mistake]:
    """Yield, for each parameter, the mistakes of a missing bound and of too narrow a range."""
    both, bottom, top = (_BOTTOM, _TOP), (_BOTTOM,), (_TOP,)
    for name in NAMES:
        for where, ends in (("at both ends", both), ("below it", bottom), ("above it", top)):
            message = f"{name} is allowed outside its range, {where}."
            yield Mistake(f"{name}_unbounded", message, _unbounded(name, ends))
        for where, ends in (("both ends", both), ("the bottom", bottom), ("the top", top)):
            message = f"The range of {name} is too narrow at {where}."
            yield Mistake(f"{name}_narrowed", message, _narrowed(name, ends))


@mistake("No range takes effect, as if there were no prior. Any one broken means -np.inf.")
def no_prior(params: Array, *data: Array) -> float:
    """Add the probabilities directly. Unlike `no_ranges`, this can be finite for Pb < 0 or > 1."""
    # With Pb = 1/2, each term is half of the density that it weights.
    good, bad = 2 * np.exp(mixture_terms(_with_value(params, "Pb", 0.5), *data))
    Pb = params[NAMES.index("Pb")]
    return float(np.log((1 - Pb) * good + Pb * bad).sum())


@mistake("No range takes effect: this is ln L, with no prior. Any one broken means -np.inf.")
def no_ranges(*args: Array) -> float:
    return _unchecked_ln_like(*args)


@mistake("The likelihood is missing from the result: this is the prior alone.")
def prior_alone(params: Array, *data: Array) -> float:
    return 0.0 if _in_range(params).all() else -np.inf


LN_POST_MIXTURE = Function(
    id="ln_post_mixture",
    model=ln_post_mixture,
    library=(hoggfit.ln_post_mixture,),
    cases=_cases_across_the_prior,
    outputs=("the log posterior",),
    up_to_constant=True,
    mistakes=[*_range_mistakes(), no_prior, no_ranges, prior_alone],
    hints=(
        "A flat prior adds a constant inside its ranges, and makes the log -inf outside.",
        "Test the five ranges first and `return -np.inf` if one fails. Otherwise return ln L.",
    ),
)

PARTS = [LN_POST_MIXTURE]
