"""What a plot of a distribution can be asked to show. Each function builds a `Need`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hoggfit._inputs import Array
from hoggfit.workbook.answers.mistakes import Mistake
from hoggfit.workbook.verdict import Finding

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Drawing, Need


LEVELS = (0.16, 0.5, 0.84)


def _quantiles_of_shapes(drawing: Drawing, below: float) -> Iterator[tuple[Array, float]]:
    """The quantiles of the area under each set of bars or each curve, and its bin width."""
    shapes = [runs for runs in drawing.bars.values() if len(runs) >= 4]
    curves = (*drawing.lines, *drawing.outlines, *drawing.markers)
    for runs in shapes + [[run] for run in curves if 8 <= len(run) < 5000]:
        start, end = (
            np.concatenate([run[part] for run in runs]) for part in (np.s_[:-1], np.s_[1:])
        )
        widths = end[:, 0] - start[:, 0]
        sloping = widths != 0
        if not sloping.any():
            continue
        # An outline's edges add up to the area inside, so one sum serves open and closed shapes.
        areas = (widths * (start[:, 1] + end[:, 1]) / 2)[sloping]
        left, widths = np.minimum(start, end)[sloping, 0], np.abs(widths[sloping])
        grid = np.unique(np.minimum(np.append(left, left + widths), below))
        cumulative = np.abs(np.clip((grid[:, None] - left) / widths, 0, 1) @ areas)
        if cumulative[-1] > 0.02 * abs(areas.sum()):  # a sliver of some other shape does not count
            yield np.interp(LEVELS, cumulative / cumulative[-1], grid), float(np.median(widths))


def shows_distribution(
    drawing: Drawing, samples: Array, tolerance: float, below: float = np.inf
) -> bool:
    """Whether a histogram or density curve has these samples' 16th and 50th percentiles.

    The upper tail is left out: it is the part that one correct chain gets least reliably.
    Only the values under `below` count.
    """
    expected = np.quantile(samples[samples < below], LEVELS)
    width = (expected[2] - expected[0]) / 2
    return any(
        np.abs(found - expected)[:2].max() <= tolerance * width + min(bin_width / 3, width)
        for found, bin_width in _quantiles_of_shapes(drawing, below)
    )


def histogram(
    samples: Array,
    name: str,
    mistakes: Sequence[Mistake],
    tolerance: float = 0.7,
    below: float = np.inf,
) -> Need:
    """The distribution of `samples`, within `tolerance` of its own half-width."""

    def need(drawing: Drawing) -> Finding | None:
        if shows_distribution(drawing, samples, tolerance, below):
            return None
        known = (
            other.finding
            for other in mistakes
            if shows_distribution(drawing, other(), tolerance, below)
        )
        return next(
            known,
            Finding("no_histogram", f"No histogram here has the shape of the posterior of {name}."),
        )

    return need


def marks_x(drawing: Drawing, value: float, tolerance: float) -> bool:
    """Whether a vertical line, a lone marker, an arrow or a shaded span marks this x."""
    places = [run[0, 0] for run in drawing.lines if np.ptp(run[:, 0]) < tolerance / 100]
    places += [x for group in drawing.markers if len(group) <= 3 for x in group[:, 0]]
    spans = drawing.bars.get(-1, [])
    places += [x for run in (spans if len(spans) < 4 else []) for x in run[:, 0]]
    return any(abs(x - value) <= tolerance for x in places)


def mark(value: float, tolerance: float, name: str) -> Need:
    """A mark at one value of x."""
    problem = Finding(
        "no_mark",
        f"The {name} is not marked in the right place: `ax.axvline` draws a vertical line.",
    )
    return lambda drawing: None if marks_x(drawing, value, tolerance) else problem


def _clouds(drawing: Drawing) -> Iterator[tuple[Array, Array]]:
    """Sets of positions that outline a density, each with the size of its cells."""
    for positions, values in drawing.fields:
        known = np.isfinite(values[: len(positions)])
        if len(values) == len(positions) and known.any() and np.ptp(values[known]) > 0:
            cell = np.ptp(positions, axis=0) / len(positions) ** 0.5
            yield positions[values > np.nanmin(values) + 0.15 * np.ptp(values[known])], cell
    for group in drawing.markers:
        if len(group) >= 200:
            yield group, np.zeros(2)
    if drawing.contours:
        points = np.concatenate(drawing.contours)
        # The lowest filled contour runs round the frame of the grid, whatever the density.
        inner = ((points > points.min(axis=0)) & (points < points.max(axis=0))).all(axis=1)
        yield points[inner] if inner.any() else points, np.zeros(2)


def density(b: Array, m: Array, leeway: float = 1.0) -> Need:
    """The joint distribution of b and m, on either axes.

    Its centre may be `leeway` half-widths from the samples' own.
    """

    def fault(cloud: Array, cell: Array, samples: Array) -> int:
        """0: none; 1: no anticorrelation; 2: another size; 3: another place."""
        low, centre, high = np.quantile(samples[:, ::16], LEVELS, axis=1)
        width = (high - low) / 2
        left, middle, right = np.quantile(cloud, LEVELS, axis=0)
        if np.any(np.abs(middle - centre) > leeway * width + cell):
            return 3
        spread = (right - left) / 2
        if np.any(spread > 6 * width + cell) or np.any(spread + cell < 0.3 * width / leeway):
            return 2
        core = cloud[(np.abs(cloud - middle) <= 3 * spread).all(axis=1)]
        resolved = len(core) >= 12 and np.all(cell < width)
        return int(resolved and not np.corrcoef(core.T)[0, 1] < -0.4)

    def need(drawing: Drawing) -> Finding | None:
        clouds = [(c[:, ::way], cell[::way]) for c, cell in _clouds(drawing) for way in (1, -1)]
        if not clouds:
            return Finding(
                "no_density", "No two-dimensional histogram, contours or cloud of samples is drawn."
            )
        least = min(fault(*cloud, np.array([b, m])) for cloud in clouds)
        if least == 0:
            return None
        if least == 1:
            return Finding(
                "no_ridge",
                "The density should be a ridge, with b falling as m rises. Were b and m shuffled "
                "apart, or is the image upside down?",
            )
        return Finding(
            "density_misplaced",
            "The density is not where the posterior of (b, m) is, or not its size.",
        )

    return need
