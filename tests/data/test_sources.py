import hashlib
import subprocess
import sys

import pytest

import mortlab as ml
from mortlab.data.registry import SOURCES, canonical_population


def test_bundled_denmark_matches_r():
    """R, Epi 2.47: subset(M.dk, A == 99 & P == 2012), and nrow(M.dk)."""
    assert len(ml.load("Denmark", source="bundled")) == 7800
    top = ml.load("DNK", "total", 2012, 99, "bundled").squeeze()
    assert (top["deaths"], top["exposure"], top["open_interval"]) == (141 + 594, 275 + 1339.5, True)


def test_changing_a_loaded_table_does_not_change_the_next():
    first = ml.load("Denmark", "male", source="bundled")
    first.loc[:, "deaths"] = 0.0
    assert ml.load("Denmark", "male", source="bundled")["deaths"].sum() > 0


@pytest.mark.parametrize("spelling", ["UK", "U.K.", "united kingdom", "the United Kingdom", "GBR_NP"])
def test_spellings(spelling):
    assert canonical_population(spelling) == "U.K."


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"population": "Sveden"}, "Did you mean 'Sweden'"),
        ({"population": "France"}, "mortality.org"),
        ({"population": "USA", "years": 2018}, r"no year 2018.*1933–2015.*source='usa2019'"),
        ({"population": "USA", "years": (2000, 2030)}, "no year 2030"),
        ({"population": "Italy"}, "source='italy'"),
        ({"population": "UK", "sex": "male", "source": "spreeuw2013"}, r"only females.*'hmd2017'"),
        ({"population": "UK", "sex": "mael"}, "Unknown sex"),
        ({"population": "UK", "source": "hmd"}, "Unknown source"),
    ],
)
def test_refusals_give_the_way_out_before_any_download(arguments, message):
    with pytest.raises(ml.DataError, match=message):
        ml.load(**arguments)


@pytest.mark.parametrize(
    ("population", "printed"), [("US", 2116995.31), ("UK", 478424.36), ("DK", 43463.83), ("Iceland", 2193.00)]
)
def test_exposures_at_40_are_the_printed_ones(load, population, printed):
    """Spreeuw et al. (2013), Section 4."""
    assert load(population, ages=40, source="spreeuw2013")["exposure"].item() == pytest.approx(printed)


@pytest.mark.parametrize("source", SOURCES)
def test_every_source_holds_what_the_registry_says(load, source):
    from mortlab._core.table import validate

    for population, years in SOURCES[source].years.items():
        table = validate(load(population, source=source))
        assert (table["year"].min(), table["year"].max()) == years
        assert table["open_interval"].equals((table["age"] == table["age"].max()) & (source != "italy"))


def test_two_releases_agree_on_an_early_year(load):
    old, new = (load("USA", "male", 1940, (0, 80), source) for source in ("hmd2017", "usa2019"))
    assert old["deaths"].to_numpy() == pytest.approx(new["deaths"].to_numpy(), rel=2e-3)


def test_a_new_source_needs_only_its_csv_file_and_its_listing(unrecorded):
    cache = unrecorded.root / "none"
    cache.mkdir()
    rows = [
        f"Atlantis,{sex},2000,{age},{age - 50},100,False" for sex in ("female", "male") for age in (60, 61)
    ]
    content = "\n".join(["population,sex,year,age,deaths,exposure,open_interval", *rows]).encode()
    (cache / "atlantis.csv").write_bytes(content)
    with (unrecorded.root / "data/sources.toml").open("a") as listing:
        listing.write(
            '[sources.sixth]\nsexes = ["female", "male"]\nyears.Atlantis = [2000, 2000]\n'
            '[[downloads]]\nname = "atlantis.csv"\nsource = "sixth"\norigin = "invented"\nurl = ""\n'
            f'sha256 = "{hashlib.sha256(content).hexdigest()}"\n'
        )
    code = "import mortlab as ml; print(ml.load('atlantis', 'male', source='sixth')['deaths'].tolist())"
    shown = subprocess.check_output([sys.executable, "-c", code], env=unrecorded.environment, text=True)
    assert shown.strip() == "[10.0, 11.0]"
