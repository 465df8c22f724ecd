"""SiZer maps of a schedule, of one age over the years, and of a frailty fit; and the atlas."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import mortlab as ml
from mortlab.sizer_maps import SizerMap
from sweep import Method


def map_faults(_table: pd.DataFrame, result: SizerMap) -> Iterator[str]:
    tested, features = result.signs.notna().to_numpy(), result.features
    if not 0 < result.p_value <= 1:
        yield "no p-value"
    if (result.coloured > 0) != (result.p_value <= result.alpha):
        yield "the colours and the p-value disagree"
    if not (np.isfinite(result.z.to_numpy()[tested]) & np.isfinite(result.hazard.to_numpy()[tested])).all():
        yield "a pixel that is not grey has no number"
    if result.critical.max() > 8:
        yield f"a pixel needs |z| above {result.critical.max():.0f}"
    if not (features["start"].le(features["location"]) & features["location"].le(features["end"])).all():
        yield "a turn lies outside its change of colour"
    if not features["hazard"].between(0, result.cells["rate"].max() * 1.25).all():
        yield "a feature's hazard is negative or far above every crude rate"
    if (features["reference"] <= 0).any():
        yield "a feature's reference is not positive"


def schedule_faults(table: pd.DataFrame, result: SizerMap) -> Iterator[str]:
    yield from map_faults(table, result)
    if table["deaths"].sum() > 5000 and not (result.signs.loc[:, 65:] == 1).any(axis=None):
        yield "mortality is not seen to rise in old age"


def fit_faults(table: pd.DataFrame, result: SizerMap) -> Iterator[str]:
    yield from map_faults(table, result)
    if not np.isclose(result.cells["exposure"].sum(), result.cells["deaths"].sum(), rtol=0.02):
        yield "expected deaths are not near the observed"
    if not 0 <= result.typical_deviation < 1:
        yield f"a typical deviation of {result.typical_deviation:.2f}"


def atlas_faults(_table: pd.DataFrame, atlas: pd.DataFrame) -> Iterator[str]:
    if not atlas[["frailty_p", "sizer_p"]].apply(lambda p: p.between(0, 1)).all(axis=None):
        yield "a p-value is missing"
    if (atlas["winner"] == "failed").any():
        yield "no model wins"


METHODS = [
    Method("sizer, along age", ml.sizer, schedule_faults, sample=1000),
    Method(
        "sizer, along year",
        lambda table: ml.sizer(table, along="year"),
        map_faults,
        ages=((0, 0), (25, 25), (70, 70), (100, 100)),
        sample=300,
        years=25,
        unsound=0.05,
    ),
    Method(
        "sizer of a frailty fit",
        lambda table: ml.sizer(ml.fit_frailty(table)),
        fit_faults,
        ages=((20, 110), (40, 110), (60, 89)),
        sample=600,
    ),
    Method(
        "frailty_atlas",
        lambda table: ml.sizer_maps.frailty_atlas(ml.frailty.fit_frailties(table)),
        atlas_faults,
        ages=((40, 110), (60, 89)),
        sample=60,
        years=5,
        unsound=0.45,
    ),
]
