"""Figures as the feedback shows them."""

import base64
import io

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image, ImageChops, ImageOps

from hoggfit_grading.sandbox.figure_png import MARGIN, as_png, renderers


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


@pytest.mark.parametrize("blank", [False, True])
def test_the_picture_is_the_one_that_matplotlib_saves(blank):
    figure = Figure(figsize=(4, 3.4), dpi=100)
    ax = figure.subplots()
    ax.imshow(np.random.default_rng(0).random((9, 7, 3)))
    ax.set(xlabel="$x$", visible=not blank)
    with rc_context({"text.hinting": "no_hinting"}):
        page = figure.bbox_inches.padded(*MARGIN)
        figure.savefig(saved := io.BytesIO(), format="png", bbox_inches=page)
    whole = Image.open(saved).convert("RGB")
    expected = ImageOps.expand(whole.crop(ImageChops.invert(whole).getbbox()), 8, "white")
    png = base64.b64decode(as_png(figure))
    Image.open(io.BytesIO(png)).verify()  # the checksums
    assert np.array_equal(Image.open(io.BytesIO(png)), expected)
