"""Feedback pages and the class report: single files, with no script and nothing to download."""

import base64
import io
from collections import defaultdict
from statistics import mode
from urllib.parse import quote

import jinja2
import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hoggfit.workbook.display.panels import as_html
from hoggfit.workbook.display.style import STYLE
from hoggfit.workbook.verdict import remark
from hoggfit_grading import files
from hoggfit_grading.course.folder import Course
from hoggfit_grading.reports import markdown
from hoggfit_grading.reports.answers import read_answers
from hoggfit_grading.reports.totals import PartResult, StudentResult

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(
    markdown=markdown.render,
    message=lambda text: Markup(as_html(remark(text))),
    points=files.as_number,
    link=lambda name: quote(name, safe=""),
)


def feedback(course: Course, student: StudentResult) -> str:
    """One student's page. It has no model answers, rubrics or hidden tests."""
    work = {n.name: read_answers(course, n.holder, n.name) for n in student.notebooks}
    return _TEMPLATES.get_template("feedback.html").render(student=student, work=work)


def _histogram(percentages: list[float]) -> str:
    with matplotlib.style.context(STYLE):
        figure = Figure(figsize=(7, 2.6))
        ax = figure.subplots(gridspec_kw={"bottom": 0.2, "left": 0.08, "right": 0.98, "top": 0.95})
        ax.hist(
            [min(value, 100) for value in percentages], bins=20, range=(0, 100), edgecolor="white"
        )
        ax.set(xlabel="score on the notebooks handed in (%)", ylabel="students")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def report(students: list[StudentResult], notices: list[str]) -> str:
    """The instructor's page."""
    parts: dict[str, dict[str, list[PartResult]]] = defaultdict(lambda: defaultdict(list))
    mistakes: dict[tuple[str, str], list[str]] = defaultdict(list)
    percentages = []
    for student in students:
        if most := sum(notebook.max_score for notebook in student.notebooks):
            percentages.append(100 * student.total / most)
        for notebook in student.notebooks:
            for part in notebook.parts:
                parts[notebook.name][part.id].append(part)
                if part.status in ("wrong", "error") and part.message:
                    headline = part.message.splitlines()[0]
                    mistakes[part.id, part.cause or headline].append(headline)
    commonest = sorted(mistakes.items(), key=lambda item: -len(item[1]))[:15]
    return _TEMPLATES.get_template("report.html").render(
        students=students,
        notices=notices,
        parts=parts,
        missing={name: [s for s in students if s.score_on([name]) is None] for name in parts},
        mistakes=[(part, len(said), mode(said)) for (part, _), said in commonest],
        histogram=_histogram(percentages),
    )
