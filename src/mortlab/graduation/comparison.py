"""Do the deaths of a study population agree with a set of standard rates?"""

import warnings

import numpy as np
import pandas as pd

from mortlab._core.options import check_whole, significance
from mortlab._core.result import Caution, add_notes, notes_of
from mortlab._types import FloatArray
from mortlab.errors import DataWarning
from mortlab.graduation import deviations
from mortlab.graduation.crude import poisson_limits
from mortlab.graduation.deviations import Outcome, pooled_starts, small_counts
from mortlab.graduation.signs import sign_tests
from mortlab.graduation.standard import Standard, grouping_error, with_standard


def standardised_ratios(table: pd.DataFrame, standard: Standard, *, level: float = 0.95) -> pd.DataFrame:
    """Actual against expected deaths at each age with exposure.

    The columns are `deaths`, `expected` (exposure times the standard rate), their `ratio` with exact
    Poisson limits `lower` and `upper`, and the standardised deviation `z`, which R calls the Pearson
    residual. `standard` is as in `compare_rates`.
    """
    table = with_standard(table, standard).query("exposure > 0").set_index("age")
    deaths, expected = table["deaths"], table["exposure"] * table["standard"]
    lower, upper = poisson_limits(deaths, level)
    ratios = pd.DataFrame({"deaths": deaths, "expected": expected, "ratio": deaths / expected})
    ratios["lower"], ratios["upper"] = lower / expected, upper / expected
    ratios["z"] = (deaths - expected) / np.sqrt(expected)
    return add_notes(ratios, *notes_of(table))


def compare_rates(table: pd.DataFrame, standard: Standard, *, pool: bool = False) -> pd.DataFrame:
    """Test the hypothesis that deaths are Poisson with mean exposure times the standard rate.

    | row | statistic | p-value |
    | --- | --- | --- |
    | `chi_square` | sum of the squared deviations z | upper tail |
    | `standardised_ratio` | all deaths over all expected deaths | twice the smaller Poisson tail |
    | `cumulative_deviations` | z of the totals | two-sided normal |
    | `signs` | ages with z > 0, leaving out any with z = 0 | two-sided binomial, R's `binom.test` |
    | `signs_approximate` | that count as a z, with continuity correction | two-sided normal |
    | `changes_of_sign` | changes between neighbouring ages | too few, binomial |
    | `serial_correlation` | lag-1 correlation of z, R's `acf` | too high, normal with variance 1/n |
    | `grouping_of_signs` | groups of positive signs (Stevens) | too few, exact given the signs |
    | `runs` | runs of either sign (Wald–Wolfowitz) | too few, exact given the signs |
    | `individual_deviations` | z at the least likely age | Poisson, Šidák-adjusted for n ages |

    These are the textbook's p-values, which thin data would make too small. So where an expected count is at
    most 1, or over a fifth are below 5, those of `chi_square` and `serial_correlation` come from 10,000
    simulated tables, and are never below 0.0001. There, and wherever a chance of ½ would make the sign test
    reject over 5.5% of the time, the five tests of signs use each cell's true chance of a positive one.
    By the same rule `cumulative_deviations` takes Poisson tails, and χ² is scaled to the true variance of
    `chi_square`. The `note` of each row says so.

    Parameters
    ----------
    table
        Deaths and exposure by age. Without a `width` column, ages that go up in fives or tens start age
        groups. A group is expected to die at the rate of the standard's stationary population, and the
        ratio's note says how far its real mix of ages can move it. No p-value allows for that, so there is a
        DataWarning too where that is over half a standard error.
    standard
        A Series of central rates by age, a DataFrame with `age` and `mx`, or a table of deaths and exposure.
        Where it holds several sexes, the table's own is used. Its rates are taken as known: rates fitted to
        the same deaths are tested by `graduate`, which deducts degrees of freedom.
    pool
        First merge neighbouring ages until each group expects five deaths. On thin data this keeps one
        death at an unlikely age from outweighing all the rest.

    Returns
    -------
    DataFrame
        The rows above, with the columns `statistic`, `df`, `p_value` and `note`. `attrs["notes"]` says
        what was left out, and whether the data are thin.

    References
    ----------
    MATH3085/6143 Survival Models, sections 15.4–15.9.

    Examples
    --------
    >>> import mortlab as ml
    >>> course = ml.load_example("course_regional_males")
    >>> tests = ml.compare_rates(course.head(10), course.set_index("age")["standard"])
    >>> tests.loc[["chi_square", "signs"], ["statistic", "p_value"]].round(4).to_numpy().tolist()
    [[23.6556, 0.0086], [8.0, 0.1094]]
    """
    table = with_standard(table, standard).query("exposure > 0")
    ages, deaths = table["age"].to_numpy(), table["deaths"].to_numpy(dtype=float)
    expected = (table["exposure"] * table["standard"]).to_numpy(dtype=float)
    if pool:
        starts = pooled_starts(expected)
        ages, deaths, expected = ages[starts], *np.add.reduceat([deaths, expected], starts, axis=1)
    if breach := small_counts(expected):
        advice = "" if pool else " With pool=True, which merges neighbouring ages, the tests may see more."
        rule = "The p-values are exact or simulated, not the textbook's."
        add_notes(table, f"The data are thin: {breach}. {rule}{advice}")
    outcomes = _outcomes(ages, deaths, expected)
    if caveat := grouping_error(table, standard):
        if isinstance(caveat, Caution):
            remedy = "The tests do not allow for this: compare by single ages if you can."
            warnings.warn(f"{caveat} {remedy}", DataWarning, stacklevel=2)
        ratio = outcomes["standardised_ratio"]
        outcomes["standardised_ratio"] = ratio._replace(note=f"{ratio.note}. {caveat[:-1]}")
    tests = pd.DataFrame(outcomes.values(), index=pd.Index(outcomes, name="test"))
    return add_notes(tests[["statistic", "df", "p_value", "note"]], *notes_of(table))


def rejection_rates(
    table: pd.DataFrame,
    standard: Standard,
    truth: Standard,
    *,
    draws: int = 1000,
    seed: int = 0,
    alpha: float = 0.05,
) -> pd.Series:
    """How often each test of `compare_rates` rejects `standard` at `alpha` when the true rates are `truth`.

    Deaths are simulated on the table's exposure. With the standard as the truth this is each test's
    false-alarm rate; otherwise it is its power.
    """
    check_whole("draws", draws, 1)
    check_whole("seed", seed, 0)
    alpha = significance(alpha)
    table = with_standard(with_standard(table, truth).rename(columns={"standard": "truth"}), standard)
    table = table.query("exposure > 0")
    ages, exposure, true, null = (table[name].to_numpy() for name in ("age", "exposure", "truth", "standard"))
    samples = np.random.default_rng(seed).poisson(exposure * true, (draws, len(ages)))
    outcomes = [_outcomes(ages, deaths, exposure * null) for deaths in samples.astype(float)]
    p_values = pd.DataFrame([{name: test.p_value for name, test in each.items()} for each in outcomes])
    return (p_values < alpha).mean().rename_axis("test").rename("rejected")


def _outcomes(ages: np.ndarray, deaths: FloatArray, expected: FloatArray) -> dict[str, Outcome]:
    z, signs = (deaths - expected) / np.sqrt(expected), sign_tests(deaths, expected)
    return {
        "chi_square": deviations.overall(deaths, expected),
        **deviations.totals(deaths.sum(), expected.sum()),
        **{name: signs[name] for name in ("signs", "signs_approximate", "changes_of_sign")},
        "serial_correlation": deviations.serial_correlation(z, expected),
        **{name: signs[name] for name in ("grouping_of_signs", "runs")},
        "individual_deviations": deviations.most_extreme(ages, deaths, expected, z),
    }
