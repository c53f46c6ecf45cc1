"""Build the workbook as a static web site, with blank tasks and with demonstrations' output.

The manual's chapters are made with `public_notebook` and `write_notebooks` too.
"""

import copy
import html
import re
import shutil
from pathlib import Path

from jinja2 import PackageLoader
from jupyter_server_mathjax.app import STATIC_ASSETS_PATH
from nbconvert import HTMLExporter
from nbformat import NotebookNode

from hoggfit.workbook.display import worked_steps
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
ZIP_NAME = "hoggfit-notebooks.zip"
#: The HTML that offers the downloads, to be formatted with the addresses `notebook` and `all`.
DOWNLOADS = """<p>To do the exercises, <a href="{notebook}" download>download this notebook</a> or
<a href="{all}" download>all of them</a>. Each works alone, in Colab, VS Code or Jupyter.</p>"""
_NO_WORKED_STEP = "*Try this step in the notebook, where its check shows the worked step.*"


def _page_name(name: str) -> str:
    """Return the file name of a notebook's page. The first notebook is the front page."""
    return "index.html" if name == NOTEBOOKS[0] else f"{name}.html"


def _add_alt_text(cell: NotebookNode) -> None:
    """Turn a cell's pictures into HTML with `alt` text, which nbconvert's template omits."""
    for output in cell.get("outputs", ()):
        if "alt" in cell.metadata and (picture := output.get("data", {}).get("image/png")):
            alt = html.escape(cell.metadata.alt)
            source = f"data:image/png;base64,{picture.strip()}"
            output.data = {"text/html": f'<img alt="{alt}" src="{source}">'}


def write_notebooks(folder: Path) -> None:
    """Write each standalone notebook, with default settings, and a zip of them all."""
    contents = {}
    for name, blank in copy.deepcopy(blank_notebooks()).items():
        stamp.add(blank, name, Limits(), ())
        contents[f"{name}.ipynb"] = standalone(blank, name, {}, NOTEBOOKS)
    for file, content in (*contents.items(), (ZIP_NAME, zip_of(contents))):
        files.write(folder / file, content)


def public_notebook(name: str) -> NotebookNode:
    """Return a notebook as its page shows it, with no answers.

    Prose and answer cells come from the blank notebook, and given code has the output that is
    stored with the solutions. Check cells, worked steps and progress tables are left out.
    """
    notebook = blanks.read_notebook(notebook_path(blanks.shipped("solutions"), name))
    blank_cells = copy.deepcopy(blank_notebooks()[name].cells)
    cells = []
    for blank_cell, executed in zip(blank_cells, notebook.cells, strict=True):
        if checked_part(blank_cell) or blank_cell.id == "progress":
            continue
        blank_cell.source = worked_steps.HIDDEN.sub(_NO_WORKED_STEP, blank_cell.source)
        is_given_code = blank_cell.cell_type == "code" and not is_answer(blank_cell)
        if is_given_code and "progress" not in blank_cell.id:
            blank_cell.outputs = executed.outputs
        cells.append(blank_cell)
    notebook.cells = cells
    return notebook


def build_site(folder: Path) -> Path:
    """Write the site into `folder`, and return its front page's path. It works offline."""
    shutil.copytree(STATIC_ASSETS_PATH, folder / "mathjax", dirs_exist_ok=True)
    write_notebooks(folder)
    exporter = HTMLExporter(
        extra_loaders=[
            PackageLoader("hoggfit_grading", "desk/jupyter/nbconvert/templates/formgrade")
        ],
        mathjax_url="mathjax",
        require_js_url="",
        exclude_anchor_links=True,
    )
    titles = {
        name: blank.cells[0].source.split("\n")[0].lstrip("# ")
        for name, blank in blank_notebooks().items()
    }
    links = "".join(f'<a href="{_page_name(name)}">{title}</a> ' for name, title in titles.items())
    for name in NOTEBOOKS:
        notebook = public_notebook(name)
        for cell in notebook.cells:
            _add_alt_text(cell)
        page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": titles[name]}})
        # Point links between notebooks to their pages.
        page = re.sub(
            r'href="\.\./[\w-]+/([\w-]+)\.ipynb"',
            lambda match: f'href="{_page_name(match[1])}"',
            page,
        )
        # Drop the scripts that nbconvert would load from the network.
        page = re.sub(
            r'<script src="">\s*</script>|<script type="module">.*?</script>', "", page, flags=re.S
        )
        downloads = DOWNLOADS.format(notebook=f"{name}.ipynb", all=ZIP_NAME)
        top = f"{_STYLE}<main><nav>{links}{downloads}</nav>"
        files.write(folder / _page_name(name), page.replace("<main>", top, 1))
    return folder / "index.html"
