"""Render an executed notebook as a page that needs no network and no script."""

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

from nbconvert import TemplateExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers.python import PythonLexer

from mortlab.compendium.record.documents import Document
from mortlab.compendium.report.formulas import mathml

TEMPLATES = Path(__file__).with_name("templates")
_CONTENTS = "<!-- contents -->"


class _Renderer(IPythonRenderer):
    pages: Collection[str] = ()
    sections: list[tuple[str, str]]

    def inline_math(self, body: str) -> str:
        return mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return f'<span class="formula">{mathml(body, "block")}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        """Note each section for the contents, which go before the first. Anchors are spelt as in Jupyter."""
        anchor = re.sub(r"[^\w.:-]+", "-", re.sub("<[^>]*>", "", text)).strip("-")
        first = level == 2 and not self.sections
        if level == 2:
            self.sections.append((anchor, re.sub("</?a[^>]*>", "", text)))
        return _CONTENTS * first + f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """Point a link to another notebook at its page. Other files are not part of the report."""
        if re.match(r"https?:|#", url):
            return super().link(text, url, title)
        name = url.partition(".ipynb")[0]
        return super().link(text, f"{name}.html", title) if name in self.pages else text


class Pages:
    """nbconvert with the report's template. `names` are the notebooks that links may reach."""

    def __init__(self, names: Collection[str]) -> None:
        self._renderer = _Renderer(escape=False)
        self._renderer.pages, self._renderer.sections = names, []
        self._exporter = TemplateExporter(
            template_name="base",
            template_file="notebook.html.j2",
            extra_template_paths=[str(TEMPLATES)],
            default_preprocessors=[],
            filters={
                "markdown2html": MarkdownWithMath(renderer=self._renderer).render,
                "highlight_code": partial(highlight, lexer=PythonLexer(), formatter=HtmlFormatter()),
            },
        )

    def render(
        self,
        document: Document,
        before: Document | None = None,
        after: Document | None = None,
        about: str = "",
        tables: Collection[str] = (),
    ) -> str:
        """The page, between those of `before` and `after`.

        `about` says how the notebook was run, and `tables` are the paths of its CSV files.
        """
        self._renderer.sections = []
        facts: dict[str, Any] = {"title": document.title, "before": before, "after": after, "about": about}
        facts |= {"notebook": document.name, "tables": list(tables)}
        page = self._exporter.from_notebook_node(document.node, facts)[0]
        items = "".join(
            f'<li><a href="#{anchor}">{text}</a></li>' for anchor, text in self._renderer.sections
        )
        return page.replace(_CONTENTS, f'<nav class="contents"><b>Contents</b><ul>{items}</ul></nav>', 1)
