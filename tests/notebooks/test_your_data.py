"""Notebook 14 on files of several kinds: twice through the command, and otherwise cell by cell."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import matplotlib as mpl
import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import mortlab as ml
from mortlab.compendium.in_notebook import rendering
from mortlab.compendium.record import documents, parameters

COURSE = ml.load_example("course_regional_males")
COUNTS = COURSE[["age", "deaths", "exposure"]]
RESULTS = Path("build/results/14_your_data")
LABEL = r"=1+1 <b> $\x$ ../x"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def analyse(run_cells):
    """Run the cells with these parameters, and return the reason for each step that was skipped."""
    document = documents.find(["14"])[0]

    def run(**typed):
        values = {name: parameters.parse(name, text, document.defaults[name]) for name, text in typed.items()}
        prose = (bundle.get("text/markdown", "") for bundle in run_cells(document.prepared(values)))
        prefix = "> **Skipped: the "
        return dict(text.removeprefix(prefix).split(".** ") for text in prose if text.startswith(prefix))

    return run


def command(*arguments):
    code = "from mortlab.compendium.cli import main; raise SystemExit(main())"
    line = [sys.executable, "-c", code, "run", "14", *arguments]
    return subprocess.run(line, capture_output=True, encoding="utf-8", timeout=600, check=False)


def result(name):
    return pd.read_csv(RESULTS / f"{name}.csv", index_col=0)


def summary_page():
    return (RESULTS / "summary.html").read_text("utf-8")


def test_a_spreadsheet_gives_the_courses_results_and_its_label_stays_text():
    """The notes print 31.74 and 28.20 for these two graduations (section 16.6.1)."""
    COUNTS.assign(population=LABEL).rename(columns={"deaths": "Claims"}).to_csv("mine.csv", index=False)
    COURSE[["age", "standard"]].set_axis(["x", "mx"], axis=1).to_excel("standard.xlsx", index=False)
    before = Path("mine.csv").read_bytes()
    given = {"file": "mine.csv", "columns": "deaths=Claims", "standard": "standard.xlsx", "group": LABEL}
    done = command(*(word for pair in given.items() for word in ("-p", *pair)))

    assert done.returncode == 0, done.stderr
    assert result("graduation_tests")["chi_square"][:2].round(2).tolist() == [31.74, 28.20]
    assert result("what_was_read").loc["group", "value"] == f"'{LABEL}"
    assert Path("mine.csv").read_bytes() == before
    assert {path.name for path in Path().iterdir()} == {"build", "mine.csv", "standard.xlsx"}
    page = next(Path("build/report").rglob("14_*.html")).read_text("utf-8")
    assert "=1+1 &lt;b&gt;" in page
    assert "=1+1 <b>" not in page
    assert done.stdout.splitlines()[-1].endswith(str(RESULTS / "summary.html"))
    summary = summary_page()
    assert "=1+1 &lt;b&gt;" in summary and "<b>" not in summary
    cells = nbformat.read("build/notebooks/14_your_data.ipynb", 4).cells
    assert not [each for cell in cells for each in cell.get("outputs", ()) if each.output_type == "stream"]


def test_a_file_that_cannot_be_read_fails_the_run_with_advice():
    COUNTS.rename(columns={"deaths": "Claims"}).to_csv("mine.csv", index=False)
    done = command("-p", "file", "mine.csv")
    assert done.returncode == 1
    assert "mine.csv" in done.stderr
    assert "-p columns" in done.stderr
    assert not RESULTS.exists()


def test_an_hmd_zip_gets_every_method(analyse):
    """Statistics Denmark's counts in HMD's layout. Nothing is skipped, and graduation keeps e0."""
    table = ml.load("Denmark", years=(2011, 2012), source="bundled")
    with zipfile.ZipFile("DNK.zip", "w") as archive:
        for name, column in (("Deaths", "deaths"), ("Exposures", "exposure")):
            wide = table.pivot(index=["year", "age"], columns="sex", values=column)
            rows = [
                f"{year} {age}{'+' * (age == 99)} {female:.2f} {male:.2f} {female + male:.2f}"
                for (year, age), (female, male) in wide.iterrows()
            ]
            head = [f"Denmark, {name} (period 1x1)", "", "Year Age Female Male Total"]
            archive.writestr(f"DNK/STATS/{name}_1x1.txt", "\n".join(head + rows))
    assert analyse(file="DNK.zip", sex="M") == {}
    e0 = ml.life_table(table.query("sex == 'male' and year == 2012"))["ex"][0]
    assert result("life_table").loc[0, "ex"] == pytest.approx(e0, abs=1e-3)
    graduated = result("graduated_table")
    assert graduated.loc[0, "ex"] == pytest.approx(e0, abs=0.05)
    assert graduated.index[~graduated["graduated"]].tolist() == [99]


def test_ten_ages_with_a_gap_are_graduated_but_get_no_frailty(analyse):
    COUNTS.head(10).drop(4).to_excel("ten.xlsx", index=False)
    skipped = analyse(file="ten.xlsx", graduation="gompertz")
    assert set(skipped) == {"frailty models", "mixture"}
    assert "old age" in skipped["frailty models"]
    assert result("checks").loc["gaps", "finding"] == "no row at ages 64"
    log_rates = np.log(result("graduated_table")["mx"])
    np.testing.assert_allclose(log_rates[64], (log_rates[63] + log_rates[65]) / 2, rtol=1e-6)


def test_age_groups_skip_only_what_needs_single_ages(analyse):
    groups = COUNTS.groupby(COUNTS["age"] // 5 * 5)[["deaths", "exposure"]].sum()
    groups.rename(lambda age: f"{age}-{age + 4}").to_csv("groups.csv")
    skipped = analyse(file="groups.csv")
    assert "single ages" in skipped["kernel graduation"]
    assert result("graduated_rates").columns.tolist() == [
        "standard",
        "gompertz",
        "makeham",
        "spline",
        "whittaker",
    ]


def test_without_deaths_there_are_still_upper_limits(analyse):
    COUNTS.assign(deaths=0).to_csv("none.csv", index=False)
    assert "graduated table" in analyse(file="none.csv")
    half_a_sixth_digit = 5e-6
    exact = -np.log(0.025) / COUNTS["exposure"]
    np.testing.assert_allclose(result("crude_rates")["upper"], exact, half_a_sixth_digit)


def test_rates_alone_give_a_life_table_and_no_tests(analyse):
    """A constant rate of 0.1, held for ever, gives e = 10."""
    Path("rates.csv").write_text("age,mx\n" + "".join(f"{age},0.1\n" for age in (60, 61, 62, "63+")))
    assert "only rates" in analyse(file="rates.csv")["comparison"]
    files = {"what_was_read", "life_table", "summary", "summary_numbers", "annuities"}
    assert {path.stem for path in RESULTS.iterdir()} == files
    assert result("summary")["All lives"]["Expectation of life at 63"] == "10.00"
    np.testing.assert_allclose(result("life_table")["ex"], 10)


def test_a_table_that_stops_early_says_so_or_is_extended(analyse):
    COUNTS.to_csv("scheme.csv", index=False)
    analyse(file="scheme.csv")
    closed = result("graduated_table")
    assert set(closed["ex_to_age"]) == set(result("life_table")["ex_to_age"]) == {90}

    analyse(file="scheme.csv", extend="kannisto")
    extended = result("graduated_table")
    assert "ex_to_age" not in extended and extended.index[-1] == result("life_table").index[-1] == 110
    assert extended["mx"].loc[:89].tolist() == closed["mx"].tolist()
    assert extended.index[extended["mx_lower"].notna()].tolist() == list(range(60, 90))
    assert result("life_table").query("extended").index.tolist() == list(range(90, 111))
    assert 3 < extended.loc[89, "ex"] < 6


@pytest.mark.parametrize(("method", "band"), [("whittaker", "pointwise"), ("kernel", "local")])
def test_the_graduations_intervals_are_exported(analyse, method, band):
    COUNTS.to_csv("scheme.csv", index=False)
    analyse(file="scheme.csv", **({} if method == "whittaker" else {"graduation": method}))
    table, fit = result("graduated_table"), ml.graduate(COUNTS, method)
    np.testing.assert_allclose(
        table[["mx_lower", "mx", "mx_upper"]].T, np.insert(fit.interval(band), 1, fit.mx, 0), 1e-4
    )
    np.testing.assert_allclose(table["qx_upper"], table["mx_upper"] / (1 + table["mx_upper"] / 2), 1e-4)
    assert ("band_upper" in table) == (method == "whittaker")


@pytest.mark.parametrize(
    ("text", "column", "printed"),
    [
        ("Age,qx\n0,0.05\n1,0.004\n2,0.002\n", "qx", [0.05, 0.004, 0.002]),
        ("Age,nqx\n70-74,0.2\n75-79,0.3\n80-84,0.5\n85+,1\n", "qx", [0.2, 0.3, 0.5, 1]),
        ("age,qx,lx,ex\n98,0.30,1000,2.55\n99,0.32,700,2.43\n100,1,476,2.34\n", "ex", [2.55, 2.43, 2.34]),
    ],
)
def test_printed_values_are_exported_unchanged(analyse, text, column, printed):
    Path("rates.csv").write_text(text)
    analyse(file="rates.csv")
    assert pd.read_csv(RESULTS / "life_table.csv")[column].tolist() == printed


START, END = "2015-04-06", "2025-04-06"
LEVEL = {"F": 1.2e-5, "M": 2.4e-5}  # of Gompertz's law, in a simulated pension scheme
SLOPE = 0.1


def members(count=20_000, men=0.9, seed=3):
    """Pensioners who die exactly as `true_standard` says. Some leave alive."""
    rng = np.random.default_rng(seed)
    sex = np.where(rng.random(count) < men, "M", "F")
    entry = pd.Timestamp(START) + pd.to_timedelta(rng.integers(-3000, 3000, count).clip(min=0), "D")
    age = 60 + 32 * rng.beta(1, 2, count)
    force = pd.Series(sex).map(LEVEL).to_numpy() * np.exp(SLOPE * age)
    lives_for = np.log1p(SLOPE * rng.exponential(size=count) / force) / SLOPE
    stays_for = np.minimum(lives_for, rng.exponential(100, count))
    exit_ = entry + pd.to_timedelta(np.floor(365.25 * stays_for), "D")
    gone = exit_ < pd.Timestamp(END)
    return pd.DataFrame(
        {
            "sex": sex,
            "date of birth": entry - pd.to_timedelta(np.round(365.25 * age), "D"),
            "entry": entry,
            "exit": exit_.where(gone),
            "status": np.where(gone, np.where(stays_for == lives_for, "dead", "withdrawn"), "alive"),
        }
    )


def true_standard():
    age = np.arange(50, 111)
    rates = {sex: level * np.exp(SLOPE * (age + 0.5)) for sex, level in LEVEL.items()}
    return pd.concat(
        pd.DataFrame({"period": "2018-2020", "sex": s, "age": age, "mx": rates[s]}) for s in rates
    )


def true_annuity(sex, interest, age=65):
    def discounted(t):
        return (1 + interest) ** -t * np.exp(-LEVEL[sex] * np.exp(SLOPE * age) * np.expm1(SLOPE * t) / SLOPE)

    return integrate.quad(discounted, 0, 65)[0]


@pytest.fixture
def pensioners():
    members().to_csv("members.csv", index=False)
    true_standard().to_csv("standard.csv", index=False)
    return {"file": "members.csv", "start": START, "end": END, "standard": "standard.csv"}


def test_a_scheme_of_both_sexes_gets_its_true_answers(analyse, pensioners):
    """Nine in ten are men, and all die as the standard says. The mean of its sexes' rates would not."""
    analyse(**pensioners, sex="total", extend="gompertz", interest="0.04")
    found = pd.read_csv(RESULTS / "summary_numbers.csv", index_col=[0, 1])
    truth = {(name, "actual_over_expected"): 1 for name in ("Females", "Males", "Both sexes")}
    for name in ("Females", "Males"):
        truth[name, "expectation"] = true_annuity(name[0], 0)
        truth[name, "annuity"] = true_annuity(name[0], 0.04)
    for key, true in truth.items():
        _, lower, upper = found.loc[key]
        assert lower < true < upper < 1.25 * lower, key
    ratio = found["value"]["Both sexes", "actual_over_expected"]
    assert result("tests")["statistic"]["standardised_ratio"] == pytest.approx(ratio)
    assert result("graduated_table")["ex"][65] == pytest.approx(found["value"]["Both sexes", "expectation"])

    words = result("summary")
    assert set(words.loc["Observed"]) == {"2015-04-06 to 2025-04-05"}
    assert words.loc["Graduation"].str.startswith("Passes").all()
    page = summary_page()
    assert "2018–2020" in page and "interest = 0.04" in page
    assert page.count("In members.csv:") == 1 and "neighbours imply" not in page
    assert not re.search(
        r"timing|-p |mortlab run|<script|<link|https?:", page.partition("base64")[0] + page[-2500:]
    )


def test_a_graduation_that_misses_and_a_table_that_stops_early_are_put_in_words(analyse):
    bent = COUNTS.assign(deaths=(COUNTS["deaths"] * np.where(COUNTS["age"].between(70, 79), 20, 10)))
    bent.assign(exposure=10 * bent["exposure"]).to_csv("bent.csv", index=False)
    analyse(file="bent.csv", graduation="gompertz", annuity_age="70", timing="advance")
    words = result("summary")["All lives"]
    assert words["Graduation"].startswith("Fails") and words["Years counted"] == "Up to age 90"
    assert "Annuity at 70 (3%, in advance)" in words
    assert "% reach 90. To carry them on" in summary_page()


def test_slips_at_single_ages_are_named_on_the_page(analyse):
    table = ml.load("Denmark", sex="male", years=2012, ages=(60, 89), source="bundled").set_index("age")
    table.loc[70, "exposure"] *= 10
    table.loc[80, "deaths"] = 0
    table[["deaths", "exposure"]].to_csv("slips.csv")
    analyse(file="slips.csv")
    assert re.findall(r"age (\d+) has [\d,]+ deaths where", summary_page()) == ["70", "80"]


def test_a_handful_of_deaths_is_neither_tested_nor_called_a_slip(analyse):
    COUNTS.assign(deaths=(COUNTS["age"] % 10 == 5).astype(int), exposure=5).to_csv("few.csv", index=False)
    analyse(file="few.csv")
    assert result("summary")["All lives"]["Graduation"] == "Too few deaths or ages to test it."
    assert "neighbours imply" not in summary_page()


def test_a_standard_that_rates_cannot_use_is_said_to_be_unused(analyse):
    true_standard().to_csv("standard.csv", index=False)
    true_standard().query("sex == 'M'")[["age", "mx"]].to_csv("rates.csv", index=False)
    analyse(file="rates.csv", standard="standard.csv")
    page = summary_page()
    assert "The standard is not used" in page
    assert "mean of both" not in page and "In standard.csv" not in page


def test_the_file_and_the_standard_can_be_pointed_at(analyse):
    rows = COURSE[["standard", "deaths", "age", "exposure"]].set_axis(list("pqrs"), axis=1)
    rows.to_csv("odd.csv", index=False)
    analyse(
        file="odd.csv",
        cells="age=C2:C31,deaths=B2:B31,exposure=D2:D31",
        standard="odd.csv",
        standard_options="{'cells': {'age': 'C2:C31', 'mx': 'A2:A31'}}",
    )
    ratio = COURSE["deaths"].sum() / (COURSE["exposure"] @ COURSE["standard"])
    assert result("summary")["All lives"]["Actual over expected"].startswith(f"{ratio:.3f} (")
    assert "B2:B31" in summary_page()


def test_after_a_refused_file_no_cell_shows_or_saves_the_earlier_one(monkeypatch):
    shown, namespace = [], {}
    monkeypatch.setattr(rendering, "figure_png", lambda figure: b"")
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: shown.append(bundle))
    node = documents.find(["14"])[0].prepared({"file": "mine.csv"})
    sources = [cell.source for cell in node.cells if cell.cell_type == "code"]
    reads = next(place for place, source in enumerate(sources) if "read_experience" in source)
    COUNTS.to_csv("mine.csv", index=False)
    with mpl.rc_context():
        for source in sources[:-1]:
            exec(source, namespace)
        COUNTS.assign(deaths=-1).to_csv("mine.csv", index=False)
        with pytest.raises(ml.DataError, match="negative") as refusal:
            exec(sources[reads], namespace)
        shown.clear()
        for source in reversed(sources[reads + 1 :]):
            if not source.startswith(("def ", "# One ")):
                with pytest.raises(ml.DataError, match="was not read"):
                    exec(source, namespace)
    assert shown == [] and not RESULTS.exists()
    assert refusal.value._render_traceback_() == [f"DataError: {refusal.value}"]
