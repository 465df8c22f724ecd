"""Rewrite the parts of the README and the docs that follow from the ledger, the notebooks and the code.

A part lies between `<!-- name -->` and `<!-- end -->`. A test fails when one is out of date.
"""

import inspect
import pkgutil
import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType

import mortlab
from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record import documents
from mortlab.compendium.record.outputs import LEDGER
from mortlab.compendium.report.exhibits import exhibits_in
from mortlab.data.registry import DOWNLOADS, SOURCES

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
TASKS = {
    "Get data": ["load", "read", "load_example"],
    "Count exposure from records or censuses": ["exposure"],
    "Build a life table": ["life_tables"],
    "Graduate rates, or compare them with a standard": ["graduation"],
    "Graduate by beta kernel": ["beta_kernel"],
    "Fit frailty, and test the fit": ["frailty"],
    "Map where a hazard rises and falls": ["sizer_maps"],
    "Split the death curve into components": ["mixture"],
    "Analyse individual lifetimes": ["survival"],
    "Model moves between states": ["multistate"],
    "Look at a result": ["summary", "plot", "notebook"],
    "Handle errors and warnings": [
        "DataError",
        "DownloadError",
        "MortlabWarning",
        "DataWarning",
        "FitWarning",
    ],
}


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    columns = header.split(" | ")
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |\n" for line in lines
    )


def recorded() -> list[reviews.Review]:
    return reviews.reviews(ledger.read_ledger(CHECKOUT / LEDGER))


def link(notebook: str, folder: str = "../notebooks") -> str:
    return f"[{notebook[:2]}]({folder}/{notebook}.ipynb)"


def scoreboard() -> str:
    rows = []
    for review in recorded():
        names = sorted({row.entry.notebook for row in review.rows})
        counts = [review.results[ledger.REPRODUCED], review.results[ledger.DIFFERS], len(review.cases)]
        rows.append(
            [review.title, " ".join(link(name, "notebooks") for name in names), *counts, review.apart]
        )
    totals = [f"**{sum(column)}**" for column in list(zip(*rows, strict=True))[2:5]]
    header = "Publication | Notebooks | Results reproduced | Differ | Findings | Checked, and counted apart"
    return table(header, [*rows, ["**All**", "", *totals, ""]])


def conclusions_of(review: reviews.Review) -> str:
    return "".join(f"- {c.conclusion} **{c.verdict.capitalize()}.** {c.reason}\n" for c in review.conclusions)


def conclusions() -> str:
    parts = []
    for review in recorded():
        parts += [f"### {review.title}\n", conclusions_of(review)]
        found = [
            f"- {case.sentences[0]} ([evidence](docs/differences.md#{anchor(case.sentences[0])}))\n"
            for case in review.cases
            if case.matters
        ]
        parts += ["What we found:\n", "".join(found)] * bool(found)
    return "\n".join(parts)


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def folded(summary: str, text: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{text}\n</details>\n"


def claims_of(case: reviews.Case) -> str:
    rows = [
        [row.label, row.entry.published, row.entry.computed, link(row.entry.notebook)] for row in case.rows
    ]
    return table("Claim | Printed | Ours | Notebook", rows)


def exhibit(case: reviews.Case) -> str:
    """The finding's figure, or its table as the notebook shows it."""
    notebook = case.finding.shown.partition("/")[0]
    shown = exhibits_in(documents.find([notebook])[0])[case.finding.shown]
    return f"![{shown.caption}](../{shown.path})\n" if shown.path else f"{shown.markup}\n"


def differences() -> str:
    found = recorded()
    parts = ["## Do the conclusions stand?\n"]
    for review in found:
        parts += [f"**{review.title}**\n", conclusions_of(review)]
    for review in found:
        parts.append(f"## {review.title}\n")
        for case in (case for case in review.cases if case.matters):
            heading, rest = case.sentences
            parts += [f"### {heading}\n", f"{rest} *{case.classed}.*\n".lstrip(), exhibit(case)]
            parts.append(folded(f"Claims ({len(case.rows)})", claims_of(case)))
        small = [
            f"{case.finding.statement} *{case.classed}.*\n\n{claims_of(case)}"
            for case in review.cases
            if not case.matters
        ]
        parts += [folded(f"Rounding, misprints and the like ({len(small)})", "\n".join(small))] * bool(small)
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


def purpose(thing: object) -> str:
    if not (callable(thing) or inspect.ismodule(thing)):
        return ", ".join(f"`{each!r}`" for each in (thing if isinstance(thing, tuple | dict) else [thing]))
    return " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())


def described(module: ModuleType, name: str) -> list[str]:
    """A row for a public name, under its shortest path."""
    thing = getattr(module, name)
    path = "ml" if getattr(mortlab, name, None) is thing else module.__name__.replace("mortlab", "ml", 1)
    return [f"`{path}.{name}`", purpose(thing)]


def tasks() -> str:
    parts = []
    for task, names in TASKS.items():
        rows = []
        for name in names:
            thing = getattr(mortlab, name)
            if inspect.ismodule(thing):
                order = sorted(
                    thing.__all__, key=lambda each: (each not in mortlab.__all__, each[0].isupper())
                )
                rows += [described(thing, each) for each in order]
            else:
                rows.append(described(mortlab, name))
        parts += [f"## {task}\n", table("Name | Purpose", rows)]
    return "\n".join(parts)


def modules() -> str:
    rows = []
    for found in pkgutil.walk_packages(mortlab.__path__, "mortlab."):
        module = import_module(found.name)
        names = [name for name in getattr(module, "__all__", ()) if name not in mortlab.__all__]
        if names and found.name.split(".")[1] in ("plots", "data", "compendium"):
            rows.append([f"`{found.name}`", ", ".join(f"`{name}`" for name in names), purpose(module)])
    return table("Module | Names | Purpose", rows)


def generated(page: Path) -> str:
    text = page.read_text("utf-8")
    for part in (scoreboard, conclusions, differences, parameters, sources, downloads, tasks, modules):
        before, mark, rest = text.partition(f"<!-- {part.__name__} -->\n")
        if mark:
            text = before + mark + part() + re.sub(r"(?s).*?(?=<!-- end -->)", "", rest, count=1)
    return text


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(generated(page), "utf-8")
