"""The record: which notebooks are the project's own, and the parameters at which they were committed."""

import json
from dataclasses import replace
from pathlib import Path

from mortlab._files import CHECKOUT, NOTEBOOKS
from mortlab.compendium.record.parameter_cell import ParameterCell, literal

# Any other file in notebooks/ is a reader's copy. The slowest come first: a run starts them in this order.
OWN = (
    "07_usa_mixture",
    "03_sizer_simulation",
    "15_frailty_atlas",
    "05_saint_sizer",
    "06_italy_graduation",
    "02_transformed_density",
    "01_saint_fits",
    "14_your_data",
    "08_survival_estimation",
    "13_comparison_and_graduation",
    "12_exposure_to_risk",
    "09_survival_regression",
    "11_life_tables",
    "10_multistate_models",
    "00_start_here",
    "04_finland_war_bumps",
)
FOLDERS = ("notebooks", "figures", "results")
BUILD = Path("build")


def own_notebooks() -> dict[str, Path]:
    paths = {name: NOTEBOOKS / f"{name}.ipynb" for name in sorted(OWN)}
    return {name: path for name, path in paths.items() if path.is_file()}


def is_own(path: Path) -> bool:
    return path.stem in OWN and path.resolve() == (NOTEBOOKS / path.name).resolve()


def published_cell(notebook: str) -> ParameterCell | None:
    """The parameters cell of one of the project's notebooks, with the values at which claims are checked.

    A reader may have edited the cell and saved it, so the values that the last recorded run stored in the
    notebook's metadata win over the cell's.
    """
    try:
        node = json.loads(own_notebooks()[notebook].read_bytes())
    except (KeyError, ValueError):
        return None
    tagged = (cell for cell in node["cells"] if "parameters" in cell["metadata"].get("tags", ()))
    source = "\n".join("".join(cell["source"]) for cell in tagged)
    recorded = node["metadata"].get("mortlab", {}).get("parameters", {})
    values = {name: literal(text) for name, text in recorded.items()}
    try:
        cell = ParameterCell.read(source)
    except SyntaxError:
        return ParameterCell(source, values, {})
    return replace(cell, defaults={name: values.get(name, value) for name, value in cell.defaults.items()})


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
