"""Rewrite the parts of the README and the docs that follow from the ledger, the notebooks and the code.

A part lies between `<!-- name -->` and `<!-- end -->`. A test fails when one is out of date.
"""

import inspect
import pkgutil
import re
from collections import defaultdict
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

import mortlab
from mortlab.compendium import documents, ledger
from mortlab.compendium.outputs import LEDGER
from mortlab.data.registry import DOWNLOADS, SOURCES

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    columns = header.split(" | ")
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |\n" for line in lines
    )


def by_publication() -> dict[str, list[ledger.Entry]]:
    entries = ledger.read_ledger(CHECKOUT / LEDGER)
    return {
        title: [e for e in entries if e.source.startswith(title)] for title in ledger.PUBLICATIONS.values()
    }


def link(notebook: str, folder: str = "../notebooks") -> str:
    return f"[{notebook[:2]}]({folder}/{notebook}.ipynb)"


def scoreboard() -> str:
    rows = []
    for title, entries in by_publication().items():
        counts = ledger.tally(entries)
        notebooks = " ".join(
            link(name, "notebooks") for name in sorted({entry.notebook for entry in entries})
        )
        rows.append([title, notebooks, len(entries), counts[ledger.REPRODUCED], counts[ledger.DIFFERS]])
    totals = [f"**{sum(column)}**" for column in list(zip(*rows, strict=True))[2:]]
    return table("Publication | Notebooks | Claims | Reproduced | Differ", [*rows, ["**All**", "", *totals]])


def differences() -> str:
    computed = {entry.id: entry.computed for entry in ledger.read_ledger(CHECKOUT / LEDGER)}
    causes = {publication: defaultdict(list) for publication in ledger.PUBLICATIONS}
    for document in documents.find():
        for claim in ledger.listed_claims(document.name).values():
            if claim.ours:
                row = [
                    f"{claim.place}: {claim.what}",
                    claim.published,
                    computed[claim.id],
                    link(document.name),
                ]
                causes[claim.publication][claim.note].append(row)
    parts = []
    for publication, notes in causes.items():
        parts += [f"## {ledger.PUBLICATIONS[publication]}\n"] * bool(notes)
        for note, rows in notes.items():
            parts += [f"{note}\n", table("Claim | Printed | Ours | Notebook", rows)]
    return "\n".join(parts)


def parameters() -> str:
    rows = [
        [f"{link(each.name)} {each.title}", ", ".join(f"`{name}`" for name in each.defaults)]
        for each in documents.find()
    ]
    return table("Notebook | Parameters", rows)


def sources() -> str:
    rows = []
    for name, source in SOURCES.items():
        spans = [
            f"{who} {first}" + f"–{last}" * (last > first) for who, (first, last) in source.years.items()
        ]
        origins = {download.origin for download in DOWNLOADS.values() if download.source == name}
        rows.append([f"`{name}`", ", ".join(spans), ", ".join(source.sexes), "".join(origins) or "mortlab"])
    return table("Source | Populations | Sexes | Packaged in", rows)


def downloads() -> str:
    return table("File | SHA-256", [[f"[{d.name}]({d.url})", f"`{d.sha256}`"] for d in DOWNLOADS.values()])


def described(name: str, thing: object) -> list[str]:
    summary = " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())
    if not inspect.isfunction(thing):
        return [f"`{name}`", summary]
    signature = inspect.signature(thing)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return [f"`{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}`", summary]


def top_level() -> str:
    return table("Name | Purpose", [described(name, getattr(mortlab, name)) for name in mortlab.__all__])


def modules() -> str:
    rows = []
    for found in pkgutil.walk_packages(mortlab.__path__, "mortlab."):
        module = import_module(found.name)
        if names := [name for name in getattr(module, "__all__", ()) if name not in mortlab.__all__]:
            summary = " ".join(module.__doc__.partition("\n\n")[0].split())
            rows.append([f"`{found.name}`", ", ".join(f"`{name}`" for name in names), summary])
    return table("Module | Names | Purpose", rows)


def generated(page: Path) -> str:
    text = page.read_text("utf-8")
    for part in (scoreboard, differences, parameters, sources, downloads, top_level, modules):
        before, mark, rest = text.partition(f"<!-- {part.__name__} -->\n")
        if mark:
            text = before + mark + part() + re.sub(r"(?s).*?(?=<!-- end -->)", "", rest, count=1)
    return text


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(generated(page), "utf-8")
