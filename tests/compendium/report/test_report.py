"""The report as a reader finds it: of the committed record, and of runs in a scratch clone."""

import html
import re
import shutil
from urllib.parse import unquote

import nbformat
import pytest

from mortlab._files import CHECKOUT
from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record.outputs import LEDGER
from mortlab.compendium.record.record import own_notebooks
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
    assert f"This run computed 1 of the {len(own_notebooks())} notebooks here: 04." in words(
        pages["index.html"]
    )
    assert "Computed in this run. Default parameters. Data: hmd2017" in pages["04_finland_war_bumps.html"]
    assert "Computed in an earlier run." in pages["05_saint_sizer.html"]


def test_the_front_page_names_the_papers_and_its_limits(site):
    opening = words(site[0]["index.html"].partition("<h2")[0])
    assert "redoes five publications" in opening and "A nonparametric visual test of mixed" in opening
    assert all(each in opening for each in ("model-labelled", "have not seen them", "were not compared"))


def test_other_parameters_neither_replace_the_records_report_nor_illustrate_a_finding(clone):
    assert clone.run(report=True)[0] == 0
    record, other = clone.root / "build/report/index.html", clone.root / "build/other-report"
    before = record.read_text("utf-8")
    assert "A third is rounded up." in before and "Rates rise." in before
    other.mkdir()
    (other / "notes.html").write_text("<title>Mine</title>")
    (other / "gone.html").write_text("<title>Gone · mortlab</title>", "utf-8")
    clone.edit(('"plain"', '"<b>"'), to="mine.ipynb")
    status, output = clone.run("mine.ipynb", report=True)
    assert (status, record.read_text("utf-8")) == (0, before)
    assert output.replace("\\", "/").endswith("Open: build/other-report/mine.html\n")
    assert sorted(path.name for path in other.glob("*.html")) == ["index.html", "mine.html", "notes.html"]
    front = (other / "index.html").read_text("utf-8")
    assert "Changed: label = '<b>'." in words(front) and "label = &#39;&lt;b&gt;" in front
    assert "A third is rounded up." not in front and "Rates rise." not in front


def test_a_notebook_that_was_saved_with_other_parameters_is_no_evidence(clone):
    clone.edit(('sex = "male"', 'sex = "female"'))
    clone.write(clone.SECOND, ("markdown", "# Second"))
    assert clone.run(clone.SECOND, report=True)[0] == 0
    front = (clone.root / "build/report/index.html").read_text("utf-8")
    assert "Changed: sex = 'female'." in words(front)
    assert "A third is rounded up." not in front and "Rates rise." not in front


def test_nor_is_one_that_was_saved_with_a_readers_own_outputs(clone):
    node = nbformat.read(clone.path, 4)
    node.metadata.language_info.version = "3.11.7"
    nbformat.write(node, clone.path)
    clone.write(clone.SECOND, ("markdown", "# Second"))
    assert clone.run(clone.SECOND, report=True)[0] == 0
    front = (clone.root / "build/report/index.html").read_text("utf-8")
    assert "Saved by hand since" in front and "Rates rise." not in front


def front_page_of(folder, *names, changed=()):
    """The report of an output folder with the whole ledger, as runs by hand leave it, and these notebooks."""
    shutil.copytree(CHECKOUT / "results", folder / "results")
    (folder / "notebooks").mkdir()
    for name in names:
        node = nbformat.read(own_notebooks()[name], 4)
        node.metadata.mortlab.as_published = name not in changed
        nbformat.write(node, folder / f"notebooks/{name}.ipynb")
    return write_report(folder, folder / "report", {}, names).read_text("utf-8")


def test_one_notebook_gives_only_the_verdicts_that_it_bears_out(tmp_path):
    front = front_page_of(tmp_path, "04_finland_war_bumps")
    assert 'id="gamiz.second_bump"' in front and "left out, since the evidence was not computed" in front
    assert "2006" not in words(front.partition('id="conclusions"')[2].partition('id="notebooks"')[0])
    assert 'id="spreeuw' not in front


def test_a_finding_is_never_illustrated_by_a_run_on_other_data(tmp_path):
    names = ("01_saint_fits", "02_transformed_density")
    assert 'id="spreeuw.us_inverse_gaussian"' in front_page_of(tmp_path / "same", *names)
    front = front_page_of(tmp_path / "other", *names, changed=names[:1])
    assert 'id="spreeuw.table2_ages"' in front
    assert "01_saint_fits" not in front.partition('id="notebooks"')[0]


def test_a_renamed_copy_that_release_0_2_stored_keeps_its_claims(tmp_path):
    front_page_of(tmp_path, "04_finland_war_bumps")
    path = (tmp_path / "notebooks/04_finland_war_bumps.ipynb").rename(tmp_path / "notebooks/mine.ipynb")
    node = nbformat.read(path, 4)
    node.metadata.mortlab.pop("name", None)
    nbformat.write(node, path)
    assert 'id="gamiz.second_bump"' in write_report(tmp_path, tmp_path / "report", {}).read_text("utf-8")
