"""A DataFrame is held to the same checks of sense as a file, and real populations pass them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import mortlab as ml
from mortlab._core.cells import cells
from mortlab._core.sense import doubt_about_counts
from mortlab._core.table import REQUIRED, validate

DANES = ml.load("Denmark", sex="male", years=2006, source="bundled")[[*REQUIRED]]
OLD = DANES[DANES["age"].between(50, 95)]
FAULTS = {
    "thousands": OLD.eval("exposure = exposure / 1000"),
    "thousands, young": DANES[DANES["age"].between(15, 45)].eval("exposure = exposure / 1000"),
    "thousands, very old": DANES[DANES["age"] > 94].eval("exposure = exposure / 1000"),
    "swapped": OLD.rename(columns={"deaths": "exposure", "exposure": "deaths"}),
}


@pytest.mark.parametrize("table", FAULTS.values(), ids=FAULTS)
def test_a_file_and_a_dataframe_hear_the_same(table, tmp_path):
    table.to_csv(tmp_path / "table.csv", index=False)
    for call in (lambda: ml.read(tmp_path / "table.csv"), lambda: ml.graduation.check_table(table)):
        with pytest.warns(ml.DataWarning, match="in thousands, or are the two columns swapped"):
            call()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.concat([OLD, pd.DataFrame({"age": [999], "deaths": 3, "exposure": 100})]), "above 150.* age 999"),
        (OLD.assign(open_interval="perhaps"), r"neither true nor false \('perhaps'\)"),
        (pd.DataFrame({"age": [60, 61, 62], "mx": [9.1, 9.9, 10.8]}), "most rates are above 1"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(ml.DataError, match=message):
        ml.life_table(table)


@pytest.mark.parametrize("words", [("False", "True"), ("", " yes"), (None, 1.0), ("0", "1")])
def test_flags_as_text(words):
    table = OLD.assign(open_interval=[words[age == 95] for age in OLD["age"]]).astype({"age": "string"})
    assert cells(table).query("open_interval")["age"].tolist() == [95]


@pytest.mark.parametrize("country", ["Iceland", "Finland", "Sweden"])
def test_famines_wars_and_tiny_populations_are_believed(load, country):
    """Every year and sex, whole and in the stretches of age at which rates were highest."""
    for _, schedule in load(country).groupby(["sex", "year"]):
        counts = schedule[[*REQUIRED]].to_numpy(float)
        for ages in (np.s_[:], np.s_[:1], np.s_[18:30], np.s_[90:95], np.s_[95:], np.s_[103:]):
            assert doubt_about_counts(*counts[ages].T) is None


def test_lifetimes_on_another_scale_are_still_taken():
    counts = {"deaths": 20, "exposure": 10.0}
    assert len(validate(pd.DataFrame({"age": np.arange(100) / 100, **counts}))) == 100
    with pytest.warns(ml.DataWarning, match="run up to 299"):
        assert len(validate(pd.DataFrame({"age": range(300), **counts}))) == 300


def test_only_ambiguous_groups_warn():
    table = pd.DataFrame({"age": [0, 1, 5, 10, 15], "deaths": 1, "exposure": 100})
    assert cells(table)["width"].tolist() == [1, 4, 5, 5, 5]
    assert "taken to start a group" in cells(table).attrs["notes"][0]
    with pytest.warns(ml.DataWarning, match="column `width`"):
        cells(table[2:])


def test_a_code_for_never_ties_no_other_times():
    """With 22 deaths among 23 lives, survival first falls to a half at the twelfth."""
    lives = pd.DataFrame({"time": [*range(1, 23), 9_999_999_999], "event": [1] * 22 + [0]})
    assert ml.survival.kaplan_meier(lives).median == 12


def test_exposure_that_nobody_has_lived():
    term = dt.date(dt.date.today().year + 20, 1, 1)
    records = pd.DataFrame({"birth": "1990-01-01", "entry": "2020-01-01", "exit": [term], "died": "no"})
    with pytest.warns(ml.DataWarning, match=f"future, up to {term}.* end="):
        ml.exposure_from_records(records)
    assert ml.exposure_from_records(records, end="2021-01-01")["exposure"].sum() == pytest.approx(
        366 / 365.25
    )


@pytest.mark.parametrize("waves", [(0, 2), (0, 2, 4, 6, 8, 10)])
@pytest.mark.parametrize("jitter", [0, 0.5])
def test_survey_waves_are_not_times_of_moves(waves, jitter):
    model = ml.multistate.MarkovModel({("well", "ill"): 0.4, ("ill", "well"): 0.7})
    exact = ml.multistate.simulate_histories(model, "well", duration=11, lives=200)
    ml.multistate.estimate_intensities(exact)
    visits = pd.DataFrame([(life, time) for life in range(1, 201) for time in waves], columns=["id", "time"])
    visits["time"] += np.random.default_rng(0).uniform(0, jitter, len(visits))
    seen = pd.merge_asof(
        visits.astype({"time": float}).sort_values("time"), exact.sort_values("time"), on="time", by="id"
    )
    with pytest.warns(ml.DataWarning, match="only at intervals"):
        ml.multistate.estimate_intensities(seen)


@pytest.mark.parametrize("ages", [range(720, 740), range(0, 7300, 365)], ids=["months", "days"])
def test_ages_in_a_smaller_unit_get_a_warning_and_their_rates(ages):
    table = pd.DataFrame({"age": ages, "deaths": 10, "exposure": 1000})
    with pytest.warns(ml.DataWarning, match="not years of human life"):
        assert (ml.sizer(table, draws=19).cells["rate"] == 0.01).all()
