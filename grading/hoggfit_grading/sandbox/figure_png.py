"""Students' figures as PNG, for the feedback pages and the formgrader."""

import base64
import io
from collections.abc import Callable
from functools import cache
from typing import Any

from matplotlib import mathtext, pyplot
from matplotlib.backends import backend_agg
from matplotlib.figure import Figure
from PIL import Image, ImageOps

MARGIN = 2.5, 0.8  # inches beside and above the figure, for legends and labels that stick out


class _Pixels(io.BytesIO):
    """Takes what Matplotlib has drawn as it is, with no format to write and read again."""

    picture: Image.Image

    def write(self, rgba: Any) -> int:
        height, width, _ = rgba.shape
        self.picture = Image.frombytes("RGB", (width, height), rgba, "raw", "RGBX")
        return int(rgba.nbytes)


def as_png(figure: Figure) -> str | None:
    """The figure, cropped, in base 64. Jupyter draws it twice, to find its edges; this, once."""
    if not figure.axes and not figure.lines:
        return None
    raw, image, page = _Pixels(), io.BytesIO(), figure.bbox_inches.padded(*MARGIN)
    figure.savefig(raw, format="rgba", dpi=min(figure.dpi, 100), bbox_inches=page, facecolor="w")
    drawn = raw.picture
    cropped = ImageOps.expand(drawn.crop(ImageOps.invert(drawn).getbbox()), 8, "white")
    cropped.save(image, "png", compress_level=3)
    return base64.b64encode(image.getvalue()).decode()


def install(shell: Any, is_unseen: Callable[[], bool]) -> None:
    """Have a kernel show its figures this way: each drawn once, unless nobody would see it."""
    shell.enable_matplotlib("inline")
    pyplot.uninstall_repl_displayhook()
    shell.display_formatter.formatters["image/png"].for_type(
        Figure, lambda figure: None if is_unseen() else as_png(figure)
    )
    # Each figure would have a parser of its own, and typeset the same labels afresh.
    vars(backend_agg)["MathTextParser"] = cache(mathtext.MathTextParser)
