"""What a student calls in a notebook. The latest verdicts are kept for the kernel's life."""

import _thread
import os
import threading
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from hoggfit._errors import InputError
from hoggfit.workbook import course_checks, registry
from hoggfit.workbook.answers.calling import quietly, students_line
from hoggfit.workbook.answers.replay import Replay
from hoggfit.workbook.diagnosis.functions import harmless
from hoggfit.workbook.diagnosis.gate import searching_if
from hoggfit.workbook.display import overview, panels
from hoggfit.workbook.display.panels import is_grading
from hoggfit.workbook.display.typesetting import typeset
from hoggfit.workbook.parts.expression import Expression
from hoggfit.workbook.parts.function import CallablePart
from hoggfit.workbook.verdict import OUT_OF_TIME, Verdict, score, to_metadata

REPLAY_SECONDS = 15  # for a student who is waiting; a grader has its own limits


def _seed(part_id: str) -> np.random.SeedSequence:
    """Fresh for a student; under a course's private seed, the same on every run."""
    secret = os.environ.get("HOGGFIT_SEED")
    if secret is None:
        return np.random.SeedSequence()
    return np.random.SeedSequence([*secret.encode(), zlib.crc32(part_id.encode())])


def _searched(part_id: str, answer: Any, seed: np.random.SeedSequence, plain: Verdict) -> Verdict:
    """A verdict whose search was held back, with what the search finds. Its mark stands."""
    with harmless():
        again = registry.assess(part_id, answer, seed)
        if (again.status, again.credit) == (plain.status, plain.credit):
            return again
    return plain


def _if_no_worse(
    part_id: str, answer: Any, seed: np.random.SeedSequence, credit: float
) -> Verdict | None:
    """With no gain in credit, a replay's message is still the one about this part's own fault."""
    with searching_if(lambda: credit == 0) as gate:
        verdict = registry.assess(part_id, answer, seed)
    if verdict.credit < credit or verdict.status == "unattempted":
        return None
    return _searched(part_id, answer, seed, verdict) if gate.held else verdict


@dataclass
class Session:
    """One kernel's verdicts and hints. While it is `muted`, `check` and `hint` do nothing."""

    verdicts: dict[str, Verdict] = field(default_factory=dict)
    carried: set[str] = field(default_factory=set)  # judged with stand-ins, so still off in value
    hints_given: Counter[str] = field(default_factory=Counter)
    muted: bool = False

    def show_verdict(self, part_id: str, answer: Any) -> Verdict:
        """Judge an answer, remember the verdict, and show it with a copy for the grader to read."""
        _, part = registry.locate(part_id)
        try:
            verdict = self._judge(part_id, answer)
        except KeyboardInterrupt as interrupt:
            message = "Your code ran out of time, or was interrupted. Is there an endless loop?"
            message = f"{message}\n{students_line(interrupt)}".strip()
            verdict = Verdict("error", 0.0, message, OUT_OF_TIME)
        self.verdicts[part_id] = verdict
        footer = ""
        if isinstance(part, CallablePart) and part.library:
            footer = f"Later parts may use `hoggfit.{part.library[0].__name__}` in place of yours."
        formula = typeset(part, answer) if isinstance(part, Expression) and not is_grading() else ""
        panel = panels.verdict_panel(part_id, verdict, part.hints, footer, formula)
        panels.show(*panel, to_metadata(part_id, verdict))
        return verdict

    def _judge(self, part_id: str, answer: Any) -> Verdict:
        from IPython import get_ipython

        seed, shell = _seed(part_id), get_ipython()
        plan = cache(lambda: self._plan(part_id, answer, shell))
        # A replay's verdict is usually the one shown, so the search for the fault waits for it.
        with searching_if(lambda: plan() is None) as gate:
            first = registry.assess(part_id, answer, seed)
        self.carried.discard(part_id)
        if first.status == "correct" or (replay := plan()) is None:
            return first

        def explained() -> Verdict:
            return _searched(part_id, answer, seed, first) if gate.held else first

        used = ", ".join(f"`{name}`" for name in replay.stand_ins)
        note = f"This builds on {used}, which has not passed."
        try:
            with self._rehearsal(), replay.answer(shell.user_ns) as replayed:
                second = _if_no_worse(part_id, replayed, seed, first.credit)
        except KeyboardInterrupt:
            if is_grading():
                raise
            first = explained()
            return replace(first, message=f"{first.message}\n{note} Put that right first.")
        if second is None:
            return explained()
        self.carried.add(part_id)
        note += " It was judged with a right version in its place, so that one mistake costs once."
        return replace(second, message=f"{second.message}\n{note}")

    def _plan(self, part_id: str, answer: Any, shell: Any) -> Replay | None:
        """A replay with right versions of the earlier parts that it uses, if any failed."""
        if shell is None or shell.user_ns.get(part_id, ...) is not answer:
            return None
        notebook, _ = registry.locate(part_id)
        earlier = takewhile(lambda part: part.id != part_id, registry.parts(notebook).values())
        passed = {name for name, seen in self.verdicts.items() if seen.status == "correct"}
        unproven = {p.id: p.stand_in for p in earlier if p.id not in passed - self.carried}
        with quietly():
            history = shell.history_manager.input_hist_raw
            replay = Replay.plan(part_id, unproven, shell.user_ns, history)
        return replay if replay.stand_ins else None

    @contextmanager
    def _rehearsal(self) -> Iterator[None]:
        """Mute any checks in the cells that are run again, and interrupt cells that are slow."""
        timer = threading.Timer(REPLAY_SECONDS, _thread.interrupt_main)
        if not is_grading():
            timer.start()
        muted, self.muted = self.muted, True
        try:
            yield
        finally:
            self.muted = muted
            timer.cancel()


current = Session()


def _score_for_nbgrader(notebook: str, part_id: str, verdict: Verdict) -> float | None:
    """For `nbgrader validate`. A course's `autograde` scores the verdict by its own points."""
    for cell in registry.blank_cells(notebook):
        if (marks := cell["metadata"].get("nbgrader", {})).get("grade_id") == f"{part_id}-check":
            return score(verdict, marks["points"])
    # An instructor's part, whose points are not known here. To nbgrader, None means all of them.
    return None if verdict.status == "correct" else 0.0


def check(part_id: str, answer: Any) -> float | None:
    """Show the verdict on an answer.

    Parameters
    ----------
    part_id : str
        The name of the function or variable that the task asks for.
    answer
        That function or variable.

    Returns
    -------
    float or None
        The score, under nbgrader. Otherwise None, so that nothing more is shown.

    Examples
    --------
    >>> check("line_values", lambda b, m, x: m * x + b)
    ✓ Correct: line_values
    """
    if current.muted:
        return None
    try:
        notebook, _ = registry.locate(part_id)
    except InputError as error:
        if is_grading():
            raise  # a cell that returns nothing would earn full marks
        print(error)
        return None
    verdict = current.show_verdict(part_id, answer)
    return _score_for_nbgrader(notebook, part_id, verdict) if is_grading() else None


def hint(part_id: str) -> None:
    """Show the next hint for a part, gentlest first. After the last, it stays on the last.

    Parameters
    ----------
    part_id : str
        The name of the function or variable that the task asks for.

    Examples
    --------
    >>> hint("line_values")
    Hint 1 of 2: A line's height is its slope times x, plus its intercept.
    """
    if current.muted:
        return
    try:
        _, part = registry.locate(part_id)
    except InputError as error:
        print(error)
        return
    if not part.hints:
        print(f"There are no hints for {part_id}.")
        return
    given = current.hints_given[part_id] = min(current.hints_given[part_id] + 1, len(part.hints))
    panels.show(*panels.hint_panel(given, part.hints))


def progress(notebook: str | None = None) -> None:
    """Show the latest verdict on each part of a notebook, or your way through the whole course.

    Parameters
    ----------
    notebook : str, optional
        The notebook's name, without `.ipynb`. With none, all your saved notebooks are summed up.

    Examples
    --------
    >>> progress("09-your-own-data")  # doctest: +ELLIPSIS
    0 of ... checks pass
    ...
    """
    statuses = {name: verdict.status for name, verdict in current.verdicts.items()}
    if notebook is None:
        if not is_grading():
            panels.show(*overview.course_panel(course_checks.NOTEBOOKS_FOLDER, statuses))
        return
    rows = [
        (exercise, part.id, statuses.get(part.id, "unattempted"))
        for exercise, group in registry.exercises(notebook).items()
        for part in group
    ]
    # The student's copy may be from a release that had fewer parts.
    saved = Path(f"{notebook}.ipynb")
    text = saved.read_text("utf-8", "replace") if saved.is_file() else ""
    held = [row for row in rows if f"{row[1]}-check" in text or row[1] in statuses]
    panels.show(*panels.progress_panel(held if "-check" in text and held else rows))
