"""An axis that is drawn quickly has the pixels that Matplotlib would give it."""

import io
from contextlib import nullcontext

import matplotlib.style
import numpy as np
import pytest
from matplotlib.figure import Figure

from hoggfit_grading.sandbox.plain_axes import drawn_quickly

CHANGES = {
    "nothing": lambda ax: None,
    "grid": lambda ax: ax.grid(color="red"),
    "title": lambda ax: ax.set_title("title"),
    "inverted": lambda ax: (ax.invert_xaxis(), ax.invert_yaxis()),
    "log": lambda ax: ax.set(yscale="log", ylim=(1, 1e4)),
    "equal": lambda ax: ax.set(xlim=(0, 3), ylim=(0, 1), aspect="equal"),
    "offset": lambda ax: ax.set(xlim=(1e6, 1e6 + 1), ylim=(0, 1e9)),
    "ticks at the very ends": lambda ax: ax.set(xlim=(0.1, 0.7), ylim=(-0.3, 0.3)),
    "own ticks": lambda ax: ax.set_xticks([0, 1], ["low", "high"]),
    "no ticks": lambda ax: ax.set_yticks([]),
    "one red label": lambda ax: ax.get_xticklabels()[2].set_color("red"),
    "minor ticks": lambda ax: ax.minorticks_on(),
    "all round": lambda ax: ax.tick_params(top=True, right=True, direction="in", length=9),
    "labels inside": lambda ax: ax.tick_params(pad=-30),
    "large labels": lambda ax: ax.tick_params(labelsize=20, labelcolor="green"),
    "turned labels": lambda ax: ax.tick_params(labelrotation=45),
    "labels on top": lambda ax: ax.xaxis.tick_top(),
    "no labels": lambda ax: ax.tick_params(labelleft=False),
    "name on the right": lambda ax: ax.yaxis.set_label_position("right"),
    "name put by hand": lambda ax: ax.yaxis.set_label_coords(-0.1, 0.9),
    "name far off": lambda ax: ax.set_xlabel("x", labelpad=15, loc="right"),
    "spines moved": lambda ax: ax.spines[["left", "bottom"]].set_position("center"),
    "hidden": lambda ax: ax.xaxis.set_visible(False),
    "off": lambda ax: ax.set_axis_off(),
    "twin": lambda ax: ax.twinx(),
    "inset": lambda ax: ax.inset_axes((0.5, 0.5, 0.4, 0.4)),
    "second scale": lambda ax: ax.secondary_xaxis("top", functions=(np.negative, np.negative)),
    "mathematical numbers": lambda ax: ax.ticklabel_format(useMathText=True),
    "tight layout": lambda ax: ax.figure.tight_layout(),
    "constrained layout": lambda ax: ax.figure.set_layout_engine("constrained"),
}


def drawn(change, seed, how):
    rng = np.random.default_rng(seed)
    figure = Figure(figsize=rng.uniform(3, 5, 2))
    ax = figure.subplots()
    figure.subplots_adjust(left=0.3, bottom=0.3)
    ax.plot(*(rng.normal(size=(2, 9)) + rng.normal(size=(2, 1))) * 10 ** rng.uniform(-3, 4, (2, 1)))
    ax.set(xlabel="x", ylabel="$y$")
    change(ax)
    with how(figure):
        figure.savefig(pixels := io.BytesIO(), format="rgba")
    return np.frombuffer(pixels.getvalue(), np.uint8), ax


def differences(change, seed):
    quick, usual = (drawn(change, seed, how)[0] for how in (drawn_quickly, nullcontext))
    return np.count_nonzero(quick != usual)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(CHANGES)))
def test_the_pixels_are_the_same_whatever_was_done_to_the_axes(seed, name):
    assert differences(CHANGES[name], seed) == 0


@pytest.mark.parametrize("style", ["classic", "ggplot", "seaborn-v0_8", "dark_background"])
def test_the_pixels_are_the_same_in_other_styles(style):
    with matplotlib.style.context(style):
        assert differences(CHANGES["nothing"], len(style)) == 0


@pytest.mark.skipif(matplotlib.__version_info__ < (3, 10), reason="it builds every tick by itself")
def test_an_ordinary_axis_builds_one_tick_and_is_left_as_it_was():
    _, ax = drawn(CHANGES["grid"], 0, drawn_quickly)
    assert [len(axis.majorTicks) for axis in (ax.xaxis, ax.yaxis)] == [1, 1]
    assert "draw" not in vars(ax.xaxis) | vars(ax.yaxis)
    _, usual = drawn(CHANGES["grid"], 0, nullcontext)
    assert list(map(str, ax.get_xticklabels())) == list(map(str, usual.get_xticklabels()))
