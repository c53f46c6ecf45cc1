"""The workbook as a static site, made by nbconvert: blank tasks, and demonstrations with output."""

import copy
import html
import re
import shutil
from pathlib import Path

from jinja2 import PackageLoader
from jupyter_server_mathjax.app import STATIC_ASSETS_PATH
from nbconvert import HTMLExporter
from nbformat import NotebookNode

from hoggfit.workbook.registry import NOTEBOOKS, notebook_path
from hoggfit_grading import files
from hoggfit_grading.authoring.handout import zip_of
from hoggfit_grading.authoring.standalone import standalone
from hoggfit_grading.limits import Limits
from hoggfit_grading.masters import blanks, stamp
from hoggfit_grading.masters.cells import checked_part, is_answer
from hoggfit_grading.masters.master import blank_notebooks

_STYLE = """<style>
main { max-width: 58rem; margin: auto; } .jp-InputPrompt, .jp-OutputPrompt { display: none; }
nav { font: 14px/2 sans-serif; padding: 0 2rem 1rem; }
nav a { margin-right: 1em; color: #0072b2; white-space: nowrap; }
nav p { margin: 0.5em 0 0; } nav p a { margin: 0; text-decoration: underline; }
</style>"""
_ALL = "hoggfit-notebooks.zip"
_OFFER = f"""<p>To do the exercises, <a href="{{0}}" download>download this notebook</a> or
<a href="{_ALL}" download>all of them</a>. Each works alone, in Colab, VS Code or Jupyter.</p>"""


def _page(name: str) -> str:
    return "index.html" if name == NOTEBOOKS[0] else f"{name}.html"


def _described(cell: NotebookNode) -> NotebookNode:
    """A demonstration with its pictures as HTML, since nbconvert's template gives them no `alt`."""
    for output in cell.outputs:
        if "alt" in cell.metadata and (picture := output.get("data", {}).get("image/png")):
            alt, source = html.escape(cell.metadata.alt), f"data:image/png;base64,{picture.strip()}"
            output.data = {"text/html": f'<img alt="{alt}" src="{source}">'}
    return cell


def _write_notebooks(folder: Path) -> None:
    """The standalone notebooks, as a course that has changed nothing hands them out."""
    contents = {}
    for name, blank in copy.deepcopy(blank_notebooks()).items():
        stamp.add(blank, name, Limits(), ())
        contents[f"{name}.ipynb"] = standalone(blank, name, {}, NOTEBOOKS)
    for file, content in (*contents.items(), (_ALL, zip_of(contents))):
        files.write(folder / file, content)


def build_site(folder: Path) -> Path:
    """Write the site, which needs no network, and return its front page."""
    shutil.copytree(STATIC_ASSETS_PATH, folder / "mathjax", dirs_exist_ok=True)
    _write_notebooks(folder)
    exporter = HTMLExporter(
        extra_loaders=[
            PackageLoader("hoggfit_grading", "desk/jupyter/nbconvert/templates/formgrade")
        ],
        mathjax_url="mathjax",
        require_js_url="",
        exclude_anchor_links=True,
    )
    titles = {
        n: b.cells[0].source.split("\n")[0].lstrip("# ") for n, b in blank_notebooks().items()
    }
    links = "".join(f'<a href="{_page(name)}">{title}</a> ' for name, title in titles.items())
    for name, blank in blank_notebooks().items():
        notebook = blanks.read_notebook(notebook_path(blanks.shipped("solutions"), name))
        pairs = zip(blank.cells, notebook.cells, strict=True)
        notebook.cells = [
            own
            if is_answer(own) or own.cell_type != "code" or "progress" in own.id
            else _described(run)
            for own, run in pairs
            if not checked_part(own) and own.id != "progress"
        ]
        page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": titles[name]}})
        page = re.sub(
            r'href="\.\./[\w-]+/([\w-]+)\.ipynb"', lambda match: f'href="{_page(match[1])}"', page
        )
        page = re.sub(
            r'<script src="">\s*</script>|<script type="module">.*?</script>', "", page, flags=re.S
        )
        top = f"{_STYLE}<main><nav>{links}{_OFFER.format(f'{name}.ipynb')}</nav>"
        files.write(folder / _page(name), page.replace("<main>", top, 1))
    return folder / "index.html"
