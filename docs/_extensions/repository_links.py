"""A Sphinx extension that makes links that were written for GitHub work in the built manual.

A link to the README, the changelog or a notebook goes to the page that shows it. MyST offers any
other file outside docs/ as a download, and warns of one that does not exist.
"""

import os
import re
from pathlib import Path

from sphinx.application import Sphinx

# The path in a Markdown link or image, without any #heading. An address has a colon, so is left.
_LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
_PAGES = {"README.md": "index.md", "CHANGELOG.md": "reference/changelog.md"}


def _relinked(text: str, written_in: Path, shown_in: Path, docs: Path) -> str:
    """Return Markdown whose links, relative to the folder `written_in`, work from `shown_in`."""

    def relink(link: re.Match[str]) -> str:
        target = (written_in / link[0]).resolve()
        chapter = docs / "chapters" / f"{target.stem}.md"
        if target.suffix == ".ipynb" and chapter.exists():
            target = chapter
        elif target.parent == docs.parent and target.name in _PAGES:
            target = docs / _PAGES[target.name]
        elif not target.exists():
            return link[0]  # it may be code, such as f[0](x)
        return Path(os.path.relpath(target, shown_in)).as_posix()

    return _LINK.sub(relink, text)


def _on_source(app: Sphinx, page: str, source: list[str]) -> None:
    folder = (app.srcdir / page).parent
    source[0] = _relinked(source[0], folder, folder, app.srcdir)


def _on_include(app: Sphinx, included: Path, _: str, source: list[str]) -> None:
    shown_in = (app.srcdir / app.env.docname).parent
    source[0] = _relinked(source[0], (app.srcdir / included).parent, shown_in, app.srcdir)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("source-read", _on_source)
    app.connect("include-read", _on_include)
    return {"parallel_read_safe": True}
