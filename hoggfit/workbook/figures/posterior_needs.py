"""Requirements on a plot of a posterior: a histogram, a marked value or a joint density.

A need is a function that takes a `Drawing` (a figure as plain geometry), and returns what is wrong
with it, or None. A half-width is half the distance from the 16th to the 84th percentile.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from hoggfit._inputs import Array
from hoggfit.workbook.answers.mistakes import Mistake
from hoggfit.workbook.verdict import Finding

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Drawing, Need

_QUANTILES = (0.16, 0.5, 0.84)

# The limits below were found by trial.
_MIN_HISTOGRAM_BARS = 4
_CURVE_POINTS = range(8, 5000)  # a curve with this many points may be a density
_MIN_AREA_FRACTION = 0.02  # a shape with less of its area in range is showing something else
_HISTOGRAM_TOLERANCE = 0.7  # in half-widths
_MIN_HISTOGRAM_WIDTH = 0.6  # in half-widths, where a right one has 2
_BIN_ALLOWANCE = 3  # binning moves percentiles, so allow the bins' width divided by this too

_MAX_MARKERS_IN_MARK = 3  # a larger group is data, and does not mark one value
_VERTICAL_STRICTNESS = 100  # a vertical line's extent in x is under the tolerance divided by this

_DENSE_FRACTION = 0.15  # a cell is in the cloud if it is this far up the range of the values
_MIN_CLOUD_MARKERS = 200
_THINNING = 16  # every 16th reference sample is enough for percentiles
_MAX_WIDTH_RATIO = 6  # of the drawn cloud's half-width to the samples'
_MIN_WIDTH_RATIO = 0.3
_CORE_HALF_WIDTHS = 3  # the correlation is measured within this distance of the cloud's centre
_MIN_CORE_POINTS = 12
_MAX_CORRELATION = -0.4  # b and m must be more strongly anticorrelated than this


def _stands_on_y_axis(shape: list[Array]) -> bool:
    """Return whether a shape touches x = 0 at its top and bottom, as a sideways histogram does."""
    x, y = np.concatenate(shape).T
    return bool(np.any(x == 0) and np.ptp(y[x == 0]) == np.ptp(y))


def _distribution_shapes(drawing: Drawing) -> list[list[Array]]:
    """Return everything that could show a distribution: a set of bars, or a list of one curve.

    What may be a sideways histogram is also returned with x and y swapped.
    """
    histograms = [bars for bars in drawing.bars.values() if len(bars) >= _MIN_HISTOGRAM_BARS]
    curves = (*drawing.lines, *drawing.outlines, *drawing.markers)
    sideways = filter(_stands_on_y_axis, histograms + [[steps] for steps in drawing.staircases])
    turned = [[polyline[:, ::-1] for polyline in shape] for shape in sideways]
    return histograms + turned + [[curve] for curve in curves if len(curve) in _CURVE_POINTS]


def _drawn_quantiles(drawing: Drawing, below: float) -> Iterator[tuple[Array, float]]:
    """Yield (quantiles, bin width) for each shape, from its area to the left of x = `below`."""
    for polylines in _distribution_shapes(drawing):
        starts = np.concatenate([polyline[:-1] for polyline in polylines])
        ends = np.concatenate([polyline[1:] for polyline in polylines])
        not_vertical = ends[:, 0] - starts[:, 0] != 0
        if not not_vertical.any():
            continue
        starts, ends = starts[not_vertical], ends[not_vertical]
        steps = ends[:, 0] - starts[:, 0]
        # The signed areas under an outline's edges add up to the area inside it, so one sum serves
        # for open and closed shapes.
        areas = steps * (starts[:, 1] + ends[:, 1]) / 2
        left, widths = np.minimum(starts[:, 0], ends[:, 0]), np.abs(steps)
        grid = np.unique(np.minimum(np.append(left, left + widths), below))
        fractions_passed = np.clip((grid[:, None] - left) / widths, 0, 1)
        cumulative = np.abs(fractions_passed @ areas)
        if cumulative[-1] > _MIN_AREA_FRACTION * abs(areas.sum()):
            yield np.interp(_QUANTILES, cumulative / cumulative[-1], grid), float(np.median(widths))


def shows_distribution(
    drawing: Drawing, samples: Array, tolerance: float, below: float = np.inf
) -> bool:
    """Return whether a histogram or density curve has these samples' 16th and 50th percentiles.

    `tolerance` is in half-widths, and only the values under `below` count. The 84th percentile is
    not compared, because one correct chain gets the upper tail least reliably.
    """
    expected = np.quantile(samples[samples < below], _QUANTILES)
    half_width = (expected[2] - expected[0]) / 2
    for found, bin_width in _drawn_quantiles(drawing, below):
        allowed = tolerance * half_width + min(bin_width / _BIN_ALLOWANCE, half_width)
        is_a_spike = found[2] - found[0] + bin_width < _MIN_HISTOGRAM_WIDTH * half_width
        if np.abs(found - expected)[:2].max() <= allowed and not is_a_spike:
            return True
    return False


def histogram(
    samples: Array,
    name: str,
    mistakes: Sequence[Mistake],
    tolerance: float = _HISTOGRAM_TOLERANCE,
    below: float = np.inf,
) -> Need:
    """Require a histogram or density curve of `samples`, as `shows_distribution` judges it.

    `name` is the parameter's, for the message. Each of `mistakes` returns wrong samples.
    """

    def need(drawing: Drawing) -> Finding | None:
        if shows_distribution(drawing, samples, tolerance, below):
            return None
        for mistake in mistakes:
            if shows_distribution(drawing, mistake(), tolerance, below):
                return mistake.finding
        return Finding(
            "no_histogram", f"No histogram here has the shape of the posterior of {name}."
        )

    return need


def marks_x(drawing: Drawing, value: float, tolerance: float) -> bool:
    """Return whether a vertical line, a lone marker, an arrow or a span's edge is at this x."""
    from hoggfit.workbook.figures.drawing import LONE_RECTANGLES  # this loads Matplotlib

    max_extent = tolerance / _VERTICAL_STRICTNESS
    marked = [line[0, 0] for line in drawing.lines if np.ptp(line[:, 0]) < max_extent]
    for group in drawing.markers:
        if len(group) <= _MAX_MARKERS_IN_MARK:
            marked.extend(group[:, 0])
    spans = drawing.bars.get(LONE_RECTANGLES, [])
    if len(spans) < _MIN_HISTOGRAM_BARS:
        for span in spans:
            marked.extend(span[:, 0])
    return any(abs(x - value) <= tolerance for x in marked)


def _clouds(drawing: Drawing) -> Iterator[tuple[Array, Array]]:
    """Yield (positions, cell size) for each image, scatter plot or contours that show a density.

    The positions cover the region where the density is high. Only an image has a cell size.
    """
    for positions, values in drawing.fields:
        finite = values[np.isfinite(values)]
        if len(finite) and np.ptp(finite) > 0:
            cell_size = np.ptp(positions, axis=0) / len(positions) ** 0.5
            threshold = np.nanmin(values) + _DENSE_FRACTION * np.ptp(finite)
            yield positions[values > threshold], cell_size
    for group in drawing.markers:
        if len(group) >= _MIN_CLOUD_MARKERS:
            yield group, np.zeros(2)
    if drawing.contours:
        points = np.concatenate(drawing.contours)
        # The lowest filled contour runs round the frame of the grid, whatever the density.
        inner = ((points > points.min(axis=0)) & (points < points.max(axis=0))).all(axis=1)
        yield points[inner] if inner.any() else points, np.zeros(2)


class _Mismatch(IntEnum):
    """How a drawn cloud differs from the samples, from best to worst."""

    NONE = 0
    LABELS_SWAPPED = 1
    NOT_ANTICORRELATED = 2
    WRONG_PLACE_OR_SIZE = 3


def _compare_cloud(cloud: Array, cell_size: Array, samples: Array, leeway: float) -> _Mismatch:
    """Compare a drawn cloud, (n, 2), with samples, (2, M), in centre, width and correlation."""
    low, centre, high = np.quantile(samples[:, ::_THINNING], _QUANTILES, axis=1)
    half_width = (high - low) / 2
    drawn_low, drawn_centre, drawn_high = np.quantile(cloud, _QUANTILES, axis=0)
    drawn_half_width = (drawn_high - drawn_low) / 2

    misplaced = np.abs(drawn_centre - centre) > leeway * half_width + cell_size
    too_wide = drawn_half_width > _MAX_WIDTH_RATIO * half_width + cell_size
    too_narrow = drawn_half_width + cell_size < _MIN_WIDTH_RATIO * half_width / leeway
    if np.any(misplaced | too_wide | too_narrow):
        return _Mismatch.WRONG_PLACE_OR_SIZE

    in_core = (np.abs(cloud - drawn_centre) <= _CORE_HALF_WIDTHS * drawn_half_width).all(axis=1)
    core = cloud[in_core]
    is_resolved = len(core) >= _MIN_CORE_POINTS and np.all(cell_size < half_width)
    if not is_resolved or np.corrcoef(core.T)[0, 1] < _MAX_CORRELATION:
        return _Mismatch.NONE
    return _Mismatch.NOT_ANTICORRELATED


def _parameters_named(label: str) -> set[str]:
    """Return those of "b" and "m" that an axis label names, by letter or in words."""
    words = set(re.findall(r"[a-z]+", label.lower()))
    synonyms = {"b": {"b", "intercept"}, "m": {"m", "slope", "gradient"}}
    return {parameter for parameter, names in synonyms.items() if words & names}


def density(b: Array, m: Array, leeway: float = 1.0) -> Need:
    """Require a picture of the joint distribution of the samples b and m, either way round.

    Its centre may be `leeway` half-widths from the samples' own, and a larger `leeway` also lets it
    be narrower. The labels may say anything, unless each names only the other axis's parameter.
    """

    def need(drawing: Drawing) -> Finding | None:
        samples = np.array([b, m])
        labelled = [_parameters_named(drawing.label(axis)) for axis in "xy"]
        mismatches = []
        for cloud, cell_size in _clouds(drawing):
            for b_axis, m_axis in ((0, 1), (1, 0)):
                axes = [b_axis, m_axis]
                mismatch = _compare_cloud(cloud[:, axes], cell_size[axes], samples, leeway)
                if labelled[b_axis] == {"m"} and labelled[m_axis] == {"b"}:
                    mismatch = max(mismatch, _Mismatch.LABELS_SWAPPED)
                mismatches.append(mismatch)
        if not mismatches:
            return Finding(
                "no_density", "No two-dimensional histogram, contours or cloud of samples is drawn."
            )
        best = min(mismatches)
        if best is _Mismatch.NONE:
            return None
        if best is _Mismatch.LABELS_SWAPPED:
            text = "m is plotted on the axis that is labelled b, and b on the one labelled m."
            return Finding("labels_swapped", text)
        if best is _Mismatch.NOT_ANTICORRELATED:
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
