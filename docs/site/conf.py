"""Sphinx's settings. The sources are the repository's own pages, so their links work in both."""

from pathlib import Path

import robcovstat

project = "robcovstat"
release = robcovstat.__version__
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/**.md",
    "vignettes/README.md",
    "vignettes/*.ipynb",
]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
]

default_role = "py:obj"
smartquotes = False  # readers copy options such as "auto" from the text
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_use_ivar = True
strip_signature_backslash = True  # or a name such as covariance_ is read as a link
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests hold the notebooks to their saved outputs

html_theme = "furo"
html_title = f"robcovstat {release}"
html_show_copyright = html_copy_source = False
html_static_path = ["static"]
html_css_files = ["tables.css"]

_HERE = Path(__file__).parent


def _add_contents(app, name, source):
    """Only Sphinx understands these, so the pages themselves stay plain Markdown."""
    if name == root_doc:
        source[0] += "\n" + (_HERE / "contents.txt").read_text(encoding="utf-8")
    elif name == "vignettes/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*\n```\n"


def _add_index(app, error):
    """A web server looks for index.html."""
    if error is None and app.builder.format == "html":
        (app.outdir / "index.html").write_bytes((app.outdir / f"{root_doc}.html").read_bytes())


def setup(app):
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
