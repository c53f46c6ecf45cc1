"""What a plot of data and fits can be asked to show. Each function builds a `Need`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from hoggfit._inputs import Array
from hoggfit.data import Data
from hoggfit.workbook.answers.mistakes import Mistake
from hoggfit.workbook.verdict import Finding

if TYPE_CHECKING:
    from hoggfit.workbook.figures.drawing import Drawing, Need


NO_CURVE = "no_curve"  # a cause


def _shown(drawing: Drawing, Z: Array) -> Array:
    tolerance = 1e-3 * np.ptp(Z, axis=0)
    return np.array([(np.abs(drawing.positions - z) <= tolerance).all(axis=1).any() for z in Z])


def table_points(data: Data) -> Need:
    """Every point of the data. Other points may be shown too."""

    def need(drawing: Drawing) -> Finding | None:
        shown = _shown(drawing, data.Z)
        if shown.all():
            inside = (drawing.view[:, 0] <= data.Z) & (drawing.view[:, 1] >= data.Z)
            hidden = inside.all(axis=1).mean() < 0.75
            return (
                Finding("hidden_points", "The axis limits hide many of the points.")
                if hidden
                else None
            )
        if _shown(drawing, data.Z[:, ::-1]).all():
            return Finding("axes_swapped", "The axes are swapped: x goes across and y goes up.")
        if shown.mean() > 0.5:
            missing = ", ".join(map(str, data.id[~shown]))
            return Finding(
                "points_missing",
                f"Some points are missing (id {missing}). Ids start at 1, but indices at 0.",
            )
        return Finding("no_points", "The data points that the task asks for are not there.")

    return need


def _has_bars(drawing: Drawing, Z: Array, reach: Array, tolerance: float) -> bool:
    """Whether, from each point, a straight piece runs to Z + reach, and one to Z - reach."""
    ends = np.concatenate([drawing.segments, drawing.segments[:, ::-1]])

    def at(end: int, places: Array) -> Array:
        distance = np.abs(ends[:, end] - places[:, None]).max(axis=-1)
        return np.asarray(distance <= tolerance * np.abs(reach).max(axis=1)[:, None])

    return all(
        (at(0, Z + side) & (at(1, Z) | at(1, Z - side))).any(axis=1).mean() > 0.9
        for side in (reach, -reach)
    )


def table_bars(
    data: Data,
    sigma: Any,
    direction: str = "y",
    *,
    name: str = "error bars",
    mistakes: Sequence[Mistake] = (),
    shift: float = 0.0,
) -> Need:
    """Bars of ±sigma. Where two sets share the points, each may sit up to `shift` aside."""
    unit = np.array([0.0, 1.0] if direction == "y" else [1.0, 0.0])
    other = data.sigma_x if direction == "y" else data.sigma_y
    sizes = {
        Finding(
            "bars_of_variance",
            f"The {name} show the variance: they should reach one σ, not σ², each way.",
        ): sigma**2,
        Finding(
            "bars_doubled", f"The {name} are twice too long: `errorbar` already draws σ each way."
        ): 2 * sigma,
        Finding(
            "bars_halved", f"The {name} are half as long as they should be: they reach σ each way."
        ): sigma / 2,
        Finding("bars_of_root", f"The {name} show √σ: they should reach σ itself."): sigma**0.5,
        **(
            {}
            if other is None
            else {Finding("sigmas_swapped", f"The {name} have sigma_x and sigma_y swapped."): other}
        ),
        **{known.finding: known() for known in mistakes},
    }

    def need(drawing: Drawing) -> Finding | None:
        aside = np.unique(np.round(drawing.segments[:, 0, 0] - data.x[0], 6))
        places = [data.Z + np.array([s, 0]) for s in {0.0, *aside[np.abs(aside) <= shift]}]

        def drawn(size: Any, along: Array = unit) -> bool:
            reach = np.broadcast_to(size, len(data))[:, None] * along
            return any(_has_bars(drawing, Z, reach, 0.025) for Z in places)

        if drawn(sigma):
            return None
        if drawn(sigma, unit[::-1]) and (other is None or not drawn(other)):
            return Finding("bars_sideways", f"The {name} in {direction} lie along the other axis.")
        known = (finding for finding, size in sizes.items() if drawn(size))
        return next(
            known,
            Finding(
                "no_bars", f"The {name} in {direction} are missing, or are not the right length."
            ),
        )

    return need


def _stays_by(graphs: Sequence[Array], x: Array, y: Array, tolerance: Array | float) -> bool:
    for graph in graphs:
        covered = (x >= graph[0, 0]) & (x <= graph[-1, 0])
        near = np.abs(np.interp(x, *graph.T) - y) <= tolerance
        if covered.mean() >= 0.5 and near[covered].all():
            return True
    return False


def follows(drawing: Drawing, x: Array, y: Array, tolerance: Array | float) -> bool:
    """Whether some graph stays by (x, y), over at least half of these x."""
    return _stays_by(drawing.graphs, x, y, tolerance)


def _zigzags(drawing: Drawing, x: Array, y: Array, tolerance: float) -> bool:
    """Whether each graph that follows (x, y) is a line that doubles back and cuts its corners."""
    order, cutting = np.argsort(x), 0
    for run in drawing.lines:
        steps, middles = np.diff(run[:, 0]), (run[1:] + run[:-1]) / 2
        if steps.min() < 0 < steps.max() and _stays_by([run[run[:, 0].argsort()]], x, y, tolerance):
            right = np.interp(middles[:, 0], x[order], y[order], np.nan, np.nan)
            cutting += bool(np.any(np.abs(middles[:, 1] - right) > tolerance))
    others = (g for g in drawing.graphs if _stays_by([g], x, y, tolerance))
    return 0 < cutting >= len({g.tobytes() for g in others})


def graph(
    x: Array, right: Sequence[Array], tolerance: float, name: str, mistakes: Sequence[Mistake]
) -> Need:
    """A curve with one of the `right` sets of heights at x. `mistakes` give other heights."""

    def need(drawing: Drawing) -> Finding | None:
        for y in right:
            if follows(drawing, x, y, tolerance):
                if not _zigzags(drawing, x, y, tolerance):
                    return None
                text = f"The {name} goes back and forth, since its x are not in order. Sort them."
                return Finding("unsorted_x", text)
        known = (m.finding for m in mistakes if follows(drawing, x, np.asarray(m()), tolerance))
        return next(known, None) or Finding(
            NO_CURVE, f"The {name} is missing, misplaced, or spans under half of the data."
        )

    return need


def polynomial(
    data: Data,
    coefficients: Any,
    name: str = "best-fit line",
    *,
    tolerance: float = 0.008,
    mistakes: Sequence[Mistake] = (),
    also_right: Sequence[Any] = (),
) -> Need:
    """The polynomial with these coefficients, within `tolerance` of the data's range in y."""
    x = np.linspace(data.x.min(), data.x.max(), 40)
    backwards = polyval(x, tuple(coefficients)[::-1])

    def heights(known: Mistake) -> Mistake:
        return replace(known, function=lambda: polyval(x, tuple(known())))

    right = [polyval(x, tuple(values)) for values in (coefficients, *also_right)]
    drawn = graph(x, right, tolerance * np.ptp(data.y), name, [*map(heights, mistakes)])

    def need(drawing: Drawing) -> Finding | None:
        problem = drawn(drawing)
        unexplained = problem and problem.cause == NO_CURVE
        if unexplained and follows(drawing, x, backwards, 0.3 * np.abs(backwards)):
            return Finding(
                "reversed", f"The {name} has its coefficients in reverse order: they begin with b."
            )
        if unexplained and len(tuple(coefficients)) == 2:
            return _misplaced_line(drawing, data, name, *coefficients) or problem
        return problem

    return need


def straight_lines(drawing: Drawing, span: float) -> Array:
    """The (b, m) of each straight line that is longer in x than `span`."""
    found = []
    for run in drawing.graphs:
        (x0, y0), (x1, y1) = run[[0, -1]]
        slope = (y1 - y0) / (x1 - x0)
        if x1 - x0 > span and np.allclose(run[:, 1], y0 + slope * (run[:, 0] - x0), atol=1e-3):
            found.append((y0 - slope * x0, slope))
    return np.reshape(found, (-1, 2))


def _misplaced_line(drawing: Drawing, data: Data, name: str, b: float, m: float) -> Finding | None:
    """What is wrong with the only straight line that is drawn, or that none is."""
    lines = straight_lines(drawing, 0.01 * np.ptp(data.x))
    lines = lines[lines[:, 1] != 0]  # those are error bars, or guides
    if not len(lines):
        return Finding(NO_CURVE, f"The {name} is missing: no straight line is drawn.")
    if len(lines) > 1:
        return None
    same_b, same_m = np.isclose(lines[0], (b, m), rtol=0.02)
    if same_b and same_m:
        return Finding("short_line", f"The {name} spans under half of the data: draw it further.")
    if same_m:
        how = "is left out" if abs(lines[0, 0]) < 1e-3 * abs(b) else "is wrong"
        return Finding("wrong_intercept", f"The {name} is misplaced: its intercept {how}.")
    if same_b:
        return Finding("wrong_slope", f"The {name} is misplaced: its slope is wrong.")
    return None


def sampled_lines(data: Data, b: Array, m: Array) -> Need:
    """About ten different straight lines that could have come from these samples."""
    core = np.abs(m - np.median(m)) < 0.5
    pivot = -float(np.polyfit(m[core], b[core], 1)[0])  # where height and slope are uncorrelated
    low, centre, high = np.quantile([b + m * pivot, m], [0.16, 0.5, 0.84], axis=1)

    def need(drawing: Drawing) -> Finding | None:
        lines = straight_lines(drawing, np.ptp(data.x) / 2) @ [[1, 0], [pivot, 1]]
        lines = np.unique(np.round(lines, 5), axis=0)
        if len(lines) < 8:
            return Finding(
                "too_few_lines",
                f"There should be 10 sampled lines, but only {len(lines)} different lines are "
                "drawn. Pick rows at random: neighbours in a chain are often the same.",
            )
        height, slope = np.median(np.abs(lines - centre), axis=0) / (high - low) * 2
        if slope > 2.5:
            return Finding(
                "wrong_slopes", "The sampled lines have slopes that the posterior does not allow."
            )
        if height > 2.5:
            return Finding(
                "rows_mixed",
                "The sampled lines fan out too far. Take each b and m from the same row.",
            )
        return None

    return need


def _probability_in(text: str) -> float:
    """The number in a label. One with a point or a per cent sign is preferred to a point's id."""
    written = re.findall(r"(\d*\.?\d+(?:e[-+]?\d+)?)\s*\\?(%?)", text, re.IGNORECASE)
    likely = [(number, sign) for number, sign in written if sign or "." in number]
    number, sign = (likely or written or [("nan", "")])[-1]
    return float(number) / (100 if sign else 1)


def point_labels(data: Data, probabilities: Array) -> Need:
    """Each point marked with its probability, as text or as a colour."""
    scale = np.ptp(data.Z, axis=0)

    def need(drawing: Drawing) -> Finding | None:
        marks = [np.column_stack(field) for field in drawing.fields]
        marks += [np.array([[*at, _probability_in(text)]]) for at, text in drawing.texts]
        places, values = np.hsplit(np.concatenate([np.empty((0, 3)), *marks]), [2])

        def marked(expected: Array) -> bool:
            return all(
                np.any(np.abs(values[(np.abs(places - z) < 0.1 * scale).all(axis=1)] - p) < 0.13)
                for z, p in zip(data.Z, expected, strict=True)
            )

        if marked(probabilities):
            return None
        if marked(1 - probabilities):
            return Finding(
                "probability_of_good",
                "The points are marked with the probability of being good, not bad.",
            )
        if marked(np.round(probabilities)):
            return Finding(
                "probabilities_rounded",
                "The points are all marked 0 or 1. Write each probability to two decimals.",
            )
        return Finding(
            "no_probabilities",
            "Each point should be marked with its probability of being bad, as with `ax.text`.",
        )

    return need
