"""Set up the Jinja templates of the feedback and the report. Their pages hold no script."""

from urllib.parse import quote

import jinja2
from markupsafe import Markup

from hoggfit.workbook.display.panels import as_html
from hoggfit.workbook.registry import NOTEBOOKS
from hoggfit.workbook.verdict import message_without_status
from hoggfit_grading import files
from hoggfit_grading.reports import markdown


def short_name(notebook: str) -> str:
    """Return the number of one of the workbook's notebooks, or the whole name of any other."""
    return notebook[:2] if notebook in NOTEBOOKS else notebook


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters.update(
    markdown=markdown.render,
    message=lambda text: Markup(as_html(message_without_status(text))),
    points=files.as_number,
    link=lambda name: quote(name, safe=""),
    short=short_name,
    lost=lambda part: part.lost,
    counted=lambda count, thing: f"{files.as_number(count)} {thing}{'s' * (count != 1)}",
    percent=lambda share: f"{int(100 * share + 1e-6)}%",
)
TEMPLATES.tests.update(losing=lambda part: part.lost, waiting=lambda part: part.is_waiting)
