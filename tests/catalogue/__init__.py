"""Right and wrong answers to every part, written by language models."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import matplotlib.pyplot as plt

from hoggfit.workbook import assess
from hoggfit.workbook.registry import NOTEBOOKS


@dataclass(frozen=True)
class Entry:
    """`make(seed)` gives the answer. A wrong one has a `diagnosis`, which its message must hold."""

    part: str
    make: Callable
    diagnosis: str | None = None

    @property
    def name(self):
        return f"{self.part}: {self.diagnosis or 'right'}"

    def verdict(self, seed):
        try:
            return assess(self.part, self.make(seed), rng=seed)
        finally:
            plt.close("all")


def entries():
    """The whole catalogue."""
    modules = ("functions", "stochastic", "values", "figures")
    modules += tuple(name[3:].replace("-", "_") for name in NOTEBOOKS)
    return [entry for name in modules for entry in import_module(f"{__name__}.{name}").entries()]
