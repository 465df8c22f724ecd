"""Five publications on mortality, redone in notebooks and checked number by number."""

from importlib import import_module
from typing import Any

from mortlab.errors import DataError, DataWarning, DownloadError, FitWarning, MortlabWarning

__all__ = ["DataError", "DataWarning", "DownloadError", "FitWarning", "MortlabWarning"]

_HOMES = {
    "load": "data.sources",
    "load_example": "data.bundled",
    "read": "data.readers",
    "notebook": "compendium.notebook",
    "fit_frailty": "methods.frailty",
    "transformed_density": "methods.density",
    "sizer": "methods.sizer",
    "graduate_kernel": "methods.beta_kernel",
    "fit_mixture": "methods.mixture",
    "fit_mixture_trend": "methods.mixture_trend",
    "life_table": "methods.life_table",
    "exposure_from_records": "methods.exposure",
    "compare_rates": "methods.comparison",
    "graduate": "methods.graduation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mortlab' has no attribute {name!r}")
    return getattr(import_module(f"mortlab.{_HOMES[name]}"), name)
