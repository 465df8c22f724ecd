"""Publications on mortality, redone in notebooks and checked number by number.

The public names are listed in `__init__.pyi`, where editors find them. Each loads on first use.
"""

import lazy_loader

from mortlab import compendium, data, errors, methods  # noqa: F401  (these load nothing else)

__version__ = "0.3.0"

__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
