"""Students' figures as PNG, for the feedback pages and the formgrader."""

import base64
import io
import struct
import zlib
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hoggfit_grading.sandbox import plain_axes

MARGIN = 2.5, 0.8  # inches beside and above the figure, for legends and labels that stick out
_BORDER = 8  # pixels


def _cropped(rgba: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The red, green and blue of all that is not white, with a border."""
    inked = rgba.view("<u4")[..., 0] & 0xFFFFFF != 0xFFFFFF
    rows, columns = (np.flatnonzero(inked.any(axis=across)) for across in (1, 0))
    kept = rgba[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if len(rows) else rgba
    picture = np.full((*np.add(kept.shape[:2], 2 * _BORDER), 3), 255, np.uint8)
    for colour in range(3):  # several times quicker than all three at once
        picture[_BORDER:-_BORDER, _BORDER:-_BORDER, colour] = kept[..., colour]
    return picture


def _encoded(picture: NDArray[np.uint8]) -> bytes:
    """As PNG, unfiltered. Pillow's filters take four times as long, and make a plot no smaller."""
    height, width, _ = picture.shape
    rows = np.pad(picture.reshape(height, -1), ((0, 0), (1, 0)))  # each begins with filter 0
    header = struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, 3), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks
    )


class _Pixels(io.BytesIO):
    """Takes what Matplotlib has drawn as it is, with no format to write and read again."""

    picture: NDArray[np.uint8]

    def write(self, rgba: Any) -> int:
        self.picture = _cropped(np.asarray(rgba))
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
    raw, page = _Pixels(), figure.bbox_inches.padded(*MARGIN)
    canvas, dpi = figure.canvas, min(figure.dpi, 100)
    try:
        with pyplot.rc_context({"text.hinting": "no_hinting"}):  # a tenth of the time goes on that
            _SharedCanvas(figure)
            with plain_axes.drawn_quickly(figure):
                figure.savefig(raw, format="rgba", dpi=dpi, bbox_inches=page, facecolor="w")
    finally:
        figure.set_canvas(canvas)
    return base64.b64encode(_encoded(raw.picture)).decode()


def install(shell: Any, is_unseen: Callable[[], bool]) -> None:
    """Have a kernel show its figures this way: each drawn once, unless nobody would see it."""
    shell.enable_matplotlib("inline")
    pyplot.uninstall_repl_displayhook()
    shell.display_formatter.formatters["image/png"].for_type(
        Figure, lambda figure: None if is_unseen() else as_png(figure)
    )
