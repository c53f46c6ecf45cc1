"""The figure reader: a right figure passes however it is drawn, and no figure makes it raise."""

import datetime
import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib import collections, patches
from matplotlib.figure import Figure
from matplotlib.path import Path

import hoggfit
from catalogue import _drawing as draw
from hoggfit.workbook import assess, registry
from hoggfit.workbook.figures import curve, points
from hoggfit.workbook.figures.drawing import Drawing
from hoggfit.workbook.parts import Figure as FigurePart

DATA = hoggfit.table1(range(5, 21))
X, Y, SIGMA = DATA.x, DATA.y, DATA.sigma_y
B, M = 34.05, 2.24
GRID = np.linspace(30, 300, 40)
CELLS = np.arange(12.0).reshape(3, 4)
DAYS = [datetime.date(2020, 1, day) for day in (1, 2, 3)]
FIGURES = [
    part.id
    for name in registry.NOTEBOOKS
    for part in registry.parts(name).values()
    if isinstance(part, FigurePart)
]


def draw_exercise_1(ax):
    """Draw a right answer to exercise 1 on these Axes, and return them."""
    ax.errorbar(X, Y, SIGMA, fmt="o", label="data")
    ax.plot(GRID, M * GRID + B, label="fit")
    ax.set(xlabel="x", ylabel="y")
    return ax


def assert_passes(answer, part="fig_ex1"):
    verdict = assess(part, answer)
    assert verdict.status == "correct", verdict.message


def new_panel(ax, **keywords):
    """Add a small, separate panel to the figure of `ax`, and return it."""
    return ax.figure.add_axes((0.7, 0.1, 0.2, 0.2), **keywords)


#: Things that may be added to a figure, on its main axes or beside them.
EXTRAS = {
    "legend": lambda ax: (ax.plot([], [], label="proxy"), ax.legend()),
    "log axes": lambda ax: ax.set(xscale="log", yscale="log"),
    "symlog": lambda ax: ax.set_yscale("symlog"),
    "inverted": lambda ax: (ax.invert_xaxis(), ax.invert_yaxis()),
    "equal aspect": lambda ax: ax.set_aspect("equal"),
    "twins": lambda ax: (ax.twinx().plot(X, SIGMA), ax.twiny()),
    "secondary axis": lambda ax: ax.secondary_xaxis("top"),
    "inset": lambda ax: ax.indicate_inset_zoom(ax.inset_axes((0.6, 0.1, 0.3, 0.3))),
    "colorbar": lambda ax: ax.figure.colorbar(ax.scatter(X, Y, c=SIGMA)),
    "table": lambda ax: ax.table([["b", "m"]]),
    "spans": lambda ax: (ax.axhspan(1, 2), ax.axvspan(1, 2), ax.axvline(np.nan)),
    "notes": lambda ax: [
        ax.annotate("a", (0.5, 0.5), xycoords=system, arrowprops={})
        for system in (
            "data",
            "axes fraction",
            "figure pixels",
            "polar",
            ("data", "axes fraction"),
            ax.transAxes,
            ax.title,
            lambda renderer: ax.bbox,
        )
    ],
    "text at arrays": lambda ax: (ax.text(X[:1], Y[:1], "a"), ax.annotate("b", (X[:1], Y[:1]))),
    "text nowhere": lambda ax: (ax.text(np.nan, 1, "0.5"), ax.annotate("", (None, None))),
    "odd markers": lambda ax: [
        ax.plot(X, Y, marker=marker, linestyle="")
        for marker in ("$a$", (5, 1), np.eye(3, 2), Path.unit_circle(), 4)
    ],
    "empty": lambda ax: (
        ax.plot([], [], "o-"),
        ax.scatter([], [], c=[]),
        ax.errorbar([], [], []),
        ax.fill_between([], [], []),
        ax.bar([], []),
        ax.vlines([], 0, 1),
        ax.add_collection(collections.PatchCollection([])),
        ax.add_collection(collections.EllipseCollection([], [], [], offsets=np.empty((0, 2)))),
    ),
    "not finite": lambda ax: (
        ax.plot(GRID, GRID * np.nan, "o-"),
        ax.plot([50, 60, 70], [np.inf, 200, -np.inf], "o-"),
        ax.scatter(X, Y * np.nan, c=X),
        ax.scatter(X, Y, c=X * np.nan, plotnonfinite=True),
        ax.bar(X, Y * np.nan),
        ax.add_patch(patches.Ellipse((np.nan, 1), 1, 1)),
    ),
    "masked": lambda ax: (
        ax.plot(X, np.ma.masked_greater(Y, 400), "o-"),
        ax.scatter(X, np.ma.masked_all(16), c=np.ma.masked_all(16)),
    ),
    "no size": lambda ax: (
        ax.add_patch(patches.Ellipse((100, 200), 0, 0)),
        ax.plot([100] * 20, [200] * 20, "o-"),
        ax.bar([100] * 5, 0, 0),
    ),
    "cannot be drawn": lambda ax: ax.axline((100, 200), (100, 200)),
    "arrows": lambda ax: (
        ax.arrow(100, 200, 5, 5),
        ax.quiver(X, Y, X, Y, X),
        ax.add_patch(patches.FancyArrowPatch((100, 200), (120, 220))),
    ),
    "categories": lambda ax: (
        (other := new_panel(ax)).bar(list("abcde"), range(5)),
        other.annotate("top", ("e", 4), arrowprops={}),
        other.text("a", 1, "low"),
    ),
    "dates": lambda ax: (
        (other := new_panel(ax)).plot(DAYS, [1, 2, 3], "o-"),
        other.annotate("first", (DAYS[0], 1)),
    ),
    "3-D": lambda ax: (
        (other := new_panel(ax, projection="3d")).scatter(X, Y, SIGMA),
        other.plot_surface(CELLS, CELLS**2, CELLS),
        other.text(1, 2, 3, "a"),
    ),
    "polar": lambda ax: new_panel(ax, projection="polar").bar(X, Y),
    "pie": lambda ax: new_panel(ax).pie([1, 2]),
    "boxes": lambda ax: (new_panel(ax).boxplot(Y), new_panel(ax).violinplot(Y)),
    "images": lambda ax: [
        new_panel(ax).imshow(image)
        for image in (CELLS, CELLS * np.nan, CELLS > 3, np.ones((2, 2, 3)))
    ],
    "meshes": lambda ax: (
        new_panel(ax).pcolor(np.ma.masked_less(CELLS, 2)),
        new_panel(ax).pcolormesh(CELLS, shading="gouraud"),
        new_panel(ax).pcolormesh(np.ones((2, 2, 3))),
        new_panel(ax).tripcolor(X, Y, SIGMA),
        new_panel(ax).hexbin(X, Y, gridsize=4),
    ),
    "contours": lambda ax: (new_panel(ax).contourf(CELLS), new_panel(ax).contour(CELLS, [99])),
    "panel of no size": lambda ax: ax.figure.add_axes((0, 0, 0, 0)).axhline(1),
    "histogram of nothing": lambda ax: new_panel(ax).hist([]),
}


def add_extra(name, ax):
    """Draw one of `EXTRAS`, and return the figure."""
    with warnings.catch_warnings(action="ignore"):
        EXTRAS[name](ax)
    return ax.figure


@pytest.mark.parametrize("name", EXTRAS)
def test_extras_do_no_harm(name):
    assert_passes(add_extra(name, draw_exercise_1(Figure().subplots())))


def test_a_failure_to_read_a_drawable_artist_is_logged_as_a_bug(monkeypatch, logged_bugs):
    def broken(self, text):
        raise NameError("a typo of ours")

    monkeypatch.setattr(Drawing, "_add_text", broken)
    ax = draw_exercise_1(Figure().subplots())
    ax.text(100, 200, "a note")
    assert_passes(ax)
    assert "NameError: a typo of ours" in logged_bugs()


@cache
def figures_of_extras():
    """Return a figure for each of `EXTRAS`, with nothing else on it."""
    return [add_extra(name, Figure().subplots()) for name in EXTRAS]


@pytest.mark.slow
@pytest.mark.parametrize("part", FIGURES)
def test_no_figure_makes_a_check_raise(part):
    assert assess(part, figures_of_extras()).status == "wrong"


@pytest.mark.parametrize(
    "wrap",
    [
        lambda ax: ax,
        lambda ax: (ax.figure, ax),
        lambda ax: np.array([[ax]]),
        lambda ax: {"main": ax},
        lambda ax: list(ax.lines),
        lambda ax: ax.lines[0],
    ],
)
def test_anything_that_leads_to_the_figure(wrap):
    assert_passes(wrap(draw_exercise_1(Figure().subplots())))


@pytest.mark.parametrize("answer", [3, "fig", plt, np.ones(3), [[1], [1, 2]], np.array(1.0)])
def test_other_things_are_named(answer):
    assert "should be a Matplotlib figure" in assess("fig_ex1", answer).message


def test_closed_figure():
    figure, ax = plt.subplots(layout="constrained")
    draw_exercise_1(ax)
    figure.canvas.draw()
    plt.close(figure)
    assert_passes(figure)


def test_inset_and_subfigure():
    assert_passes(draw_exercise_1(Figure().subplots().inset_axes((0, 0, 1, 1))).figure)
    figure = Figure()
    draw_exercise_1(figure.subfigures(2)[1].subplots()).set(xlabel="", ylabel="")
    figure.supxlabel("x")
    figure.supylabel("y")
    assert_passes(figure)


def test_label_on_a_panel_of_residuals():
    top, bottom = Figure().subplots(2, sharex=True)
    draw_exercise_1(top).set_xlabel("")
    bottom.errorbar(X, Y - M * X - B, SIGMA, fmt="o")
    bottom.set_xlabel("x")
    assert_passes(top.figure)


@pytest.mark.parametrize(("top", "status"), [(700, "correct"), (2000, "wrong")])
def test_line_on_a_twin_counts_if_the_scales_agree(top, status):
    ax = draw_exercise_1(Figure().subplots())
    ax.lines[-1].remove()
    twin = ax.twinx()
    twin.plot(GRID, M * GRID + B)
    ax.set_ylim(0, 700)
    twin.set_ylim(0, top)
    assert assess("fig_ex1", ax.figure).status == status


@pytest.mark.parametrize("kind", [{"kind": "scatter"}, {"style": "o"}])
def test_pandas(kind):
    ax = Figure().subplots()
    frame = pd.DataFrame({"x": X, "y": Y, "sigma": SIGMA, "fit": M * X + B})
    frame.plot(x="x", y="y", yerr="sigma", ax=ax, **kind)
    frame.plot(x="x", y="fit", ax=ax, ylabel="y")
    assert_passes(ax)


@pytest.mark.parametrize("hide", [np.ma.masked_where, lambda bad, y: np.where(bad, np.nan, y)])
def test_points_left_out_by_masking(hide):
    table, ax = hoggfit.table1(), Figure().subplots()
    ax.errorbar(table.x, hide(table.id < 5, table.y), table.sigma_y, fmt="o")
    ax.plot(table.x, hide(table.id < 5, M * table.x + B), "x")
    ax.set(xlabel="x", ylabel="y")
    assert_passes(ax)


@pytest.mark.parametrize("painter", draw.ELLIPSES)
@pytest.mark.parametrize("layout", [{}, {"aspect": "equal"}, {"xlim": (320, 0)}])
def test_ellipses_survive_rendering(painter, layout, tmp_path):
    ax = Figure(dpi=40).subplots()
    draw.dots(ax, DATA)
    painter(ax, DATA.Z, DATA.S)
    draw.line(ax, 35.95, 2.2005)
    ax.set(xlabel="x", ylabel="y", **layout)
    ax.figure.savefig(tmp_path / "figure.png", dpi=25)
    assert_passes(ax, "fig_ex13")


@pytest.mark.parametrize("style", [{"visible": False}, {"alpha": 0}, {"linewidth": 0}])
def test_a_line_that_cannot_be_seen_is_missing(style):
    ax = draw_exercise_1(Figure().subplots())
    ax.lines[-1].set(**style)
    assert "line is missing" in assess("fig_ex1", ax).message


def test_empty_artists_are_no_attempt():
    assert assess("fig_ex1", add_extra("empty", Figure().subplots())).status == "unattempted"


def test_only_three_dimensions():
    assert (
        "ordinary x and y axes" in assess("fig_ex1", add_extra("3-D", Figure().subplots())).message
    )


def test_pcolor_reads_like_pcolormesh():
    first, second = Figure().subplots(2)
    first.pcolor(CELLS)
    second.pcolormesh(CELLS)
    np.testing.assert_equal(Drawing(first).fields, Drawing(second).fields)


def test_annotation_placed_by_a_transform_is_read():
    ax = Figure().subplots()
    ax.set(xlim=(0, 10), ylim=(0, 4))
    ax.annotate("data", (3, 1), xycoords=ax.transData)
    ax.annotate("blended", (3, 0.5), xycoords=ax.get_xaxis_transform())
    ax.annotate("pair", (0.5, 1), xycoords=(ax.transAxes, "data"))
    positions = [position for position, _ in Drawing(ax).texts]
    np.testing.assert_allclose(positions, [(3, 1), (3, 2), (5, 1)])


EDGES = np.linspace(275, 2025, 36)
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
#: Ways to draw a value at each of `CENTRES` as steps or bars.
STEPPED = {
    "step before": lambda ax, y: ax.step(CENTRES, y),
    "step around": lambda ax, y: ax.step(CENTRES, y, where="mid"),
    "step after": lambda ax, y: ax.step(CENTRES, y, where="post"),
    "stairs": lambda ax, y: ax.stairs(y, EDGES),
    "filled stairs": lambda ax, y: ax.stairs(y, EDGES, fill=True),
    "filled steps": lambda ax, y: ax.fill_between(CENTRES, y, step="mid"),
    "bars": lambda ax, y: ax.bar(CENTRES, y, 40),
    "bars from their edges": lambda ax, y: ax.bar(CENTRES, y, 40, align="edge"),
    "bars in a loop": lambda ax, y: [ax.bar(*top, 40) for top in zip(CENTRES, y, strict=True)],
    "stepped histogram": lambda ax, y: ax.hist(CENTRES, EDGES, weights=y, histtype="step"),
}


@pytest.mark.parametrize("style", STEPPED)
@pytest.mark.parametrize(("factor", "is_right"), [(1, True), (16 / 14, False)])
def test_steps_and_bars_show_their_values(style, factor, is_right):
    chi2 = hoggfit.fit_line(X, Y, 1.0).chi2 / CENTRES
    ax = Figure().subplots()
    STEPPED[style](ax, factor * chi2)
    ax.axhline(14)
    ax.set(xlabel="S", ylabel="χ²")
    assert (assess("fig_chi2_ex11", ax).status == "correct") == is_right
    for need in (points(CENTRES, chi2), curve(CENTRES, chi2)):
        assert (need(Drawing(ax)) is None) == is_right
