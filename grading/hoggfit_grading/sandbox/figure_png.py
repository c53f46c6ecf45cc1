"""Students' figures as PNG, for the feedback pages and the formgrader."""

import base64
import io
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image, ImageChops, ImageOps

MARGIN = 2.5, 0.8  # inches beside and above the figure, for legends and labels that stick out


class _Pixels(io.BytesIO):
    """Takes what Matplotlib has drawn as it is, with no format to write and read again."""

    picture: Image.Image

    def write(self, rgba: Any) -> int:
        height, width, _ = rgba.shape
        self.picture = Image.frombytes("RGB", (width, height), rgba, "raw", "RGBX")
        return int(rgba.nbytes)


renderers = lru_cache(4)(RendererAgg)


class _SharedCanvas(FigureCanvasAgg):
    """Figures of one size share a renderer, and so its memory and the labels it has measured."""

    def get_renderer(self) -> RendererAgg:
        return renderers(*self.get_width_height(), self.figure.dpi)


def as_png(figure: Figure) -> str | None:
    """The figure, cropped, in base 64. Jupyter draws it twice, to find its edges; this, once."""
    if not figure.axes and not figure.lines:
        return None
    raw, image, page = _Pixels(), io.BytesIO(), figure.bbox_inches.padded(*MARGIN)
    canvas, dpi = figure.canvas, min(figure.dpi, 100)
    try:
        with pyplot.rc_context({"text.hinting": "no_hinting"}):  # a tenth of the time goes on that
            _SharedCanvas(figure)
            figure.savefig(raw, format="rgba", dpi=dpi, bbox_inches=page, facecolor="w")
    finally:
        figure.set_canvas(canvas)
    drawn = raw.picture
    cropped = ImageOps.expand(drawn.crop(ImageChops.invert(drawn).getbbox()), 8, "white")
    cropped.save(image, "png", compress_level=3)
    return base64.b64encode(image.getvalue()).decode()


def install(shell: Any, is_unseen: Callable[[], bool]) -> None:
    """Have a kernel show its figures this way: each drawn once, unless nobody would see it."""
    shell.enable_matplotlib("inline")
    pyplot.uninstall_repl_displayhook()
    shell.display_formatter.formatters["image/png"].for_type(
        Figure, lambda figure: None if is_unseen() else as_png(figure)
    )
