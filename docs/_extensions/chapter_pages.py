"""A Sphinx extension that writes a page for each notebook, without solutions, in docs/chapters/.

Nothing is executed: the figures are those that are stored with the solutions.
"""

import base64
import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode
from sphinx.application import Sphinx

from hoggfit.workbook.registry import NOTEBOOKS
from hoggfit_grading.authoring import site


def _fenced(language: str, text: str) -> str:
    """Return a block of Markdown. Its fence is longer than any that the text is likely to hold."""
    return f"`````{language}\n{text.rstrip()}\n`````"


def _outputs(cell: NotebookNode, name: str, folder: Path) -> Iterator[str]:
    """Yield each of a code cell's outputs as Markdown, and save its pictures in `folder`."""
    for number, output in enumerate(cell.outputs):
        data = output.get("data", {})
        if "image/png" in data:
            picture = folder / f"{name}-{cell.id}-{number}.png"
            picture.write_bytes(base64.b64decode(data["image/png"]))
            yield _fenced(f"{{image}} {picture.name}", f":alt: {json.dumps(cell.metadata.alt)}")
        else:
            text = output.text if output.output_type == "stream" else data["text/plain"]
            yield _fenced("{code-block} text", f":class: output\n\n{text}")


def _page(name: str, folder: Path) -> str:
    """Return a notebook's page as Markdown, with the links to download it under its title."""
    blocks = []
    for cell in site.public_notebook(name).cells:
        if cell.cell_type == "code":
            blocks += [_fenced("ipython3", cell.source), *_outputs(cell, name, folder)]
        else:
            blocks.append(cell.source)
    title, body = "\n\n".join(blocks).split("\n", 1)
    downloads = site.DOWNLOADS.format(notebook=f"{name}.ipynb", all=site.ZIP_NAME)
    return f"{title}\n\n{downloads}\n\n{body}\n"


def _write_chapters(app: Sphinx) -> None:
    """Write the pages' sources afresh, and put the standalone notebooks beside the built pages."""
    folder = Path(app.srcdir, "chapters")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name in NOTEBOOKS:
        (folder / f"{name}.md").write_text(_page(name, folder), "utf-8")
    site.write_notebooks(Path(app.outdir, "chapters"))


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("builder-inited", _write_chapters)
    return {"parallel_read_safe": True}
