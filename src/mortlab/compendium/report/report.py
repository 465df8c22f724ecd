"""The static report: conclusions, findings, what was run, a gallery and every claim."""

import base64
import platform
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

from mortlab import __version__
from mortlab.compendium.ledger import ledger
from mortlab.compendium.ledger.reviews import publication_of, reviews
from mortlab.compendium.record.documents import Document
from mortlab.compendium.record.outputs import LEDGER
from mortlab.compendium.record.replacing import replace_files
from mortlab.compendium.report.pages import TEMPLATES, Pages
from mortlab.data.registry import DOWNLOADS

BEYOND = "Beyond the publications"
_OUR_PAGE = " · mortlab</title>".encode()


@dataclass(frozen=True)
class Exhibit:
    """A named output of a notebook: a figure, which has a `path` and a `png`, or a table in `markup`."""

    link: str
    path: str = ""
    png: bytes = b""
    caption: str = ""
    redoes: str = ""
    markup: str = ""

    @property
    def order(self) -> tuple[bool, list[int]]:
        """The publication's figures by number, then ours."""
        return not self.redoes, [int(number) for number in re.findall(r"\d+", self.redoes)[:1]]


@dataclass(frozen=True)
class Execution:
    """When and with what a notebook was run, in words."""

    name: str
    title: str
    now: bool
    parameters: str
    data: str
    values: str = ""

    @property
    def number(self) -> str:
        return self.name[:2] if self.name[:2].isdigit() else self.name

    def __str__(self) -> str:
        return f"Computed in {'this' if self.now else 'an earlier'} run. {self.parameters} {self.data}"


def write_report(root: Path, folder: Path, errors: Mapping[str, str], computed: Collection[str] = ()) -> Path:
    """Write the site for the notebooks and the ledger under `root`, and return its front page.

    `computed` names the notebooks that this run executed.
    """
    documents = _documents(root)
    entries = ledger.read_ledger(root / LEDGER)
    runs = [_execution(document, document.name in computed) for document in documents]
    pages = Pages({document.name for document in documents})
    files: dict[str, bytes] = {}
    exhibits: dict[str, Exhibit] = {}
    galleries: dict[str, list[Exhibit]] = {title: [] for title in (*ledger.PUBLICATIONS.values(), BEYOND)}
    links: dict[str, str] = {}
    downloads: set[str] = set()

    neighbours = [None, *documents, None]
    for before, document, after, run in zip(neighbours, documents, neighbours[2:], runs, strict=False):
        files[f"{document.name}.html"] = pages.render(document, before, after, str(run)).encode()
        page = links[document.name] = _page(document)
        exhibits |= (own := exhibits_in(document))
        keys = (publication_of(entry) for entry in entries if entry.notebook == document.name)
        pictures = [each for each in own.values() if each.path]
        galleries[ledger.PUBLICATIONS.get(next(keys, ""), BEYOND)] += pictures
        files |= {each.path: each.png for each in pictures}
        for _, _, about in _marked_outputs(document):
            links.update({claim: f"{page}#cell-{count}" for claim, count in about.get("cells", {}).items()})
            downloads.update(about.get("downloads", ()))

    environment = Environment(
        loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    front = environment.get_template("index.html.j2").render(
        reviews=reviews(entries),
        roles=ledger.ROLES,
        runs=runs,
        errors=errors,
        exhibits=exhibits,
        galleries=galleries,
        links=links,
        downloads=[download for download in DOWNLOADS.values() if download.name in downloads],
        versions=_versions(),
    )
    style = (TEMPLATES / "style.css").read_text("utf-8") + HtmlFormatter().get_style_defs(".highlight")
    files |= {"style.css": style.encode(), "index.html": front.encode("utf-8", "replace")}
    replace_files(
        dict.fromkeys(_earlier_files(folder)) | {folder / name: data for name, data in files.items()}
    )
    return folder / "index.html"


def exhibits_in(document: Document) -> dict[str, Exhibit]:
    """A notebook's figures and named tables, by "notebook/name". Where they share a name, the figure."""
    figures, tables = {}, {}
    for cell, output, about in _marked_outputs(document):
        link = f"{_page(document)}#cell-{cell.execution_count}"
        if figure := about.get("figure"):
            name = f"{document.name}/{Path(figure['name']).name}"
            png = base64.b64decode(output.data["image/png"])
            figures[name] = Exhibit(link, f"figures/{name}.png", png, figure["caption"], figure["redoes"])
        elif table := about.get("table"):
            tables[f"{document.name}/{table['name']}"] = Exhibit(link, markup=output.data["text/html"])
    return tables | figures


def _documents(root: Path) -> list[Document]:
    """In the checkout only the project's own notebooks count, not a reader's duplicate beside them."""
    found = [Document.read(path) for path in sorted(root.glob("notebooks/*.ipynb"))]
    return [document for document in found if document.is_own] or found


def _page(document: Document) -> str:
    return f"{quote(document.name)}.html"


def _execution(document: Document, now: bool) -> Execution:
    facts = document.provenance
    if facts is None:
        return Execution(document.name, document.title, now, "Its parameters are in its first cells.", "")
    values = {name: f"{name} = {value}" for name, value in facts.parameters.items()}
    changed = ", ".join(text for name, text in values.items() if name in facts.changed)
    parameters = "A copy." if not facts.own else "" if changed else "Default parameters."
    parameters = f"{parameters} Changed: {changed}.".lstrip() if changed else parameters
    data = f"Data: {', '.join(facts.data)}." if facts.data else "Data: bundled or simulated."
    if facts.missing:
        data += f" The bundled Danish data stood in for {', '.join(facts.missing)}."
    return Execution(document.name, document.title, now, parameters, data, ", ".join(values.values()))


def _earlier_files(folder: Path) -> list[Path]:
    """The pages and pictures of an earlier report here. A reader's own page is left alone."""
    pages = [path for path in folder.glob("*.html") if _OUR_PAGE in path.read_bytes()]
    return [*pages, *(each for page in pages for each in (folder / "figures" / page.stem).glob("*.png"))]


def _marked_outputs(document: Document) -> Iterator[tuple[NotebookNode, NotebookNode, dict[str, Any]]]:
    """The outputs that `Run` has described, each with its cell and its description."""
    for cell in document.node.cells:
        for output in cell.get("outputs", ()):
            if about := output.get("metadata", {}).get("mortlab"):
                yield cell, output, about


def _versions() -> dict[str, str]:
    needed = [
        re.split(r"[^\w-]", line)[0] for line in metadata.requires("mortlab") or () if "extra" not in line
    ]
    versions = {name: metadata.version(name) for name in needed}
    return {"Python": platform.python_version(), "mortlab": __version__, **versions}
