"""Exercise 7: halve the uncertainties, and see Pb, the probability that a point is bad, rise."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hoggfit._inputs import Array
from hoggfit.outliers import NAMES
from hoggfit.workbook.chapters.common.mixture_samples import MAX_PB_WITH_LINE, mixture_samples
from hoggfit.workbook.chapters.common.posteriors import mixture_posterior, thinned
from hoggfit.workbook.figures.posterior_needs import histogram
from hoggfit.workbook.parts import Choice, Figure, mistake
from hoggfit.workbook.parts.value import Estimate
from hoggfit.workbook.verdict import Finding

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Need

SAMPLES_EX7 = mixture_samples(
    "samples_ex7",
    lambda: mixture_posterior(clean=False, halved=True),
    halved=True,
    names=NAMES,
    hints=(
        "Copy your tuned sampler, and pass `table.sigma_y / 2` to the posterior.",
        "Smaller error bars hold the line more tightly: halve the steps in its height and slope.",
        "Try four chains of 16,000 steps of `[2.5, 0.05, 0.1, 35, 0.5]`. Then convert h to b.",
    ),
)

# With halved uncertainties, a correct chain that lingers where nearly every point is bad gives a
# median of Pb near this.
_LINGERING_MEDIAN = 0.84


def _pb_median(*, halved: bool) -> float:
    return float(np.median(mixture_posterior(clean=False, halved=halved)["Pb"]))


def _pb_medians() -> list[float]:
    return [_pb_median(halved=False), _pb_median(halved=True)]


def _medians_after_lingering() -> list[float]:
    return [_pb_median(halved=False), _LINGERING_MEDIAN]


def _not_probabilities(found: Array) -> Finding | None:
    """Report medians that lie outside [0, 1], and so must be those of another parameter."""
    text = "Pb lies between 0 and 1, so these are not its medians. Check which column you take."
    return Finding("not_probabilities", text) if np.any((found < 0) | (found > 1)) else None


PB_MEDIANS_EX7 = Estimate(
    id="pb_medians_ex7",
    describe=_not_probabilities,
    names=("with σ", "with σ/2"),
    expected=_pb_medians,
    # In simulations, the first scatters by 0.005 for well-tuned chains. For chains that barely pass
    # `tuned_chains` it scatters by up to 0.015, and was up to 0.047 off in 816 runs. The second
    # scatters by 0.008, but has a long upper tail.
    atol=(0.06, 0.13),
    also_right={
        "The second is high: your chain lingered where nearly every point is bad. "
        "A longer one would settle lower.": _medians_after_lingering
    },
    hints=(
        "Pb is column 2 of each set of samples.",
        "Take `np.median` of each, the original first.",
    ),
)


def _pb_figure(part_id: str, *, halved: bool) -> Figure:
    """Return a part that asks for a histogram of Pb, with the original or halved uncertainties."""

    @mistake(f"This is the posterior with the {'original' if halved else 'halved'} uncertainties.")
    def other_uncertainties() -> Array:
        return thinned(mixture_posterior(clean=False, halved=not halved), "Pb")

    def needs() -> list[Need]:
        Pb = thinned(mixture_posterior(clean=False, halved=halved), "Pb")
        compared_below = MAX_PB_WITH_LINE if halved else np.inf
        return [histogram(Pb, "Pb", [other_uncertainties], below=compared_below)]

    return Figure(
        id=part_id,
        needs=needs,
        hints=(
            "To marginalise, ignore the other columns. Pb is column 2.",
            "`ax.hist(samples[:, 2], bins=40)`, then label the axes.",
        ),
    )


FIG_PB_EX7 = _pb_figure("fig_pb_ex7", halved=False)
FIG_PB_HALVED_EX7 = _pb_figure("fig_pb_halved_ex7", halved=True)

CHOICE_EX7 = Choice(
    id="choice_ex7",
    right="a",
    why="The model has no way to widen an error bar, so it calls the point bad instead.",
    others={
        "b": "Nothing was measured again. Only the claim about σ is new.",
        "c": "Smaller error bars make the data count for more, not less.",
        "d": "A longer chain gives the same Pb. It is the posterior itself that has moved.",
    },
    hints=(
        "How many σ from the line is a typical good point now?",
        "What are the model's two options for such a point?",
    ),
)

PARTS = [SAMPLES_EX7, PB_MEDIANS_EX7, FIG_PB_EX7, FIG_PB_HALVED_EX7, CHOICE_EX7]
