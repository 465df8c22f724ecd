"""The notebooks teach: the method is in view, the bookkeeping is folded, and the prose is true."""

import ast
import re

import pytest

from mortlab._files import CHECKOUT
from mortlab.compendium.ledger import ledger, reviews
from mortlab.compendium.record import documents
from mortlab.compendium.record.outputs import LEDGER

NOTEBOOKS = documents.find()
TAUGHT = [each for each in NOTEBOOKS if 1 <= int(each.name[:2]) <= 13]
APPENDIX = "## Appendix: the claims"


def each_of(notebooks):
    return pytest.mark.parametrize("document", notebooks, ids=[each.name for each in notebooks])


def cells(document, kind, tag=None):
    return [c for c in document.node.cells if c.cell_type == kind and (not tag or tag in tags(c))]


def tags(cell):
    return cell.metadata.get("tags", [])


@each_of(NOTEBOOKS)
def test_it_opens_with_its_prerequisites(document):
    assert "Prerequisites" in document.node.cells[0].source


@each_of(TAUGHT)
def test_the_method_is_computed_in_view_and_held_against_the_package(document):
    assert any("assert " in cell.source for cell in cells(document, "code", "by-hand"))


@each_of(TAUGHT)
def test_it_has_exercises_with_folded_solutions(document):
    assert cells(document, "code", "exercise")
    solutions = [cell for cell in document.node.cells if "solution" in tags(cell)]
    assert len(solutions) >= 2
    assert all(cell.source.startswith("<details>") for cell in solutions)


@each_of(TAUGHT)
def test_claims_are_in_a_folded_appendix(document):
    start = next(i for i, cell in enumerate(document.node.cells) if cell.source.startswith(APPENDIX))
    assert not any("run.claim(" in cell.source for cell in document.node.cells[:start])
    for cell in document.node.cells[start:]:
        assert cell.cell_type == "markdown" or cell.metadata.jupyter.source_hidden


@each_of(NOTEBOOKS)
def test_passages_on_the_published_case_are_wrapped_so_that_jupyterlab_can_hide_them(document):
    for cell in cells(document, "markdown"):
        wrapped = re.fullmatch(r'(?s)<div class="published-case">\n\n.*\n\n</div>\s*', cell.source)
        assert bool(wrapped) == ("published-case" in tags(cell)), cell.id


def bound_and_read(source):
    """The global names that a cell binds, and those that it takes from other cells."""
    bound, read = set(), set()

    def visit(node, local):
        if isinstance(node, ast.Name):
            if isinstance(node.ctx, ast.Load):
                read.update({node.id} - bound - (local or set()))
            elif local is None:
                bound.add(node.id)
            return
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.FunctionDef) and local is None:
            bound.add(node.name)
        if isinstance(node, ast.FunctionDef | ast.Lambda) or hasattr(node, "generators"):
            inner = list(ast.walk(node))
            local = (local or set()) | {each.arg for each in inner if isinstance(each, ast.arg)}
            local |= {
                each.id
                for each in inner
                if isinstance(getattr(each, "ctx", None), ast.Store) and hasattr(each, "id")
            }
        elif isinstance(node, ast.Assign):
            children = [node.value, *node.targets]
        elif isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            children = [ast.Name(node.target.id, ast.Load()), *children]
        for child in children:
            visit(child, local)

    visit(ast.parse(source), None)
    return bound, read


@each_of(NOTEBOOKS)
def test_its_cells_can_be_rerun_in_any_order(document):
    """A name that one cell takes from another is bound in one cell only."""
    names = [bound_and_read(cell.source) for cell in cells(document, "code")]
    shared = set().union(*(read for _, read in names))
    assert sorted(name for name in shared if sum(name in bound for bound, _ in names) > 1) == []


def numbers_behind(names):
    """Every number in the ledger's rows, the outputs and the parameters of these notebooks."""
    entries = [entry for entry in ledger.read_ledger(CHECKOUT / LEDGER) if entry.notebook in names]
    texts = [f"{e.source} {e.published} {e.computed} {e.note.partition('Evidence:')[2]}" for e in entries]
    for document in (each for each in NOTEBOOKS if each.name in names):
        texts.append(repr(document.defaults))
        for output in (output for cell in cells(document, "code") for output in cell.outputs):
            data = output.get("data", {})
            texts += [output.get("text", ""), data.get("text/plain", ""), data.get("text/markdown", "")]
    text = re.sub(r"(?<=\d),(?=\d{3}\b)", "", " ".join(texts))
    return {float(each) for each in re.findall(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?", text)}


def unsupported(prose, known):
    """The decimals and percentages in prose that are no rounding of a known number."""
    labels = r"[Ss]ections?|[Tt]ables?|[Ff]igures?|[Ee]xamples?|§|\bR|DBKGrad|version"
    places = rf"(?:{labels}) ?[\d.]+(?:(?:–|, | and )[\d.]+)*"
    text = re.sub(rf"\$\$.*?\$\$|\$.*?\$|`.*?`|\]\(.*?\)|{places}|\b\d+\.\d+\.\d+", " ", prose, flags=re.S)
    missing = []
    for digits, per_cent in re.findall(r"(\d+(?:\.\d+)?)(%?)", re.sub(r"(?<=\d),(?=\d{3}\b)", "", text)):
        if "." in digits or (per_cent and digits not in ("5", "95")):
            half = 0.5001 * 10.0 ** -len(digits.partition(".")[2])
            scales = (1, 100) if per_cent else (1,)
            if not any(abs(scale * each - float(digits)) <= half for each in known for scale in scales):
                missing.append(digits + per_cent)
    return missing


def test_a_wrong_number_in_prose_is_noticed():
    prose = "Section 3.3 has 0.155, 12% and $1.5$, but not 0.157 or 14%."
    assert unsupported(prose, {0.15547, 0.121}) == ["0.157", "14%"]


@each_of(NOTEBOOKS)
def test_the_numbers_in_prose_on_the_published_case_are_computed(document):
    prose = "\n\n".join(cell.source for cell in cells(document, "markdown", "published-case"))
    assert unsupported(prose, numbers_behind({document.name})) == []


@pytest.mark.parametrize("key", ledger.PUBLICATIONS)
def test_the_numbers_in_verdicts_are_computed(key):
    (review,) = (each for each in reviews.reviews(ledger.read_ledger(CHECKOUT / LEDGER)) if each.key == key)
    prose = [case.finding.statement for case in review.cases] + [each.reason for each in review.conclusions]
    assert unsupported(" ".join(prose), numbers_behind({row.entry.notebook for row in review.rows})) == []
