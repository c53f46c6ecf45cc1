"""What a student calls in a notebook. The latest verdicts are kept for the kernel's life."""

import json
import os
import zlib
from collections import Counter
from dataclasses import asdict
from itertools import takewhile
from typing import Any

import numpy as np

from hoggfit.workbook import panels, registry
from hoggfit.workbook.calling import students_line
from hoggfit.workbook.follow_through import replay
from hoggfit.workbook.functions import CallablePart
from hoggfit.workbook.verdict import Verdict

_verdicts: dict[str, Verdict] = {}
_carried: set[str] = set()  # right only thanks to stand-ins, so their values are still off
_hints_given: Counter[str] = Counter()


def is_grading() -> bool:
    """Whether nbgrader is running the notebook."""
    return bool(os.environ.get("NBGRADER_EXECUTION"))


def _shell() -> Any:
    from IPython import get_ipython

    return get_ipython()


def _seed(part_id: str) -> np.random.SeedSequence:
    """Fresh for a student; under a course's private seed, the same on every run."""
    secret = os.environ.get("HOGGFIT_SEED")
    if secret is None:
        return np.random.SeedSequence()
    return np.random.SeedSequence([*secret.encode(), zlib.crc32(part_id.encode())])


def _judge(part_id: str, answer: Any) -> Verdict:
    seed, shell = _seed(part_id), _shell()
    verdict = registry.assess(part_id, answer, seed)
    _carried.discard(part_id)
    if verdict.status == "correct" or shell is None:
        return verdict
    namespace = shell.user_ns
    if namespace.get(part_id, ...) is not answer:
        return verdict
    notebook, _ = registry.locate(part_id)
    earlier = takewhile(lambda part: part.id != part_id, registry.parts(notebook).values())
    passed = {name for name, seen in _verdicts.items() if seen.status == "correct"} - _carried
    unproven, saved = [part for part in earlier if part.id not in passed], dict(namespace)
    try:
        replaced = replay(part_id, unproven, namespace, shell.history_manager.input_hist_parsed)
        second = (
            registry.assess(part_id, namespace.get(part_id, ...), seed) if replaced else verdict
        )
    finally:
        for name in set(namespace) - set(saved):
            del namespace[name]
        namespace.update(saved)
    # With no gain in credit, the second message is still the one about this part's own fault.
    if not replaced or second.credit < verdict.credit or second.status == "unattempted":
        return verdict
    _carried.add(part_id)
    note = (
        f"This builds on {', '.join(f'`{name}`' for name in replaced)}, which has not passed. "
        "It was judged with a right version in its place, so that one mistake costs once."
    )
    return Verdict(second.status, second.credit, f"{second.message}\n{note}")


def _points(notebook: str, part_id: str) -> float:
    path = registry.notebook_path(registry.student_notebooks(), notebook)
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    marks = (cell["metadata"].get("nbgrader", {}) for cell in cells)
    return float(next(m["points"] for m in marks if m.get("grade_id") == f"{part_id}-check"))


def show_verdict(part_id: str, answer: Any) -> Verdict:
    """Judge an answer, remember the verdict, and show it with a copy for the grader to read."""
    _, part = registry.locate(part_id)
    try:
        verdict = _judge(part_id, answer)
    except KeyboardInterrupt as interrupt:
        message = "Your code ran out of time, or was interrupted. Is there an endless loop?"
        verdict = Verdict("error", 0.0, f"{message}\n{students_line(interrupt)}".strip())
    _verdicts[part_id] = verdict
    footer = ""
    if isinstance(part, CallablePart) and part.library:
        footer = f"Later parts may use `hoggfit.{part.library[0].__name__}` in place of yours."
    record = {"hoggfit": {"part": part_id, **asdict(verdict)}}
    panels.show(*panels.verdict_panel(part_id, verdict, part.hints, footer), record)
    return verdict


def check(part_id: str, answer: Any) -> float | None:
    """Show the verdict on an answer.

    Under nbgrader, returns the score. Otherwise returns None, so that nothing more is shown.
    """
    try:
        notebook, _ = registry.locate(part_id)
    except ValueError as error:
        if is_grading():
            raise  # a cell that returns nothing would earn full marks
        print(error)
        return None
    credit = show_verdict(part_id, answer).credit
    # A plain float: nbgrader gives full marks for any value that it cannot parse.
    return round(credit * _points(notebook, part_id), 4) if is_grading() else None


def hint(part_id: str) -> None:
    """Show the next hint for a part, gentlest first. After the last, it stays on the last."""
    try:
        _, part = registry.locate(part_id)
    except ValueError as error:
        print(error)
        return
    _hints_given[part_id] = min(_hints_given[part_id] + 1, len(part.hints))
    panels.show(*panels.hint_panel(_hints_given[part_id], part.hints))


def progress(notebook: str) -> None:
    """Show the latest verdict on each part of a notebook."""
    rows = [
        (exercise, part.id, _verdicts[part.id].status if part.id in _verdicts else "unattempted")
        for exercise, group in registry.exercises(notebook).items()
        for part in group
    ]
    panels.show(*panels.progress_panel(rows))
