"""Each claim, finding and verdict points at what bears it out."""

import re

import pytest

from mortlab._files import CHECKOUT
from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record import documents
from mortlab.compendium.record.outputs import LEDGER

NOTEBOOKS = {each.name: each for each in documents.find()}
ROWS = reviews.rows_of(ledger.read_ledger(CHECKOUT / LEDGER))


def shown_in(document):
    """What stands above the appendix, by name or by cell id: its text, or None for a figure."""
    cells, tables, figures = {}, {}, {}
    for cell in document.node.cells:
        if cell.source.startswith("## Appendix: the claims"):
            break
        texts = [cell.source] if cell.cell_type == "markdown" else []
        for output in cell.get("outputs", ()):
            data, about = output.get("data", {}), output.get("metadata", {}).get("mortlab", {})
            texts.append(output.get("text") or data.get("text/markdown") or data.get("text/plain", ""))
            if "figure" in about:
                figures[about.figure.name] = None
            elif "table" in about:
                tables[about.table.name] = tables[f"{about.table.name}.csv"] = texts[-1]
        if texts:
            cells[cell.id] = "\n".join(texts)
    return cells | tables | figures


def shows(text, *numbers):
    """Is one of these numbers in the text, or its percentage, to the digits that both have?"""

    def unit(written):
        digits, _, power = written.lower().partition("e")
        return 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))

    plain = re.sub(r"(?<=\d),(?=\d{3}\b)", "", text)
    for written in re.findall(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?", plain):
        for number in (each.lstrip("<-") for each in numbers):
            for scale in (1, 100):
                wanted, gap = scale * float(number), 0.51 * max(unit(written), scale * unit(number))
                if abs(float(written) - wanted) <= gap and (gap <= wanted / 10 or float(written) == wanted):
                    return True
    return False


def shows_or_draws(text, entry):
    return text is None or shows(text, entry.computed, entry.published)


def test_a_number_is_found_only_where_it_stands():
    assert shows("a0  -9.039", "-9.03891") and shows("12.3% of 1,234", "0.123") and shows("1,234", "1234")
    assert not shows("a0  -9.04 0 1", "-9.0289") and not shows("0 of 1", "0.3")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_each_claim_names_the_table_or_figure_that_shows_it(name):
    shown, faults = shown_in(NOTEBOOKS[name]), {}
    for row in (row for row in ROWS if row.entry.notebook == name):
        entry = row.entry
        if row.shown not in shown:
            faults[entry.id] = f"nothing above the appendix is called {row.shown!r}"
        elif entry.published != "true" and not shows_or_draws(shown[row.shown], entry):
            faults[entry.id] = f"{row.shown} does not show {entry.computed}"
    assert faults == {}


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_each_named_table_has_a_caption(name):
    outputs = (output for cell in NOTEBOOKS[name].node.cells for output in cell.get("outputs", ()))
    tables = (output.get("metadata", {}).get("mortlab", {}).get("table") for output in outputs)
    assert [table.name for table in tables if table and not table.caption] == []


@pytest.mark.parametrize("key", ledger.PUBLICATIONS)
def test_each_finding_and_verdict_has_its_evidence(key):
    (review,) = (each for each in reviews.reviews([row.entry for row in ROWS]) if each.key == key)
    assert review.conclusions == reviews.listed_conclusions(key)
    for case in review.cases:
        notebook, _, name = case.finding.shown.partition("/")
        assert name in shown_in(NOTEBOOKS[notebook]) if name else False, case.finding.id


@pytest.mark.parametrize("key", ledger.PUBLICATIONS)
def test_a_verdict_falls_short_only_by_a_finding_that_changes_a_conclusion(key):
    findings = ledger.listed_findings()
    for each in reviews.listed_conclusions(key):
        weights = [findings[id].weight for id in each.evidence.split() if id in findings]
        assert ("conclusion" in weights) == (each.verdict in ("stands in part", "does not stand")), each
