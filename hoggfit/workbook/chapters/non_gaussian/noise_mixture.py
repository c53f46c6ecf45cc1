"""Exercise 5B, second half: fit a line whose noise is a mixture of Gaussians."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

import hoggfit
from hoggfit._inputs import Array
from hoggfit.workbook.answers.comparison import Args
from hoggfit.workbook.chapters.common.data import ALL, CLEAN, lines
from hoggfit.workbook.chapters.common.gaussian import ln_normal, log_of_product
from hoggfit.workbook.chapters.common.intermediate_values import Steps, residual_steps
from hoggfit.workbook.chapters.common.mistakes import LOG_OF_PRODUCT, USED_CLEAN, residual_mistakes
from hoggfit.workbook.chapters.non_gaussian.shared import (
    least_squares_line,
    optimised_line,
    summed_over_points,
)
from hoggfit.workbook.parts import Function, mistake
from hoggfit.workbook.parts.base import Part

#: The task's (amplitudes, sigmas, offsets): a narrow Gaussian and a wide one.
TASK_NOISE = np.array([0.8, 0.2]), np.array([25.0, 200.0]), np.array([0.0, 0.0])


def ln_like_noise_mixture(
    b: float, m: float, x: Array, y: Array, amplitudes: Array, sigmas: Array, offsets: Array
) -> float:
    """Model answer: return ln L, given each Gaussian's amplitude, width and offset."""
    return hoggfit.ln_like_noise_mixture(b, m, x, y, amplitudes, sigmas, offsets)


def _cases(rng: np.random.Generator) -> Iterator[Args]:
    """Yield cases with two to four Gaussians. The last has enough points to underflow a product."""
    data = lines(rng, (5, 9, 20, 1500))
    for n_gaussians, (b, m, x, y, _) in zip((2, 3, 2, 4), data, strict=True):
        amplitudes = rng.dirichlet(np.geomspace(30, 6, n_gaussians))
        sigmas = np.geomspace(1.2, 9, n_gaussians)
        offsets = rng.uniform(0.5, 2, n_gaussians) * (-1) ** np.arange(n_gaussians)
        order = np.roll(range(n_gaussians), n_gaussians - 2)  # Only pairs have the narrowest first.
        yield b, m, x, y, amplitudes[order], sigmas[order], offsets[order]


def _mixture_steps(
    b: float, m: float, x: Array, y: Array, amplitudes: Array, sigmas: Array, offsets: Array
) -> Steps:
    """Return the intermediate values of the likelihood by name, to compare with a student's."""
    shifted = (y - m * x - b)[:, None] + offsets
    terms = np.log(amplitudes) + ln_normal(shifted, sigmas**2)
    return residual_steps(b, m, x, y) | {
        "each residual plus each offset": shifted,
        "the log of each Gaussian": ln_normal(shifted, sigmas**2),
        "the log of each Gaussian, with its amplitude": terms,
        "the log of each point's density": np.logaddexp.reduce(terms, axis=1),
    }


def _ln_components(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> Array:
    """Return the log of each weighted Gaussian, with a row per point and a column per Gaussian."""
    return np.asarray(np.log(amplitudes) + ln_normal(residuals[:, None] + offsets, sigmas**2))


def _ln_density(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> Array:
    """Return the log of the mixture's density at each residual."""
    ln_components = _ln_components(residuals, amplitudes, sigmas, offsets)
    return np.asarray(np.logaddexp.reduce(ln_components, axis=1))


@mistake("The offsets have the wrong sign: each Gaussian is evaluated at r + Δ.")
@summed_over_points
def offsets_negated(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> Array:
    return _ln_density(residuals, amplitudes, sigmas, -offsets)


@mistake("The offsets are never used.")
@summed_over_points
def no_offsets(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> Array:
    return _ln_density(residuals, amplitudes, sigmas, np.zeros_like(offsets))


@mistake("The amplitudes are never used.")
@summed_over_points
def no_amplitudes(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> Array:
    return _ln_density(residuals, np.ones_like(amplitudes), sigmas, offsets)


@mistake("`sigmas` are used as variances: square them.")
@summed_over_points
def sigmas_as_variances(
    residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array
) -> Array:
    return _ln_density(residuals, amplitudes, sigmas**0.5, offsets)


@mistake("The components' logarithms are added. Add the densities, then take the log.")
@summed_over_points
def logs_added(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> Array:
    return _ln_components(residuals, amplitudes, sigmas, offsets)


@mistake("`logsumexp` runs along the wrong axis: it should add each point's Gaussians.")
@summed_over_points
def wrong_axis(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> Array:
    return logsumexp(_ln_components(residuals, amplitudes, sigmas, offsets), axis=0)


@mistake("`logsumexp` has no axis, so it adds the points as well as the Gaussians.")
@summed_over_points
def no_axis(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> float:
    return float(logsumexp(_ln_components(residuals, amplitudes, sigmas, offsets)))


@mistake("An amplitude is added to a logarithm. There it needs ln a.")
@summed_over_points
def amplitude_not_logged(
    residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array
) -> Array:
    return _ln_density(residuals, np.exp(amplitudes), sigmas, offsets)


@mistake("Each Gaussian needs its own normalisation, with its own σ.")
@summed_over_points
def components_not_normalised(
    residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array
) -> Array:
    return _ln_density(residuals, amplitudes * sigmas, sigmas, offsets)


@mistake(LOG_OF_PRODUCT)
@summed_over_points
def underflow(residuals: Array, amplitudes: Array, sigmas: Array, offsets: Array) -> float:
    return log_of_product(_ln_density(residuals, amplitudes, sigmas, offsets))


@mistake(USED_CLEAN)
def mixture_fit_to_clean() -> Array:
    """Return (b, m) for the task's noise, fitted to points 5 to 20 in place of all 20."""
    return hoggfit.fit_noise_mixture(CLEAN.x, CLEAN.y, *TASK_NOISE).coefficients


PARTS: list[Part] = [
    Function(
        id="ln_like_noise_mixture",
        model=ln_like_noise_mixture,
        steps=_mixture_steps,
        library=(hoggfit.ln_like_noise_mixture,),
        cases=_cases,
        outputs=("ln L",),
        mistakes=[
            *residual_mistakes(ln_like_noise_mixture),
            offsets_negated,
            no_offsets,
            no_amplitudes,
            sigmas_as_variances,
            logs_added,
            wrong_axis,
            no_axis,
            amplitude_not_logged,
            components_not_normalised,
            underflow,
        ],
        hints=(
            "A point's density is the sum of a_j N(r + Δ_j | 0, σ_j²) over the components.",
            "`r[:, None] + offsets` has shape (N, k): a row per point, a column per Gaussian.",
            "`logsumexp(terms, axis=1)` adds each row as probabilities. Then sum over the points.",
        ),
    ),
    optimised_line(
        "line_mixture_5b",
        lambda: hoggfit.fit_noise_mixture(ALL.x, ALL.y, *TASK_NOISE),
        mistakes=[least_squares_line, mixture_fit_to_clean],
        starts=[(100, 2)],
    ),
]
