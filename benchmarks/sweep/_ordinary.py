"""How often each method warns on ordinary data: the last two years of ten countries, by sex."""

import warnings
from collections.abc import Callable
from functools import cache

import pandas as pd

import mortlab as ml
from mortlab.data.registry import SOURCES


def adults(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["age"] >= 40]


def pensioners(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["age"].between(60, 89)]


# The methods that are meant for such data, and may warn on at most 2 of the 40.
QUIET: dict[str, Callable[[pd.DataFrame], object]] = {
    "`life_table`": ml.life_table,
    "`graduate`, whittaker": ml.graduate,
    "`graduate`, spline": lambda table: ml.graduate(table, "spline"),
    "`graduate`, kernel, ages 60–89": lambda table: ml.graduate(pensioners(table), "kernel"),
    "`fit_frailty` and its `transformed_density`, from age 40": lambda table: ml.transformed_density(
        ml.fit_frailty(adults(table))
    ),
    "`sizer`": ml.sizer,
    "`sizer` of a frailty fit, from age 40": lambda table: ml.sizer(ml.fit_frailty(adults(table))),
}
METHODS = QUIET | {
    "`graduate`, kernel": lambda table: ml.graduate(table, "kernel"),
    "`graduate`, gompertz, from age 40": lambda table: ml.graduate(adults(table), "gompertz"),
    "`graduate`, gompertz, ages 60–89": lambda table: ml.graduate(pensioners(table), "gompertz"),
    "`graduate`, makeham, from age 40": lambda table: ml.graduate(adults(table), "makeham"),
    "`graduate`, makeham, ages 60–89": lambda table: ml.graduate(pensioners(table), "makeham"),
    "`fit_mixture`": ml.fit_mixture,
}


@cache
def schedules() -> list[pd.DataFrame]:
    return [
        ml.load(name, sex, year, source="hmd2017")
        for name, (_, last) in SOURCES["hmd2017"].years.items()
        for sex in ("female", "male")
        for year in (last - 1, last)
    ]


def warned(name: str) -> int:
    """On how many of the schedules one of `METHODS` warns."""
    count = 0
    for table in schedules():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ml.MortlabWarning)
            METHODS[name](table)
        count += any(issubclass(each.category, ml.MortlabWarning) for each in caught)
    return count
