"""Files laid out as the Human Mortality Database's are, with invented numbers."""

import zipfile

import pytest
from pandas.testing import assert_frame_equal

import mortlab as ml

NEW, OLD = (
    ", \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)",
    "   Last modified: 01-Jan-2010, MPv5",
)


def hmd(what, *rows, country="Utopia", release=NEW, names="Female Male Total"):
    return f"{country}, {what}{release}\n\n  Year  Age  {names}\n" + "".join(f"  {row}\n" for row in rows)


def deaths(**options):
    return hmd("Deaths (period 1x1)", "2000 109 1.00 2.00 3.00", "2000 110+ 4.00 5.00 9.00", **options)


def exposures(**options):
    rows = "2000 109 10.50 20.00 30.50", "2000 110+ 40.00 50.00 90.00"
    return hmd("Exposure to risk (period 1x1)", *rows, **options)


@pytest.mark.parametrize("release", [NEW, OLD])
@pytest.mark.parametrize(
    "country", ["Utopia", "New Utopia", "Utopia, Total Population", "The Isles of Utopia"]
)
def test_no_word_of_the_title_is_taken_for_a_column_name(write, country, release):
    options = {"country": country, "release": release}
    table = ml.read(write(exposures(**options), "b.txt"), write(deaths(**options), "a.txt"))
    assert list(table) == ["population", "sex", "year", "age", "deaths", "exposure", "open_interval"]
    assert table.to_numpy().tolist() == [
        [country, "female", 2000, 109, 1, 10.5, False],
        [country, "female", 2000, 110, 4, 40, True],
        [country, "male", 2000, 109, 2, 20, False],
        [country, "male", 2000, 110, 5, 50, True],
    ]


def test_a_folder_or_zip_gives_its_deaths_and_exposures(write, tmp_path):
    files = [write(deaths(), "UTO/STATS/Deaths_1x1.txt"), write(exposures(), "UTO/STATS/Exposures_1x1.txt")]
    others = [write("?", f"UTO/STATS/{name}.txt") for name in ("cExposures_1x1", "Deaths_5x1", "Mx_1x1")]
    with zipfile.ZipFile(tmp_path / "UTO.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in files + others:
            archive.write(path, path.relative_to(tmp_path))
    assert_frame_equal(ml.read(tmp_path / "UTO"), ml.read(*files))
    assert_frame_equal(ml.read(tmp_path / "UTO.zip"), ml.read(*files))


def test_a_folder_of_several_countries_is_refused(write, tmp_path):
    for country in ("A", "B"):
        write(deaths(), f"{country}.Deaths_1x1.txt")
    with pytest.raises(ml.DataError, match="several populations"):
        ml.read(tmp_path)


@pytest.mark.parametrize(("territory", "count"), [("before", 10), ("after", 11)])
def test_a_territorial_year_counts_once(read, territory, count):
    text = hmd("Population size (abridged)", "1959- 0 10 10 20", "1959+ 0 11 11 22", "1960 0 12 12 24")
    table = read(text, sex="male", territory=territory)
    assert table[["year", "population_count"]].to_numpy().tolist() == [[1959, count], [1960, 12]]


def test_a_full_stop_is_a_missing_rate(read):
    table = read(hmd("Death rates (period 1x1)", "2000 108 0.5 0.5 0.5", "2000 109 0.7 . 0.7"), sex="male")
    assert table["mx"].isna().tolist() == [False, True]


def test_missing_counts_are_left_empty_with_a_warning(write):
    paths = write(deaths().replace("2.00", "."), "a.txt"), write(exposures(), "b.txt")
    with pytest.warns(ml.DataWarning, match="year 2000, age 109"):
        assert ml.read(*paths, sex="male")["exposure"].tolist() == [0, 50]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (exposures(country="Erewhon"), "do not match.* Utopia, but the exposures for Erewhon"),
        (exposures().replace("2000", "2001"), "do not match.* year 2000, but the exposures for 2001"),
        (exposures().replace("2000 109", "2000 105-109"), "single ages and the other age groups"),
        (exposures().replace("period", "cohort"), "by cohort"),
        (exposures()[:-13], "row 5.* cut short"),
        ("\n<!DOCTYPE html>\n<html><title>Log in</title>", "b.txt: this is a web page.* log in"),
        (deaths(), "deaths only. Give the matching Exposures file"),
    ],
)
def test_refusals(write, second, message):
    with pytest.raises(ml.DataError, match=message):
        ml.read(write(deaths(), "a.txt"), write(second, "b.txt"))
