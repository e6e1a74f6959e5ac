"""The site: `sphinx-build -W docs build/site`, with the package and its `docs` extra installed."""

import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = html_title = "safestock"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "public_names",
]

myst_heading_anchors = 4  # so that links to headings are written as for plain Markdown
smartquotes_action = "D"  # dashes only: the quotes in docstrings are Python's

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types, in words
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_site/site.css"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False


def link_readme_to_home(app, page, source):
    source[0] = re.sub(r"\]\(((?:\.\./)*)\.\./README\.md", r"](\1index.md", source[0])


def setup(app):
    app.connect("source-read", link_readme_to_home)
