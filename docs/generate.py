"""Rewrite the parts of the README and the docs that follow from the ledger, the notebooks and the code.

A part lies between `<!-- name -->` and `<!-- end -->`. A test fails when one is out of date.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record import documents
from mortlab.compendium.record.outputs import LEDGER
from mortlab.compendium.report.exhibits import Exhibit, exhibits_in
from mortlab.data.registry import DOWNLOADS, SOURCES

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", CHECKOUT / "figures/README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    columns = header.split(" | ")
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |\n" for line in lines
    )


def recorded() -> list[reviews.Review]:
    return reviews.reviews(ledger.read_ledger(CHECKOUT / LEDGER))


def link(notebook: str) -> str:
    return f"[{notebook[:2]}](../notebooks/{notebook}.ipynb)"


def scoreboard() -> str:
    rows = []
    for review in recorded():
        names = sorted({row.entry.notebook for row in review.rows})
        counts = [review.results[ledger.REPRODUCED], review.results[ledger.DIFFERS], len(review.cases)]
        rows.append([review.title, " ".join(link(name) for name in names), *counts, review.apart])
    totals = [f"**{sum(column)}**" for column in list(zip(*rows, strict=True))[2:5]]
    header = "Publication | Notebooks | Results reproduced | Differ | Findings | Checked, and counted apart"
    return table(header, [*rows, ["**All**", "", *totals, ""]])


def verdicts() -> str:
    """The README's table, without the reasons."""
    rows = [
        [review.title if each is review.conclusions[0] else "", each.conclusion, each.verdict.capitalize()]
        for review in recorded()
        for each in review.conclusions
    ]
    return table("Publication | Conclusion | Verdict", rows)


def headline() -> str:
    counts = [(each.results[ledger.REPRODUCED], each.results[ledger.DIFFERS]) for each in recorded()]
    reproduced, differ = map(sum, zip(*counts, strict=True))
    return f"Of the printed results, **{reproduced} are reproduced** and **{differ} differ**.\n"


def reasoned_verdicts() -> str:
    """Each verdict, with links to the findings behind it."""
    parts = []
    for review in recorded():
        headings = {
            case.finding.id: case.sentences[0] for each in recorded() for case in each.cases if case.matters
        }
        rows = []
        for each in review.conclusions:
            found = [anchor(headings[id]) for id in each.evidence.split() if id in headings]
            links = "".join(f" [Finding](differences.md#{name})." for name in found)
            rows.append([each.conclusion, f"**{each.verdict.capitalize()}.** {each.reason}{links}"])
        parts += [f"**{review.title}.** *{review.work}*\n", table("Conclusion | Verdict", rows)]
    return "\n".join(parts)


def figure_numbers() -> str:
    owners = {row.entry.notebook: review.title for review in reversed(recorded()) for row in review.rows}
    groups: dict[str, list[Exhibit]] = {
        title: [] for title in (*ledger.PUBLICATIONS.values(), "The other notebooks")
    }
    for document in documents.find():
        figures = [each for each in exhibits_in(document).values() if each.path]
        is_ours = not any(claim.role == "result" for claim in ledger.listed_claims(document.name).values())
        groups["The other notebooks" if is_ours else owners[document.name]] += figures
    parts = []
    for title, figures in groups.items():
        paths = [
            (each, each.path.removeprefix("figures/"))
            for each in sorted(figures, key=lambda each: each.order)
        ]
        rows = [[each.redoes or "ours", f"[{path}]({path})", each.caption] for each, path in paths]
        parts += [f"## {title}\n", table("Printed as | Our file | What it shows", rows)]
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
    where = f"In notebook {link(notebook)}.\n"
    return (
        f"![{shown.caption}](../{shown.path})\n"
        if shown.path
        else f"{shown.markup}\n"
        if shown.markup
        else where
    )


def differences() -> str:
    parts = []
    for review in recorded():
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


def generated(page: Path) -> str:
    text = page.read_text("utf-8")
    summaries = (headline, verdicts, reasoned_verdicts, scoreboard, differences, figure_numbers)
    for part in (*summaries, parameters, sources, downloads):
        before, mark, rest = text.partition(f"<!-- {part.__name__} -->\n")
        if mark:
            text = before + mark + part() + re.sub(r"(?s).*?(?=<!-- end -->)", "", rest, count=1)
    return text


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(generated(page), "utf-8")
