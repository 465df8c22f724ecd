"""The report as a reader finds it: of the committed record, and of runs in a scratch clone."""

import html
import re
from urllib.parse import unquote

import pytest

from mortlab._files import CHECKOUT
from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record.outputs import LEDGER
from mortlab.compendium.report.report import write_report

RECORDED = reviews.reviews(ledger.read_ledger(CHECKOUT / LEDGER))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_report(CHECKOUT, folder, {}, {"04_finland_war_bumps"})
    return {path.name: path.read_text("utf-8") for path in folder.glob("*.html")}, folder


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def test_conclusions_come_first_then_the_findings_that_matter_with_their_evidence(site):
    front = site[0]["index.html"]
    opening, _, findings = front.partition('<h2 id="findings">')
    for review in RECORDED:
        assert review.conclusions and not review.strays
        assert all(each.verdict in reviews.VERDICTS for each in review.conclusions)
        assert all(each.conclusion in words(opening) for each in review.conclusions)
        section = findings.partition(f'<h3 id="{review.key}">')[2].partition("<h3")[0]
        unfolded = section.partition("Rounding, misprints and the like")[0]
        for case in review.cases:
            shown = unfolded.partition(f'id="{case.finding.id}"')[2].partition("<details>")[0]
            assert bool(re.search("<img|<table", shown)) == case.matters, case.finding.id


def test_every_listed_finding_has_a_claim():
    assert {case.finding.id for review in RECORDED for case in review.cases} == set(ledger.listed_findings())


def test_every_link_leads_somewhere(site):
    pages, folder = site
    for name, page in pages.items():
        for link in re.findall(r'(?:href|src)="(?!https?:|data:)([^"]*)"', page):
            target, _, anchor = unquote(link).partition("#")
            assert (folder / (target or name)).is_file(), (name, link)
            assert not anchor or f'id="{anchor}"' in pages[target or name], (name, link)


def test_a_page_has_contents_neighbours_and_folded_code(site):
    page = site[0]["04_finland_war_bumps.html"]
    assert 'rel="prev" href="03_' in page and 'rel="next" href="05_' in page
    assert '<a href="#Exercises">' in page.partition('class="contents"')[2].partition("</nav>")[0]
    assert '<details class="code">' in page and '<details class="code" open>\n<summary>By hand' in page


def test_it_tells_what_was_computed_now(site):
    pages = site[0]
    assert "This run computed 1 of the 16 notebooks here: 04." in words(pages["index.html"])
    assert "Computed in this run. Default parameters. Data: hmd2017" in pages["04_finland_war_bumps.html"]
    assert "Computed in an earlier run." in pages["05_saint_sizer.html"]


def test_other_parameters_are_named_and_no_page_is_left_behind(clone):
    assert clone.run(report=True)[0] == 0
    report = clone.root / "build/report"
    assert "A third is rounded up." in (report / "index.html").read_text("utf-8")
    (report / "notes.html").write_text("<title>Mine</title>")
    clone.edit(('"plain"', '"<b>"'), to="mine.ipynb")
    assert clone.run("mine.ipynb", report=True)[0] == 0
    assert sorted(path.name for path in report.glob("*.html")) == ["index.html", "mine.html", "notes.html"]
    assert not list(report.glob(f"figures/{clone.NAME}/*"))
    front = (report / "index.html").read_text("utf-8")
    assert "Changed: label = '<b>'." in words(front) and "label = &#39;&lt;b&gt;" in front
    assert "A third is rounded up." not in front
