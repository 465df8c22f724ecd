"""The README and the docs cannot drift: tables are generated, and numbers and examples are tried."""

import re
import runpy
import shlex
import textwrap

import pytest
import timing

from mortlab import __version__
from mortlab._files import CHECKOUT
from mortlab.compendium import cli

generate = runpy.run_path(str(CHECKOUT / "docs/generate.py"))
PAGES = [*generate["PAGES"], CHECKOUT / "data/README.md"]


def pages_with(text):
    pages = [page for page in PAGES if text in page.read_text("utf-8")]
    return pytest.mark.parametrize("page", pages, ids=[str(page.relative_to(CHECKOUT)) for page in pages])


@pages_with("<!-- end -->")
def test_generated_parts_are_current(page):
    assert page.read_text("utf-8") == generate["generated"](page), "Run: python docs/generate.py"


@pages_with("```python")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"(?s)```python\n(.*?) *```", page.read_text("utf-8"))
    assert blocks
    exec("\n".join(map(textwrap.dedent, blocks)), {})


@pages_with(" -p ")
def test_commands_name_real_notebooks_flags_and_parameters(page, monkeypatch):
    from mortlab.compendium.runner import runner

    class Accepted(Exception):
        pass

    def stop(*arguments):
        raise Accepted

    monkeypatch.setattr(runner, "check_destination", stop)
    text = page.read_text("utf-8").replace("\\\n", "")
    commands = re.findall(r"(?:mortlab run|run_all\.py) (\d\d[^`\n]*)", text)
    assert commands
    for command in commands:
        with pytest.raises(Accepted):
            cli.main(["run", *shlex.split(command, comments=True)])


@pages_with("](")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([\w-]+))?", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_citations_name_this_version():
    assert f"version: {__version__}\n" in (CHECKOUT / "CITATION.cff").read_text("utf-8")
    assert f"version {__version__}}}" in (CHECKOUT / "docs/bibliography.md").read_text("utf-8")


def test_every_bundled_file_has_its_origin_and_terms():
    credits = (CHECKOUT / "data/README.md").read_text("utf-8")
    assert sorted(re.findall(r"`(\w+\.csv)`", credits)) == sorted(p.name for p in CHECKOUT.glob("data/*.csv"))


def test_filling_an_empty_part_leaves_the_rest_of_the_page(tmp_path, monkeypatch):
    monkeypatch.setattr(timing, "CHECKOUT", tmp_path)
    page = tmp_path / "docs/page.md"
    page.parent.mkdir()
    layout = "<!-- first -->\n{}<!-- end -->\nProse.\n<!-- second -->\n{}<!-- end -->\n"
    page.write_text(layout.format("", "old\n"), "utf-8")
    timing.rewrite("page.md", "first", "one\n")
    timing.rewrite("page.md", "second", "two\n")
    assert page.read_text("utf-8") == layout.format("one\n", "two\n")
