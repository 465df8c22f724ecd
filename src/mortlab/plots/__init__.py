"""One function per kind of figure, in one style. Each module loads, with Matplotlib, on first use."""

import pkgutil

from mortlab._lazy import submodule_getter

__getattr__ = submodule_getter(__name__)


def __dir__() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
