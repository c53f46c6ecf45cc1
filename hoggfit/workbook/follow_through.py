"""One mistake costs once: judge an answer again, as if the earlier answers had been right."""

import ast
from collections.abc import Sequence
from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np

from hoggfit.workbook.calling import quietly
from hoggfit.workbook.dataflow import names, parse
from hoggfit.workbook.verdict import Part


def _cells_behind(part_id: str, history: Sequence[str], stops: set[str]) -> list[str]:
    """The cells that led to an answer, in order. Names in `stops` are not traced further."""
    needed, cells = {part_id}, []
    for source in reversed(history):
        cell = names(source)
        if cell.binds & needed:
            cells.append(source)
            needed = (needed - cell.binds | cell.uses) - stops
    return cells[::-1]


def replay(
    part_id: str, unproven: Sequence[Part], namespace: dict[str, Any], history: Sequence[str]
) -> list[str]:
    """Rerun the cells behind an answer in `namespace`, with right versions of `unproven` parts.

    Returns the parts that were replaced: none, if the answer used none.
    The caller puts the namespace back afterwards.
    """
    from IPython.utils.capture import capture_output

    modules = {name for name, value in namespace.items() if isinstance(value, ModuleType)}
    cells = _cells_behind(part_id, history, modules | {part.id for part in unproven})
    used = {name for source in cells for name in names(source).mentions}
    with capture_output(), quietly():
        stand_ins = {part.id: part.stand_in() for part in unproven if part.id in used}
        stand_ins = {name: value for name, value in stand_ins.items() if value is not None}
        if not stand_ins:
            return []
        # The cells may change arrays in place, and the student's own must stay as they are.
        namespace |= {k: v.copy() for k, v in namespace.items() if type(v) in (np.ndarray, list)}
        namespace |= stand_ins
        for tree in filter(None, map(parse, cells)):
            with suppress(Exception, SystemExit):
                for statement in tree.body:  # one at a time, since any may rebind an earlier part
                    exec(compile(ast.Module([statement], []), "<replay>", "exec"), namespace)
                    namespace |= stand_ins
    return list(stand_ins)
