"""Render an executed notebook as a page that needs no network and no script: formulas become MathML."""

import html
import re
from collections.abc import Collection
from functools import partial
from pathlib import Path

from latex2mathml.converter import convert
from nbconvert import TemplateExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers.python import PythonLexer

from mortlab.compendium.documents import Document

TEMPLATES = Path(__file__).with_name("templates")


class _Renderer(IPythonRenderer):
    pages: Collection[str] = ()

    def inline_math(self, body: str) -> str:
        return mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return f'<span class="formula">{mathml(body, "block")}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """Point a link to another notebook at its page. Other files are not part of the report."""
        if re.match(r"https?:|#", url):
            return super().link(text, url, title)
        name = url.partition(".ipynb")[0]
        return super().link(text, f"{name}.html", title) if name in self.pages else text


class Pages:
    """nbconvert with the report's template. `names` are the notebooks that links may reach."""

    def __init__(self, names: Collection[str]) -> None:
        renderer = _Renderer(escape=False, exclude_anchor_links=True)
        renderer.pages = names
        self._exporter = TemplateExporter(
            template_name="base",
            template_file="notebook.html.j2",
            extra_template_paths=[str(TEMPLATES)],
            default_preprocessors=[],
            filters={
                "markdown2html": MarkdownWithMath(renderer=renderer).render,
                "highlight_code": partial(highlight, lexer=PythonLexer(), formatter=HtmlFormatter()),
            },
        )

    def render(self, document: Document) -> str:
        return self._exporter.from_notebook_node(document.node, {"title": document.title})[0]


def mathml(latex: str, display: str) -> str:
    """A formula as MathML, or as its source, marked, if the converter does not know it."""
    latex = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{align*}", latex)
    try:
        return convert(latex, display=display)
    except Exception:  # the converter's errors share no base class
        return f'<code class="unconverted">{html.escape(latex)}</code>'
