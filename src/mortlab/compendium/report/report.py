"""The static report: conclusions, findings, what was run, a gallery and every claim."""

import platform
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from jinja2 import Environment, FileSystemLoader
from pygments.formatters import HtmlFormatter

from mortlab import __version__
from mortlab._files import CHECKOUT
from mortlab._locks import locked
from mortlab.compendium.in_notebook.claims import claims_table
from mortlab.compendium.ledger import ledger
from mortlab.compendium.ledger.reviews import reviews, rows_of
from mortlab.compendium.record import record
from mortlab.compendium.record.documents import Document, Provenance, is_stray
from mortlab.compendium.record.outputs import LEDGER, stored_files
from mortlab.compendium.record.replacing import replace_files
from mortlab.compendium.report.exhibits import Exhibit, described_outputs, exhibits_in, page_of
from mortlab.compendium.report.pages import TEMPLATES, Pages
from mortlab.data.registry import DOWNLOADS
from mortlab.errors import DataError

BEYOND, OTHER_REPORT = "Beyond the publications", "other-report"
_OUR_PAGE = " · mortlab</title>".encode()
_OF_THE_RECORD = '<meta name="mortlab" content="the record">'
_IN_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


@dataclass(frozen=True)
class Execution:
    """When and with what a notebook was run, in words."""

    document: Document
    now: bool

    @property
    def facts(self) -> str:
        run = self.document.provenance
        if run == Provenance():
            return "Its parameters are in its first cells."
        changed = ", ".join(f"{key} = {text}" for key, text in run.parameters.items() if key in run.changed)
        sentences = [
            "A copy." if not run.own else "" if changed else "Default parameters.",
            "Saved by hand since, so it is no evidence here." * self.document.saved_by_hand * run.own,
            changed and f"Changed: {changed}.",
            f"Data: {', '.join(run.data) or 'bundled or simulated'}.",
            f"The bundled Danish data stood in for {', '.join(run.missing)}." if run.missing else "",
        ]
        return " ".join(filter(None, sentences))

    @property
    def number(self) -> str:
        name = self.document.name
        return name[:2] if name[:2].isdigit() else name

    def __str__(self) -> str:
        return f"Computed in {'this' if self.now else 'an earlier'} run. {self.facts}"


def report_folder(root: Path, out: Path) -> Path:
    """`report` under `out`, unless the record's report is there and this one is of something else."""
    front = out / "report" / "index.html"
    taken = root != CHECKOUT and front.is_file() and _OF_THE_RECORD.encode() in front.read_bytes()
    return out / OTHER_REPORT if taken else front.parent


def write_report(
    root: Path, folder: Path, troubles: Mapping[str, str], computed: Collection[str] = ()
) -> Path:
    """Write the site for the notebooks and the ledger under `root`, and return its front page.

    `computed` names the notebooks that this run executed, and `troubles` says what befell the others.
    """
    with locked(root):
        documents = _documents(root)
        makers = _makers(documents, computed)
        entries = [each for each in ledger.read_ledger(root / LEDGER) if _goes_with(each, makers)]
        tables = {each.name: _tables(each, root, folder, each.name in computed) for each in documents}
    runs = [Execution(document, document.name in computed) for document in documents]
    rows, pages = rows_of(entries), Pages({document.name for document in documents})
    files: dict[str, bytes] = {}
    exhibits: dict[str, Exhibit] = {}
    evidence: dict[str, Exhibit] = {}  # only a run of the publication's own case may illustrate a finding
    galleries: dict[str, list[Exhibit]] = {title: [] for title in (*ledger.PUBLICATIONS.values(), BEYOND)}

    neighbours = [None, *documents, None]
    for before, document, after, run in zip(neighbours, documents, neighbours[2:], runs, strict=False):
        page = pages.render(document, before, after, str(run), tables[document.name])
        shown = exhibits_in(document)
        if makers.get(document.stored_as) is document:
            exhibits |= shown
            evidence |= shown if document.provenance.as_published else {}
        keys = (row.publication for row in rows if makers[row.entry.notebook] is document)
        pictures = [each for each in shown.values() if each.path]
        galleries[ledger.PUBLICATIONS.get(next(keys, ""), BEYOND)] += pictures
        files |= {f"{document.name}.html": page.encode(), **tables[document.name]}
        files |= {each.path: each.png for each in pictures}

    reviewed, links = reviews(entries, evidence), {}
    for row in rows:
        exhibit = exhibits.get(f"{row.entry.notebook}/{row.shown}")
        links[row.entry] = exhibit.link if exhibit else page_of(makers[row.entry.notebook])
    described = (about for document in documents for _, about in described_outputs(document))
    used = {name for about in described for name in about.get("downloads", ())}
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    front = environment.get_template("index.html.j2").render(
        mark=_OF_THE_RECORD * (root == CHECKOUT),
        how_many=dict(enumerate(_IN_WORDS)).get(len(ledger.PUBLICATIONS), len(ledger.PUBLICATIONS)),
        publications=ledger.CONTENTS["publications"].values(),
        reviews=reviewed,
        cases={case.finding.id: case for review in reviewed for case in review.cases},
        own_claims=[row for row in rows if not row.publication],
        rows={row.entry.id: row for row in rows if row.checked},
        claims_table=claims_table,
        runs=runs,
        troubles=troubles,
        evidence=evidence,
        galleries=galleries,
        links=links,
        downloads=[download for download in DOWNLOADS.values() if download.name in used],
        versions=_versions(),
    )
    files |= {"style.css": _style().encode(), "index.html": front.encode("utf-8", "replace")}
    removed = dict.fromkeys(_earlier_files(folder))
    replace_files(removed | {folder / name: content for name, content in files.items()})
    return folder / "index.html"


def _documents(root: Path) -> list[Document]:
    """In the checkout only the project's own notebooks count. Elsewhere, any that opens."""
    paths = record.own_notebooks().values() if root == CHECKOUT else sorted(root.glob("notebooks/*.ipynb"))
    found = []
    for path in (path for path in paths if not is_stray(path)):
        with suppress(DataError):
            found.append(_as_saved(Document.read(path)))
    return [document for document in found if document.node.cells]


def _as_saved(document: Document) -> Document:
    """One that a reader has saved, with their own outputs or parameters, still bears the old provenance."""
    if document.is_own and document.provenance.parameters and (document.edited or document.saved_by_hand):
        values = {name: repr(value) for name, value in document.defaults.items()}
        document.node.metadata.mortlab.update(parameters=values, changed=document.edited, as_published=False)
    return document


def _makers(documents: Sequence[Document], computed: Collection[str]) -> dict[str, Document]:
    """The executed notebook behind each name in the ledger. Two earlier copies of one name leave it open."""
    makers = {}
    for name in (each.stored_as for each in documents):
        bearers = [each for each in documents if each.stored_as == name]
        bearers = [each for each in bearers if each.name in computed] or bearers
        if len(bearers) == 1:
            makers[name] = bearers[0]
    return makers


def _goes_with(entry: ledger.Entry, makers: Mapping[str, Document]) -> bool:
    """A run by hand leaves rows in the ledger, but no executed notebook to show for them."""
    if (maker := makers.get(entry.notebook)) is None:
        return False
    return maker.provenance.as_published or entry.status == ledger.NOT_CHECKED or entry.is_own


def _tables(document: Document, root: Path, folder: Path, now: bool) -> dict[str, bytes]:
    """A notebook's CSV files, by their path in the report.

    A run by hand may have replaced those of an earlier run, so these are the earlier report's copies.
    """
    fresh = now or root == CHECKOUT
    source = root / "results" / document.stored_as if fresh else folder / "results" / document.name
    return {
        f"results/{document.name}/{path.name}": path.read_bytes() for path in sorted(source.glob("*.csv"))
    }


def _style() -> str:
    light, dark = (
        HtmlFormatter(style=name).get_style_defs(".highlight") for name in ("default", "github-dark")
    )
    sheet = (TEMPLATES / "style.css").read_text("utf-8")
    return f"{light}\n@media screen and (prefers-color-scheme: dark) {{\n{dark}\n}}\n{sheet}"


def _earlier_files(folder: Path) -> Iterator[Path]:
    """The pages, pictures and tables of an earlier report here. A reader's own page is left alone."""
    for page in folder.glob("*.html"):
        if _OUR_PAGE in page.read_bytes():
            yield from (page, *stored_files(page.stem, folder))


def _versions() -> dict[str, str]:
    requirements = metadata.requires("mortlab") or ()
    needed = [re.split(r"[^\w-]", line)[0] for line in requirements if "extra" not in line]
    versions = {name: metadata.version(name) for name in needed}
    return {"Python": platform.python_version(), "mortlab": __version__, **versions}
