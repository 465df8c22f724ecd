"""Five publications on mortality, redone in notebooks and checked number by number."""

from mortlab.compendium.notebook import notebook
from mortlab.data.bundled import load_example
from mortlab.data.readers import read
from mortlab.data.sources import load
from mortlab.errors import DataError, DataWarning, DownloadError, FitWarning, MortlabWarning
from mortlab.methods.beta_kernel import graduate_kernel
from mortlab.methods.comparison import compare_rates
from mortlab.methods.death_curves import death_curves
from mortlab.methods.density import transformed_density
from mortlab.methods.exposure import exposure_from_records
from mortlab.methods.frailty import fit_frailty
from mortlab.methods.graduation import graduate
from mortlab.methods.life_table import life_table
from mortlab.methods.mixture import fit_mixture
from mortlab.methods.mixture_trend import fit_mixture_trend
from mortlab.methods.sizer import sizer

__all__ = [
    "DataError",
    "DataWarning",
    "DownloadError",
    "FitWarning",
    "MortlabWarning",
    "compare_rates",
    "death_curves",
    "exposure_from_records",
    "fit_frailty",
    "fit_mixture",
    "fit_mixture_trend",
    "graduate",
    "graduate_kernel",
    "life_table",
    "load",
    "load_example",
    "notebook",
    "read",
    "sizer",
    "transformed_density",
]
