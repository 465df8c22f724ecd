"""Zanotto and Azzalini: a mixture model of the death curve.

| function | in the paper |
| --- | --- |
| `death_curves` | section 2: life-table deaths by year, with their open classes |
| `mixture_curves` | equations (1)–(5): the three densities, their mixture and its cell probabilities |
| `fit_mixture`, `fit_mixture_by_year` | equation (6): the multinomial likelihood of one year; Figure 1 |
| `fit_mixture_trend` | equations (7)–(10): polynomial trends from one likelihood; Figures 2 and 3 |
| `MixtureTrend.restart` | the end of section 3: the random starts, with time from any origin |
| `penalty=True` | ours: separate fits whose components keep apart |
| `compare_degrees` | ours, on the question that section 5 leaves open |
"""

from mortlab.mixture.deaths import death_curves
from mortlab.mixture.degrees import DegreeComparison, compare_degrees
from mortlab.mixture.fit import MixtureFit, YearlyMixtures, fit_mixture, fit_mixture_by_year, mixture_curves
from mortlab.mixture.trend import MixtureTrend, fit_mixture_trend

__all__ = [
    "DegreeComparison",
    "MixtureFit",
    "MixtureTrend",
    "YearlyMixtures",
    "compare_degrees",
    "death_curves",
    "fit_mixture",
    "fit_mixture_by_year",
    "fit_mixture_trend",
    "mixture_curves",
]
