"""Make student notebooks from solution notebooks, with nbgrader's own steps.

The steps are called one by one because `nbgrader generate_assignment --force` deletes the
release folder, along with any work in it.
"""

import copy
import logging
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors
from traitlets.config import Config

from hoggfit._text import decode
from hoggfit_grading.settings import configure_notebooks

_QUIET = logging.Logger("hoggfit.release", logging.CRITICAL)


def shipped(name: str) -> Path:
    """ "solutions" or "nbgrader_config.py": inside an installed package, or in a checkout."""
    here = Path(__file__).resolve().parent
    return next(folder / name for folder in (here, *here.parents[:2]) if (folder / name).exists())


def read_notebook(path: Path) -> NotebookNode:
    """One of the workbook's or the instructor's own notebooks."""
    try:
        notebook: NotebookNode = nbformat.reads(decode(path.read_bytes())[0], as_version=4)
    except (ValueError, nbformat.ValidationError, AttributeError) as error:
        raise ValueError(
            f"{path} is not a readable notebook ({error}): restore it from a copy."
        ) from None
    return notebook


def _apply(steps: str, notebook: NotebookNode, name: str, db_url: str = "") -> NotebookNode:
    config, notebook = Config(), copy.deepcopy(notebook)
    configure_notebooks(config)
    resources = {"nbgrader": {"notebook": name, "assignment": name, "db_url": db_url}}
    for step in steps.split():
        try:
            notebook, _ = getattr(preprocessors, step)(config=config, log=_QUIET)(
                notebook, resources
            )
        except (RuntimeError, ValueError, nbformat.ValidationError) as error:
            raise ValueError(
                f"nbgrader cannot use the solutions of {name}: {error}. Undo that edit."
            ) from None
    return notebook


def master_version(solution: NotebookNode, name: str) -> NotebookNode:
    """The blank notebook, with any hidden tests still in it."""
    return _apply(
        "LockCells ClearSolutions ClearOutput CheckCellMetadata ComputeChecksums", solution, name
    )


def student_version(master: NotebookNode, name: str) -> NotebookNode:
    """The notebook to hand out."""
    return _apply("ClearHiddenTests ClearMarkScheme ComputeChecksums", master, name)


def register(master: NotebookNode, name: str, db_url: str) -> None:
    """Record the notebook's cells and points in a gradebook."""
    _apply("SaveCells", master, name, db_url)


def dumps(notebook: NotebookNode) -> str:
    """A notebook's file, as Jupyter would write it."""
    return str(nbformat.v4.writes(notebook)) + "\n"
