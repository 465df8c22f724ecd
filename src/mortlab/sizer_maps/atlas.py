"""Ask the same questions about frailty of many schedules, and compare two releases of the same data."""

import numpy as np
import pandas as pd

from mortlab._core.options import check_whole
from mortlab.errors import DataError
from mortlab.frailty.batch import FrailtyFits
from mortlab.frailty.fit import USABLE
from mortlab.frailty.law import FRAILTIES, PARAMETERS
from mortlab.sizer_maps.cells import gamma_cells
from mortlab.sizer_maps.maps import default_scan

ALPHA = 0.05


def frailty_atlas(fits: FrailtyFits, *, draws: int = 199, seed: int = 0) -> pd.DataFrame:
    """One row for each schedule that `fit_frailties` fitted with all three models.

    - `deaths`: the size of the schedule.
    - `sigma2`, `frailty_p`: the gamma fit's variance, and its likelihood-ratio test against no frailty,
      which is NaN if that fit ran off.
    - `winner`: the model of least AIC, or "failed". Shares and figures count no win for a fit that ran off.
    - `sizer_p`: the calibrated SiZer test of the gamma fit, from `draws` simulated maps. NaN without a map.
    - `least_misfit`: from that map, a lower 95% limit for the gamma fit's worst relative error.
    - `status_none`, `status_gamma`, `status_inverse_gaussian`: how each fit ended.
    """
    if not isinstance(fits, FrailtyFits) or set(fits.summary.index.unique("frailty")) != set(FRAILTIES):
        raise DataError("The atlas needs the result of fit_frailties with all three frailties.")
    check_whole("draws", draws, 19)
    check_whole("seed", seed, 0)
    models = {frailty: fits.summary.xs(frailty, level="frailty") for frailty in FRAILTIES}
    aic = np.column_stack([model["aic"] for model in models.values()])
    atlas = fits.schedules[["deaths"]].assign(
        sigma2=models["gamma"]["sigma2"],
        frailty_p=models["gamma"]["p_value"],
        winner=np.where(np.isnan(aic).any(axis=1), "failed", np.take(FRAILTIES, aic.argmin(axis=1))),
    )
    p_values, least_misfits = np.full((2, len(atlas)), np.nan)
    seeds = np.random.default_rng(seed).integers(2**62, size=len(atlas)).tolist()
    for row, cells in enumerate(gamma_cells(fits)):
        if cells is not None:
            pixels = default_scan(cells, draws, seeds[row])
            p_values[row], least_misfits[row] = pixels.p_value(), pixels.least_misfit(pixels.critical(ALPHA))
    statuses = {f"status_{frailty}": model["status"] for frailty, model in models.items()}
    return atlas.assign(sizer_p=p_values, **statuses, least_misfit=least_misfits)


def atlas_shares(atlas: pd.DataFrame, by: str | list[str] | pd.Series) -> pd.DataFrame:
    """By group of an atlas: the schedules, their median deaths and sigma2, and the share of each verdict.

    Tests are at the 5% level. Shares are of all the group's schedules, so one without a test counts as
    neither detected nor rejected. The median sigma2 leaves out gamma fits that ran off or failed. Where the
    least AIC is that of a fit that ran off, no model wins.
    """
    winner = usable_winner(atlas)
    verdicts = {
        "detected": atlas["frailty_p"] <= ALPHA,
        **{f"{frailty} wins": winner == frailty for frailty in FRAILTIES},
        "rejected": atlas["sizer_p"] <= ALPHA,
    }
    groups = atlas.assign(sigma2=usable_sigma2(atlas), **verdicts).groupby(by, sort=False, observed=True)
    medians, shares = groups[["deaths", "sigma2"]].median(), groups[list(verdicts)].mean()
    return pd.concat([groups.size().rename("schedules"), medians, shares], axis=1)


def usable_sigma2(atlas: pd.DataFrame) -> pd.Series:
    return atlas["sigma2"].where(atlas["status_gamma"].isin(USABLE))


def usable_winner(atlas: pd.DataFrame) -> pd.Series:
    """The winner, or "ran off": absurd parameters may fit, but are no evidence for a kind of frailty."""
    winner = atlas["winner"].astype(object)
    for frailty in FRAILTIES:
        winner = winner.mask((winner == frailty) & (atlas.get(f"status_{frailty}") == "ran off"), "ran off")
    return winner


def compare_releases(old: FrailtyFits, new: FrailtyFits, frailty: str = "gamma") -> pd.DataFrame:
    """Both estimates of each parameter of the shared schedules, and the `shift` in old standard errors."""
    both = old.by_schedule(), new.by_schedule()
    pairs = {key: [fits.get(key, {}).get(frailty) for fits in both] for key in both[0]}
    frames = {
        key: pd.DataFrame(
            {"old": a.params, "new": b.params, "shift": (b.params - a.params) / a.standard_errors}, PARAMETERS
        )
        for key, (a, b) in pairs.items()
        if a and b
    }
    if not frames:
        raise DataError(f"The two sets of fits share no schedule with frailty {frailty!r}.")
    return pd.concat(frames, names=[*old.schedules.index.names, "parameter"])
