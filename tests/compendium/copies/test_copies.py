import json
import re
import uuid
from dataclasses import replace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from mortlab.compendium import cli
from mortlab.compendium.copies import copy, term
from mortlab.compendium.record import documents
from mortlab.compendium.record.documents import Document, tagged
from mortlab.compendium.report.pages import Pages
from mortlab.errors import DataError

FINLAND = "04_finland_war_bumps.ipynb"
ORIGINALS = documents.find()


def has_outputs(document):
    return any(cell.get("outputs") for cell in document.node.cells)


def broken_links(folder):
    texts = {path: path.read_text("utf-8") for path in folder.rglob("*.md")}
    for path in folder.rglob("*.ipynb"):
        cells = json.loads(path.read_bytes())["cells"]
        texts[path] = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    links = ((path, link) for path, text in texts.items() for link in re.findall(r"\]\(([\w./-]+)[#)]", text))
    return [(path.name, link) for path, link in links if not (path.parent / link).exists()]


@pytest.fixture(scope="module")
def for_a_class(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class")
    assert cli.main(["copy", str(folder), "--exercises"]) == 0
    return folder


@pytest.fixture
def finland(monkeypatch):
    """Notebook 04 as the only one, and its cells by id, for a lecturer to work in."""
    (document,) = documents.find(["04"])
    monkeypatch.setattr(documents, "find", lambda: [document])
    return document.node, {cell.id: cell for cell in document.node.cells}


@pytest.mark.parametrize("original", ORIGINALS, ids=[each.name for each in ORIGINALS])
def test_a_class_gets_the_lesson_and_the_questions_and_no_solution(original, for_a_class):
    document = Document.read(for_a_class / original.path.name)
    nbformat.validate(document.node)
    assert document.code == original.code and has_outputs(document)
    assert not any(
        tagged(cell, "solution") or "<summary>Solution" in cell.source for cell in document.node.cells
    )
    assert not any("run.check(" in source for source in document.code)
    derivations = sum(tagged(cell, "derivation") for cell in original.node.cells)
    assert sum(cell.source.startswith("*Your answer") for cell in document.node.cells) == derivations


def test_every_link_opens_in_a_copy_and_in_a_course(for_a_class, tmp_path):
    assert (for_a_class / "docs/calibration.md").exists()
    copy(tmp_path, exercises=False, nbgrader=True, parameters={})
    assert broken_links(for_a_class) == broken_links(tmp_path) == []


def test_the_lecturers_saved_work_reaches_neither_the_copy_nor_its_report(finland, tmp_path):
    node, cells = finland
    cells["c17"].source = "my_slopes = 'SECRET'"
    cells["c18"].source += "  # SECRET"
    cells["c05"].outputs = [new_output("stream", text="SECRET")]
    node.metadata.widgets = {"state": "SECRET"}
    for place, new in (
        (3, new_code_cell),
        (-9, new_markdown_cell),
        (-6, new_code_cell),
        (999, new_code_cell),
    ):
        node.cells.insert(place, new("'SECRET'", id=str(uuid.uuid4())))
    node.cells.insert(
        node.cells.index(cells["c17"]), new_code_cell("'SECRET'", metadata={"tags": ["exercise"]})
    )

    said = copy(tmp_path, exercises=True, nbgrader=False, parameters={})
    document = Document.read(tmp_path / FINLAND)
    assert "SECRET" not in document.content.decode() + Pages([]).render(document)
    assert document.code == next(each for each in ORIGINALS if each.path.name == FINLAND).code
    assert said[2:] == ["04_finland_war_bumps: left out 5 cells that you had added."]


def test_an_edit_of_the_lesson_is_told_and_an_answer_in_it_is_refused(finland, tmp_path):
    _, cells = finland
    cells["c05"].source += "\nh = 5"
    assert "Edits to the lesson are in the copy" in copy(tmp_path / "a", True, False, {})[-1]
    cells["c05"].source += "\nmy_slopes = A @ rate"
    with pytest.raises(DataError, match="sets my_slopes outside"):
        copy(tmp_path / "b", True, False, {})
    assert not (tmp_path / "b").exists()


def test_a_term_has_its_own_data_in_every_notebook_that_has_a_population(tmp_path):
    said = copy(tmp_path, True, False, {"population": "Sweden", "years": "1990"})
    for original in ORIGINALS:
        document = Document.read(tmp_path / original.path.name)
        given = {"population": "Sweden", "populations": ["Sweden"]}
        if not given.keys() & original.defaults.keys():
            assert document.defaults == original.defaults
            continue
        assert all(document.defaults[name] == given[name] for name in given.keys() & original.defaults.keys())
        assert document.defaults.get("years", 1990) in (1990, [1990], (1990, 1990))
        assert not has_outputs(document) and "mortlab" not in document.node.metadata
        assert not any(tagged(cell, "published-case") for cell in document.node.cells)
    assert said[2].startswith("population is Sweden in 00, 01, 02, 03, 04,")


def test_a_value_replaces_the_old_one_and_leaves_its_comment():
    source = 'σ = 1  # é\nyears = (\n    1974,\n    2012,\n)  # first and last\nsex = "male"'
    node = nbformat.v4.new_notebook(cells=[new_code_cell(source, metadata={"tags": ["parameters"]})])
    (cell,) = term.with_values(replace(ORIGINALS[0], node=node), {"σ": 2, "years": (1990, 2000)}).cells
    assert cell.source == 'σ = 2  # é\nyears = (1990, 2000)  # first and last\nsex = "male"'
    assert node.cells[0].source == source


def test_a_value_that_does_not_fit_a_notebook_is_told():
    values, said = term.share(ORIGINALS, {"years": "1990-2000"})
    assert values["04_finland_war_bumps"] == {"years": (1990, 2000)} and values["00_start_here"] == {}
    assert said[1].startswith("00_start_here keeps its years")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("populaton", "Sweden", "mean 'population'"),
        ("population", "Swedn", "mean 'Sweden'"),
        ("sex", "mal", "mean 'male'"),
    ],
)
def test_a_misspelling_copies_nothing(finland, tmp_path, name, text, message):
    with pytest.raises(DataError, match=message):
        copy(tmp_path, True, False, {name: text})
    assert list(tmp_path.iterdir()) == []


def test_a_plain_copy_keeps_everything_and_overwrites_nothing(finland, tmp_path):
    node, cells = finland
    cells["c17"].source = "my_slopes = 1"
    copy(tmp_path, False, False, {})
    assert Document.read(tmp_path / FINLAND).node.cells[1:] == node.cells[1:]  # the first links to others
    (tmp_path / FINLAND).write_text("edited")
    with pytest.raises(DataError, match="nothing was copied"):
        copy(tmp_path, False, False, {})
    assert (tmp_path / FINLAND).read_text() == "edited"


def test_a_parameter_that_is_given_twice_takes_its_last_value_and_says_so(tmp_path, capsys):
    assert cli.main(["copy", str(tmp_path), "-p", "sex", "male", "-p", "sex", "female"]) == 0
    assert "-p sex is given twice, and 'male' is not used" in capsys.readouterr().out
    assert Document.read(tmp_path / FINLAND).defaults["sex"] == "female"


def test_a_page_that_is_there_already_is_kept_and_stops_no_copy(tmp_path):
    page = tmp_path / "docs" / "data.md"
    page.parent.mkdir()
    page.write_text("mine")
    assert f"{page} was there already, and is left as it is." in copy(tmp_path, False, False, {})
    assert page.read_text() == "mine" and (tmp_path / FINLAND).exists()
    with pytest.raises(DataError, match="already has 00_start_here"):
        copy(tmp_path, False, False, {})
