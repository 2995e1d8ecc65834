"""The manual as a site, which `make docs` builds. The README is its front page."""

import re
import shutil
from pathlib import Path

import scbiglasso

project = html_title = "scbiglasso"
author = copyright = "The scbiglasso developers"
release = scbiglasso.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.rst"]
myst_heading_anchors = 4
default_role = "literal"  # Docstrings quote code as Markdown does.
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_member_order = "bysource"
napoleon_custom_sections = ["Returns"]  # As in scanpy, this section is prose.
napoleon_use_ivar = True
maximum_signature_line_length = 100
html_theme = "furo"
html_copy_source = False


def _list_pages(app, name, source):
    """In the order of the README's table, and then any other."""
    if name == root_doc:
        listed = re.findall(r"(?m)^\| \[[^]]*\]\((docs/[\w-]+)\.md\)", source[0])
        pages = dict.fromkeys([*listed, *sorted(app.env.found_docs - {root_doc})])
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```", ""])


def _add_index(app, error):
    if not error:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _list_pages)
    app.connect("build-finished", _add_index)
