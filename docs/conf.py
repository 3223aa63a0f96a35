"""Sphinx's settings. Build with: python -m sphinx -W docs docs/_build"""

import ocbac

project = "ocbac"
release = ocbac.__version__
html_theme = "furo"
html_title = f"ocbac {release}"
html_show_copyright = False
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# A name in single backquotes links to its entry if it has one, and is plain code if not.
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
