"""Sphinx's settings for the manual. `.ci/build-manual` builds it, with no network and no kernel."""

import sys
from pathlib import Path

from jupyter_server_mathjax.app import STATIC_ASSETS_PATH

import hoggfit

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "hoggfit"
release = hoggfit.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx_argparse_cli",
    "chapter_pages",
    "repository_links",
]
exclude_patterns = ["_build"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True  # as in Jupyter, $$ need not start a paragraph
myst_heading_anchors = 4  # so that links to headings are written as for GitHub
smartquotes = False  # it would turn the -- of a flag into a dash

default_role = "py:obj"  # `name` in a docstring links to that name, if it is public
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give types and shapes
autodoc_preserve_defaults = True
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"hoggfit {release}"
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False

# The pages work offline, with the MathJax 2 that hoggfit installs. It has only the STIX fonts.
html_static_path = ["_static", str(STATIC_ASSETS_PATH)]
mathjax_path = "MathJax.js"
mathjax2_config = {
    "config": ["TeX-AMS-MML_HTMLorMML-full.js"],
    "HTML-CSS": {"availableFonts": [], "preferredFont": None, "webFont": "STIX-Web"},
}
myst_update_mathjax = False  # it would add settings for a later MathJax
