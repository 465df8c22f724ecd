"""Every kind of result, laid out for a journal's column and page."""

import runpy
import warnings
from itertools import combinations, pairwise
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest
from matplotlib.text import Text

import mortlab as ml

KINDS = [
    *("frailty", "frailties", "density", "bandwidth", "sizer", "rate_map", "misfit_map"),
    *("kernel", "surface", "hump", "lags", "mixture", "yearly", "trend", "degrees"),
    *("gompertz", "spline", "whittaker_surface", "life_table", "life_tables"),
    *("kaplan_meier", "cox", "weibull", "model", "intensities"),
]
CROWDED = ["many_fits", "long_density", "long_map", "long_terms", "many_degrees", "many_states"]


@pytest.fixture(scope="module")
def results():
    men = ml.load("Denmark", sex="male", years=(1974, 1985), source="bundled")
    adults = men.query("50 <= age <= 95")
    with warnings.catch_warnings(action="ignore", category=ml.MortlabWarning):
        return runpy.run_path(str(Path(__file__).parents[1] / "every_result.py"))["every_result"]() | {
            "life_table": ml.life_table(men.query("year == 1980")),
            "life_tables": ml.life_table(men),
            "whittaker_surface": ml.graduate(adults, "whittaker"),
            "rate_map": ml.sizer(men.query("year == 1980 and age < 99"), draws=99),
            "misfit_map": ml.sizer_maps.misfit_map(adults),
        }


@pytest.fixture(scope="module")
def crowded(results):
    """Results with long names and many parts."""
    name = "The Northern Railways Staff Superannuation Scheme"
    women = ml.load("Denmark", sex="female", years=(1990, 2012), ages=(20, 99), source="bundled")
    women = women.assign(population=name)
    terms = {"wbc": "white blood cells at diagnosis", "ag": "Auer rods or granulature"}
    leuk = ml.load_example("leuk").assign(event=1, ag=lambda d: d["ag"] == "present").rename(columns=terms)
    states = ["healthy", "temporarily sick", "permanently disabled", "in long-term care", "dead"]
    degrees = {f"polynomials of degree {k}": dict.fromkeys(results["trend"].degrees, k) for k in range(4)}
    with warnings.catch_warnings(action="ignore", category=ml.MortlabWarning):
        fit = ml.fit_frailty(women.query("year == 2012"))
        return {
            "many_fits": ml.frailty.fit_frailties(women),
            "long_density": ml.transformed_density(fit),
            "long_map": ml.sizer(fit, draws=99),
            "long_terms": ml.survival.fit_cox(leuk, list(terms.values())),
            "many_degrees": ml.mixture.compare_degrees(results["trend"], degrees, blocks=3),
            "many_states": ml.multistate.MarkovModel(
                dict.fromkeys([*pairwise(states), (states[0], "dead")], 0.125)
            ),
        }


def drawn_texts(figure):
    """Each text that a reader sees, with its size and its box."""
    drawn, original = {}, Text.draw

    def draw(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[text] = text.get_text(), text.get_fontsize(), Text.get_window_extent(text, renderer)
        original(text, renderer)

    figure.draw_without_rendering()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", draw)
        figure.draw_without_rendering()
    return list(drawn.values())


def faults(figure):
    texts, page = drawn_texts(figure), figure.bbox.padded(0.5)
    small = [f"{words!r} has {size} pt" for words, size, _ in texts if size < 6]
    clipped = [f"{words!r} is clipped" for words, _, box in texts if page.count_contains(box.corners()) < 4]
    pairs = combinations([(words, box.padded(-0.5)) for words, _, box in texts], 2)
    return small + clipped + [f"{a!r} overlaps {b!r}" for (a, x), (b, y) in pairs if x.overlaps(y)]


def test_each_fault_is_noticed():
    figure = plt.figure(figsize=(2, 2))
    for x, words, size in ((0.1, "one", 10), (0.15, "two", 5), (0.9, "three", 10)):
        figure.text(x, 0.5, words, size=size)
    assert faults(figure) == ["'two' has 5.0 pt", "'three' is clipped", "'one' overlaps 'two'"]


def test_these_are_all_the_kinds(results):
    from mortlab.plots._default import default_figure

    ml.plot(results["frailty"])
    assert set(default_figure.registry) - {object} == {type(results[kind]) for kind in KINDS}


@pytest.mark.filterwarnings("error:constrained_layout")
@pytest.mark.parametrize("width", [85, 170])
@pytest.mark.parametrize("kind", KINDS + CROWDED)
def test_no_text_is_clipped_overlaps_or_is_too_small(results, crowded, kind, width):
    figure = ml.plot((results | crowded)[kind], width=width)
    assert 25.4 * figure.get_figwidth() == pytest.approx(width)
    assert 25.4 * figure.get_figheight() < 235
    assert faults(figure) == []


@pytest.mark.filterwarnings("error:constrained_layout", "error:Glyph")
@pytest.mark.parametrize("kind", ["frailties", "misfit_map", "surface", "cox", "model"])
def test_a_long_title_in_larger_type_takes_no_height_from_the_panels(results, kind):
    title = "Mortality of Danish men after the pension reform: observed and fitted rates, with 95% limits"
    usual = ml.plot(results[kind], width=85, title="")
    with mpl.rc_context({"font.family": ["STIXGeneral", "DejaVu Sans"], "font.size": 9}):
        figure = ml.plot(results[kind], width=85, title=title)
        assert faults(figure) == []
    usual.draw_without_rendering()
    assert figure.axes[0].bbox.height == pytest.approx(usual.axes[0].bbox.height, rel=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_a_title_replaces_the_usual_one_and_stays_text(results, kind):
    def titles(figure):
        return [
            each for each in (figure.get_suptitle(), *(ax.get_title("left") for ax in figure.axes)) if each
        ]

    usual, mine, none = (titles(ml.plot(results[kind], title=title)) for title in (None, "$5 or $6", ""))
    assert mine == [r"\$5 or \$6", *none]
    assert none in (usual[1:], usual) and (len(none) != 1 or len(usual) > 1)


def test_a_title_on_the_users_axes_leaves_the_rest_of_their_figure(results):
    figure, (left, right) = plt.subplots(1, 2)
    figure.suptitle("Theirs")
    ml.plot(results["frailty"], ax=right, title="B")
    assert (figure.get_suptitle(), left.get_title("left"), right.get_title("left")) == ("Theirs", "", "B")
    with pytest.raises(ml.DataError, match="cannot go with ax"):
        ml.plot(results["frailty"], ax=left, width=85)
    with pytest.raises(ml.DataError, match="millimetres"):
        ml.plot(results["frailty"], width=3.3)


@pytest.mark.parametrize("style", [{}, ml.plots.style.RC], ids=["in a script", "in a notebook"])
@pytest.mark.parametrize("width", [None, 85])
def test_the_users_fonts_are_respected(results, width, style):
    with mpl.rc_context(style | {"font.family": "DejaVu Serif", "font.size": 9}):
        figure = ml.plot(results["frailty"], width=width)
    label, legend = figure.axes[0].xaxis.label, figure.findobj(mpl.legend.Legend)[0]
    for text in (label, legend.get_texts()[0], figure.axes[0].get_xticklabels()[1]):
        assert (text.get_fontname(), text.get_fontsize()) == ("DejaVu Serif", 9)
