"""Figures as the feedback shows them."""

import base64
import io

import pytest
from matplotlib.figure import Figure
from PIL import Image

from hoggfit_grading.sandbox.figure_png import as_png, renderers


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_nothing_is_cut_off(layout):
    figure = Figure(figsize=(6, 3), dpi=100, layout=layout)
    ax = figure.subplots()
    ax.plot([0, 1], label="a legend that sticks out")
    ax.set(xlabel="two\nlines", ylabel="y")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    size = Image.open(io.BytesIO(base64.b64decode(as_png(figure)))).size
    figure.savefig(tight := io.BytesIO(), format="png", bbox_inches="tight", pad_inches=0.08)
    assert size == pytest.approx(Image.open(tight).size, abs=8)


def test_a_figure_leaves_nothing_on_the_next_and_keeps_its_canvas():
    def drawn(heights):
        figure = Figure()
        figure.subplots().plot(heights)
        canvas, picture = figure.canvas, as_png(figure)
        assert figure.canvas is canvas
        return picture

    assert drawn([0, 1]) != drawn([5, 3, 4])
    after_another = drawn([0, 1])
    renderers.cache_clear()
    assert drawn([0, 1]) == after_another
