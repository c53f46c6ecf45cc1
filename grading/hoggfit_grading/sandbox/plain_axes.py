"""Draw an ordinary axis to the same pixels as Matplotlib does, but sooner.

Matplotlib builds five artists for every tick, and lays them all out three times. That is a third
of the time that a simple figure takes. Here, one tick is moved along the axis.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, NullLocator, ScalarFormatter
from matplotlib.transforms import BlendedAffine2D


def _is_plain(axis: Any) -> bool:
    """Linear, with Matplotlib's own ticks all alike, and with its label in the usual place."""
    side = "bottom" if axis.axis_name == "x" else "left"
    return bool(
        axis.get_visible()
        and axis.get_scale() == "linear"
        and type(axis.get_major_locator()) is AutoLocator
        and type(axis.get_major_formatter()) is ScalarFormatter
        and type(axis.get_minor_locator()) is NullLocator
        and len(axis.majorTicks) == 1  # nothing has had the chance to style them one by one
        and axis.majorTicks[0].get_pad() >= 0
        and axis.get_ticks_position() in (side, "default")
        and axis.get_label_position() == side
        and isinstance(axis.label.get_transform(), BlendedAffine2D)
    )


def _ticks_in_view(axis: Any) -> list[tuple[float, str]]:
    """(place, label) for each, or an empty list if they need an offset such as 1e6."""
    places, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    ticks = zip(places, formatter.format_ticks(places), strict=True)
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low)
    shown = [(place, text) for place, text in ticks if low - slack <= place <= high + slack]
    return [] if formatter.get_offset() else shown


def _draw(axis: Any, renderer: Any) -> None:
    if not _is_plain(axis) or not (ticks := _ticks_in_view(axis)):
        type(axis).draw(axis, renderer)
        return
    (tick,), boxes = axis.majorTicks, []
    for place, text in ticks:
        tick.update_position(place)
        tick.label1.set_text(text)
        tick.draw(renderer)
        boxes.append(tick.label1.get_window_extent(renderer))
    gap = renderer.points_to_pixels(axis.labelpad)
    if axis.axis_name == "x":
        axis.label.set_y(min(box.y0 for box in boxes) - gap)
    else:
        axis.label.set_x(min(box.x0 for box in boxes) - gap)
    axis.label.draw(renderer)


@contextmanager
def drawn_quickly(figure: Figure) -> Iterator[None]:
    """For a figure with one panel. The labels of several may have been aligned with each other."""
    panels = figure.axes if [type(ax) for ax in figure.axes] == [Axes] else []
    axes = [axis for ax in panels for axis in (ax.xaxis, ax.yaxis)]
    for axis in axes:
        vars(axis)["draw"] = partial(_draw, axis)
    try:
        yield
    finally:
        for axis in axes:
            del axis.draw
