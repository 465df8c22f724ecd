"""Where the notebooks and the bundled data are: in the checkout, or inside an installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_PACKED = _PACKAGE / "_packed"

CHECKOUT: Path | None = None if _PACKED.is_dir() else _PACKAGE.parents[1]
DATA = (CHECKOUT or _PACKED) / "data"
NOTEBOOKS = (CHECKOUT or _PACKED) / "notebooks"
