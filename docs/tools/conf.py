"""The site's settings, for Sphinx. Nothing in it is fetched from the network."""

import re
import runpy
from importlib.metadata import version as version_of
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

project = "Elision"
copyright = "2026 The Elision developers"
release = version_of("elision")

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["tools"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The notebook is shown with its stored output, which a test keeps current.
nb_execution_mode = "off"
smartquotes = False

default_role = "code"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
python_use_unqualified_type_names = True

html_theme = "furo"
html_title = f"Elision {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_math_renderer = "mathml"

# A table's cell of more characters than this holds a sentence, and needs a wide column.
_LONGEST_SHORT_CELL = 40
_LONGEST_UNBROKEN_NAME = 26
_ARRAY_TYPE = re.compile(r"~?numpy\.ndarray\[tuple\[[^]]*\], ~?numpy\.dtype\[~?numpy\.(\w+)\]\]")
_PAGE_NAME = re.compile(r"\bdocs/([a-z/-]+)\.md\b")


def _mark_long_cells(app, document):
    for cell in document.findall(nodes.entry):
        if len(cell.astext()) > _LONGEST_SHORT_CELL:
            cell["classes"].append("long")
        for name in cell.findall(nodes.literal):
            if len(name.astext()) > _LONGEST_UNBROKEN_NAME:
                name["classes"].append("long")


def _tidy_docstring(app, what, name, described, options, lines):
    """Shorten the types of arrays, and make links of the pages that a docstring names."""
    for number, line in enumerate(lines):
        shortened = _ARRAY_TYPE.sub(r"array of \1", line)
        lines[number] = _PAGE_NAME.sub(r":doc:`/\1`", shortened)


def _inline_math(writer, node):
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block_math(writer, node):
    writer.body.append(convert(node.astext(), display="block"))
    raise nodes.SkipNode


def _add_the_packet_scripts(app, page, template, context, document):
    if page == "link/try-packets":
        script = runpy.run_path(str(Path(app.confdir, "webassembly.py")))["script"]()
        app.add_js_file(None, body=script)
        app.add_js_file("packets.js")


def setup(app):
    app.connect("html-page-context", _add_the_packet_scripts)
    app.connect("doctree-read", _mark_long_cells)
    app.connect("autodoc-process-docstring", _tidy_docstring, priority=600)
    # Browsers draw MathML without a script.
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
