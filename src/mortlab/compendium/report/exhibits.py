"""What an executed notebook shows that a claim or a finding can point at."""

import base64
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nbformat import NotebookNode

from mortlab.compendium.record.documents import Document


@dataclass(frozen=True)
class Exhibit:
    """A figure, which has a `path` and a `png`; a table, which has `markup`; or else a whole cell."""

    link: str
    path: str = ""
    png: bytes = b""
    caption: str = ""
    redoes: str = ""
    markup: str = ""

    @property
    def order(self) -> tuple[bool, list[int]]:
        """The publication's figures by number, then ours."""
        return not self.redoes, [int(number) for number in re.findall(r"\d+", self.redoes)[:1]]


def page_of(document: Document) -> str:
    return f"{quote(document.name)}.html"


def exhibits_in(document: Document) -> dict[str, Exhibit]:
    """By "notebook/name", where a cell's name is its id.

    Where a table and a figure share a name, it means the figure, and "name.csv" the table.
    """
    notebook, page, tables, figures = document.stored_as, page_of(document), {}, {}
    cells = {cell.id: Exhibit(f"{page}#cell-{cell.id}") for cell in document.node.cells if "id" in cell}
    for output, about in described_outputs(document):
        if (figure := about.get("figure")) and "image/png" in output.data:  # a slider may have failed
            name, png = Path(figure["name"]).name, base64.b64decode(output.data["image/png"])
            path = f"figures/{document.name}/{name}.png"
            figures[name] = Exhibit(f"{page}#figure-{name}", path, png, figure["caption"], figure["redoes"])
        elif table := about.get("table"):
            name, words = table["name"], {key: table.get(key, "") for key in ("caption", "redoes")}
            exhibit = Exhibit(f"{page}#table-{name}", markup=output.data["text/html"], **words)
            tables[name] = tables[f"{name}.csv"] = exhibit
    return {f"{notebook}/{name}": each for name, each in (cells | tables | figures).items()}


def described_outputs(document: Document) -> Iterator[tuple[NotebookNode, dict[str, Any]]]:
    """The outputs that `Run` has described, each with its description."""
    for cell in document.node.cells:
        for output in cell.get("outputs", ()):
            if about := output.get("metadata", {}).get("mortlab"):
                yield output, about
