"""Right and wrong answers to every part, written by language models. One module per notebook.

For a part that asks for a function, the decorated function is the answer. For a variable or a
figure, it takes a random generator and makes the answer.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import matplotlib.pyplot as plt
import numpy as np

from hoggfit.workbook import assess, registry
from hoggfit.workbook.functions import CallablePart


@dataclass(frozen=True)
class Entry:
    """`diagnosis` is None for a right answer, and else text that the message must contain."""

    part: str
    function: Callable
    diagnosis: str | None = None
    credit: float | None = None

    @property
    def name(self):
        return f"{self.part}: {self.diagnosis or self.function.__name__}"

    def verdict(self, seed):
        answer = self.function
        if not isinstance(registry.locate(self.part)[1], CallablePart):
            answer = answer(np.random.default_rng([seed, 1]))
        try:
            return assess(self.part, answer, rng=seed)
        finally:
            plt.close("all")


_entries = []


def _register(*details):
    def decorate(function):
        _entries.append(Entry(details[0], function, *details[1:]))
        return function

    return decorate


def right(part):
    """Register a right answer."""
    return _register(part)


def wrong(part, diagnosis, credit=None):
    """Register a wrong answer, what its message must say, and any partial credit that it earns."""
    return _register(part, diagnosis, credit)


def entries():
    """The whole catalogue."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return list(_entries)
