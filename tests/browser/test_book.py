"""The book in headless Chromium, opened from disk. MORTLAB_BOOK names where `make book` put it."""

import os
import re
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse
from urllib.request import url2pathname

import pytest

from mortlab.compendium.record import documents

BOOK = Path(os.environ.get("MORTLAB_BOOK", "")).resolve()
NOTEBOOKS = documents.find()
SURVEY = """() => ({
    links: [...document.querySelectorAll("a[href], img[src]")].map(each => each.href || each.src),
    ids: [...document.querySelectorAll("[id]")].map(each => each.id),
    overflow: document.documentElement.scrollWidth - innerWidth,
    unconverted: document.querySelectorAll(".unconverted, merror").length,
    prose: [...document.querySelectorAll("article :is(p, li, td)")].map(each => {
        const copy = each.cloneNode(true);
        copy.querySelectorAll("code, pre, math").forEach(inner => inner.remove());
        return copy.textContent;
    }).join(" "),
})"""

pytestmark = [
    pytest.mark.skipif(
        "MORTLAB_BOOK" not in os.environ, reason="needs make book, and MORTLAB_BOOK=build/book"
    ),
]


@pytest.fixture
def page(browser):
    """A phone's window. Nothing may be asked of any host, and no script may fail."""
    faults = []
    with browser.new_page(viewport={"width": 375, "height": 700}) as page:
        page.set_default_timeout(120_000)
        page.route(re.compile("^https?:"), lambda route: (faults.append(route.request.url), route.abort()))
        page.on("pageerror", lambda error: faults.append(str(error)))
        yield page
    assert faults == []


def test_every_page_fits_a_phone_shows_its_formulas_and_links_to_what_is_there(page):
    surveys = {}
    for path in (path for path in BOOK.rglob("*.html") if "_static" not in path.parts):
        page.goto(path.as_uri())
        surveys[path] = page.evaluate(SURVEY)
    assert len(surveys) > len(NOTEBOOKS) + 20
    assert [path.name for path, each in surveys.items() if each["overflow"] > 0] == []
    raw = {
        path.name: re.findall(r"\\[a-z]{2,}|\$\$|\$\S*[_^]", each["prose"]) for path, each in surveys.items()
    }
    assert {name: found for name, found in raw.items() if found} == {}
    assert [path.name for path, each in surveys.items() if each["unconverted"]] == []

    broken = []
    for link in {link for each in surveys.values() for link in each["links"] if link.startswith("file:")}:
        address, anchor = urldefrag(link)
        target = Path(url2pathname(urlparse(address).path))
        if not target.is_file() or (anchor and unquote(anchor) not in surveys[target]["ids"]):
            broken.append(link)
    assert broken == []


def test_a_subscript_sits_below_its_letter(page):
    page.goto((BOOK / "notebooks/00_start_here.html").as_uri())
    letter, subscript = (each.bounding_box() for each in page.locator("msub").first.locator("> *").all())
    assert subscript["y"] + subscript["height"] > letter["y"] + letter["height"] + 1


def test_each_slider_redraws_its_figure(page):
    for document in NOTEBOOKS:
        if not (count := sum(source.count(".explore(") for source in document.code)):
            continue
        page.goto((BOOK / f"notebooks/{document.name}.html").as_uri())
        figures = page.locator("figure:has(.sliders)").all()
        assert len(figures) == count, document.name
        for figure in figures:
            for slider in figure.locator("input").all():
                frames = set()
                for key in ("Home", "End"):
                    slider.press(key)
                    source = figure.locator("img").evaluate(
                        "async image => (await image.decode(), image.src)"
                    )
                    frames.add(Path(url2pathname(urlparse(source).path)).read_bytes())
                assert len(frames) == 2, document.name


def test_search_finds_a_notebook_and_a_function(page):
    page.set_viewport_size({"width": 1300, "height": 900})
    page.goto((BOOK / "index.html").as_uri())
    for words, wanted in (("Balducci", "11_life_tables"), ("graduate_kernel", "graduate-by-beta-kernel")):
        page.locator(".search-button__button:visible").first.click()
        page.locator("input[name=q]:visible").first.fill(words)
        page.keyboard.press("Enter")
        page.locator(f"#search-results a[href*='{wanted}']").first.click()
        page.wait_for_url(f"**/{wanted}.html*")
        assert words in page.locator("article").inner_text()


def test_solutions_and_plumbing_are_folded_and_dark_mode_is_followed(page):
    page.emulate_media(color_scheme="dark")
    page.goto((BOOK / "notebooks/04_finland_war_bumps.html").as_uri())
    text = page.locator("article").inner_text()
    assert "centred" in text and "my_w" not in text and "run.claim" not in text
    page.get_by_text("Solution", exact=True).first.click()
    assert "my_w" in page.locator("article").inner_text()
    assert (
        max(page.evaluate(r"getComputedStyle(document.body).backgroundColor.match(/\d+/g).map(Number)")) < 50
    )


def test_neither_folds_nor_causes_pile_up(page):
    page.goto((BOOK / "notebooks/14_your_data.html").as_uri())
    assert page.locator(".tag_hide-input").count() > 0
    assert page.locator(".tag_hide-input:not(:has(.cell_output)) + .tag_hide-input").count() == 0
    page.goto((BOOK / "claims.html").as_uri())
    notes = page.locator("tr:has(mark) small").all_inner_texts()
    assert len(notes) > 50
    assert [a for a, b in pairwise(notes) if a == b and not a.startswith("The same cause")] == []
