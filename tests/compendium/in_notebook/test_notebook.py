import math

import pytest

import mortlab as ml
from mortlab.compendium.in_notebook import notebook_data
from mortlab.compendium.in_notebook.notebook import Run
from mortlab.compendium.ledger import ledger
from mortlab.compendium.record import record

YEARS = (1906, 2012)


@pytest.fixture
def run():
    return Run("mine", {"years": YEARS})


def test_the_default_years_shrink_to_another_populations_with_a_note(run, capsys):
    table = run.load("Denmark", "male", YEARS, 25, "bundled")
    assert table["year"].tolist() == list(range(1974, 2013))
    assert "these data have 1974–2012" in capsys.readouterr().out


def test_they_shrink_to_a_files_which_is_read_once(run, tmp_path, monkeypatch, capsys):
    ml.load("Denmark", "male", (1990, 1992), source="bundled").to_csv(tmp_path / "mine.csv", index=False)
    reads, read = [], ml.read
    monkeypatch.setattr("mortlab.readers.read", lambda *a, **k: reads.append(a) or read(*a, **k))
    assert run.load(tmp_path / "mine.csv", "male", YEARS, 25)["year"].tolist() == [1990, 1991, 1992]
    assert len(reads) == 1
    assert "these data have 1990–1992" in capsys.readouterr().out


def test_they_shrink_to_the_source_that_has_most_of_them(run, load):
    load("Germany")
    assert run.load("Germany", "male", YEARS, 25)["year"].tolist() == list(range(1990, 2013))
    assert len(run.load("Denmark", "male", YEARS, 25, prefer="bundled")) == 107


def test_years_that_the_reader_chose_must_all_be_there(run):
    with pytest.raises(ml.DataError, match="no year 1960"):
        run.load("Denmark", "male", (1960, 2000), 25, "bundled")


def test_a_dead_file_is_tried_once_in_a_notebook(run, tmp_path, monkeypatch):
    monkeypatch.setenv("MORTLAB_DATA", str(tmp_path))
    tried = []
    monkeypatch.setattr(notebook_data, "load", lambda *a: tried.append(a[-1]) or ml.load(*a))
    for _ in range(2):
        assert set(run.load(["Sweden", "Norway"], "male", 2000)["population"]) == {"Denmark"}
    assert tried.count("hmd2017") == 1
    assert not run.as_published


def test_a_renamed_copy_still_finds_the_printed_numbers(run):
    claims = (claim for name in record.OWN for claim in ledger.listed_claims(name).values())
    claim = next(claim for claim in claims if claim.published[0].isdigit())
    assert run.listed(claim.id) == float(claim.published)
    assert math.isnan(run.listed("no.such_claim"))


def test_the_notice_that_hides_the_published_case_comes_again_with_its_cell(
    run, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("MORTLAB_DATA", str(tmp_path))
    notices = []
    for age in (25, 30, 25):
        run.load("Finland", "male", 2000, age)
        notices.append(capsys.readouterr().out.count('class="other-case"'))
    assert notices == [1, 0, 1]


@pytest.mark.parametrize(("name", "has_passages"), [("04_finland_war_bumps", True), ("14_your_data", False)])
def test_only_a_notebook_with_passages_on_a_published_case_speaks_of_them(name, has_passages, capsys):
    Run(name, {"sex": "total"})
    said = capsys.readouterr().out
    assert "You changed sex." in said and ("no longer apply" in said) == has_passages


def test_running_the_first_cell_again_loses_no_table_whatever_the_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = Run("my study", {})
    first.table(ml.load_example("gehan"), "trial", show=False)
    Run("my study", {"run": first}).finish()
    assert (tmp_path / "build/results/my_study/trial.csv").is_file()
