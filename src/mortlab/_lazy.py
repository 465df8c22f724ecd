"""Load a package's modules on first use."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def submodule_getter(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` for a package, so that `package.module` needs no import of its own."""

    def submodule(name: str) -> ModuleType:
        if not name.isidentifier() or name.startswith("__") or not find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return submodule
