"""What is drawn on Matplotlib Axes, as plain geometry in data coordinates.

Checks look only at this, so it cannot matter which call drew a thing, or in what style.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import collections
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Affine2D, Transform

from hoggfit._inputs import Array

_NOTHING = ("None", "none", "", " ", None)


def _strokes(path: Path, transform: Transform) -> Iterator[Array]:
    """Each unbroken run of points on a path, without Bézier control points."""
    vertices = np.array(path.vertices, dtype=float)
    if not len(vertices):
        return
    codes = np.full(len(vertices), Path.LINETO) if path.codes is None else np.asarray(path.codes)
    start = np.maximum.accumulate(np.where(codes == Path.MOVETO, np.arange(len(codes)), 0))
    closing, curved = codes == Path.CLOSEPOLY, codes == Path.CURVE4
    vertices[closing] = vertices[start[closing]]
    on_path = ~curved | (np.cumsum(curved) % 3 == 0)
    points, codes = transform.transform(vertices[on_path]), codes[on_path]
    gaps = ~np.isfinite(points).all(axis=1)
    for run in np.split(points, np.flatnonzero((codes == Path.MOVETO) | gaps)):
        if len(run := run[np.isfinite(run).all(axis=1)]) > 1:
            yield run


@dataclass
class Drawing:
    """Every array of positions is (n, 2)."""

    ax: Axes
    markers: list[Array] = field(default_factory=list)
    lines: list[Array] = field(default_factory=list)
    outlines: list[Array] = field(default_factory=list)  # of patches and filled areas
    bars: dict[int, list[Array]] = field(default_factory=dict)  # rectangles, by the call made
    fields: list[tuple[Array, Array]] = field(default_factory=list)  # positions, colour values
    contours: list[Array] = field(default_factory=list)
    texts: list[tuple[Array, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        ax = self.ax
        self.view = np.sort([ax.get_xlim(), ax.get_ylim()])
        self._call = {id(p): k for k, group in enumerate(ax.containers) for p in group}
        for artist in (*ax.lines, *ax.patches, *ax.collections, *ax.images, *ax.texts):
            if not artist.get_visible() or np.all(artist.get_alpha() == 0):
                continue
            if isinstance(artist, Line2D):
                self._add_line(artist)
            elif isinstance(artist, Patch):
                self._add_patch(artist)
            elif isinstance(artist, collections.Collection):
                self._add_collection(artist)
            elif isinstance(artist, AxesImage):
                self._add_image(artist)
            elif isinstance(artist, Text):
                self._add_text(artist)

    def _to_data(self, transform: Transform) -> Transform:
        return transform - self.ax.transData

    def _add_line(self, line: Line2D) -> None:
        to_data = self._to_data(line.get_transform())
        if line.get_marker() not in _NOTHING:
            self.markers.append(to_data.transform(np.asarray(line.get_xydata(), dtype=float)))
        if line.get_linestyle() not in _NOTHING:
            self.lines += _strokes(line.get_path(), to_data)

    def _add_patch(self, patch: Patch) -> None:
        strokes = list(_strokes(patch.get_path(), self._to_data(patch.get_transform())))
        if isinstance(patch, Rectangle):
            self.bars.setdefault(self._call.get(id(patch), -1), []).extend(strokes)
        else:
            self.outlines += strokes

    def _add_collection(self, artist: Any) -> None:
        values = artist.get_array()
        values = None if values is None else np.ma.filled(values.astype(float), np.nan).ravel()
        if isinstance(artist, collections.QuadMesh) and values is not None:
            grid = np.asarray(artist.get_coordinates())
            centres = (
                grid if grid[..., 0].size == len(values) else (grid[1:, 1:] + grid[:-1, :-1]) / 2
            )
            self.fields.append((centres.reshape(-1, 2), values))
            return
        offsets = np.ma.filled(artist.get_offsets(), np.nan).astype(float)
        paths = artist.get_paths()
        if isinstance(artist, collections.EllipseCollection):
            artist.draw(
                RendererAgg(1, 1, self.ax.figure.dpi)
            )  # its sizes are worked out only when it is drawn
            pixels = artist.get_offset_transform().transform(offsets)
            for shape, centre in zip(
                np.resize(artist.get_transforms(), (len(pixels), 3, 3)), pixels, strict=True
            ):
                placed = Affine2D(shape) + artist.get_transform() + Affine2D().translate(*centre)
                placed += self.ax.transData.inverted()
                self.outlines += _strokes(paths[0], placed)
        elif isinstance(artist, collections.PathCollection):
            self.markers.append(self._to_data(artist.get_offset_transform()).transform(offsets))
            self.fields += [] if values is None else [(self.markers[-1], values)]
        elif len(offsets) > 1 and values is not None:  # hexagonal bins
            self.fields.append((offsets, values))
        else:
            to_data = self._to_data(artist.get_transform())
            strokes = [stroke for path in paths for stroke in _strokes(path, to_data)]
            if hasattr(artist, "levels"):
                self.contours += strokes
            is_lines = isinstance(artist, collections.LineCollection)
            (self.lines if is_lines else self.outlines).extend(strokes)

    def _add_image(self, image: AxesImage) -> None:
        values: Array = np.ma.filled(np.ma.asarray(image.get_array(), dtype=float), np.nan)
        if values.ndim == 2:
            left, right, bottom, top = image.get_extent()
            rows, columns = values.shape
            x = left + (np.arange(columns) + 0.5) / columns * (right - left)
            y = bottom + (np.arange(rows) + 0.5) / rows * (top - bottom)
            grid = np.meshgrid(x, y[::-1] if image.origin == "upper" else y)
            self.fields.append((np.stack(grid, axis=-1).reshape(-1, 2), values.ravel()))

    def _add_text(self, text: Text) -> None:
        if isinstance(text, Annotation):
            position = np.array(text.xy, dtype=float)
            if text.arrow_patch is not None:
                self.markers.append(position[None])
        else:
            position = self._to_data(text.get_transform()).transform(text.get_unitless_position())
        self.texts.append((position, text.get_text()))

    @cached_property
    def segments(self) -> Array:
        """The straight pieces of the lines, (n, 2, 2)."""
        pieces = [np.stack([run[:-1], run[1:]], axis=1) for run in self.lines if len(run) < 500]
        return np.concatenate([np.empty((0, 2, 2)), *pieces])

    @cached_property
    def positions(self) -> Array:
        """Every place that shows a data point: a marker, a corner, a bar's or outline's middle."""
        middles = [
            (run.min(axis=0) + run.max(axis=0))[None] / 2 for run in self.lines + self.outlines
        ]
        return np.concatenate([np.empty((0, 2)), *self.markers, *self.lines, *middles])

    @cached_property
    def graphs(self) -> list[Array]:
        """Everything that could be a graph of y against x, sorted by x."""
        runs = [*self.lines, *(group for group in self.markers if len(group) >= 10)]
        for outline in self.outlines:  # a filled band has a lower and an upper edge
            direction = np.sign(np.diff(outline[:, 0]))
            turns = [0, *(np.flatnonzero(np.diff(direction)) + 1), len(direction)]
            runs += [outline[first : last + 1] for first, last in pairwise(turns)]
        return [run[np.argsort(run[:, 0], kind="stable")] for run in runs if np.ptp(run[:, 0]) > 0]

    def is_empty(self) -> bool:
        """Whether nothing has been drawn."""
        return not (self.markers or self.lines or self.outlines or self.bars or self.fields)

    def unlabelled(self) -> list[str]:
        """The axes, of "x" and "y", with no label here, on a panel that shares it, or overall."""
        ax, figure = self.ax, self.ax.figure
        x = [other.get_xlabel() for other in ax.get_shared_x_axes().get_siblings(ax)]
        y = [other.get_ylabel() for other in ax.get_shared_y_axes().get_siblings(ax)]
        labels = {"x": [*x, figure.get_supxlabel()], "y": [*y, figure.get_supylabel()]}
        return [name for name, texts in labels.items() if not "".join(texts).strip()]
