"""What nbgrader's own commands need in order to work on a hoggfit course."""

import os
import secrets
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbgrader.preprocessors import NbGraderPreprocessor
from traitlets.config import Config

from hoggfit_grading import files
from hoggfit_grading.cells import checked_part
from hoggfit_grading.marking import score_cell

RUBRIC_TAG = "hoggfit-rubric"
MARKING = "HOGGFIT_MARKING"  # set in the environment by `hoggfit course mark`


class ScoreVerdicts(NbGraderPreprocessor):  # type: ignore[misc]
    """Scale each check's credit to the points that this course gives it."""

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> tuple[Any, Any]:
        if checked_part(cell):
            score_cell(cell)
        return cell, resources


class DropRubrics(NbGraderPreprocessor):  # type: ignore[misc]
    """Keep the rubrics that a marker sees out of nbgrader's own feedback."""

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[Any, Any]:
        notebook.cells = [c for c in notebook.cells if RUBRIC_TAG not in c.metadata.get("tags", ())]
        return notebook, resources


def private_seed(root: Path) -> str:
    """The secret from which a course's test data are drawn. It is made on first use."""
    path = root / "seed.txt"
    if not path.exists():
        files.write(path, secrets.token_hex(16) + "\n")
        path.chmod(0o600)
    return path.read_text(encoding="utf-8").strip()


def configure_notebooks(c: Config) -> None:
    """Settings that turn a solution notebook into a student's."""
    # nbgrader's own stub raises, which would stop Run All at the first blank answer.
    c.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE"}


def configure(c: Config, root: Path) -> None:
    """All the settings, for the course in `root`."""
    configure_notebooks(c)
    c.CourseDirectory.source_directory = "solutions"
    c.CourseDirectory.release_directory = "notebooks"
    c.Autograde.autograde_preprocessors = [
        "nbgrader.preprocessors.Execute",
        ScoreVerdicts,
        "nbconvert.preprocessors.ClearMetadataPreprocessor",
        "nbgrader.preprocessors.LimitOutput",
        "nbgrader.preprocessors.SaveAutoGrades",
        "nbgrader.preprocessors.AssignLatePenalties",
        "nbgrader.preprocessors.CheckCellMetadata",
    ]
    c.GenerateFeedback.preprocessors.prepend([DropRubrics])
    if os.environ.get(MARKING):  # marking uses no exchange, but logs an error if there is none
        c.Exchange.root = str(root)
    os.environ["HOGGFIT_SEED"] = private_seed(root)
