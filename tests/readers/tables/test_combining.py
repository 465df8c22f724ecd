"""Tables in several files or sheets. The expected values are worked by hand from each file."""

import pytest

import mortlab as ml

DEATHS = "age,deaths\n60-61,5\n62-63,6\n64+,7"


def test_groups_are_those_that_both_files_share(write):
    with pytest.warns(ml.DataWarning, match="the 2 that they share"):
        table = ml.read(write(DEATHS, "a.csv"), write("age,exposure\n60,10\n61,20\n62+,40", "b.csv"))
    assert table[["age", "deaths", "exposure"]].to_numpy().tolist() == [[60, 5, 30], [62, 13, 40]]
    assert table["open_interval"].tolist() == [False, True]


@pytest.mark.filterwarnings("ignore:.*age groups differ")
@pytest.mark.parametrize("exposure", ["60,10\n62+,40", "60,10\n61,20\n62,30\n63,30\n64,9"])
def test_a_missing_age_is_not_added_up_as_nothing(write, exposure):
    with pytest.raises(ml.DataError, match="do not match"):
        ml.read(write(DEATHS, "a.csv"), write(f"age,exposure\n{exposure}", "b.csv"))


def test_one_title_gives_the_sex_of_both_files(write):
    paths = (
        write("Deaths of male pensioners\nage,deaths\n60,5", "a.csv"),
        write("age,exposure\n60,90", "b.csv"),
    )
    assert ml.read(*paths).to_numpy().tolist() == [["male", 60, 5, 90]]


def test_rates_times_exposure(write):
    with pytest.warns(ml.DataWarning, match="deaths were computed as mx times"):
        table = ml.read(write(",2010\n60,0.25", "mx.csv"), write(",2010\n60,80", "exposure.csv"))
    assert table.to_numpy().tolist() == [[2010, 60, 20, 80]]


def test_a_sheet_of_rates_beside_deaths_and_exposure(workbook):
    sheets = {name: [[None, 2010], [60, value]] for name, value in (("Dxt", 5), ("Ext", 90), ("qx", 0.1))}
    with pytest.warns(ml.DataWarning, match="sheet 'qx': this table was left out"):
        assert ml.read(workbook(sheets)).to_numpy().tolist() == [[2010, 60, 5, 90]]
