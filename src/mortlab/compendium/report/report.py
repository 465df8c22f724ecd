"""The static report: conclusions, findings, what was run, a gallery and every claim."""

import platform
import re
from collections.abc import Collection, Mapping, Sequence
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
from mortlab.compendium.ledger.reviews import publication_of, reviews, rows_of
from mortlab.compendium.record import record
from mortlab.compendium.record.documents import Document, is_stray
from mortlab.compendium.record.outputs import LEDGER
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
    runs = [_execution(document, document.name in computed) for document in documents]
    pages = Pages({document.name for document in documents})
    files: dict[str, bytes] = {}
    exhibits: dict[str, Exhibit] = {}
    galleries: dict[str, list[Exhibit]] = {title: [] for title in (*ledger.PUBLICATIONS.values(), BEYOND)}

    neighbours = [None, *documents, None]
    for before, document, after, run in zip(neighbours, documents, neighbours[2:], runs, strict=False):
        page = pages.render(document, before, after, str(run), tables[document.name])
        exhibits |= (own := exhibits_in(document))
        keys = (publication_of(entry) for entry in entries if makers[entry.notebook] is document)
        pictures = [each for each in own.values() if each.path]
        galleries[ledger.PUBLICATIONS.get(next(keys, ""), BEYOND)] += pictures
        files |= {f"{document.name}.html": page.encode(), **tables[document.name]}
        files |= {each.path: each.png for each in pictures}

    # Only a run of the publication's own case may illustrate a finding.
    evidence = {
        f"{name}/{key.partition('/')[2]}": exhibit
        for name, maker in makers.items()
        for key, exhibit in exhibits.items()
        if _is_as_published(maker) and key.startswith(f"{maker.name}/")
    }
    rows, reviewed = rows_of(entries), reviews(entries, evidence)
    links = {
        row.entry: exhibits.get(f"{maker.name}/{row.shown}", Exhibit(page_of(maker))).link
        for row in rows
        if (maker := makers[row.entry.notebook])
    }
    used = {
        name
        for each in documents
        for _, about in described_outputs(each)
        for name in about.get("downloads", ())
    }
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    front = environment.get_template("index.html.j2").render(
        mark=_OF_THE_RECORD * (root == CHECKOUT),
        how_many=dict(enumerate(_IN_WORDS)).get(len(ledger.PUBLICATIONS), len(ledger.PUBLICATIONS)),
        publications=ledger.CONTENTS["publications"].values(),
        reviews=reviewed,
        cases={case.finding.id: case for review in reviewed for case in review.cases},
        own_claims=[row for row in rows if not publication_of(row.entry)],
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
    replace_files(
        dict.fromkeys(_earlier_files(folder)) | {folder / name: data for name, data in files.items()}
    )
    return folder / "index.html"


def _documents(root: Path) -> list[Document]:
    """In the checkout only the project's own notebooks count. Elsewhere, any that opens."""
    paths = record.own_notebooks().values() if root == CHECKOUT else sorted(root.glob("notebooks/*.ipynb"))
    found = []
    for path in (path for path in paths if not is_stray(path)):
        with suppress(DataError):
            found.append(Document.read(path))
    return [document for document in found if document.node.cells]


def _run_name(document: Document) -> str:
    return (document.provenance and document.provenance.name) or document.name


def _makers(documents: Sequence[Document], computed: Collection[str]) -> dict[str, Document]:
    """The executed notebook behind each name in the ledger. Two earlier copies of one name leave it open."""
    makers = {}
    for name in map(_run_name, documents):
        bearers = [each for each in documents if _run_name(each) == name]
        bearers = [each for each in bearers if each.name in computed] or bearers
        if len(bearers) == 1:
            makers[name] = bearers[0]
    return makers


def _is_as_published(document: Document) -> bool:
    return document.provenance is None or document.provenance.as_published


def _goes_with(entry: ledger.Entry, makers: Mapping[str, Document]) -> bool:
    """A run by hand leaves rows in the ledger, but no executed notebook to show for them."""
    if (maker := makers.get(entry.notebook)) is None:
        return False
    return _is_as_published(maker) or entry.status == ledger.NOT_CHECKED or ledger.is_own_claim(entry)


def _tables(document: Document, root: Path, folder: Path, now: bool) -> dict[str, bytes]:
    """A notebook's CSV files, by their path in the report.

    A run by hand may have replaced those of an earlier run, so these are the earlier report's copies.
    """
    fresh = now or root == CHECKOUT
    source = root / "results" / _run_name(document) if fresh else folder / "results" / document.name
    return {
        f"results/{document.name}/{path.name}": path.read_bytes() for path in sorted(source.glob("*.csv"))
    }


def _style() -> str:
    light, dark = (
        HtmlFormatter(style=name).get_style_defs(".highlight") for name in ("default", "github-dark")
    )
    sheet = (TEMPLATES / "style.css").read_text("utf-8")
    return f"{light}\n@media screen and (prefers-color-scheme: dark) {{\n{dark}\n}}\n{sheet}"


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
    """The pages, pictures and tables of an earlier report here. A reader's own page is left alone."""
    pages = [path for path in folder.glob("*.html") if _OUR_PAGE in path.read_bytes()]
    patterns = [
        each for page in pages for each in (("figures", page.stem, "png"), ("results", page.stem, "csv"))
    ]
    return [
        *pages,
        *(path for kind, name, end in patterns for path in (folder / kind / name).glob(f"*.{end}")),
    ]


def _versions() -> dict[str, str]:
    needed = [
        re.split(r"[^\w-]", line)[0] for line in metadata.requires("mortlab") or () if "extra" not in line
    ]
    versions = {name: metadata.version(name) for name in needed}
    return {"Python": platform.python_version(), "mortlab": __version__, **versions}
