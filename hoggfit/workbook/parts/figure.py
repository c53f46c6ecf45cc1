"""Parts whose answer is a figure. Matplotlib, which is slow to load, waits until one is judged."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hoggfit.workbook.answers.numbers import brief
from hoggfit.workbook.parts.base import Part, deferred
from hoggfit.workbook.verdict import Finding, Rejected, Verdict, blame, correct

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hoggfit.workbook.figures.drawing import Need


LABELS_WEIGHT = 0.5  # beside 1 for each need


def _panels(answer: Any) -> list[Axes]:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    if isinstance(answer, Axes):
        insets = [child for child in answer.child_axes if isinstance(child, Axes)]
        return [answer, *_panels(insets)]
    if isinstance(answer, Mapping):  # from `plt.subplot_mosaic`
        answer = list(answer.values())
    if isinstance(answer, np.ndarray) and answer.dtype == object:
        answer = list(answer.flat)
    if isinstance(answer, list | tuple):
        return list(dict.fromkeys(ax for item in answer for ax in _panels(item)))
    figure: Any = answer if isinstance(answer, FigureBase) else getattr(answer, "figure", None)
    if not isinstance(figure, FigureBase):
        raise Rejected(
            f"This should be a Matplotlib figure, but it is {brief(answer)}. "
            "It is the first of the two things that `plt.subplots()` returns.",
            cause="not_a_figure",
        )
    return _panels(list(getattr(figure, "axes", ())))


def _is_need(declared: Any) -> bool:
    """Whether it is a lone need, and not a function that lists them."""
    return callable(declared) and "drawing" in inspect.signature(declared).parameters


@dataclass(frozen=True, kw_only=True)
class Figure(Part):
    """A figure that meets each of `needs`, and has labelled axes. Extra panels do no harm.

    Parameters
    ----------
    id : str
        The name of the student's variable.
    needs : list, or a function that returns one
        From `hoggfit.workbook.figures`. Each earns its share of the credit.
    hints : list of str, optional
        Gentlest first.

    Examples
    --------
    >>> from hoggfit.workbook.figures import curve, points
    >>> x, y = [1, 2, 3], [2.1, 3.9, 6.2]
    >>> part = Figure(id="fig_trend", needs=[points(x, y), curve(x, [2, 4, 6], "line")])
    """

    needs: Callable[[], Sequence[Need]]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle(needs=deferred([self.needs] if _is_need(self.needs) else self.needs))

    def judge(self, answer: Any, rng: np.random.Generator) -> Verdict:
        from hoggfit.workbook.figures.drawing import Drawing

        panels = _panels(answer)
        flat = [ax for ax in panels if ax.name == "rectilinear"]
        drawings = [drawing for drawing in map(Drawing, flat) if not drawing.is_empty()]
        if not drawings and any(ax.has_data() for ax in panels if ax not in flat):
            raise Rejected(
                "Draw this on ordinary x and y axes, not on 3-D or polar ones.",
                cause="unusual_axes",
            )
        if not drawings:
            raise Rejected(
                "The figure is empty. Draw on the axes that came with it, before any `plt.show()`.",
                "unattempted",
            )
        needs, verdicts = self.needs(), []
        for drawing in drawings:
            problems = [problem for need in needs if (problem := need(drawing))]
            met = float(len(needs) - len(problems))
            if missing := drawing.unlabelled():
                problems += [
                    Finding("no_label", f"The {name} axis has no label: use `ax.set_{name}label`.")
                    for name in missing
                ]
            elif met:
                met += LABELS_WEIGHT
            credit = round(met / (len(needs) + LABELS_WEIGHT), 2)
            verdicts.append(blame(problems, credit=credit) if problems else correct())
        return max(verdicts, key=lambda verdict: verdict.credit)
