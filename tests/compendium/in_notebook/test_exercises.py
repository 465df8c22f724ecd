"""The machinery of the exercises, on notebook 04's. tests/notebooks tries every notebook's own."""

import numpy as np
import pytest

from mortlab.compendium.in_notebook import rendering
from mortlab.compendium.in_notebook.answers import exercise
from mortlab.compendium.in_notebook.verdicts import RIGHT
from mortlab.compendium.record import documents

(FINLAND,) = documents.find(["04"])
SOLUTION = """w *= exposure
u = u - np.average(u, axis=1, weights=w, keepdims=True)
my_slopes = (w * u) @ rate / (w * u**2).sum(axis=1)"""


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Runs notebook 04, with code added to cells by id. Returns its names, and the text that it showed."""
    import matplotlib as mpl

    shown = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rendering, "figure_png", lambda figure: figure.axes[0].get_title("left").encode())
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: shown.append([*bundle.values()][-1]))

    def run(**added):
        names = {}
        for cell in (cell for cell in FINLAND.node.cells if cell.cell_type == "code"):
            exec(f"{cell.source}\n{added.get(cell.id, '')}", names)
        return names, "\n".join(shown)

    with mpl.rc_context():
        yield run


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
def test_a_students_names_harm_no_check_slider_or_claim(notebook, tmp_path):
    takes_names = "run = np = z = years = first = calibrated = papers_map = max = 0"
    names, shown = notebook(c17=f"{SOLUTION}\n{takes_names}", c22=takes_names)
    assert (
        "Exercise 1: Right.\nThe lesson needs calibrated, first, max, np, papers_map, run, u, years, z"
        in shown
    )
    assert ("not checked" not in (tmp_path / "build/results/claims.csv").read_text()) == names[
        "run"
    ].as_published
    assert "years" not in names["run"]._excuse()
    assert "[recipes.csv](build/results/04_finland_war_bumps/recipes.csv)" in shown

    names["calibrated"] = "mine"
    sliders = names["run"]._sliders["one_bandwidth"]
    picture, problems = sliders.frame(bandwidth=sliders.stops["bandwidth"][-1])
    assert (b"bandwidth" in picture, problems, names["calibrated"]) == (True, [], "mine")


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
@pytest.mark.parametrize("change", ["h = 1.0", "population, age = 'Iceland', 105"])
def test_a_check_stops_no_notebook(notebook, monkeypatch, change):
    if change.startswith("h"):
        (cell,) = (cell for cell in FINLAND.node.cells if cell.id == "c05")
        monkeypatch.setitem(cell, "source", cell.source.replace("h = 4.0", change))
    _, shown = notebook(c02=change, c17="my_slopes = rate", c21="my_quantile = object()")
    assert "Exercise 1: " in shown and "Exercise 3: " in shown and "Figures and tables are under" in shown


@pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning")
def test_a_student_is_not_blamed_for_a_name_that_the_appendix_took(notebook):
    last = [cell.id for cell in FINLAND.node.cells if cell.cell_type == "code"][-1]
    _, shown = notebook(**{last: "first = 0\nrun.finish()\nexercises.check('my_slopes')"})
    assert shown.endswith("Exercise 1: No answer yet.")


def test_the_first_cell_says_how_many_years_it_needs(notebook):
    with pytest.raises(ValueError, match="three years or more"):
        notebook(c02="years = (2000, 2000)")


def test_a_mistake_is_named_only_to_those_who_make_it():
    @exercise(1, hint="Think.")
    def my_third(x):
        return x / 3

    @my_third.variant
    def the_other_convention(x):
        return x / 4

    @my_third.mistake
    def slightly(x):
        """Slightly."""
        return x / 3.0001

    @my_third.mistake
    def inverted(x):
        """Inverted."""
        return 3 / x

    said = [my_third.judge(given, {"x": 1}) for given in (1 / 3, 0.333, 0.25, 1 / 3.0001, 3, np.pi)]
    assert said[:5] == [RIGHT, RIGHT, RIGHT, "Not yet. Slightly.", "Not yet. Inverted."]
    assert said[5] == "Not yet: the value differs. Hint: Think."
