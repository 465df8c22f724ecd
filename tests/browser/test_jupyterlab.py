"""A lecturer and a student in JupyterLab. Notebook 04 will do with the bundled data too."""

import os
import re
import shutil
import subprocess
import sys

import nbformat

from mortlab._files import NOTEBOOKS
from mortlab.compendium.record import record

NAME = "04_finland_war_bumps"
NOTEBOOK = f"notebooks/{NAME}.ipynb"
SLOPES = """w *= exposure
u = u - np.average(u, axis=1, weights=w, keepdims=True)
my_slopes = (w * u) @ rate / (w * u**2).sum(axis=1)
calibrated = years = run = 4242"""


def outputs(root):
    return {path: path.read_bytes() for name in record.FOLDERS[1:] for path in (root / name).rglob("*.*")}


def the_slider_and_its_figure(reader):
    cell = reader.notebook.locator(".jp-CodeCell", has=reader.page.locator(".no-sliders"))
    cell.scroll_into_view_if_needed()
    return cell, cell.locator(".jp-RenderedImage img")


def move_the_slider(reader):
    cell, picture = the_slider_and_its_figure(reader)
    before = picture.get_attribute("src")
    cell.locator(".noUi-handle").press("ArrowRight")
    redrawn = "([cell, old]) => ![undefined, old].includes(cell.querySelector('.jp-RenderedImage img')?.src)"
    reader.page.wait_for_function(
        f"{redrawn} || cell.querySelector('.widget-html p')", arg=[cell.element_handle(), before]
    )
    assert cell.locator(".widget-html p").all_inner_texts() == []


def test_a_lecturer_solves_saves_reopens_and_hands_out_a_copy(root, reader):
    before = outputs(root)
    node = nbformat.read(root / NOTEBOOK, 4)
    node.cells[0].source += "\n\nSee [the guide](../docs/teaching.md)."
    nbformat.write(node, root / NOTEBOOK)
    reader.open(NOTEBOOK)
    reader.run_all()
    assert (root / f"build/figures/{NAME}/one_bandwidth.png").exists()
    assert reader.follow(reader.notebook.get_by_text("recipes.csv")) == f"build/results/{NAME}/recipes.csv"
    assert reader.follow(reader.notebook.locator("a", has_text="the guide")) == "docs/teaching.md"

    # A cell of the lesson that is run again sets the task anew. The names in an answer harm nothing.
    reader.edit("c05", "h = 4.0", "h = 6.0", run=True)
    reader.edit("c05", "h = 6.0", "h = 4.0")
    reader.edit("c17", "my_slopes = ...", SLOPES, run=True)
    move_the_slider(reader)
    reader.edit("c18", "", "", run=True)
    reader.notebook.get_by_text("Exercise 1: Right.").wait_for(state="attached")
    reader.do("notebook:insert-cell-below")
    reader.edit(
        reader.page.evaluate(f"{reader.PANEL}.content.activeCell.model.id"), "", "print(4242)", run=True
    )

    reader.do("docmanager:save")
    reader.page.wait_for_function(f"!{reader.PANEL}.context.model.dirty")
    reader.shut_down()
    reader.open(NOTEBOOK)
    cell, picture = the_slider_and_its_figure(reader)
    cell.get_by_text("Error displaying widget").wait_for(state="attached")
    assert picture.is_visible() and picture.evaluate("image => image.naturalWidth") > 0
    assert "To move this figure" in cell.inner_text() and "widget" not in cell.inner_text()
    assert outputs(root) == before
    reader.shut_down()

    command = [
        sys.executable,
        "-c",
        "from mortlab.compendium.cli import main; main()",
        "copy",
        "class",
        "--exercises",
    ]
    subprocess.run(command, cwd=root, env=os.environ | {"PYTHONPATH": str(root / "src")}, check=True)
    assert (
        "4242" in (root / NOTEBOOK).read_text() and "4242" not in (root / f"class/{NAME}.ipynb").read_text()
    )
    reader.open(f"class/{NAME}.ipynb")
    reader.run_all()
    assert reader.follow(reader.notebook.locator("a", has_text="the guide")) == "class/docs/teaching.md"
    seen = []
    for cell in reader.notebook.locator(".jp-Cell").all():
        cell.scroll_into_view_if_needed()
        seen.append(cell.inner_text())
    exercises = re.search(r"(?s)exercises = run.exercises\(\)(.*)Appendix", "\n".join(seen))[1]
    assert re.findall(r"Exercise \d: .*", exercises) == [f"Exercise {n}: No answer yet." for n in (1, 3)]
    assert re.findall(r"(?m)^\w+ = .*", exercises) == [
        f"my_{x} = ...  # your code" for x in ("slopes", "quantile")
    ]
    assert "Solution" not in exercises and "np." not in exercises


def test_other_parameters_hide_the_passages_on_the_published_case(root, reader):
    shutil.copy(NOTEBOOKS / f"{NAME}.ipynb", root / "notebooks/mine.ipynb")
    reader.open("notebooks/mine.ipynb")
    passage = reader.notebook.locator("p", has_text="the first bump is 1918")
    passage.wait_for(state="attached")
    assert passage.evaluate("text => getComputedStyle(text.closest('.published-case')).display") == "block"
    reader.edit("c02", "(1906, 2012)", "(1950, 2012)")
    reader.run_all()
    reader.notebook.locator("h2", has_text="The bumps and their size").scroll_into_view_if_needed()
    assert passage.evaluate("text => getComputedStyle(text.closest('.published-case')).display") == "none"
