"""Read what is drawn on Matplotlib Axes as plain geometry, in data coordinates.

The checks on figures look only at this geometry, so it does not matter which call drew a thing, or
in what style.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from matplotlib import collections
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Affine2D, Transform, blended_transform_factory

from hoggfit._inputs import Array
from hoggfit._log import report_bug
from hoggfit.workbook.verdict import Finding

#: The key in `Drawing.bars` for rectangles that were drawn singly, as by `ax.axvspan`.
LONE_RECTANGLES = -1
_LONE_BARS = -2  # the key for bars that each had their own `ax.bar` call, as in a loop
# These limits were found by trial.
_MIN_STEPS_IN_CURVE = 6  # this many steps or bars may be a curve
_LONG_LINE_POINTS = 500  # a line with this many points is a curve, and not a set of error bars
_MIN_MARKERS_IN_CURVE = 10  # this many markers from one call may be a curve drawn with dots
_INVISIBLE_STYLES = ("None", "none", "", " ", None)
_MARKER_COLLECTIONS = (
    collections.PathCollection,
    collections.CircleCollection,
    collections.RegularPolyCollection,
)


def _polylines(path: Path, transform: Transform) -> Iterator[Array]:
    """Yield each unbroken stretch of a path, transformed, as an (n, 2) array with n > 1.

    A path breaks at a MOVETO and at a point that is not finite. The control points of cubic
    Bézier curves are left out, since they are not on the path.
    """
    vertices = np.array(path.vertices, dtype=float)
    if not len(vertices):
        return
    codes = np.full(len(vertices), Path.LINETO) if path.codes is None else np.asarray(path.codes)
    # Matplotlib ignores a CLOSEPOLY's own vertex, and goes back to the last MOVETO.
    last_move = np.maximum.accumulate(np.where(codes == Path.MOVETO, np.arange(len(codes)), 0))
    is_closing = codes == Path.CLOSEPOLY
    vertices[is_closing] = vertices[last_move[is_closing]]
    # A cubic curve has three vertices: two control points, and then its end.
    is_cubic = codes == Path.CURVE4
    on_path = ~is_cubic | (np.cumsum(is_cubic) % 3 == 0)
    points = transform.transform(vertices[on_path])
    is_break = (codes[on_path] == Path.MOVETO) | ~np.isfinite(points).all(axis=1)
    for stretch in np.split(points, np.flatnonzero(is_break)):
        polyline = stretch[np.isfinite(stretch).all(axis=1)]
        if len(polyline) > 1:
            yield polyline


def _box_centre(points: Array) -> Array:
    """Return the centre of the smallest upright rectangle that holds these (n, 2) points."""
    return np.asarray((points.min(axis=0) + points.max(axis=0)) / 2)


def _is_staircase(polyline: Array) -> bool:
    """Return whether a polyline has both level and upright segments, and no others."""
    moves_x, moves_y = (np.diff(polyline, axis=0) != 0).T
    return bool(moves_x.any() and moves_y.any() and not (moves_x & moves_y).any())


def _step_tops(polylines: list[Array]) -> Array:
    """Return the left end, middle and right end of each step or bar's top, as (3, n, 2).

    They are sorted by x. A level segment at y = 0 is taken for the baseline, and left out.
    """
    starts = np.concatenate([polyline[:-1] for polyline in polylines])
    ends = np.concatenate([polyline[1:] for polyline in polylines])
    is_top = (starts[:, 0] != ends[:, 0]) & (starts[:, 1] == ends[:, 1]) & (starts[:, 1] != 0)
    left, right = np.minimum(starts, ends)[is_top], np.maximum(starts, ends)[is_top]
    return np.stack([left, (left + right) / 2, right])[:, np.argsort(left[:, 0])]


def _can_be_drawn(artist: Artist, dpi: float) -> bool:
    """Return whether Matplotlib itself can draw an artist."""
    try:
        artist.draw(RendererAgg(1, 1, dpi))
    except Exception:  # only Matplotlib's code runs here, and it fails in many ways
        return False
    return True


def _as_floats(values: Any) -> Array:
    """Return a plain array of floats, with NaN for whatever was masked."""
    return np.asarray(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))


def _overlaid_axes(ax: Axes) -> list[Axes]:
    """Return `ax`, and any Axes that share an axis with it and lie on it, as `twinx` makes."""
    siblings = (
        *ax.get_shared_x_axes().get_siblings(ax),
        *ax.get_shared_y_axes().get_siblings(ax),
    )
    overlaid = [
        other
        for other in siblings
        if other.figure is ax.figure and np.allclose(other.bbox.bounds, ax.bbox.bounds)
    ]
    return list(dict.fromkeys([ax, *overlaid]))


def _same_scale(ax: Axes, other: Axes, name: str) -> bool:
    """Return whether two Axes have the same scale and limits along `name`, "x" or "y"."""
    first, second = (getattr(panel, f"{name}axis") for panel in (ax, other))
    return first.get_scale() == second.get_scale() and np.allclose(
        first.get_view_interval(), second.get_view_interval()
    )


@dataclass
class Drawing:
    """The visible contents of one Axes, sorted by kind. `Drawing(ax)` fills in the other fields.

    Every array of positions has shape (n, 2), and is finite and not empty. Axes that lie on `ax`
    with the same limits are part of the same picture, so they are read too.
    """

    ax: Axes
    markers: list[Array] = field(default_factory=list)  # an array for each plotting call
    lines: list[Array] = field(default_factory=list)
    outlines: list[Array] = field(default_factory=list)  # of patches and filled areas
    #: The outlines of rectangles, grouped by the call that drew them, such as one `ax.hist`.
    bars: dict[int, list[Array]] = field(default_factory=dict)
    #: (positions, values) of whatever shows values as colours: images, meshes and scatter plots.
    fields: list[tuple[Array, Array]] = field(default_factory=list)
    contours: list[Array] = field(default_factory=list)
    texts: list[tuple[Array, str]] = field(default_factory=list)  # (position, text)

    def __post_init__(self) -> None:
        self.view = np.sort([self.ax.get_xlim(), self.ax.get_ylim()])  # a row for x and one for y
        self._container_of: dict[int, int] = {}  # from an artist's id to its key in `bars`
        for ax in _overlaid_axes(self.ax):
            if ax is self.ax or all(_same_scale(self.ax, ax, name) for name in "xy"):
                self._add_axes(ax)

    def _add_axes(self, ax: Axes) -> None:
        """Read every visible artist on one Axes."""
        self._data_to_pixels = ax.transData
        for key, container in enumerate(ax.containers, len(self._container_of)):
            group = key if len(container) > 1 else _LONE_BARS
            self._container_of |= dict.fromkeys(map(id, container), group)
        for artist in (*ax.lines, *ax.patches, *ax.collections, *ax.images, *ax.texts):
            try:
                if artist.get_visible() and not np.all(artist.get_alpha() == 0):
                    self._add_artist(artist)
            except Exception:
                # Matplotlib accepts artists that it cannot draw. They show nothing, and must not
                # cost the rest of the figure. Failing to read any other artist is our bug.
                if _can_be_drawn(artist, ax.figure.dpi):
                    report_bug(f"reading a figure's {type(artist).__name__}")

    def _add_artist(self, artist: Artist) -> None:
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

    def _add_markers(self, positions: Array) -> None:
        finite = np.isfinite(positions).all(axis=1)
        if finite.any():
            self.markers.append(positions[finite])

    def _add_field(self, positions: Array, values: Array | None) -> None:
        """Record values that are shown as colours, if there is one for each position."""
        finite = np.isfinite(positions).all(axis=1)
        if values is not None and len(values) == len(positions) and finite.any():
            self.fields.append((positions[finite], values[finite]))

    def _to_data(self, transform: Transform) -> Transform:
        """Turn an artist's transform, which gives pixels, into one that gives data coordinates."""
        return transform - self._data_to_pixels

    def _add_line(self, line: Line2D) -> None:
        to_data = self._to_data(line.get_transform())
        marker = line.get_marker()
        # A marker may be an array of vertices, which cannot be tested with `in`.
        if not isinstance(marker, str | None) or marker not in _INVISIBLE_STYLES:
            self._add_markers(to_data.transform(_as_floats(line.get_xydata())))
        if line.get_linestyle() not in _INVISIBLE_STYLES and line.get_linewidth() > 0:
            self.lines += _polylines(line.get_path(), to_data)

    def _add_patch(self, patch: Patch) -> None:
        polylines = list(_polylines(patch.get_path(), self._to_data(patch.get_transform())))
        if not isinstance(patch, Rectangle):
            self.outlines += polylines
        elif polylines:
            key = self._container_of.get(id(patch), LONE_RECTANGLES)
            self.bars.setdefault(key, []).extend(polylines)

    def _add_collection(self, artist: Any) -> None:
        """Read a mesh, ellipses, markers, hexagonal bins, contours, lines or polygons."""
        values = None if artist.get_array() is None else _as_floats(artist.get_array()).ravel()
        offsets = _as_floats(artist.get_offsets())
        if isinstance(artist, collections.QuadMesh | collections.PolyQuadMesh):
            grid = _as_floats(artist.get_coordinates())
            if values is not None and grid[..., 0].size != len(values):
                grid = (
                    grid[1:, 1:] + grid[:-1, :-1]
                ) / 2  # from the cells' corners to their centres
            self._add_field(grid.reshape(-1, 2), values)
        elif isinstance(artist, collections.EllipseCollection):
            self._add_ellipses(artist, offsets)
        elif isinstance(artist, _MARKER_COLLECTIONS):
            positions = self._to_data(artist.get_offset_transform()).transform(offsets)
            self._add_markers(positions)
            self._add_field(positions, values)
        elif len(offsets) > 1 and values is not None:  # hexagonal bins
            self._add_field(offsets, values)
        else:
            to_data = self._to_data(artist.get_transform())
            polylines = [
                polyline for path in artist.get_paths() for polyline in _polylines(path, to_data)
            ]
            if hasattr(artist, "levels"):
                self.contours += polylines
            if isinstance(artist, collections.LineCollection):
                self.lines += polylines
            else:
                self.outlines += polylines

    def _add_ellipses(self, artist: collections.EllipseCollection, offsets: Array) -> None:
        """Record the outline of each ellipse in a collection, whose centres are `offsets`."""
        # The sizes are worked out only when the collection is drawn.
        artist.draw(RendererAgg(1, 1, self.ax.figure.dpi))
        pixels = artist.get_offset_transform().transform(offsets)
        shapes = np.resize(artist.get_transforms(), (len(pixels), 3, 3))
        for shape, centre in zip(shapes, pixels, strict=True):
            placed = Affine2D(shape) + artist.get_transform() + Affine2D().translate(*centre)
            self.outlines += _polylines(
                artist.get_paths()[0], placed + self._data_to_pixels.inverted()
            )

    def _add_image(self, image: AxesImage) -> None:
        """Record an image's values at the centres of its pixels. An RGB image is skipped."""
        values = _as_floats(image.get_array())
        if values.ndim == 2:
            left, right, bottom, top = image.get_extent()
            rows, columns = values.shape
            x = left + (np.arange(columns) + 0.5) / columns * (right - left)
            y = bottom + (np.arange(rows) + 0.5) / rows * (top - bottom)
            grid = np.meshgrid(x, y[::-1] if image.origin == "upper" else y)
            self._add_field(np.stack(grid, axis=-1).reshape(-1, 2), values.ravel())

    def _add_text(self, text: Text) -> None:
        """Record a text and its position. The tip of an annotation's arrow counts as a marker."""
        if isinstance(text, Annotation):
            position = self._annotated_point(text)
            if text.arrow_patch is not None:
                self._add_markers(position[None])
        else:
            position = self._to_data(text.get_transform()).transform(text.get_unitless_position())
        if np.isfinite(position).all():
            self.texts.append((position, text.get_text()))

    def _coordinate_system(self, coordinates: object) -> Transform | None:
        """Return the transform to pixels that an annotation's `xycoords` means, if it is known."""
        if isinstance(coordinates, str):
            named = {"data": self._data_to_pixels, "axes fraction": self.ax.transAxes}
            return named.get(coordinates)
        return coordinates if isinstance(coordinates, Transform) else None

    def _annotated_point(self, annotation: Annotation) -> Array:
        """Return the point that an annotation refers to.

        It is NaN unless `xycoords` is "data", "axes fraction" or a transform, or a pair of those.
        """
        coordinates: Any = annotation.xycoords
        systems = coordinates if isinstance(coordinates, tuple) else (coordinates, coordinates)
        x_system, y_system = map(self._coordinate_system, systems)
        if x_system is None or y_system is None:
            return np.full(2, np.nan)
        x, y = annotation.xy
        place = _as_floats(
            [np.squeeze(annotation.convert_xunits(x)), np.squeeze(annotation.convert_yunits(y))]
        )
        transform = (
            x_system if x_system is y_system else blended_transform_factory(x_system, y_system)
        )
        return np.asarray(self._to_data(transform).transform(place))

    @cached_property
    def segments(self) -> Array:
        """The straight pieces of all but the long lines, with shape (n, 2 ends, 2 coordinates)."""
        pieces = [
            np.stack([polyline[:-1], polyline[1:]], axis=1)
            for polyline in self.lines
            if len(polyline) < _LONG_LINE_POINTS
        ]
        return np.concatenate([np.empty((0, 2, 2)), *pieces])

    @cached_property
    def staircases(self) -> list[Array]:
        """The lines and outlines that go in steps, as from `step`, `stairs` or a stepped `hist`."""
        return [polyline for polyline in self.lines + self.outlines if _is_staircase(polyline)]

    @cached_property
    def _step_points(self) -> list[Array]:
        """Three sets of points for each staircase and each group of bars.

        A step's value may belong to its left end, its middle or its right end, so all are given.
        """
        shapes = [*([staircase] for staircase in self.staircases), *self.bars.values()]
        return [points for shape in shapes for points in _step_tops(shape)]

    @cached_property
    def positions(self) -> Array:
        """Every position that could show a data point.

        These are the markers, the vertices, the shapes' centres, and the tops of steps and bars.
        """
        polylines = self.lines + self.outlines
        centres = [_box_centre(polyline)[None] for polyline in polylines]
        groups = [*self.markers, *polylines, *centres, *self._step_points]
        return np.concatenate([np.empty((0, 2)), *groups])

    @cached_property
    def graphs(self) -> list[Array]:
        """Every set of points that could be a graph of y against x, each sorted by x."""
        candidates = [
            *self.lines,
            *(group for group in self.markers if len(group) >= _MIN_MARKERS_IN_CURVE),
            # The first and last steps are left out, since `where="mid"` draws only half of each.
            *(points[1:-1] for points in self._step_points if len(points) >= _MIN_STEPS_IN_CURVE),
        ]
        # Cut each outline where it turns back in x, to get a filled band's lower and upper edges.
        for outline in self.outlines:
            direction = np.sign(np.diff(outline[:, 0]))
            turns = [0, *(np.flatnonzero(np.diff(direction)) + 1), len(direction)]
            candidates += [outline[first : last + 1] for first, last in pairwise(turns)]
        not_vertical = [points for points in candidates if np.ptp(points[:, 0]) > 0]
        return [points[np.argsort(points[:, 0], kind="stable")] for points in not_vertical]

    def is_empty(self) -> bool:
        """Return whether nothing but text has been drawn."""
        return not (self.markers or self.lines or self.outlines or self.bars or self.fields)

    def label(self, name: str) -> str:
        """Return the text that labels the axis `name`, "x" or "y".

        A label counts if it is on these Axes, on others that share the axis, or on the figure.
        """
        overlaid = [other for other in _overlaid_axes(self.ax) if _same_scale(self.ax, other, name)]
        shared = getattr(self.ax, f"get_shared_{name}_axes")().get_siblings(self.ax)
        texts = [getattr(other, f"get_{name}label")() for other in (*overlaid, *shared)]
        figures = (self.ax.figure, self.ax.figure.figure)  # they differ for a subfigure
        texts += [getattr(figure, f"get_sup{name}label")() for figure in figures]
        return " ".join(dict.fromkeys(texts)).strip()

    def unlabelled(self) -> list[str]:
        """Return those of "x" and "y" that have no label."""
        return [name for name in "xy" if not self.label(name)]


#: A requirement on a figure. It looks for one thing in a drawing, and returns what is wrong with
#: that, or None if all is well.
Need: TypeAlias = Callable[[Drawing], Finding | None]
