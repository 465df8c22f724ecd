"""The report of the record in headless Chromium, opened from disk."""

import pytest

from mortlab._files import CHECKOUT
from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record.outputs import LEDGER
from mortlab.compendium.record.record import own_notebooks
from mortlab.compendium.report.report import write_report

ROWS = reviews.rows_of(ledger.read_ledger(CHECKOUT / LEDGER))
IN_VIEW = """element => {
    const box = element.getBoundingClientRect();
    return element.checkVisibility() && box.height > 0 && box.top >= -1 && box.top < innerHeight
        && box.left >= 0 && box.right <= innerWidth + 1;
}"""
# Follows each anchor as a link does, and names those that do not then show what they should.
MISSED = f"""anchors => anchors.filter(anchor => {{
    location.hash = anchor;
    const target = document.querySelector(":target");
    const wanted = {{figure: "img", table: "table"}}[anchor.slice(1).split("-")[0]];
    return !target || !({IN_VIEW})(target) || (wanted && !target.querySelector(wanted))
        || !(target.innerText.trim() || target.querySelector("img"));
}})"""


@pytest.fixture(scope="module")
def front(tmp_path_factory):
    return write_report(CHECKOUT, tmp_path_factory.mktemp("report"), {}, own_notebooks())


@pytest.fixture
def page(browser, front):
    with browser.new_page(viewport={"width": 375, "height": 700}) as page:
        page.set_default_timeout(120_000)
        page.goto(front.as_uri())
        yield page


def test_every_link_lands_on_the_thing_that_it_names(page, front):
    links = page.eval_on_selector_all(
        "tr[id] a", "all => all.map(a => [a.closest('tr').id, a.getAttribute('href')])"
    )
    for row in ROWS:
        file, _, anchor = dict(links)[f"claim-{row.entry.id}"].partition("#")
        assert (file, anchor.partition("-")[2]) == (
            f"{row.entry.notebook}.html",
            row.shown.removesuffix(".csv"),
        )
    for id, finding in ledger.listed_findings().items():
        link = page.locator(f"[id='{id}']").get_by_text("See it in the notebook.").get_attribute("href")
        file, _, anchor = link.partition("#")
        assert f"{file.removesuffix('.html')}/{anchor.partition('-')[2]}" == finding.shown.removesuffix(
            ".csv"
        )

    anchors = {}
    for link in set(page.eval_on_selector_all("a[href*='#']", "all => all.map(a => a.getAttribute('href'))")):
        file, _, anchor = link.partition("#")
        anchors.setdefault(file or front.name, []).append(f"#{anchor}")
    for file, wanted in anchors.items():
        page.goto(front.with_name(file).as_uri())
        assert page.evaluate(MISSED, wanted) == [], file
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), file


def test_a_figure_opens_at_full_size_and_the_page_follows_dark_mode(page):
    brightness = "getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)"
    assert min(page.evaluate(brightness)) > 240
    page.emulate_media(color_scheme="dark")
    assert max(page.evaluate(brightness)) < 50

    page.locator("[id='gamiz.second_bump']").get_by_text("See it in the notebook.").click()
    assert page.locator(":target figcaption").inner_text().startswith("Figure 2.")
    page.locator(":target img").click()
    page.wait_for_url("**/family_and_map.png")
    page.wait_for_function("document.querySelector('img')?.naturalWidth > 600")


@pytest.mark.parametrize("width", [375, 1200])
def test_a_long_table_of_claims_keeps_its_header_and_tolerance_in_view(page, width):
    page.set_viewport_size({"width": width, "height": 700})
    id = f"claim-{ROWS[-40].entry.id}"
    page.evaluate("id => { location.hash = id }", id)
    row = page.locator(f"[id='{id}']")
    header = page.locator("table", has=row).locator("th", has_text="Tolerance")
    tolerance, status = row.locator("td").nth(3), row.locator("td").nth(4)
    assert header.evaluate(IN_VIEW) and status.evaluate(IN_VIEW)
    assert header.bounding_box()["x"] == pytest.approx(tolerance.bounding_box()["x"], abs=1)
