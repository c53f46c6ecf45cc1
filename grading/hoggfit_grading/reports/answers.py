"""Read what a student wrote and drew for each task, from the marker's copy of their notebook."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from hoggfit_grading import files
from hoggfit_grading.course.folder import Course
from hoggfit_grading.masters.cells import grade_id
from hoggfit_grading.repair.photos import PHOTO


def _joined(text: str | list[str]) -> str:
    """Return text that a notebook's file holds either whole or as lines."""
    return text if isinstance(text, str) else "".join(text)


@dataclass
class ShownAnswer:
    """One task, with the student's code, output, text and pictures for it.

    `alt` is the figures' alternative text, and `printed` is the code's text output and errors.
    `test_output` is what a plain test printed, and is kept under the id of the test's own cell.
    """

    task: str = ""
    alt: str = ""
    code: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    photos: list[str] = field(default_factory=list)
    printed: list[str] = field(default_factory=list)
    test_output: str = ""

    def add(self, cell: dict[str, Any]) -> None:
        """Add one of the student's cells."""
        source = _joined(cell["source"])
        if cell["cell_type"] == "code":
            self.code.append(source)
            self.alt = cell["metadata"].get("alt", self.alt)
            pictures = (output.get("data", {}).get("image/png") for output in cell["outputs"])
            self.figures += [_joined(picture).strip() for picture in pictures if picture]
            for output in cell["outputs"]:
                data = output.get("data", {})
                if output["output_type"] == "error":
                    self.printed.append(f"{output['ename']}: {output['evalue']}\n")
                elif "image/png" not in data:
                    self.printed.append(_joined(output.get("text", data.get("text/plain", ""))))
        else:
            self.text.append(cell["metadata"].get("hoggfit", {}).get("text", source))
            self.photos += PHOTO.findall(source)


def read_answers(course: Course, holder: str, name: str) -> dict[str, ShownAnswer]:
    """Return a student's answers by cell id. Text outside any answer has the key ""."""
    answers: dict[str, ShownAnswer] = defaultdict(ShownAnswer)
    task, path = "", course.markers_copy(holder, name)
    for cell in files.read_json(path).get("cells", []):
        source, ours = _joined(cell["source"]), cell["metadata"].get("hoggfit", {})
        if not ours and (plain := cell["metadata"].get("nbgrader", {})).get("solution"):
            ours = {"part": plain["grade_id"]}  # graded by plain nbgrader
        if "part" in ours or "text" in ours:
            answer = answers[ours.get("part", "")]
            answer.task = answer.task or task
            answer.add(cell)
        elif "printed" in ours and (test_id := grade_id(cell)):
            answers[test_id].test_output = str(ours["printed"])
        elif cell["cell_type"] == "markdown":
            if start := re.search(r"^\*\*(Task|Written task)", source, re.M):
                task = re.sub(r"(?s)=== BEGIN MARK SCHEME.*", "", source[start.start() :])
            elif re.search("^## ", source, re.M):
                task = ""
    return answers
