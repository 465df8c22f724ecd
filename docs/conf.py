"""Sphinx's settings for the book. `make book` lays out its sources: see docs/book/build.py."""

import inspect
import re

from docutils import nodes

from mortlab import __version__
from mortlab.compendium.report.formulas import mathml

project, release = "mortlab", __version__
author = "the mortlab developers"
copyright = f"2026 {author}"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_title = "mortlab"
html_theme_options = {
    "home_page_in_toc": True,
    "navbar_persistent": [],  # a second search box
    "pygments_dark_style": "github-dark",
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": ["copyright.html"],
}
html_context = {"default_mode": "auto"}
html_static_path = ["book/static"]
html_css_files, html_js_files = ["book.css"], ["sliders.js"]
html_math_renderer = "mathml"  # MathJax would come from another host
html_show_search_summary = False  # it would fetch each page, which a browser refuses from disk
html_copy_source = html_use_index = html_domain_indices = False


def inline_formula(writer, node):
    writer.body.append(mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def displayed_formula(writer, node):
    writer.body.append(f'<span class="formula">{mathml(node.astext(), "block")}</span>')
    raise nodes.SkipNode


def as_plain_text(app, what, name, thing, options, lines):
    """Docstrings are written for `help()`, where |z| is a size and not a substitution."""
    lines[:] = [re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line) for line in lines]
    if what == "class" and not inspect.cleandoc(thing.__doc__ or "").partition(f"{thing.__name__}(")[0]:
        lines.clear()  # a dataclass without a docstring gets its signature for one


def setup(app):
    app.add_html_math_renderer("mathml", (inline_formula, None), (displayed_formula, None))
    app.connect("autodoc-process-docstring", as_plain_text)
