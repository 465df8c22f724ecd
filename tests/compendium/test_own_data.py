import ast
import shlex
from pathlib import Path

import pandas as pd
import pytest

import mortlab as ml
from mortlab.compendium.own_data import excerpt, read_experience, read_standard
from mortlab.compendium.own_data.advice import parameter
from mortlab.compendium.own_data.files import reader_options
from mortlab.compendium.record.outputs import HANDOVER_VARIABLE
from mortlab.compendium.record.parameters import parse

# Deaths spell out where a row is from: 100 for males, 10 for 2021, and 1, 2 or 3 for the age.
ROWS = [
    {"sex": sex, "year": year, "age": 59 + age, "deaths": 100 * male + 10 * (year - 2020) + age}
    for male, sex in enumerate("FM")
    for year in (2020, 2021)
    for age in (1, 2, 3)
]
TABLE = pd.DataFrame(ROWS).assign(exposure=1000)
RECORDS = "birth,entry,exit,status\n1950-01-01,2020-01-01,2020-07-01,dead\n1950-01-01,2020-01-01,,alive\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(HANDOVER_VARIABLE, str(tmp_path))  # as under the runner
    TABLE.to_csv("counts.csv", index=False)
    TABLE[["sex", "year", "age"]].assign(mx=TABLE["deaths"] / 1000).to_csv("rates.csv", index=False)
    TABLE.query("sex == 'F' and year == 2020").drop(columns=["sex", "year"]).to_csv("plain.csv", index=False)
    Path("records.csv").write_text(RECORDS)


@pytest.mark.parametrize(
    ("choice", "deaths", "name"),
    [
        ({}, [11, 12, 13], "females, 2021"),
        ({"sex": "M", "years": 2020, "ages": (61, 70)}, [102, 103], "males, 2020"),
        ({"sex": "total", "years": (2020, 2021)}, [224, 228, 232], "2020–2021, both sexes"),
    ],
)
def test_one_schedule_is_chosen_or_added_up(choice, deaths, name):
    data = read_experience("counts.csv", **choice)
    assert (data.counts()["deaths"].tolist(), data.name) == (deaths, f"counts.csv, {name}")


def test_a_choice_made_by_rule_is_stated():
    facts = read_experience("counts.csv").facts
    assert facts["years"] == "2021: the latest of 2020–2021; choose with -p years"
    assert facts["sex"] == "female: the first of female, male; choose with -p sex"


def test_the_facts_for_the_summary_come_without_advice():
    assert read_experience("counts.csv").about["years"] == "2021: the latest of 2020–2021"


def test_deaths_and_exposures_may_come_in_two_files():
    for column in ("deaths", "exposure"):
        TABLE[["sex", "year", "age", column]].to_csv(f"{column}.csv", index=False)
    assert read_experience("deaths.csv", "exposure.csv").table["deaths"].tolist() == [11, 12, 13]
    with pytest.raises(ml.DataError, match="-p second_file"):
        read_experience("deaths.csv")


def test_an_unusable_age_can_be_left_out():
    Path("bad.csv").write_text("age,deaths,exposure\n60,1,50\n61,2,0\n")
    with pytest.raises(ml.DataError, match="without exposure"):
        read_experience("bad.csv")
    assert read_experience("bad.csv", ages=60, sex="male").facts["deaths"] == "1"


def test_scattered_single_ages_are_not_taken_for_groups():
    assert read_experience(ages=[60, 65, 70]).table["width"].tolist() == [1, 1, 1]


def test_records_become_exposure():
    """182 days up to the death, and all 366 days of 2020."""
    table = read_experience("records.csv", end="2021-01-01", ages=(60, 90)).counts()
    assert table[["age", "deaths", "exposure"]].to_numpy().tolist() == [[70, 1, pytest.approx(548 / 365.25)]]


def test_records_with_ages_in_place_of_dates_become_exposure():
    Path("ages.csv").write_text("sex,entry age,exit age,died\nF,60.5,62.25,1\nF,61.5,63,0\nM,61,61.5,1")
    females, males, both = read_experience("ages.csv").each_sex()
    assert females.table[["age", "deaths", "exposure"]].to_numpy().tolist() == [
        [60, 0, 0.5],
        [61, 0, 1.5],
        [62, 1, 1.25],
    ]
    assert (males.table["exposure"].tolist(), both.table["deaths"].tolist()) == ([0.5], [0, 1, 1])


@pytest.mark.filterwarnings("ignore:The summary leaves out")
def test_the_total_of_records_may_have_one_sex_in_the_years_chosen():
    rows = "F,1950-01-01,2020-01-01,2020-07-01,dead\nM,1950-01-01,2021-01-01,2021-07-01,dead"
    Path("two.csv").write_text("sex,birth,entry,exit,status\n" + rows)
    assert read_experience("two.csv", sex="total", years=2020).facts["deaths"] == "1"


@pytest.mark.parametrize("role", ["deaths", "exposure"])
def test_deaths_or_exposure_pointed_at_alone_are_refused(role):
    cells = {"age": "A2:A4", role: "B2:B4"}
    with pytest.raises(ml.DataError, match="no deaths with exposures"):
        read_experience("plain.csv", cells=cells)
    with pytest.raises(ml.DataError, match="a standard needs"):
        read_standard(read_experience("plain.csv"), "plain.csv", options={"cells": cells})


def test_nothing_is_said_of_the_rows_of_another_group():
    rows = "A,F,60,1,90\nA,F,61,1,90\nB,F,60,,\nB,F,61,2,80\nB,M,61,2,80"
    Path("groups.csv").write_text("population,sex,age,deaths,exposure\n" + rows)
    assert "empty" not in " ".join(read_experience("groups.csv").reading)
    with pytest.warns(ml.DataWarning, match="left empty"):
        read_experience("groups.csv", group="B")


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("records.csv", {}, "1 of the records have no exit.*-p end"),
        ("counts.csv", {"end": "2021-01-01"}, "for dated records"),
        ("counts.csv", {"years": 1999}, "no year 1999"),
        ("counts.csv", {"shet": 1}, "Did you mean 'sheet'"),
        ("rates.csv", {"years": (2020, 2021)}, "several years cannot be added"),
        ("rates.csv", {"sex": "total"}, "two sexes cannot be added"),
        ("build/results/14_your_data/crude_rates.csv", {}, "Copy crude_rates.csv elsewhere"),
        (None, {"sheet": 1}, "sheet is set, but file is not"),
    ],
)
def test_refusals(file, options, message):
    with pytest.raises(ml.DataError, match=message):
        read_experience(file, **options)


def test_the_standard_follows_the_sex_and_the_nearest_year():
    standard, name = read_standard(read_experience(sex="male"), "rates.csv")
    assert (standard["mx"].tolist(), name) == ([0.101, 0.102, 0.103], "males, 2020 (from rates.csv)")


def test_without_a_sex_the_standard_is_the_mean_of_both_and_says_so():
    with pytest.warns(ml.DataWarning, match="misleads unless"):
        standard, name = read_standard(read_experience("plain.csv"), "rates.csv")
    assert standard["mx"].tolist() == pytest.approx([0.061, 0.062, 0.063])
    assert "2021, the mean of their rates" in name


def test_a_standard_of_the_other_sex_warns():
    Path("men.csv").write_text("sex;age;rate\nM;60;0,01\nM;61;0,02\n")
    with pytest.warns(ml.DataWarning, match="no rates for the sex 'female'"):
        read_standard(read_experience(), "men.csv", options={"columns": {"mx": "rate"}})


def test_a_group_is_found_whatever_its_spaces():
    TABLE.assign(population="North\xa0East").to_csv("groups.csv", index=False)
    assert read_experience("groups.csv", group="North\xa0East").facts["group"] == "North East"
    with pytest.raises(ml.DataError, match=r"no group in groups.csv called 'South'.*North East"):
        read_experience("groups.csv", group="South")


def test_a_further_dimension_is_added_up_on_request():
    Path("select.csv").write_text("age,duration,deaths,exposure\n60,0,2,400\n60,1,3,600\n61,0,9,1800\n")
    table = read_experience("select.csv", add_up="duration").counts()
    assert table[["deaths", "exposure"]].to_numpy().tolist() == [[5, 1000], [9, 1800]]


def test_printed_rates_with_a_gap_stay_as_printed():
    Path("q.csv").write_text("age,qx\n0,0.05\n1,0.004\n2,0.002\n4,0.001\n5,0.001\n")
    with pytest.warns(ml.DataWarning):
        life = read_experience("q.csv").life_table()
    assert life["qx"].drop(3).tolist() == [0.05, 0.004, 0.002, 0.001, 0.001]
    assert "No rate at age 3" in life.attrs["notes"][0]


def test_an_excerpt_keeps_the_last_row():
    assert excerpt(pd.DataFrame(index=range(23))).index.tolist() == [0, 5, 10, 15, 20, 22]


def test_a_period_is_chosen_by_its_own_years():
    TABLE.query("sex == 'F' and year == 2020").drop(columns="year").assign(period="2015-2019").to_csv("p.csv")
    experience = read_experience("p.csv", years=(2015, 2019))
    assert experience.counts()["deaths"].tolist() == [1, 2, 3]
    assert "2015" in experience.facts["period"]


def test_a_study_that_runs_on_for_years_after_the_last_exit_is_questioned():
    with pytest.warns(ml.DataWarning, match="last exit is in 2020, but the study runs to 2024"):
        read_experience("records.csv", end="2025-01-01")


def test_deaths_outside_the_study_are_accounted_for():
    exits = ["2019-12-31", "2020-01-01", "2020-12-31", "2021-01-01"]
    lives = pd.DataFrame({"birth": "1940-05-05", "entry": "2019-06-01", "exit": exits, "status": "dead"})
    lives.to_csv("four.csv", index=False)
    cut = read_experience("four.csv", start="2020-01-01", end="2021-01-01")
    assert cut.facts["deaths"] == "2"
    assert "leaves out 2 of the deaths" in " ".join(cut.reading)
    assert "leaves out" not in " ".join(read_experience("four.csv").reading)


def test_advice_on_the_standard_keeps_the_options_already_given():
    Path("odd.csv").write_text("age;Claims;exposure\n60;5;1.234\n")
    with pytest.raises(ml.DataError) as refusal:
        read_standard(read_experience(), "odd.csv", options={"columns": {"deaths": "Claims"}})
    assert """'{"columns": {"deaths": "Claims"}, "decimal": ","}'""" in str(refusal.value)


@pytest.mark.parametrize("sheet", ["RP2014", "Men's rates, final (2)"])
@pytest.mark.parametrize("under_the_runner", [True, False])
def test_advice_on_a_sheet_of_the_standard_is_one_argument_that_works(monkeypatch, sheet, under_the_runner):
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"Read me": []}).to_excel(book, sheet_name="Notes")
        pd.DataFrame({"At": [60, 61], "Retired": [0.1, 0.2]}).to_excel(book, sheet_name=sheet, index=False)
    if not under_the_runner:
        monkeypatch.delenv(HANDOVER_VARIABLE)
    experience = read_experience("plain.csv")
    with pytest.raises(ml.DataError) as refusal:
        read_standard(experience, "book.xlsx")
    advice = str(refusal.value).rpartition("then point: ")[2]
    if under_the_runner:
        _, name, text = shlex.split(advice)
        options = parse(name, text, None)
    else:
        options = ast.literal_eval(advice.removeprefix("standard_options = "))
    rates, _ = read_standard(experience, "book.xlsx", options=options)
    assert rates["mx"].tolist() == pytest.approx([0.1 / 0.95, 0.2 / 0.9])


@pytest.mark.filterwarnings("error")
def test_only_the_gaps_of_a_standard_that_the_experience_meets_are_named():
    Path("gaps.csv").write_text("age,qx\n58,\n59,\n60,0.1\n61,0.2\n62,\n")
    experience = read_experience("plain.csv")
    rates, _ = read_standard(experience, "gaps.csv")
    with pytest.warns(ml.DataWarning, match="62") as said:
        ml.graduation.covered_cells(experience.counts(), rates)
    assert not any("58" in str(each.message) for each in said)


def test_advice_takes_the_form_of_the_place(monkeypatch):
    Path("odd.csv").write_text("age;deaths;exposure\n60;5;1.234\n")

    def refusals():
        for call in (ml.read, read_experience, lambda file: read_standard(read_experience(), file)):
            with pytest.raises(ml.DataError) as refusal:
                call("odd.csv")
            yield str(refusal.value).rpartition(" or ")[2].removesuffix(".")

    assert [*refusals()] == ["decimal=','", "-p decimal ,", """-p standard_options '{"decimal": ","}'"""]
    monkeypatch.delenv(HANDOVER_VARIABLE)
    assert [*refusals()] == ["decimal=','", 'decimal = ","', 'standard_options = {"decimal": ","}']


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sheet", "Men's $2019"),
        ("columns", {"male deaths": "No. of claims", "sex": None}),
        ("status_codes", {"A": False, "D": True}),
        ("cells", {"age": "A7:A107", "male qx": "C7:C107"}),
        ("add_up", ["Cause", "Policy year"]),
        ("dayfirst", False),
    ],
)
def test_advice_for_the_command_line_can_be_typed_as_it_stands(name, value):
    flag, typed_name, text = shlex.split(parameter(name, value))
    assert (flag, reader_options({typed_name: parse(name, text, None)})) == ("-p", {name: value})


@pytest.mark.parametrize(
    ("file", "sex", "found"),
    [
        ("counts.csv", None, {"female": 36, "male": 336, "total": 372}),
        ("counts.csv", "total", {"female": 36, "male": 336, "total": 372}),
        ("counts.csv", "M", {"male": 336}),
        ("rates.csv", None, {"female": 0.036, "male": 0.336}),
        ("plain.csv", None, {None: 6}),
    ],
)
def test_each_sex_is_read_for_the_same_year(file, sex, found):
    each = read_experience(file, sex=sex).each_sex()
    assert {one.sex: one.table["deaths"].sum() for one in each} == pytest.approx(found)


def test_expected_deaths_are_summed_by_sex():
    """Nine men to each woman, and only women at 62."""
    rows = TABLE.query("year == 2021 and (sex == 'F' or age < 62)")
    rows.assign(exposure=rows["sex"].map({"F": 1000, "M": 9000})).to_csv("scheme.csv", index=False)
    standard, name = read_standard(read_experience("scheme.csv", sex="total"), "rates.csv")
    assert standard["mx"].tolist() == pytest.approx([0.101, 0.102, 0.013])
    assert "each sex against its own rates" in name


def test_a_standard_whose_sexes_end_differently_serves_data_without_a_sex():
    Path("q.csv").write_text("age,male qx,female qx\n60,0.02,0.01\n61,0.03,0.02\n62,0.04,0.03\n63,1,0.9\n")
    with pytest.warns(ml.DataWarning, match=r"mean of both in q\.csv.*-p sex"):
        standard, _ = read_standard(read_experience("plain.csv"), "q.csv")
    assert standard["mx"][:3].tolist() == pytest.approx([0.015, 0.025, 0.035], rel=0.03)


@pytest.mark.filterwarnings("ignore::mortlab.DataWarning")
@pytest.mark.parametrize(
    ("choice", "used", "observed"),
    [
        ({}, "2", "2020-04-06 to 2022-04-05"),
        ({"sex": "male"}, "1", "2021-02-01 to 2021-03-01"),
        ({"sex": "total", "years": 2020}, "1", "2020-04-06 to 2020-12-31"),
        ({"ages": (71, 75)}, "1", "2021-06-15 to 2022-04-05"),
        ({"years": [2020, 2022], "ages": 61}, "1", "2022-01-01 to 2022-04-05"),
    ],
)
def test_the_records_that_were_used_are_counted(choice, used, observed):
    Path("lives.csv").write_text(
        "sex,birth,entry,exit,status\nF,1950-06-15,2010-01-01,,alive\nF,1960-09-01,2021-01-01,,alive\n"
        "F,1940-01-01,2010-01-01,2019-01-01,dead\nM,1945-01-01,2021-02-01,2021-03-01,dead\n"
    )
    facts = read_experience("lives.csv", start="2020-04-06", end="2022-04-06", **choice).facts
    assert (facts["records used"], facts["observed"]) == (used, observed)
