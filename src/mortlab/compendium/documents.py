"""Notebooks as documents: finding them, giving them parameters, and storing them without the run's noise."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from mortlab._files import NOTEBOOKS
from mortlab.compendium.parameters import defaults_in, suggestion
from mortlab.errors import DataError

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_INJECTED, _NOTICE = "injected-parameters", "run-notice"


@dataclass(frozen=True)
class Document:
    path: Path
    node: NotebookNode

    @classmethod
    def read(cls, path: Path) -> "Document":
        try:
            return cls(path.resolve(), nbformat.reads(path.read_text("utf-8"), as_version=4))
        except (ValueError, AttributeError, nbformat.ValidationError) as error:
            raise DataError(f"{path} is not a notebook: {error}") from error

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def title(self) -> str:
        prose = (cell.source for cell in self.node.cells if cell.cell_type == "markdown")
        return next((text.partition("\n")[0][2:] for text in prose if text.startswith("# ")), self.name)

    @property
    def defaults(self) -> dict[str, Any]:
        sources = [cell.source for cell in self.node.cells if _tagged(cell, "parameters")]
        try:
            return defaults_in("\n".join(sources))
        except SyntaxError as error:
            raise DataError(f"The parameters cell of {self.name} is not plain Python: {error}") from error

    def prepared(self, parameters: Mapping[str, Any]) -> NotebookNode:
        """A copy without outputs, ready to run. Parameters go in here, as papermill would quote a tuple."""
        node = copy.deepcopy(self.node)
        node.cells = [
            cell for cell in node.cells if not _tagged(cell, _INJECTED) and not _tagged(cell, _NOTICE)
        ]
        for cell in node.cells:
            if cell.cell_type == "code":
                cell.update(outputs=[], execution_count=None)
        if parameters:
            lines = [
                "# The values for this run",
                *(f"{name} = {value!r}" for name, value in parameters.items()),
            ]
            cell = nbformat.v4.new_code_cell("\n".join(lines), id=_INJECTED, metadata={"tags": [_INJECTED]})
            last = max(index for index, each in enumerate(node.cells) if _tagged(each, "parameters"))
            node.cells.insert(last + 1, cell)
        return node


def find(names: Iterable[str] = ()) -> list[Document]:
    """The notebooks with these names, numbers or paths; all of them when none is given."""
    known = {path.stem: path for path in sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))}
    paths = [_locate(name, known) for name in names] or list(known.values())
    found: dict[str, Path] = {}
    for path in paths:
        if found.setdefault(path.stem, path).resolve() != path.resolve():
            raise DataError(
                f"Two notebooks are called {path.stem}, and would overwrite each other's outputs."
            )
    return [Document.read(found[name]) for name in sorted(found)]


def stored(executed: NotebookNode, notice: str = "") -> bytes:
    """The file for an executed notebook, without timings, versions or whatever else changes by itself."""
    node = nbformat.from_dict({**executed, "metadata": _METADATA})
    for cell in node.cells:
        cell.metadata = {k: v for k, v in cell.metadata.items() if v and k not in ("papermill", "execution")}
    if notice:
        node.cells.insert(0, nbformat.v4.new_markdown_cell(notice, id=_NOTICE, metadata={"tags": [_NOTICE]}))
    return (nbformat.writes(node) + "\n").encode("utf-8", "replace")


def _tagged(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def _locate(name: str, known: Mapping[str, Path]) -> Path:
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    for stem, path in known.items():
        number, _, words = stem.partition("_")
        if name.zfill(2) in (stem, path.name, number, words):
            return path
    raise DataError(f"There is no notebook {name!r}. {suggestion(name, known)}")
