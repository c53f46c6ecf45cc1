"""What a handout says of its course, so that a student's `check` and `submit` act as `grade` will.

It is kept in the notebook's metadata, and in a standalone one's payload too. The grader takes from
it only a hint of which notebook it is.
"""

import base64
import copy
import json
import zlib
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from nbformat import NotebookNode, from_dict

from hoggfit._text import decode
from hoggfit_grading.limits import Limits
from hoggfit_grading.masters import payload
from hoggfit_grading.masters.cells import grade_id, is_graded, without_points
from hoggfit_grading.masters.master import blank_notebooks


def _outline(notebook: NotebookNode) -> list[tuple[str | None, str]]:
    return [(grade_id(cell), without_points(cell.source)) for cell in notebook.cells]


def add(blank: NotebookNode, name: str, limits: Limits, files: Collection[str]) -> None:
    """Note the points, limits and files, and the whole notebook if it is not the workbook's own."""
    graded = filter(is_graded, blank.cells)
    stamp: dict[str, Any] = {"points": {grade_id(c): c.metadata.nbgrader.points for c in graded}}
    if files:
        stamp["files"] = sorted(files)
    if limits != Limits():
        stamp["limits"] = asdict(limits)
    if name not in blank_notebooks() or _outline(blank) != _outline(blank_notebooks()[name]):
        packed = zlib.compress(json.dumps(blank, sort_keys=True).encode())
        stamp |= {"notebook": name, "blank": base64.b64encode(packed).decode()}
    blank.metadata["hoggfit"] = stamp


@dataclass
class Stamp:
    """Empty for a notebook that no course handed out.

    `contents` are those of the instructor's `files`, if the notebook carries them inside it.
    """

    points: dict[str, float] = field(default_factory=dict)
    limits: dict[str, int] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    blanks: dict[str, NotebookNode] = field(default_factory=dict)
    contents: dict[str, bytes] = field(default_factory=dict)

    def blank(self, name: str) -> NotebookNode:
        """The notebook as it was handed out."""
        if name in self.blanks:
            return self.blanks[name]
        blank = copy.deepcopy(blank_notebooks()[name])
        if self.points:
            blank.cells = [c for c in blank.cells if not is_graded(c) or grade_id(c) in self.points]
            for cell in filter(is_graded, blank.cells):
                cell.metadata.nbgrader.points = self.points[grade_id(cell) or ""]
        return blank


def in_metadata(raw: bytes) -> Stamp:
    """The stamp in a notebook's metadata. One that is damaged counts as none."""
    try:
        found = json.loads(decode(raw)[0], strict=False)["metadata"]["hoggfit"]
        stamp = Stamp({name: float(value) for name, value in found["points"].items()})
        known = {limit.name for limit in fields(Limits)}
        stamp.limits = {k: int(v) for k, v in found.get("limits", {}).items() if k in known}
        stamp.files = list(map(str, found.get("files", ())))
        if "blank" in found:
            document = json.loads(zlib.decompress(base64.b64decode(found["blank"])))
            stamp.blanks = {str(found["notebook"]): from_dict(document)}
    except (KeyError, TypeError, ValueError, AttributeError, zlib.error):
        return Stamp()
    return stamp


def read(raw: bytes) -> Stamp:
    """The stamp in a student's own file. An editor may drop metadata, but keeps the payload."""
    carried = payload.unpack(decode(raw)[0])
    copies = (content for name, content in carried.items() if name.startswith(payload.NOTEBOOKS))
    stamp = in_metadata(next(copies, raw))
    names = (name for name in stamp.files if payload.COURSE + name in carried)
    stamp.contents = {name: carried[payload.COURSE + name] for name in names}
    return stamp
