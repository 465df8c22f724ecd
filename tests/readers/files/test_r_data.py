"""R's files, written by R 4.2 with the commands in r_data/make.R. The numbers are invented."""

from pathlib import Path

import pandas as pd
import pytest

import mortlab as ml

FOLDER = Path(__file__).parent / "r_data"
CELLS = [[2010, 60, 50, 5000], [2010, 61, 55, 4900], [2011, 60, 48, 5100], [2011, 61, 52, 4950]]


@pytest.mark.parametrize("names", [["matrices.rda"], ["Dxt.rds", "Ext.rds"], ["frame.rds"]])
def test_deaths_and_exposures(names):
    assert ml.read(*(FOLDER / name for name in names)).to_numpy().tolist() == CELLS


def test_a_stmomo_list_gives_its_ages_years_sex_and_kind_of_exposure():
    with pytest.warns(ml.DataWarning, match="half the deaths"):
        table = ml.read(FOLDER / "stmomo.rds", sex="female")
    assert table.drop(columns="sex").to_numpy().tolist() == [
        [*cell[:3], cell[3] - cell[2] / 2] for cell in CELLS
    ]


def test_a_demogdata_list():
    with pytest.warns(ml.DataWarning, match="population stands for|deaths were computed as mx"):
        table = ml.read(FOLDER / "demogdata.rda")
    assert table["sex"].tolist() == ["female"] * 4 + ["male"] * 4
    assert table["deaths"].tolist() == pytest.approx([50, 55, 48, 52, 100, 110, 96, 104])


def test_one_object_is_chosen_like_a_sheet():
    assert ml.read(FOLDER / "demogdata.rda", sheet="rate$female")["mx"][0] == pytest.approx(0.01)
    with pytest.raises(ml.DataError, match="Choose from 'Dxt', 'Ext'"):
        ml.read(FOLDER / "matrices.rda", sheet="D")


def test_records_keep_their_dates_factors_and_flags():
    records = ml.read(FOLDER / "records.rds")
    assert records.iloc[0].tolist() == [
        "female",
        *map(pd.Timestamp, ["1950-02-03", "2010-01-01", "2011-01-01"]),
        True,
    ]
    assert records["exit"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("name", "message"), [("vector.rds", "no data frame"), ("long.rds", "more rows than")]
)
def test_refusals(name, message):
    with pytest.raises(ml.DataError, match=message):
        ml.read(FOLDER / name)
