"""One mistake costs once: judge an answer again, as if the earlier answers had been right."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hoggfit.workbook.calling import quietly
from hoggfit.workbook.dataflow import names
from hoggfit.workbook.verdict import Part


def _cells_behind(
    part_id: str, history: Sequence[str], stops: set[str]
) -> tuple[list[str], set[str]]:
    """The cells that led to an answer, in order, and those of `stops` that they use."""
    needed, used, cells = {part_id}, set(), []
    for source in reversed(history):
        cell = names(source)
        if cell.binds & needed:
            cells.append(source)
            used |= cell.uses & stops
            needed = (needed - cell.binds | cell.uses) - stops
    return cells[::-1], used


def replay(
    part_id: str, unproven: Sequence[Part], namespace: dict[str, Any], history: Sequence[str]
) -> list[str]:
    """Rerun the cells behind an answer in `namespace`, with right versions of `unproven` parts.

    Returns the parts that were replaced: none, if the answer used none.
    The caller puts the namespace back afterwards.
    """
    from IPython.utils.capture import capture_output

    cells, used = _cells_behind(part_id, history, {part.id for part in unproven})
    stand_ins = {
        part.id: value
        for part in unproven
        if part.id in used and (value := part.stand_in()) is not None
    }
    if not stand_ins:
        return []
    # The cells may change arrays in place, and the student's own must stay as they are.
    namespace.update({k: v.copy() for k, v in namespace.items() if type(v) in (np.ndarray, list)})
    with capture_output(), quietly():
        for source in cells:
            namespace.update(stand_ins)
            try:
                exec(source, namespace)
            except (Exception, SystemExit):
                continue
    namespace.update(stand_ins)
    return list(stand_ins)
