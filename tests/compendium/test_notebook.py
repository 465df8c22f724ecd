import pytest

import mortlab as ml
from mortlab.compendium.notebook import Run
from mortlab.compendium.parameters import published_parameters

NAME = "04_finland_war_bumps"


@pytest.fixture
def run():
    return Run(NAME, published_parameters(NAME) | {"population": "Denmark"})


def test_the_default_years_shrink_to_another_populations_with_a_note(run, capsys):
    table = run.load("Denmark", "male", published_parameters(NAME)["years"], 25, "bundled")
    assert table["year"].tolist() == list(range(1974, 2013))
    assert "these data have 1974–2012" in capsys.readouterr().out


def test_years_that_the_reader_chose_must_all_be_there(run):
    with pytest.raises(ml.DataError, match="no year 1960"):
        run.load("Denmark", "male", (1960, 2000), 25, "bundled")
