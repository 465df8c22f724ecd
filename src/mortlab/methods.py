"""The released import paths that have moved, for the programs and pickles that name them."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

from mortlab._lazy import submodule_getter

_MOVED = {
    "compendium.attempts": "compendium.in_notebook.attempts",
    "compendium.notebook": "compendium.in_notebook.notebook",
    "data.readers": "readers",
    "data.table": "_core.table",
    "methods._options": "_core.options",
    "methods._records": "exposure.records",
    "methods.accelerated": "survival.accelerated",
    "methods.annuity": "frailty.annuities",
    "methods.atlas": "sizer_maps.atlas",
    "methods.beta_kernel": "beta_kernel.fit",
    "methods.beta_kernel_diagnostics": "beta_kernel.diagnostics",
    "methods.beta_kernel_input": "beta_kernel.inputs",
    "methods.beta_kernel_model": "beta_kernel.model",
    "methods.beta_kernel_result": "beta_kernel.result",
    "methods.beta_kernel_search": "beta_kernel.search",
    "methods.beta_kernel_smoother": "beta_kernel.smoother",
    "methods.cells": "_core.cells",
    "methods.census": "exposure.census",
    "methods.checks": "graduation.checks",
    "methods.comparison": "graduation.comparison",
    "methods.cox": "survival.cox",
    "methods.crude": "graduation.crude",
    "methods.death_curves": "mixture.deaths",
    "methods.density": "frailty.density",
    "methods.density_bandwidth": "frailty.density_bandwidth",
    "methods.density_scale": "frailty.density_scale",
    "methods.distributions": "survival.distributions",
    "methods.expectation": "life_tables.expectation",
    "methods.exposure": "exposure.exact",
    "methods.fractional_ages": "life_tables.fractional_ages",
    "methods.frailty": "frailty.fit",
    "methods.frailty_batch": "frailty.batch",
    "methods.frailty_law": "frailty.law",
    "methods.frailty_likelihood": "frailty.likelihood",
    "methods.frailty_search": "frailty.search",
    "methods.graduation": "graduation.fit",
    "methods.histories": "multistate.histories",
    "methods.kaplan_meier": "survival.product_limit",
    "methods.life_table": "life_tables.table",
    "methods.lifetimes": "_core.lifetimes",
    "methods.local_linear": "_core.local_linear",
    "methods.mixture": "mixture.fit",
    "methods.mixture_degrees": "mixture.degrees",
    "methods.mixture_derivatives": "mixture.derivatives",
    "methods.mixture_input": "mixture.inputs",
    "methods.mixture_model": "mixture.model",
    "methods.mixture_search": "mixture.search",
    "methods.mixture_trend": "mixture.trend",
    "methods.multistate": "multistate.markov",
    "methods.poisson_rates": "graduation.poisson_rates",
    "methods.portfolio": "exposure.portfolio",
    "methods.rate_intervals": "exposure.rate_intervals",
    "methods.regrouping": "life_tables.regrouping",
    "methods.serial_dependence": "beta_kernel.serial_dependence",
    "methods.single_age": "exposure.single_age",
    "methods.sizer": "sizer_maps.maps",
    "methods.sizer_cells": "sizer_maps.cells",
    "methods.sizer_features": "sizer_maps.features",
    "methods.sizer_noise": "sizer_maps.noise",
    "methods.sizer_scan": "sizer_maps.scan",
    "methods.sizer_study": "sizer_maps.study",
    "methods.skew_normal": "mixture.skew_normal",
    "methods.standard": "graduation.standard",
    "methods.suitable_cells": "graduation.suitable_cells",
    "methods.survival_regression": "survival.regression",
}


class _OldPaths(MetaPathFinder, Loader):
    """Answers the import of an old path with the module at the new one, so that both name one object."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        return ModuleSpec(name, self) if package == "mortlab" and path in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"mortlab.{_MOVED[module.__name__.partition('.')[2]]}")


sys.meta_path.append(_OldPaths())
__path__: list[str] = []  # as a package, this can have the submodules above
__getattr__ = submodule_getter(__name__)
