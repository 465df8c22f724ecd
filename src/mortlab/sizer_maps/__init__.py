"""Gámiz, Martínez-Miranda and Raya-Miranda (2016): SiZer maps, the atlas and the misfit map.

| in the paper | here |
| --- | --- |
| Section 1.3, the transformation x = Λ(t) | `sizer(fit)` |
| (6), the variance of a crude rate | `sizer(variance="printed")` |
| (7) and (8), the local line | `SizerMap.hazard`, `SizerMap.slope` |
| (9), the variance of the slope | `SizerMap.standard_error` |
| the closed form printed after (9) | `sizer(variance="closed_form")` |
| (10) and Section 3.2, the blocks | `sizer(quantile="blocks_lives")`, `SizerMap.critical`, `SizerMap.ess` |
| Section 3.1, the colours and bumps | `SizerMap.signs`, `SizerMap.features` |
| Figure 1, its data | `simulate_lifetimes` |

The rest is ours: the simulated quantile, the tolerance and `sizer_p_value`; the study of false alarms and
power (`coloured_maps`, `alarm_rates`, `bump`, and the `RECIPES`, of which `NAMED_RECIPES` are the main six);
the atlas (`frailty_atlas`, `atlas_shares`, `compare_releases`); and the map by age and year (`misfit_map`).
"""

from mortlab.sizer_maps.atlas import atlas_shares, compare_releases, frailty_atlas
from mortlab.sizer_maps.maps import SizerMap, sizer, sizer_p_value
from mortlab.sizer_maps.misfit import MisfitMap, misfit_map
from mortlab.sizer_maps.study import (
    DEFAULT,
    NAMED_RECIPES,
    RECIPES,
    alarm_rates,
    bump,
    coloured_maps,
    simulate_lifetimes,
)

__all__ = [
    "DEFAULT",
    "NAMED_RECIPES",
    "RECIPES",
    "MisfitMap",
    "SizerMap",
    "alarm_rates",
    "atlas_shares",
    "bump",
    "coloured_maps",
    "compare_releases",
    "frailty_atlas",
    "misfit_map",
    "simulate_lifetimes",
    "sizer",
    "sizer_p_value",
]
