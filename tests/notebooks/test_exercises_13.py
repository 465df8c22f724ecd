"""The folded answers of notebook 13, and the results that its fixed prose quotes."""

import re

import numpy as np
import pandas as pd
from scipy import stats

import mortlab as ml
from mortlab.compendium import documents

COURSE = ml.load_example("course_regional_males")
STANDARD = COURSE.set_index("age")["standard"]
PROSE = "\n".join(c.source for c in documents.find(["13"])[0].node.cells if c.cell_type == "markdown")
SCALED, SIGNS, DOUBLING = re.findall(r"<details>(.*?)</details>", PROSE.replace("−", "-"), re.DOTALL)


def test_a_scaled_standard_fits():
    sixties = COURSE.head(10)
    factor = sixties["deaths"].sum() / (sixties["exposure"] @ sixties["standard"])
    before, after = (
        ml.compare_rates(sixties, STANDARD * each).loc["chi_square", "statistic"] for each in (1, factor)
    )
    assert f"from {before:.2f} to {after:.2f}" in SCALED
    assert f"p = {stats.chi2.sf(after, 9):.2f}" in SCALED


def test_the_sign_test_needs_six_ages():
    def p_value(ages):
        table = pd.DataFrame({"age": range(ages), "deaths": 500, "exposure": 1000})
        return ml.compare_rates(table, pd.Series(0.1, range(ages))).loc["signs", "p_value"]

    assert p_value(5) > 0.05 > p_value(6)
    assert f"{p_value(5):g} for five ages and {p_value(6):g} for six" in SIGNS


def test_the_doubling_time():
    line, curve = (ml.graduate(COURSE, "gompertz", degree=degree) for degree in (1, 2))
    slope = line.params["beta1"] + np.array([0, 1.96, -1.96]) * line.standard_errors["beta1"]
    years, shortest, longest = np.log(2) / slope
    assert f"= {years:.1f}$ years" in DOUBLING
    assert f"{shortest:.1f} to {longest:.1f} years" in DOUBLING
    assert f"{curve.params['beta2'] / curve.standard_errors['beta2']:.2f} standard errors" in DOUBLING


def test_the_remarks_on_the_default_fits():
    line, makeham = (ml.graduate(COURSE, method) for method in ("gompertz", "makeham"))
    assert f"rises by {np.expm1(line.params['beta1']):.0%} for each year" in PROSE
    assert -1 < makeham.params["alpha0"] / makeham.standard_errors["alpha0"] < 0
    assert f"its 95% point is {stats.chi2.ppf(0.95, 25):.2f}" in PROSE
