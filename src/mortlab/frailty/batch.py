"""Fit the frailty models to every schedule of a table in one pass."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from mortlab._core.options import check_choice
from mortlab._core.result import Caution, Result, warn_of
from mortlab._core.table import KEYS, check_single_ages, validate
from mortlab.errors import DataError, FitWarning
from mortlab.frailty.diagnosis import PLAIN_MISFIT, akaike, frailty_p_value, relative_misfit, tabulate
from mortlab.frailty.fit import OFFSET, enough_cells, wide_open_groups
from mortlab.frailty.law import FRAILTIES, LABELS, PARAMETERS
from mortlab.frailty.likelihood import Likelihood
from mortlab.frailty.result import USABLE, FrailtyFit, cell_columns
from mortlab.frailty.search import maximise

SCHEDULE = list(KEYS[:-1])
Key = tuple[str, str, int]
_COLUMNS = [*PARAMETERS, "loglik", "aic", "gain", "p_value", "status"]
_SHOWN = 24  # rows of the summary that a notebook shows
_NAMED = 3  # fits that a note names
_ENDINGS = {
    "on a bound": ("ended on a bound", ""),
    "ran off": ("ran off to absurd parameters", "Such a fit's credible() looks for another peak."),
    "not converged": ("did not converge", "Try other ages."),
    "failed": ("failed", "They have too few deaths: pool some years."),
}
_CHUNK = 250  # schedules searched together: enough to vectorise, few enough to keep memory flat


@dataclass(frozen=True, eq=False, repr=False)
class FrailtyFits(Result):
    """Fits of several models to several schedules. `fits["Sweden", "male", 1990, "gamma"]` is a FrailtyFit.

    `summary` has a row for each population, sex, year and frailty: the parameters, loglik, aic, the `gain` in
    log-likelihood over no frailty with its `p_value`, and the status. A fit that ran off has no p-value. A
    schedule with too few deaths has the status "failed" and no numbers. `schedules` gives each schedule's
    deaths and any open age left out.
    """

    summary: pd.DataFrame
    schedules: pd.DataFrame
    _cells: pd.DataFrame
    _rows: dict[Key, slice]
    _plain_misfits: int = 0

    @property
    def params(self) -> pd.DataFrame:
        """A row of parameters for each fit."""
        return self.summary[list(PARAMETERS)]

    @property
    def converged(self) -> bool:
        """Whether every fit is a maximum with usable parameters."""
        return bool(self.summary["status"].isin(USABLE).all())

    @property
    def notes(self) -> tuple[str, ...]:
        """Which fits ended elsewhere than at an ordinary maximum, and how many plainly miss their data."""
        notes = []
        for status, (words, remedy) in _ENDINGS.items():
            if keys := list(self.summary.index[self.summary["status"] == status]):
                names = [f"{name}, {sex}, {year}, {LABELS[frailty]}" for name, sex, year, frailty in keys]
                which = "; ".join(names[:_NAMED]) + "; …" * (len(names) > _NAMED)
                note = f"Of {len(self.summary)} fits, {len(keys)} {words} ({which})."
                notes.append(Caution(f"{note} {remedy}") if remedy else note)
        if self._plain_misfits:
            note = (
                f"In {self._plain_misfits} of the fits the law misses the rates by more than "
                f"{PLAIN_MISFIT:.0%} beyond chance. Their own `notes` say where."
            )
            notes.append(Caution(note))
        return tuple(notes)

    def __getitem__(self, key: tuple[str, str, int, str]) -> FrailtyFit:
        if not isinstance(key, tuple) or len(key) != 4 or key not in self._fits:
            raise DataError(f"There is no fit {key!r}. Give a population, a sex, a year and a frailty.")
        values, status, open_age = self._fits[key]
        if status == "failed":
            raise DataError(f"There were too few deaths to fit {key!r}.")
        cells = self._cells.iloc[self._rows[key[:3]]].reset_index(drop=True)
        params = dict(zip(PARAMETERS, values, strict=True))
        left_out = None if np.isnan(open_age) else open_age
        return FrailtyFit(params, key[3], cells, OFFSET, False, status, left_out)

    def by_schedule(self) -> dict[Key, dict[str, FrailtyFit]]:
        """The fits of each schedule, by frailty. Failed ones are only in `summary`."""
        grouped: dict[Key, dict[str, FrailtyFit]] = defaultdict(dict)
        for key in self.summary.index[self.summary["status"] != "failed"]:
            grouped[key[:3]][key[3]] = self[key]
        return dict(grouped)

    @cached_property
    def _fits(self) -> dict[tuple[str, str, int, str], tuple[list[float], str, float]]:
        """A plain dict, since an atlas looks up thousands of fits and a MultiIndex is slow at that."""
        open_ages = self.schedules["open_age_left_out"].astype(float).to_dict()
        rows = zip(self.summary.index, self.params.to_numpy().tolist(), self.summary["status"], strict=True)
        return {key: (values, status, open_ages[key[:3]]) for key, values, status in rows}

    def _title(self) -> str:
        more = f" (the first {_SHOWN} of {len(self.summary)})" if len(self.summary) > _SHOWN else ""
        return f"Frailty fits to {len(self.schedules)} schedule{'s' * (len(self.schedules) > 1)}{more}"

    def _summary(self) -> pd.DataFrame:
        return self.summary.copy()

    def _shown(self) -> pd.DataFrame:
        return Result._shown(replace(self, summary=self.summary.head(_SHOWN)))


def fit_frailties(table: pd.DataFrame, frailties: Iterable[str] = FRAILTIES) -> FrailtyFits:
    """Do as `fit_frailty` does by default, for each population, sex and year and each of `frailties`.

    It warns of the fits that are not usable, and of those that plainly miss their data.
    """
    frailties = [frailties] if isinstance(frailties, str) else list(dict.fromkeys(frailties))
    if not frailties:
        raise DataError("Name at least one frailty.")
    for frailty in frailties:
        check_choice("frailty", frailty, FRAILTIES)
    cells, schedules, rows = _split(table)
    found = {frailty: _fit_each(cells, rows, frailty) for frailty in dict.fromkeys(["none", *frailties])}
    for frailty, frame in found.items():
        gain = (frame["loglik"] - found["none"]["loglik"]).clip(lower=0).mask(frame["sigma2"] == 0, 0.0)
        p_values = [frailty_p_value(*test, frailty) for test in zip(2 * gain, frame["sigma2"], strict=True)]
        frame["aic"], frame["gain"] = akaike(frame["loglik"], frailty), gain
        frame["p_value"] = np.where(frame["status"].isin(USABLE) & (frailty != "none"), p_values, np.nan)
    summary = pd.concat([found[frailty] for frailty in frailties]).sort_index(kind="stable")
    keys = [(*key, frailty) for key in rows for frailty in frailties]
    summary.index = pd.MultiIndex.from_tuples(keys, names=[*SCHEDULE, "frailty"])
    plain_misfits = int((summary["misfit"] > PLAIN_MISFIT).sum())
    fits = FrailtyFits(summary[_COLUMNS], schedules, cells, rows, plain_misfits)
    warn_of(fits.notes, FitWarning)
    return fits


def _fit_each(cells: pd.DataFrame, rows: dict[Key, slice], frailty: str) -> pd.DataFrame:
    """A row for each schedule. Those that share their ages are searched together."""
    ages, deaths, exposure = cell_columns(cells)
    spans, alike = list(rows.values()), defaultdict(list)
    for number, span in enumerate(spans):
        if enough_cells(deaths[span], exposure[span], frailty):
            alike[ages[span].tobytes()].append(number)
    found = pd.DataFrame(np.nan, range(len(spans)), [*PARAMETERS, "loglik", "misfit"]).assign(status="failed")
    for numbers in alike.values():
        for start in range(0, len(numbers), _CHUNK):
            chunk = numbers[start : start + _CHUNK]
            at = np.array([np.r_[spans[number]] for number in chunk])
            likelihood = Likelihood(ages[at[0]] + OFFSET, deaths[at], exposure[at], frailty, False)
            peaks = maximise(likelihood, frailty)
            misfit = relative_misfit(likelihood, peaks.loglik)
            found.loc[chunk] = tabulate(likelihood, peaks, frailty).assign(misfit=misfit).set_axis(chunk)
    return found


def _split(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, dict[Key, slice]]:
    """The cells to fit, schedule after schedule in the table's order; the schedules; and their rows."""
    table = validate(table)
    if absent := [name for name in SCHEDULE if name not in table or table[name].isna().any()]:
        raise DataError(f"Every row needs a {absent[0]}. For a single schedule, use fit_frailty.")
    check_single_ages(table)
    left_out = wide_open_groups(table)
    groups = table.assign(
        deaths=table["deaths"].mask(left_out, 0), open_age=table["age"].where(left_out)
    ).groupby(SCHEDULE, sort=False, observed=True)
    schedules = groups.agg(deaths=("deaths", "sum"), open_age_left_out=("open_age", "min"))
    number, kept = groups.ngroup().to_numpy()[~left_out], table[~left_out]
    ends = np.cumsum(np.bincount(number, minlength=len(schedules))).tolist()
    cells = kept.iloc[np.lexsort((kept["age"], number))].reset_index(drop=True)
    return (
        cells,
        schedules,
        {key: slice(*span) for key, span in zip(schedules.index, pairwise([0, *ends]), strict=True)},
    )
