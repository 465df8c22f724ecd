"""The notebooks as a reader finds them in the checkout."""

import ast
import json
import re
from importlib import import_module

import pytest

from mortlab._files import CHECKOUT
from mortlab.compendium.copies.for_a_class import ADDED
from mortlab.compendium.record import documents
from mortlab.compendium.record.record import published_parameters
from mortlab.compendium.report.pages import Pages

NOTEBOOKS = documents.find()
pytestmark = pytest.mark.parametrize("document", NOTEBOOKS, ids=[each.name for each in NOTEBOOKS])


@pytest.fixture(scope="module")
def pages():
    return Pages({each.name for each in NOTEBOOKS})


def test_its_parameters_are_those_at_which_claims_are_checked(document):
    assert document.defaults
    assert repr(document.defaults) == repr(published_parameters(document.name))


def test_it_says_who_it_is_and_declares_the_options_that_its_comments_offer(document):
    assert any(re.search(rf"\bnumber={int(document.name[:2])}\b", source) for source in document.code)
    for name, word in re.findall(r'(?m)^(\w+) = "[^"]*"  # or "([^"]*)"', "\n".join(document.code)):
        assert name == "sex" or word in document.options[name]
    assert document.options.keys() <= document.defaults.keys()


def test_it_was_executed_in_order_and_cleanly(document):
    code = [cell for cell in document.node.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for output in (output for cell in code for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        assert not re.search(r"site-packages|\.py:\d+| at 0x[0-9a-f]+", json.dumps(output))


def test_its_cells_have_ids_that_no_editor_gives(document):
    """A class's copy leaves out any other, as the lecturer's own."""
    assert [cell.id for cell in document.node.cells if ADDED.fullmatch(cell.id)] == []


def test_its_figures_are_those_in_the_figures_folder(document):
    outputs = [output for cell in document.node.cells for output in cell.get("outputs", ())]
    shown = [output.metadata.mortlab.figure for output in outputs if "image/png" in output.get("data", {})]
    assert all(figure.caption for figure in shown)
    stored = [path.stem for path in (CHECKOUT / "figures" / document.name).glob("*.png")]
    assert sorted(figure.name for figure in shown) == sorted(stored)


def test_its_formulas_all_become_mathml(document, pages):
    page = pages.render(document)
    assert 'class="unconverted"' not in page
    assert re.findall(r"<m[ion][^>]*>(\\[a-zA-Z]+)", page) == []


def test_its_links_lead_somewhere(document):
    prose = "\n".join(cell.source for cell in document.node.cells if cell.cell_type == "markdown")
    targets = re.findall(r"\]\(([\w./-]+\.\w+)[#)]", prose)
    assert [target for target in targets if not (document.path.parent / target).exists()] == []


def test_it_imports_only_public_names_so_that_a_copy_keeps_working(document):
    code = "\n".join(cell.source for cell in document.node.cells if cell.cell_type == "code")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mortlab"):
            module = import_module(node.module)
            for name in (alias.name for alias in node.names):
                if hasattr(module, "__path__") and name not in getattr(module, "__all__", ()):
                    used = set(re.findall(rf"\b{node.names[0].asname or name}\.(\w+)", code))
                    assert used <= set(import_module(f"{node.module}.{name}").__all__)
                else:
                    assert name in module.__all__
