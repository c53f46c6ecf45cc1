"""Sample the line with outliers with emcee, plot the walkers' trace, and report an interval.

The samples have emcee's shape, (step, walker, parameter). The parameters are (b, m, Pb, Yb, lnVb).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import hoggfit
from hoggfit._inputs import Array
from hoggfit.outliers import NAMES
from hoggfit.workbook.chapters.outliers.samples import SAMPLES_EX6, posterior_ex6
from hoggfit.workbook.parts import Figure, Value, mistake
from hoggfit.workbook.parts.base import Part
from hoggfit.workbook.parts.value import read_variable
from hoggfit.workbook.verdict import Finding, Rejected, Verdict, correct, wrong_because

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Drawing

_M = 1  # the slope's column
_MIN_WALKERS = 2 * len(NAMES)  # emcee refuses fewer
_MIN_SLOPE_SIZE = 400  # effective samples, as the task asks
_FAR_SLOPE_ERROR = 0.6  # five times the posterior's width
_MIN_FIRST_SPREAD = 0.3  # of the posterior's width; after the burn-in it is about 1
_STAND_IN_SHAPE = (1000, 20, len(NAMES))
_MIN_TRACE_POINTS = 10  # a shorter line is a mark, such as one for the burn-in or the median
# With 400 effective samples, each end of the interval scatters by 0.009.
_INTERVAL_TOLERANCE = 0.04


def _is_far(slopes: Array) -> Array:
    """Return, for each slope, whether it is far outside the posterior's peak."""
    return np.asarray(np.abs(slopes - posterior_ex6().m) > _FAR_SLOPE_ERROR)


def _read_walkers(answer: object) -> Array:
    """Return the answer with shape (step, walker, parameter), or raise `Rejected`."""
    if hasattr(answer, "get_chain"):
        text = "This is the sampler itself. Take the samples from it with `get_chain(discard=...)`."
        raise Rejected(text, cause="wrong_shape")
    samples = read_variable("samples_emcee", answer, None)
    if samples.ndim != 3 or samples.shape[2] != len(NAMES):
        advice = " Leave out `flat=True`, to keep the walkers apart." if samples.ndim == 2 else ""
        raise Rejected(
            f"`samples_emcee` should have shape (steps, walkers, {len(NAMES)}), "
            f"but it has shape {samples.shape}.{advice}",
            cause="wrong_shape",
        )
    if not np.isfinite(samples).all():
        raise Rejected("Some samples are NaN or infinite.", cause="nan")
    if min(samples.shape[:2]) < _MIN_WALKERS:
        raise Rejected(
            f"The shape is {samples.shape}. A run of emcee has at least {_MIN_WALKERS} walkers, "
            "and far more steps than that must be left after `discard`.",
            cause="wrong_shape",
        )
    # Walkers first, as in emcee's older `sampler.chain`, is as good.
    return samples if samples.shape[0] >= samples.shape[1] else samples.swapaxes(0, 1)


def _starting_problem(samples: Array) -> Finding | None:
    """Report walkers that were started badly, or whose burn-in was kept."""
    spreads = np.ptp(samples, axis=(0, 1))
    if not spreads.all():
        text = f"{NAMES[spreads.argmin()]} never changes. Start each walker at a different value."
        return Finding("stuck_parameter", text)
    low, high = np.percentile(posterior_ex6().samples, [16, 84], axis=0)
    if np.median(samples[0].std(axis=0) / ((high - low) / 2)) < _MIN_FIRST_SPREAD:
        text = "At the first step, the walkers are still in a small ball. Discard the burn-in."
        return Finding("burn_in_kept", text)
    return None


def _why_too_few(samples: Array) -> Finding:
    """Return the likeliest reason that the slope has too few effective samples."""
    is_lost = _is_far(samples[..., _M]).mean(axis=0) > 0.5
    if is_lost.any() and not is_lost.all():
        return Finding(
            "lost_walkers",
            f"{is_lost.sum()} of the {len(is_lost)} walkers spent most of the run on lines that "
            "miss the points. Start them all in a small ball about a good line.",
        )
    return Finding("too_short", "Run for longer: at least 50 autocorrelation times.")


@dataclass(frozen=True, kw_only=True)
class Walkers(Part):
    """A part whose answer is a run of emcee, which must be long enough and sample the posterior."""

    def stand_in(self) -> Array:
        n_steps, n_walkers, _ = _STAND_IN_SHAPE
        return posterior_ex6().chains[:n_walkers, :n_steps].swapaxes(0, 1).copy()

    def judge(self, answer: object, rng: np.random.Generator) -> Verdict:
        samples = _read_walkers(answer)
        if problem := _starting_problem(samples):
            return wrong_because([problem])
        size = hoggfit.effective_size(samples[..., [_M]].swapaxes(0, 1))[0]
        report = f"The slope is worth {size:.0f} samples."
        if size < _MIN_SLOPE_SIZE:
            return wrong_because([_why_too_few(samples)], [report])
        if problem := SAMPLES_EX6.problem(samples.reshape(-1, len(NAMES))):
            return wrong_because([problem])
        return correct(report)


SAMPLES_EMCEE = Walkers(
    id="samples_emcee",
    hints=(
        "Follow the example, with five parameters and `ln_post_mixture`. Centre the ball on the "
        "medians of your `tuned_samples`.",
        "Make the ball about a tenth as wide as the posterior, in each parameter.",
        "τ is near 60 here. Try 32 walkers for 5000 steps, and `get_chain(discard=500)`.",
    ),
)


def _without_risers(line: Array) -> Array:
    """Return a line with one vertex at each step number, where drawing it in steps gives two."""
    return np.asarray(line[np.diff(line[:, 0], prepend=np.nan) != 0])


def _count_traces(curves: list[Array]) -> tuple[float, int]:
    """Return how many values the curves have at each step number, and how many step numbers."""
    steps = np.concatenate(curves)[:, 0]
    n_steps = len(np.unique(steps))
    return len(steps) / n_steps, n_steps


def _slope_trace(drawing: Drawing) -> Finding | None:
    """Require the slope against step number, for several walkers."""
    # Each style is counted apart, since one trace may be drawn as both a line and markers.
    styles = [
        [curve for curve in curves if len(curve) >= _MIN_TRACE_POINTS]
        for curves in (
            map(_without_risers, drawing.lines),
            map(_without_risers, drawing.staircases),
            drawing.markers,
        )
    ]
    if not any(styles):
        return Finding("no_trace", "No trace is drawn: plot the slope against step number.")
    of_slope = [[c for c in curves if not _is_far(np.median(c[:, 1]))] for curves in styles]
    if not any(of_slope):
        text = "The values on the vertical axis are not the slope's. It is `[:, :, 1]`."
        return Finding("not_the_slope", text)
    n_walkers, n_steps = max(_count_traces(curves) for curves in of_slope if curves)
    if n_walkers < 2:
        text = "Draw one line for each walker, against step number. Flattening or averaging them"
        return Finding("one_trace", f"{text} hides any that is lost.")
    if n_walkers > n_steps:
        text = "There is a line for each step, and not for each walker. Transpose the array."
        return Finding("transposed", text)
    return None


FIG_TRACE_EMCEE = Figure(
    id="fig_trace_emcee",
    needs=lambda: [_slope_trace],
    hints=(
        "`samples_emcee[:, :, 1]` holds the slopes, with a column for each walker.",
        "Given a two-dimensional array, `ax.plot` draws one line for each column.",
    ),
)


def _interval(level: float = 0.68, name: str = "m") -> tuple[float, float]:
    return posterior_ex6().interval(name, level)


@mistake("This is the 95% interval. The task asks for 68%.")
def interval_95() -> tuple[float, float]:
    return _interval(0.95)


@mistake("This leaves out 32% on each side. The two sides together should hold 32%.")
def tails_not_halved() -> tuple[float, float]:
    return _interval(0.36)


@mistake("This is the interval of Pb. The slope is parameter 1, counting from 0.")
def interval_of_pb() -> tuple[float, float]:
    return _interval(name="Pb")


@mistake("This is a value and its uncertainty. Give the interval's two ends.")
def centre_and_width() -> tuple[float, float]:
    return posterior_ex6().m, posterior_ex6().sigma_m


INTERVAL_EMCEE = Value(
    id="interval_emcee",
    names=("low", "high"),
    expected=_interval,
    atol=_INTERVAL_TOLERANCE,
    mistakes=[interval_95, tails_not_halved, interval_of_pb, centre_and_width],
    hints=(
        "A central 68% interval leaves out the same share of the samples on each side.",
        "`np.percentile` takes all the slopes, and a list of two percentages.",
    ),
)

PARTS = [SAMPLES_EMCEE, FIG_TRACE_EMCEE, INTERVAL_EMCEE]
