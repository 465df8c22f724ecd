"""Build the book from the committed record: `make book`, or `python docs/book/build.py [FOLDER]`.

The sources are laid out in a scratch folder, with the guides at its top so that the front page is index.html.
"""

import re
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import frames
import lessons
import reference
from sphinx.cmd.build import build_main

from mortlab._files import CHECKOUT
from mortlab.compendium.in_notebook.claims import claims_table
from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record import documents
from mortlab.compendium.record.documents import Document
from mortlab.compendium.record.outputs import LEDGER
from mortlab.compendium.report.exhibits import exhibits_in

# Each part of the book with its last notebook. One that is added later joins the last part.
PARTS = {"Begin": 0, "The papers": 7, "The course": 13, "Your own data": 14, "Beyond the papers": 99}
BACK = {
    "What we found": ["differences", "claims"],
    "Guides": ["running", "your-data", "experience", "life-tables", "graduation", "teaching", "figures"],
    "Evidence": ["calibration", "sweep", "speed"],
    "Reference": ["api", "data", "bundled-data", "dbkgrad", "architecture", "bibliography"],
}


def toctree(caption: str, entries: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```", ""])


def contents(notebooks: list[Document], guides: set[str]) -> str:
    parts: dict[str, list[str]] = {}
    for each in notebooks:
        part = next(part for part, last in PARTS.items() if int(each.name[:2]) <= last)
        parts.setdefault(part, []).append(f"{each.name[:2]} · {each.title} <notebooks/{each.name}>")
    unplaced = guides - {"index", *(page for pages in BACK.values() for page in pages)}
    parts |= BACK | {"Guides": [*BACK["Guides"], *sorted(unplaced)]}
    return "".join(toctree(caption, entries) for caption, entries in parts.items())


def with_each_cause_once(rows: list[reviews.Row]) -> list[reviews.Row]:
    """Neighbours often differ for one reason, which each of their notes repeats."""
    causes = {id: finding.statement for id, finding in ledger.listed_findings().items()}
    shortened, last = [], ""
    for row in rows:
        if row.finding and row.finding == last:
            note = row.entry.note.replace(causes[last], "The same cause as the last difference.")
            row = replace(row, entry=replace(row.entry, note=note))
        shortened.append(row)
        last = row.finding or last
    return shortened


def every_claim(notebooks: list[Document]) -> str:
    exhibits = {name: each for document in notebooks for name, each in exhibits_in(document).items()}
    lines = [
        "# Every claim",
        "Each printed number or statement stands beside ours, and links to where it is shown. "
        "[Architecture](architecture.md#claims) says how they are judged. "
        f"The same rows are in [claims.csv]({LEDGER.as_posix()}).",
    ]
    for review in reviews.reviews(ledger.read_ledger(CHECKOUT / LEDGER)):
        rows = with_each_cause_once(review.rows)
        shown = {row.entry: exhibits[f"{row.entry.notebook}/{row.shown}"] for row in rows}
        links = {entry: f"notebooks/{exhibit.link}" for entry, exhibit in shown.items()}
        table = claims_table(rows, links=links, anchored=True)
        lines += [f"## {review.title}", table.replace("<td>differs</td>", "<td><mark>differs</mark></td>")]
    return "\n\n".join(lines) + "\n"


def guide(path: Path) -> str:
    """A page of the checkout, with its links as they are from the top of the book."""
    text = path.read_text("utf-8").replace("../data/README.md", "bundled-data.md")
    text = text.replace("../README.md", "index.md").replace("../figures/README.md", "figure-numbers.md")
    text = re.sub(r"\[([^]]*)\]\(\.\./(benchmarks|src|tests)/[^)]*\)", r"\1", text)  # not part of the book
    text = re.sub(r"\]\(\.\./(docs/)?", "](", text)
    return re.sub(r"(?m)^!\[(.*)\]\((.*)\)$", r"```{figure} \2\n:alt: \1\n\n\1\n```", text)  # captioned


def lay_out(source: Path, files: Path) -> None:
    """Write Sphinx's sources, and the `files` that the pages show as they are."""
    notebooks = documents.find()
    for folder in ("figures", "results"):
        for place in (source, files):
            shutil.copytree(CHECKOUT / folder, place / folder, ignore=shutil.ignore_patterns("*.md"))
    pages = {path.stem: guide(path) for path in CHECKOUT.glob("docs/*.md")}
    pages["index"] += contents(notebooks, set(pages))
    pages["figures"] += "\n```{toctree}\n:hidden:\n\nfigure-numbers\n```\n"
    pages["figure-numbers"] = re.sub(r"\]\((?=\d\d_)", "](figures/", guide(CHECKOUT / "figures/README.md"))
    pages["bundled-data"] = guide(CHECKOUT / "data/README.md")
    pages["claims"] = every_claim(notebooks)
    pages["api"] += reference.write(source / "reference")
    for name, text in pages.items():
        (source / f"{name}.md").write_text(text, "utf-8")

    (source / "notebooks").mkdir()
    sliders = frames.draw_all(notebooks, files)
    for document in notebooks:
        (source / "notebooks" / document.path.name).write_bytes(lessons.for_the_book(document, sliders))


def build(folder: Path) -> int:
    """A warning fails the build, and leaves the last book in place."""
    with tempfile.TemporaryDirectory(prefix="mortlab-") as scratch:
        source, site = Path(scratch, "source"), Path(scratch, "site")
        lay_out(source, site)
        options = ["--conf-dir", CHECKOUT / "docs", "--doctree-dir", Path(scratch, "doctrees")]
        if status := build_main([*map(str, (*options, source, site)), "--fail-on-warning", "--quiet"]):
            return status
        if (folder / "searchindex.js").exists():  # an earlier book
            shutil.rmtree(folder)
        shutil.copytree(site, folder, dirs_exist_ok=True)
    print(f"Book: {folder / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1] if sys.argv[1:] else "build/book")))
