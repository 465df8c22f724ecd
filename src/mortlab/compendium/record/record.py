"""The record: which notebooks are the project's own, and the parameters at which they were committed."""

import json
from pathlib import Path
from typing import Any

from mortlab._files import CHECKOUT, NOTEBOOKS
from mortlab.compendium.ledger.ledger import CONTENTS
from mortlab.compendium.record.parameter_cell import assignments, literal

OWN: tuple[str, ...] = tuple(CONTENTS["notebooks"])
FOLDERS = ("notebooks", "figures", "results")
BUILD = Path("build")


def own_notebooks() -> dict[str, Path]:
    paths = {name: NOTEBOOKS / f"{name}.ipynb" for name in sorted(OWN)}
    return {name: path for name, path in paths.items() if path.is_file()}


def is_own(path: Path) -> bool:
    return path.stem in OWN and path.resolve() == (NOTEBOOKS / path.name).resolve()


def numbered(number: int) -> str | None:
    return next((name for name in OWN if name.startswith(f"{number:02}_")), None)


def published_parameters(notebook: str | None) -> dict[str, Any] | None:
    """The values at which the claims of one of the project's notebooks are checked. None for any other.

    A reader may have edited the parameters cell and saved it, so the values that the last recorded run
    stored in the notebook's metadata win over the cell's.
    """
    try:
        node = json.loads(own_notebooks()[notebook or ""].read_bytes())
    except (KeyError, ValueError):
        return None
    tagged = (cell for cell in node["cells"] if "parameters" in cell["metadata"].get("tags", ()))
    recorded = node["metadata"].get("mortlab", {}).get("parameters", {})
    values = {name: literal(text) for name, text in recorded.items()}
    try:
        written = assignments("\n".join("".join(cell["source"]) for cell in tagged))
    except SyntaxError:
        return values
    return {name: values.get(name, value) for name, value in written.items()}


def beside_the_record() -> Path:
    """Where a notebook that is run by hand writes: `build`, which a checkout has at its top."""
    if CHECKOUT and Path.cwd().resolve() in (CHECKOUT, *(CHECKOUT / folder for folder in FOLDERS)):
        return CHECKOUT / BUILD
    return BUILD.resolve()


def holds_a_record(folder: Path) -> bool:
    """Is this a checkout of mortlab, or a folder of its record? It need not be the one that is running."""
    folder = folder.resolve()
    tops = [folder, *(part.parent for part in (folder, *folder.parents) if part.name in FOLDERS)]
    ignored = BUILD.name in folder.parts[-2:]
    return any((top / "src" / "mortlab").is_dir() for top in (tops[:1] if ignored else tops))
