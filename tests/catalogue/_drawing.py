"""Ways to draw the layers of a figure."""

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse
from matplotlib.transforms import Affine2D

from catalogue import Entry

ENDS = np.array([0.0, 300.0])


def figure(*layers, labels=("x", "y")):
    """A maker of one figure. Each layer is (painter, *arguments)."""

    def make(seed):
        ax = Figure().subplots()
        for painter, *arguments in layers:
            painter(ax, *arguments)
        ax.set(xlabel=labels[0], ylabel=labels[1])
        return ax.figure

    return make


def dots(ax, data):
    ax.plot(data.x, data.y, "k.")


def scatter(ax, data):
    ax.scatter(list(data.x), list(data.y), s=9)


def swapped_dots(ax, data):
    ax.plot(data.y, data.x, "o")


def errorbar(ax, data, yerr, xerr=None, shift=0):
    ax.errorbar(data.x + shift, data.y, yerr=yerr, xerr=xerr, fmt="o", capsize=2)


def vlines(ax, data, sigma, shift=0):
    ax.vlines(data.x + shift, data.y - sigma, data.y + sigma)


def hlines(ax, data, sigma):
    ax.hlines(data.y, data.x - sigma, data.x + sigma)


def looped_bars(ax, data, sigma):
    for x, y, s in np.broadcast(data.x, data.y, sigma):
        ax.plot([x, x], [y - s, y + s], "k")


def line(ax, b, m):
    ax.plot(ENDS, m * ENDS + b)


def axline(ax, b, m):
    ax.axline((150, 150 * m + b), slope=m)


def line_at_data(ax, data, b, m):
    ax.plot(data.x, m * data.x + b, "--")


def line_collection(ax, b, m):
    ax.add_collection(LineCollection([[(x, m * x + b) for x in ENDS]]))


def band(ax, low, high, m):
    x = np.linspace(0, 300, 30)
    ax.fill_between(x, m * x + low, m * x + high, alpha=0.3)


def _shapes(S):
    """Full widths, full heights, and angles in degrees."""
    a, c, d = S[:, 0, 0], S[:, 0, 1], S[:, 1, 1]
    mean, gap = (a + d) / 2, np.hypot((a - d) / 2, c)
    return (
        2 * np.sqrt(mean + gap),
        2 * np.sqrt(mean - gap),
        np.degrees(np.arctan2(2 * c, a - d)) / 2,
    )


def _patches(Z, S, turn=lambda degrees: degrees):
    return [Ellipse(z, w, h, angle=turn(a)) for z, w, h, a in zip(Z, *_shapes(S), strict=True)]


def ellipse_patches(ax, Z, S, turn=lambda degrees: degrees):
    for patch in _patches(Z, S, turn):
        ax.add_artist(patch)


def patch_collection(ax, Z, S):
    ax.add_collection(PatchCollection(_patches(Z, S), facecolor="none", edgecolor="k"))


def ellipse_collection(ax, Z, S):
    ax.add_collection(
        EllipseCollection(*_shapes(S), units="xy", offsets=Z, offset_transform=ax.transData)
    )


def gallery_ellipses(ax, Z, S):
    """As in Matplotlib's example of a confidence ellipse."""
    for z, matrix in zip(Z, S, strict=True):
        sigmas = np.sqrt(np.diag(matrix))
        rho = matrix[0, 1] / sigmas.prod()
        place = Affine2D().rotate_deg(45).scale(*sigmas).translate(*z) + ax.transData
        ax.add_patch(Ellipse((0, 0), 2 * (1 + rho) ** 0.5, 2 * (1 - rho) ** 0.5, transform=place))


def stretched_circles(ax, Z, S):
    for z, (top, bottom) in zip(Z, np.linalg.cholesky(S), strict=True):
        place = Affine2D(np.array([[*top, z[0]], [*bottom, z[1]], [0, 0, 1]]))
        ax.add_patch(Circle((0, 0), 1, transform=place + ax.transData))


def parametric_ellipses(ax, Z, S):
    t = np.linspace(0, 2 * np.pi, 40)
    for z, root in zip(Z, np.linalg.cholesky(S), strict=True):
        ax.plot(*(root @ [np.cos(t), np.sin(t)] + z[:, None]))


ELLIPSES = (
    ellipse_patches,
    patch_collection,
    ellipse_collection,
    gallery_ellipses,
    stretched_circles,
    parametric_ellipses,
)


def ellipse_figures(part, data, *lines):
    """The data's ellipses in every style, and with every fault, under the right lines."""
    Z, S = data.Z, data.S
    for k, painter in enumerate(ELLIPSES):
        drawn = [((line, axline, line_collection)[k % 3], *bm) for bm in lines]
        yield Entry(part, figure(((dots, scatter)[k % 2], data), (painter, Z, S), *drawn))
    faults = {
        "half size": (ellipse_patches, Z, S / 4),
        "twice too large": (gallery_ellipses, Z, S * 4),
        "take their square roots": (ellipse_collection, Z, S @ S),
        "ignore the correlation": (patch_collection, Z, S * np.eye(2)),
        "tilt the wrong way": (ellipse_patches, Z, S, np.negative),
        "turned by 90°": (ellipse_patches, Z, S, lambda degrees: degrees + 90),
        "wants degrees": (ellipse_patches, Z, S, np.radians),
        "sigma_x and sigma_y swapped": (parametric_ellipses, Z, S[:, ::-1, ::-1]),
        "ellipses are missing": (errorbar, data, data.sigma_y, data.sigma_x),
    }
    for diagnosis, layer in faults.items():
        yield Entry(part, figure((dots, data), layer, *((line, *bm) for bm in lines)), diagnosis)
