"""Exercise 9: sample the mixture for points 5 to 20, with the given and halved uncertainties."""

from __future__ import annotations

from typing import TYPE_CHECKING

import hoggfit
from hoggfit.outliers import NAMES
from hoggfit.workbook.chapters.common.data import CLEAN, xys
from hoggfit.workbook.chapters.common.mixture_samples import mixture_samples
from hoggfit.workbook.chapters.common.posteriors import DENSITY_HINTS, mixture_posterior
from hoggfit.workbook.figures.posterior_needs import density
from hoggfit.workbook.parts import Choice, Figure, Value, mistake
from hoggfit.workbook.parts.samples import Samples

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Need

# How far a figure's centre may lie from the reference's, in half-widths of the posterior. Halving
# the uncertainties brings out three modes, and one chain may settle in any of them.
_LEEWAY, _LEEWAY_IF_HALVED = 1.0, 3.0


def _samples(part_id: str, *, halved: bool) -> Samples:
    """Return a part that asks for samples of the posterior."""
    return mixture_samples(
        part_id,
        lambda: mixture_posterior(clean=True, halved=halved),
        halved=halved,
        names=NAMES,
        hints=(
            "The sampler wants a function of the rows alone. Wrap `ln_like_batch` in one that "
            "supplies x, y and sigma_y.",
            "What `hoggfit.sample` returns has the samples in `.samples`.",
        ),
    )


def _density_figure(part_id: str, *, halved: bool) -> Figure:
    """Return a part that asks for a plot of the posterior's density in (b, m)."""

    def needs() -> list[Need]:
        posterior = mixture_posterior(clean=True, halved=halved)
        leeway = _LEEWAY_IF_HALVED if halved else _LEEWAY
        return [density(posterior["b"], posterior["m"], leeway)]

    return Figure(id=part_id, needs=needs, hints=DENSITY_HINTS)


def _standard_ratio() -> float:
    """Return the factor by which halving the uncertainties changes the least-squares σ_m."""
    x, y, sigma_y = xys(CLEAN)
    return hoggfit.fit_line(x, y, sigma_y / 2).sigma_m / hoggfit.fit_line(x, y, sigma_y).sigma_m


@mistake("This is the ratio of the variances. The task asks for that of σ_m.")
def ratio_of_variances() -> float:
    return _standard_ratio() ** 2


@mistake("This is what halving the variances gives. Halve σ itself.")
def variances_halved() -> float:
    return float(_standard_ratio() ** 0.5)


STANDARD_RATIO_EX9 = Value(
    id="standard_ratio_ex9",
    expected=_standard_ratio,
    mistakes=[ratio_of_variances, variances_halved],
    hints=(
        "Fit twice with `hoggfit.fit_line`, and compare `.sigma_m`.",
        "The halved case goes on top.",
    ),
)

CHOICE_EX9 = Choice(
    id="choice_ex9",
    right="c",
    why="Smaller error bars have left the slope less certain than it was.",
    others={
        "a": "That is what the standard formula does. Compare your two densities.",
        "b": "Compare your two densities, on the same axis limits.",
        "d": "It does widen, but look at its shape: is there still one peak?",
    },
    hints=("Plot a histogram of m alone for each case.", "Count the peaks."),
)

PARTS = [
    _samples("samples_ex9", halved=False),
    _samples("samples_halved_ex9", halved=True),
    _density_figure("fig_ex9", halved=False),
    _density_figure("fig_halved_ex9", halved=True),
    STANDARD_RATIO_EX9,
    CHOICE_EX9,
]
