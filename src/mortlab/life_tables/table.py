"""The life table of each schedule in a table of deaths and exposure, or of rates."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from mortlab._core.options import check_choice, check_number, refusal
from mortlab._core.result import Caution, add_notes, warn_of
from mortlab._core.table import KEYS, as_table, describe, parse_sex, schedule, summarise
from mortlab._types import FloatArray
from mortlab.errors import DataError, DataWarning
from mortlab.life_tables import old_ages, rates
from mortlab.life_tables.rows import Rows, judged, marked_open, rows_of_counts, widths

RADIX = 100_000
# By what an age lacks: what an open interval needs, and the rule inside the table.
_WITHOUT = {
    "exposure": ("deaths", "the neighbouring ages' pooled rate is used"),
    "rate": ("positive rate", "it is interpolated between the neighbours"),
}


def life_table(
    table: pd.DataFrame,
    *,
    infant: Literal["andreev_kingkade"] | float = "andreev_kingkade",
    radix: float | None = None,
    last: Literal["auto", "open", "closed"] = "auto",
    old_age: Literal["auto", "kannisto", "raw"] = "auto",
    extend: Literal["kannisto", "gompertz"] | None = None,
) -> pd.DataFrame:
    """Build a life table from deaths and exposure, or from rates.

    Over an interval of n years, m = deaths / exposure and q = n m / (1 + (n - a) m), where a is the mean
    number of years lived in the interval by those who die in it. docs/life-tables.md gives the rules for a,
    for empty ages and for the oldest ones. Each rule that changes a rate is named in a note. There is a
    DataWarning too if it moves the expectation of life at 65 by over 0.05 years, or the table is implausible.

    Parameters
    ----------
    table
        `age` with `deaths` and `exposure`; or with `mx` or `qx`, as `read` gives them, which come back
        unchanged. Several years, sexes or populations get a table each. Age groups need a `width` column,
        unless they go up in fives or tens (after 0, 1, 5 if wanted).
    infant
        a at age 0: a number, or Andreev and Kingkade's function of m0 and sex, which HMD uses.
    radix
        The lives at the first age, whichever that is: by default the table's own `lx`, or 100,000.
    last
        "open" holds the last rate for ever, so q = 1 and e = 1/m. "closed" ends the table with the last
        row, and counts years up to its end only. Where no row is marked as open, "auto" takes counts
        as open, and says so. It takes rates as closed, unless a printed `ex` tells of the life beyond.
    old_age
        "raw" keeps the observed rates. "kannisto" smooths them as HMD does, from an age between 80 and 95,
        and carries a table that stops early on to 110+. "auto" is "raw" where the old ages are sound; where
        their counts are thin or their rates collapse, it smooths or pools them.
    extend
        The law that carries a table on to 110+ if it stops early, fitted to its last 20 years of age. The
        table's own rates stay. Kannisto's hazard levels off and Gompertz's does not.

    Returns
    -------
    DataFrame
        `age`, `mx`, `qx`, `ax`, `lx`, `dx`, `Lx`, `Tx` and the complete expectation `ex`; before them
        `population`, `sex` and `year`, if there are several tables. Where `Tx` and `ex` stop short of the
        end of life, a last column `ex_to_age` says where. `attrs["notes"]` holds the notes.

    References
    ----------
    MATH3085/6143 Survival Models, chapters 10 and 11. Human Mortality Database, Methods Protocol, version 6.

    Examples
    --------
    >>> import mortlab as ml
    >>> women = ml.load("Denmark", sex="female", years=2012, source="bundled")
    >>> print(f"{ml.life_table(women)['ex'].iloc[0]:.0f}")
    82
    >>> pensioners = women[women["age"].between(60, 89)]
    >>> print(ml.life_table(pensioners, last="closed")["ex_to_age"].iloc[0])
    90
    >>> print(ml.life_table(pensioners, extend="kannisto")["age"].iloc[-1])
    110
    """
    named = isinstance(infant, str) and infant == "andreev_kingkade"
    if not (named or (isinstance(infant, Real) and 0 <= float(infant) <= 1)):
        raise refusal("infant", infant, "'andreev_kingkade' or a number from 0 to 1")
    if radix is not None:
        check_number("radix", radix, above=0)
    check_choice("last", last, ("auto", "open", "closed"))
    check_choice("old_age", old_age, ("auto", "kannisto", "raw"))
    check_choice("extend", extend, (*old_ages.LAWS, None))
    if extend and last != "auto":
        raise DataError(f"extend= and last={last!r} are two ways to end the table. Give one of them.")
    recipe = _Recipe(infant, radix, last, old_age, extend)

    table = as_table(table).reset_index(drop=True)
    keys = [key for key in KEYS[:-1] if key in table]
    several = any(table[key].nunique(dropna=False) > 1 for key in keys)
    life, notes = _stacked(table, keys, recipe) if several else _single(table, recipe)
    warn_of(notes, DataWarning)
    life.attrs = {"name": describe(table)}
    return add_notes(life, *notes)


@dataclass(frozen=True)
class _Recipe:
    infant: str | float  # a0, or what gives it: for one table, the sex
    radix: float | None
    last: str
    old_age: str
    extend: str | None
    smooth_from: float = old_ages.OLDEST  # at the latest

    @property
    def goes_on(self) -> bool:
        """Does a law carry on a table that is not open?"""
        return self.last == "auto" and bool(self.extend or self.old_age == "kannisto")

    @property
    def advice(self) -> str:
        """To smooth the oldest rates, unless that is done already."""
        return "" if self.old_age == "kannisto" else "old_age='kannisto' smooths the oldest rates."


def _stacked(table: pd.DataFrame, keys: list[str], recipe: _Recipe) -> tuple[pd.DataFrame, list[str]]:
    """One table under another, with the notes of the first that has any, and likewise the cautions."""
    tables = []
    noted: dict[type, dict[str, list[str]]] = {Caution: {}, str: {}}
    others = [key for key in keys if key != "sex"]
    for _, sexes in table.groupby(others, dropna=False, observed=True) if others else [((), table)]:
        shared = recipe
        if recipe.old_age == "kannisto" and "deaths" in table:  # HMD smooths both sexes from the same age
            age, deaths = (pd.to_numeric(sexes[name], errors="coerce") for name in ("age", "deaths"))
            shared = replace(recipe, smooth_from=old_ages.first_smoothed_age(age.values, deaths.values))
        for _, one in sexes.groupby("sex", dropna=False, observed=True) if "sex" in keys else [((), sexes)]:
            one.attrs = table.attrs
            try:
                life, notes = _single(one, shared)
            except DataError as error:
                raise DataError(f"For {describe(one)}: {error}") from None
            labels = {key: one[key].iloc[0] for key in keys}
            tables.append(life.assign(**labels)[[*keys, *life]])
            for note in notes:
                noted[type(note)].setdefault(describe(one), []).append(note)
    life = pd.concat(tables).sort_values(keys, kind="stable", ignore_index=True)
    return life, [kind(_first_of(notes)) for kind, notes in noted.items() if notes]


def _first_of(notes: dict[str, list[str]]) -> str:
    first, *rest = notes
    also = f" Tables with such notes, {len(rest)} more: {'; '.join(rest[:3])}{'; …' * (len(rest) > 3)}."
    return f"For {first}: {' '.join(notes[first])}{also if rest else ''}"


def _single(table: pd.DataFrame, recipe: _Recipe) -> tuple[pd.DataFrame, list[str]]:
    of_rates = rates.holds_rates(table)
    if not (of_rates or {"deaths", "exposure"} & set(table)):
        found = ", ".join(map(str, table.columns))
        raise DataError(
            f"In the table: no columns 'deaths' and 'exposure', nor 'mx' or 'qx'. It has: {found}."
        )
    table = rates.printed_columns(table) if of_rates else schedule(table, groups=True)
    if marked_open(table) and recipe.last == "closed":
        age = table["age"].iloc[-1]
        raise DataError(f"The group at age {age:g} is open: leave it out for last='closed'.")
    if isinstance(recipe.infant, str):
        sex = parse_sex(table["sex"].iloc[0]) if "sex" in table else None
        recipe = replace(recipe, infant=sex or "total")
    life, notes = (_of_rates if of_rates else _of_counts)(table, recipe)
    return pd.DataFrame(life), notes


def _of_counts(table: pd.DataFrame, recipe: _Recipe) -> tuple[dict, list[str]]:
    age, marked = table["age"].to_numpy(), marked_open(table)
    is_open = marked or not (recipe.last == "closed" or recipe.goes_on)
    n = widths(table, is_open)
    rows = rows_of_counts(table, n, is_open, recipe.infant)
    observed = rows_of_counts(table, n, False, recipe.infant)  # the top ages apart, not pooled
    ends_open = marked and observed.age[-1] == age[-1]
    if recipe.old_age == "kannisto":
        law = old_ages.fit_law(observed, "kannisto", old_ages.OLD, ends_open)
        start = min(recipe.smooth_from, old_ages.first_smoothed_age(age, table["deaths"].to_numpy()))
        top = age >= max(start, observed.age[0])
        kept = observed.part(slice(np.sum(observed.age < start)))
        notes = _empty_ages(kept, age[~top], "exposure", recipe) if kept.age.size else []
        if top.any():  # every age stays: the law has a rate where nobody was seen
            rows = observed.with_top(age[top], n[top], np.zeros(top.sum()), is_open=is_open)
            rows = old_ages.smoothed(rows, law, start, marked)
    else:
        notes = _empty_ages(rows, age, "exposure", recipe)
    if is_open and recipe.old_age == "auto":
        law_or_none = old_ages.default_law(observed, ends_open)
        rows = old_ages.mended(rows, law_or_none, marked or rows.age[-1] < age[-1], notes)
    if recipe.goes_on and not marked:
        rows = old_ages.carried_on(rows, observed, recipe.extend)

    life: dict = rows.columns(recipe.radix or RADIX)
    cause = "Its rates are too low at the oldest ages, or rest on too few deaths."
    remarks = _implausible(life, recipe, cause)
    if recipe.last == "auto" and is_open and not marked:
        share = life["Tx"][-1] / life["Tx"][0]
        if "open_interval" in table or share > 0.01:
            assumed = (
                f"The last age, {rows.age[-1]:g}, is not marked as open, but was treated so: its rate holds "
                f"for ever, which gives {share:.1%} of the table's person-years. Pass extend='kannisto' to "
                "carry the table on by a law, last='closed' for expectations up to its end, or last='open'."
            )
            law_or_none = old_ages.default_law(observed, ends_open)
            moved = rows.moved_from(old_ages.extended(observed, law_or_none)) if law_or_none else 0
            remarks = [judged(" ".join([assumed, *remarks]), np.inf if remarks or share > 0.01 else moved)]
    if not rows.is_open:
        life["ex_to_age"] = _whole(rows.end)
    return life, notes + remarks


def _of_rates(table: pd.DataFrame, recipe: _Recipe) -> tuple[dict, list[str]]:
    age, rows = table["age"].to_numpy(), rates.rows_of_rates(table, recipe.last, recipe.infant)
    open_age = age[-1:] if np.isnan(rows.m[-1]) else None
    if open_age is not None:
        age, rows = age[:-1], replace(rows.part(slice(-1)), is_open=False)
    notes = _empty_ages(rows, age, "rate", recipe)
    given = rows = replace(rows, exposure=rows.columns()["Lx"])  # the lives that the table itself exposes
    if recipe.old_age == "kannisto":
        law = old_ages.fit_law(rows, "kannisto", old_ages.OLD, rows.is_open)
        rows = old_ages.smoothed(rows, law, old_ages.OLDEST, rows.is_open)
    if recipe.goes_on and not rows.is_open:
        rows, open_age = old_ages.carried_on(rows, given, recipe.extend), None

    own_lives = table.loc[table["age"] == rows.age[0], "lx"].iloc[0] if "lx" in table else np.nan
    life = rows.columns(recipe.radix or (own_lives if own_lives > 0 else RADIX))
    complete = rows.is_open or not np.isnan(rows.last_e)
    if rows is given:
        all_die = (life["qx"] == 1).any()
        printed = table if complete or all_die else table.drop(columns=["Tx", "ex"], errors="ignore")
        rates.restore(life, printed, own_lives == life["lx"][0], notes)
    notes += _implausible(life, recipe, recipe.advice if rows is given else "")
    if complete:
        return life, notes
    advice = f"Tx and ex count the years to age {rows.end:g} only. extend='kannisto' carries the table on."
    if open_age is not None:
        left = life["lx"][-1] * (1 - life["qx"][-1])
        top = {"age": open_age, "qx": 1, "lx": left, "dx": left}
        life = {name: np.append(values, top.get(name, np.nan)) for name, values in life.items()}
        if left > 1e-4 * life["lx"][0]:
            note = f"Nothing says how long those who reach age {rows.end:g} live, so {advice}"
            notes.append(judged(note, rows.at_stake(-1)))
    elif recipe.last == "auto":
        notes.append(judged(f"The last age is not open, so {advice}", rows.at_stake(-1)))
    return life | {"ex_to_age": _whole(rows.end)}, notes


def _empty_ages(rows: Rows, age: FloatArray, what: str, recipe: _Recipe) -> list[str]:
    """A note on those of a table's ages that have no `what`: at its start, at its end, and inside."""
    positive, rule = _WITHOUT[what]
    notes = []
    if (before := age[age < rows.age[0]]).size:
        notes.append(f"No {what} at age {summarise(before)}: the table starts at {rows.age[0]:g}.")
    if (beyond := age[age > rows.age[-1]]).size:
        note = f"No {what} at age {summarise(beyond)}: the table ends with age {rows.age[-1]:g}."
        if rows.is_open:
            note = f"No {positive} at age {summarise(beyond)}: the open interval is {rows.age[-1]:g}+."
        advice = "old_age='kannisto' carries the table on by a law" if recipe.advice else "supply the rates"
        notes.append(judged(note, rows.at_stake(-1), f"Many live to that age: {advice}."))
    if (empty := rows.exposure == 0).any():
        note = f"No {what} at age {summarise(rows.age[empty])}: {rule}."
        advice = "The expectations rest on that guess: supply the missing data, or graduate first."
        notes.append(judged(note, rows.at_stake(empty), advice))
    return notes


def _implausible(life: dict, recipe: _Recipe, if_too_long: str) -> list[str]:
    if sentence := old_ages.implausible(life["age"], life["ex"]):
        return [Caution(f"{sentence}. {if_too_long}".strip())]
    if life["qx"][-1] == 1 and life["lx"][-1] > 0 and life["ex"][-1] < old_ages.SHORTEST:
        note = (
            f"The expectation of life at age {life['age'][-1]:g} is {life['ex'][-1]:.2f} years, which is "
            "implausibly short. Its rate is too high, or rests on too few lives."
        )
        return [Caution(f"{note} {recipe.advice}".strip())]
    return []


def _whole(age: float) -> float:
    return int(age) if age % 1 == 0 else age
