"""Work that is the same for every student, done once before kernels are forked."""

import copy
import gc
import importlib
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import matplotlib.figure
import matplotlib.style

from hoggfit import workbook
from hoggfit.workbook import registry
from hoggfit.workbook.answers.calling import quietly
from hoggfit.workbook.display.style import STYLE
from hoggfit.workbook.parts import Figure, Value
from hoggfit_grading.sandbox import containment, figure_png

_LOADED_LATE = (
    "hoggfit.plot hoggfit.workbook.figures.drawing matplotlib_inline.backend_inline "
    "scipy.stats scipy.ndimage "
    "IPython.core.application IPython.core.completerlib IPython.core.oinspect "
    "IPython.core.magics.execution"
)


def preload() -> None:
    """Everything that a kernel would otherwise import or set up for itself."""
    os.environ["HOGGFIT_CHECKS"] = ""  # each kernel is told of its own
    for name in _LOADED_LATE.split():
        with suppress(ImportError):
            importlib.import_module(name)
    for name in dir(workbook):
        getattr(workbook, name)
    containment.unavailable()
    with matplotlib.style.context(STYLE):  # whose fonts are then found already
        figure = matplotlib.figure.Figure()
        ax = figure.add_subplot(xlabel="$x$", ylabel="$y$", title="$m$ and $b$")
        ax.errorbar([0, 1], [0, 1], 1, fmt="o", label="points")
        ax.legend()
        figure_png.as_png(figure)
    figure_png.renderers.cache_clear()  # they hold fonts, whose files kernels must not share
    for name in registry.NOTEBOOKS:
        registry.parts(name)
    gc.freeze()  # the collector then leaves shared pages alone


def _constant(value: Any) -> Callable[[], Any]:
    return lambda: copy.deepcopy(value)


def prepare(notebook: str) -> None:
    """Compute the right values and figures that a notebook's checks compare with."""
    with quietly():
        for part in registry.parts(notebook).values() if notebook in registry.NOTEBOOKS else ():
            if isinstance(part, Figure):
                part._settle(needs=_constant(part.needs()))
            elif isinstance(part, Value):
                part._settle(expected=_constant(part.expected()))
    gc.freeze()
