"""What nbgrader's own commands need in order to work on a hoggfit course.

Every course's nbgrader_config.py imports `configure` from here.
"""

import os
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbgrader.preprocessors import NbGraderPreprocessor
from traitlets import Unicode
from traitlets.config import Config

from hoggfit.workbook import course_checks
from hoggfit_grading.course.folder import database_url, private_seed
from hoggfit_grading.desk.serving import MARKING
from hoggfit_grading.marking.markers_copy import RUBRIC_TAG
from hoggfit_grading.marking.verdicts import leave_score, verdict_of
from hoggfit_grading.masters.blanks import configure_stub
from hoggfit_grading.masters.cells import is_automatic
from hoggfit_grading.masters.standalone import ordinary


class DropSetUp(NbGraderPreprocessor):  # type: ignore[misc]
    """Never run the copy of hoggfit that a standalone notebook carries."""

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[Any, Any]:
        notebook.cells = ordinary(notebook.cells)
        return notebook, resources


class UseCourseChecks(NbGraderPreprocessor):  # type: ignore[misc]
    """Point the kernel to the instructor's checks, so that it never reads a student's copy."""

    solutions = Unicode().tag(config=True)

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[Any, Any]:
        name = resources["nbgrader"]["assignment"]
        path = Path(self.solutions, name, name + course_checks.SUFFIX)
        os.environ[course_checks.VARIABLE] = str(path) if path.exists() else ""
        return notebook, resources


class ScoreVerdicts(NbGraderPreprocessor):  # type: ignore[misc]
    """Score each test cell as `hoggfit grade` does."""

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> tuple[Any, Any]:
        if is_automatic(cell):
            leave_score(cell, verdict_of(cell))
        return cell, resources


class DropRubrics(NbGraderPreprocessor):  # type: ignore[misc]
    """Keep the rubrics that a marker sees out of nbgrader's own feedback."""

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[Any, Any]:
        notebook.cells = [c for c in notebook.cells if RUBRIC_TAG not in c.metadata.get("tags", ())]
        return notebook, resources


def configure(c: Config, root: Path) -> None:
    """All the settings, for the course in `root`."""
    configure_stub(c)
    c.CourseDirectory.source_directory = "solutions"
    c.CourseDirectory.release_directory = "notebooks"
    c.CourseDirectory.db_url = database_url(root)
    c.UseCourseChecks.solutions = str(root / "solutions")
    c.Autograde.sanitize_preprocessors.prepend([DropSetUp])
    c.Autograde.autograde_preprocessors = [
        UseCourseChecks,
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
