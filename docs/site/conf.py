"""The manual as a site: nox -s docs. Neither building nor reading it needs a network."""

import importlib
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = "mortkit"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "formulas"]
source_suffix = {".md": "markdown", ".myst": "markdown", ".rst": "restructuredtext"}
myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_allow_space = False
myst_dmath_allow_digits = False
myst_heading_anchors = 4
highlight_language = "python"

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "inherited-members": "list, dict, tuple, Mapping, Sequence, BaseException, object",
}
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_math_renderer = "mathml"
html_theme = "furo"
html_title = "mortkit"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False


def link_the_public_names(app, page, source):
    """In reference.md, each name leads to its entry in the generated reference."""
    if page != "reference":
        return
    sections = re.split(r"(?m)^(?=## )", source[0])
    for place, section in enumerate(sections):
        if heading := re.match(r"## `([\w.]+)`", section):
            for name in importlib.import_module(heading[1]).__all__:
                section = section.replace(f" `{name}`", f" {{py:obj}}`~{heading[1]}.{name}`")
            sections[place] = section
    source[0] = "".join(sections)


def include_the_roots_pages(app, page, source):
    """The README and CONTRIBUTING.md lie outside docs/, so links to and from them change."""
    text = re.sub(
        r"<!-- include (\S+) -->",
        lambda name: (app.srcdir.parent / name[1]).read_text("utf-8"),
        source[0],
    )
    text = text.replace("](docs/", "](").replace('src="docs/', 'src="')
    source[0] = re.sub(r"\]\((\.\./)?CONTRIBUTING.md", "](contributing.myst", text)


def keep_colons(app, what, name, thing, options, lines):
    """Napoleon takes what precedes a colon in a property's first line for its type."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def hide_constructors(app, what, name, thing, options, signature, returned):
    """A class that describes no parameters is a result, which users do not build."""
    if what == "class" and "Parameters\n" not in (thing.__doc__ or ""):
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", hide_constructors)
    app.connect("autodoc-process-docstring", keep_colons, priority=0)
    app.connect("source-read", include_the_roots_pages)
    app.connect("source-read", link_the_public_names)
