"""Make a student's feedback. It has no model answers, hidden tests or anyone else's work."""

import html
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Literal

from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat.v4 import new_code_cell, new_notebook, new_output

from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.results import PartResult, StudentResult
from hoggfit_grading.masters import blanks
from hoggfit_grading.masters.cells import checked_part
from hoggfit_grading.reports import markdown
from hoggfit_grading.reports.answers import read_answers
from hoggfit_grading.reports.pages import TEMPLATES
from hoggfit_grading.reports.titles import task_titles

# Jupyter strips MathML from a notebook that it has not run, but typesets TeX itself.
_KEEPING_TEX = (
    MarkdownIt("commonmark", {"html": False})
    .disable(["image", "link", "autolink", "reference"])
    .use(dollarmath_plugin, renderer=lambda tex, _: html.escape(f"${tex}$"), double_inline=True)
)


@lru_cache(maxsize=512)
def _for_jupyter(text: str) -> Markup:
    """Render Markdown as HTML, with its maths left as TeX."""
    return Markup(_KEEPING_TEX.render(text[:50_000]))


def only(student: StudentResult, names: Sequence[str]) -> StudentResult:
    """Return a student's results on only these notebooks.

    Problems with their files are kept only if one of the notebooks is missing.
    """
    notebooks = [notebook for notebook in student.notebooks if notebook.name in names]
    problems = student.problems if len(notebooks) < len(names) else []
    return replace(student, notebooks=notebooks, problems=problems)


def _group_of(part: PartResult) -> Literal["lost", "noted", "correct", "no points"]:
    """Return the group in which the page lists a part. The last two groups are folded.

    A part is "noted" if it lost nothing, but a person has said something of it, or has yet to.
    """
    if part.lost:
        return "lost"
    if part.comment or part.appeal or part.extra_credit:
        return "noted"
    if not part.max_score:
        return "no points"
    return "noted" if part.is_waiting or part.doubt else "correct"


def _grouped(parts: Sequence[PartResult]) -> dict[str, list[PartResult]]:
    """Return the parts by group, each in the notebook's order."""
    groups: dict[str, list[PartResult]] = defaultdict(list)
    for part in parts:
        groups[_group_of(part)].append(part)
    return groups


class Feedback:
    """Makes the feedback for one course's students."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._outline = cache(self._read_outline)

    def _read_outline(self, name: str) -> tuple[dict[str, str], set[str]]:
        """Return the title of each cell's task, and the parts that a student can check."""
        cells = self._course.solution(name).cells
        return task_titles(cells), set(filter(None, map(checked_part, cells)))

    def page(
        self,
        student: StudentResult,
        expected: Sequence[str],
        typeset: Callable[[str], Markup] = markdown.render,
    ) -> str:
        """Return a student's feedback as a web page. It names any `expected` notebook they lack."""
        names = [notebook.name for notebook in student.notebooks]
        # The page already says of each of these notebooks that it is missing, or what it earned.
        said = {f"{name} is not among the files" for name in (*names, *expected)}
        return TEMPLATES.get_template("feedback.html").render(
            student=replace(student, problems=[p for p in student.problems if p not in said]),
            missing=[name for name in expected if name not in names],
            work={n.name: read_answers(self._course, n.holder, n.name) for n in student.notebooks},
            outlines={name: self._outline(name) for name in names},
            groups={n.name: _grouped(n.parts) for n in student.notebooks},
            typeset=typeset,
        )

    def notebook(self, student: StudentResult, expected: Sequence[str]) -> str:
        """Return a student's feedback as a notebook, whose one output is the page."""
        page = self.page(student, expected, _for_jupyter)
        # Jupyter strips the style sheet too, so rules take the place of the boxes.
        body = page.partition("<body>")[2].rpartition("</body>")[0]
        body = re.sub(r'<(?=(?:section|details) class="box)', "<hr><", body)
        cell = new_code_cell(
            "# Your feedback is below. Running this would clear it.", id="feedback"
        )
        cell.outputs = [new_output("display_data", {"text/html": body})]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        return blanks.dumps(new_notebook(cells=[cell], metadata={"kernelspec": kernel}))
