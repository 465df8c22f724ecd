"""How often each method warns on ordinary data: the last two years of ten countries, by sex."""

import warnings
from collections.abc import Callable
from functools import cache

import pandas as pd

import mortlab as ml
from mortlab.data.registry import SOURCES


def adults(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["age"] >= 40]


def frailty_fit(table: pd.DataFrame) -> ml.frailty.FrailtyFit:
    return ml.fit_frailty(adults(table))


def pensioners(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["age"].between(60, 89)]


METHODS: dict[str, dict[str, Callable[[pd.DataFrame], object]]] = {
    "life_tables": {"`life_table`": ml.life_table},
    "graduation": {
        "`graduate`, whittaker": ml.graduate,
        "`graduate`, spline": lambda table: ml.graduate(table, "spline"),
        "`graduate`, kernel": lambda table: ml.graduate(table, "kernel"),
        "`graduate`, kernel, ages 60–89": lambda table: ml.graduate(pensioners(table), "kernel"),
        "`graduate`, gompertz, from age 40": lambda table: ml.graduate(adults(table), "gompertz"),
        "`graduate`, gompertz, ages 60–89": lambda table: ml.graduate(pensioners(table), "gompertz"),
        "`graduate`, makeham, from age 40": lambda table: ml.graduate(adults(table), "makeham"),
        "`graduate`, makeham, ages 60–89": lambda table: ml.graduate(pensioners(table), "makeham"),
    },
    "frailty": {
        "`fit_frailty`, from age 40": frailty_fit,
        "its `sigma2_interval`": lambda table: frailty_fit(table).sigma2_interval(),
        "its `transformed_density`": lambda table: ml.transformed_density(frailty_fit(table)),
    },
    "sizer_maps": {"`sizer`": ml.sizer, "`sizer` of that fit": lambda table: ml.sizer(frailty_fit(table))},
    "mixture": {
        "`fit_mixture`": ml.fit_mixture,
        "`fit_mixture`, with its penalty": lambda table: ml.fit_mixture(table, penalty=True),
    },
}
BY_NAME = {name: run for methods in METHODS.values() for name, run in methods.items()}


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
            BY_NAME[name](table)
        count += any(issubclass(each.category, ml.MortlabWarning) for each in caught)
    return count
