import numpy as np
import pandas as pd
import pytest

import mortlab as ml
from mortlab.frailty.batch import fit_frailties
from mortlab.frailty.law import FrailtyLaw
from mortlab.sizer_maps.atlas import atlas_shares, compare_releases, frailty_atlas

pytestmark = pytest.mark.filterwarnings("ignore::mortlab.FitWarning")
AGES = np.arange(40, 105)


def schedule(population, sigma2=0.2, factor=1.0):
    """Expected deaths under gamma frailty, times a factor."""
    law = FrailtyLaw(pd.Series({"a0": -8.5, "a1": 0.015, "a2": 0.00065, "sigma2": sigma2}), "gamma")
    exposure = 100_000 * law.survival(AGES + 0.5)
    cells = {"age": AGES, "deaths": factor * exposure * law.hazard(AGES + 0.5), "exposure": exposure}
    return pd.DataFrame({"population": population, "sex": "female", "year": 2000, **cells})


@pytest.fixture(scope="module")
def fits():
    bump = 1 + 0.3 * (abs(AGES - 70) < 3)
    tables = (
        schedule("frail"),
        schedule("alike", 0),
        schedule("bump", factor=bump),
        schedule("none", factor=0),
    )
    with pytest.warns(ml.FitWarning):
        return fit_frailties(pd.concat(tables))


def test_verdicts_are_those_planted(fits):
    atlas = frailty_atlas(fits).droplevel(["sex", "year"])
    assert atlas["winner"][["frail", "alike", "none"]].tolist() == ["gamma", "none", "failed"]
    assert atlas["sigma2"]["frail"] == pytest.approx(0.2, rel=1e-4)
    assert atlas.index[atlas["sizer_p"] <= 0.05].tolist() == ["bump"]
    assert atlas["frailty_p"]["frail"] < 1e-6 < 0.4 < atlas["frailty_p"]["alike"]
    assert atlas.loc["none", ["sigma2", "frailty_p", "sizer_p"]].isna().all()


def test_a_failed_schedule_stays_in_the_shares(fits):
    shares = atlas_shares(frailty_atlas(fits), "sex").loc["female"]
    assert (shares["schedules"], shares["rejected"]) == (4, 0.25)
    assert shares.filter(like="wins").sum() == 0.75


def test_a_fit_that_ran_off_is_no_win(fits):
    atlas = frailty_atlas(fits).iloc[:2].assign(winner="inverse_gaussian")
    atlas["status_inverse_gaussian"] = ["converged", "ran off"]
    for form in (atlas, atlas.astype({"winner": "category"}), atlas.drop(columns="status_none")):
        assert atlas_shares(form, "sex").filter(like="wins").iloc[0].tolist() == [0, 0, 0.5]
    legend = ml.plots.atlas.winners(atlas).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [
        "Inverse Gaussian frailty",
        "A fit that ran off",
    ]


def test_revised_exposures_shift_the_level():
    """Without frailty, exposures 10% higher lower a0 by log 1.1 and change nothing else."""
    old = schedule("frail")
    fits = (fit_frailties(table, "none") for table in (old, old.assign(exposure=1.1 * old["exposure"])))
    shifts = compare_releases(*fits, "none")["shift"].to_numpy()
    error = ml.fit_frailty(old, "none").standard_errors["a0"]
    np.testing.assert_allclose(shifts[:3], [-np.log(1.1) / error, 0, 0], atol=1e-4)


def test_a_shift_is_in_standard_errors_of_the_old_release():
    """With four times the deaths the new release has half the standard errors, and the same rates but 10%."""
    old = schedule("frail")
    new = old.assign(deaths=4 * old["deaths"], exposure=4.4 * old["exposure"])
    design = np.vander(AGES + 0.5, 3, increasing=True)
    information = design.T * ml.fit_frailty(old, "none").expected.to_numpy() @ design  # of a Poisson GLM
    shift = compare_releases(fit_frailties(old, "none"), fit_frailties(new, "none"), "none")["shift"].iloc[0]
    assert shift == pytest.approx(-np.log(1.1) / np.sqrt(np.linalg.inv(information)[0, 0]), rel=1e-4)


def test_the_atlas_has_the_p_value_and_least_misfit_of_each_single_map():
    table = ml.load("Denmark", years=(1990, 1992), ages=(40, 98), source="bundled")
    fits = fit_frailties(table[(table["year"] > 1990) | (table["age"] >= 60)])
    seeds = np.random.default_rng(3).integers(2**62, size=len(fits.schedules)).tolist()
    alone = [
        ml.sizer(fits[(*key, "gamma")], draws=199, seed=seed)
        for key, seed in zip(fits.schedules.index, seeds, strict=True)
    ]
    atlas = frailty_atlas(fits, seed=3)
    assert atlas["sizer_p"].tolist() == [each.p_value for each in alone] and atlas["sizer_p"].nunique() > 2
    assert atlas["least_misfit"].tolist() == pytest.approx([each.least_misfit for each in alone])
    assert atlas["least_misfit"].max() > 0


def test_mistakes_are_named(fits):
    gamma_only = fit_frailties(schedule("other"), "gamma")
    with pytest.raises(ml.DataError, match="all three frailties"):
        frailty_atlas(gamma_only)
    with pytest.raises(ml.DataError, match=r"draws must be .* at least 19"):
        frailty_atlas(fits, draws=5)
    with pytest.raises(ml.DataError, match="share no schedule"):
        compare_releases(fits, gamma_only)
