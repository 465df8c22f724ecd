"""Notebooks as documents: finding them, giving them parameters, and storing them without the run's noise."""

import copy
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from mortlab.compendium.record import record
from mortlab.compendium.record.parameter_cell import (
    Options,
    assignments,
    check_words,
    declaration,
    suggestion,
)
from mortlab.compendium.record.parameters import changed, parse
from mortlab.errors import DataError

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_INJECTED, _NOTICE = "injected-parameters", "run-notice"
_LEFT_BY_A_RUN = (_INJECTED, _NOTICE, "papermill-error-cell-tag")


@dataclass(frozen=True)
class Provenance:
    """What an executed notebook was run with. It is stored in the notebook's metadata."""

    parameters: dict[str, str] = field(default_factory=dict)  # every one, as Python writes its value
    changed: list[str] = field(default_factory=list)  # those that are not at their published values
    data: list[str] = field(default_factory=list)  # names of sources, and of a reader's files
    downloads: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # downloads for which the bundled data stood in
    as_published: bool = True
    own: bool = True  # False for a copy
    name: str = ""  # under which its figures, tables and claims are stored
    fingerprint: str = ""  # of the code that made the outputs


@dataclass(frozen=True)
class Document:
    path: Path
    node: NotebookNode
    content: bytes = b""  # the file as it was read

    @classmethod
    def read(cls, path: Path) -> "Document":
        try:
            content = path.read_bytes()
            return cls(path.resolve(), nbformat.reads(content.decode(), as_version=4), content)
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
    def is_own(self) -> bool:
        return record.is_own(self.path)

    @property
    def defaults(self) -> dict[str, Any]:
        sources = [cell.source for cell in self.node.cells if tagged(cell, "parameters")]
        try:
            return assignments("\n".join(sources))
        except SyntaxError as error:
            raise DataError(f"The parameters cell of {self.name} is not plain Python: {error}") from error

    @property
    def code(self) -> list[str]:
        cells = (cell for cell in self.node.cells if not tagged(cell, *_LEFT_BY_A_RUN))
        return [cell.source for cell in cells if cell.cell_type == "code"]

    @property
    def options(self) -> Options:
        return declaration(self.code).get("options") or {}

    @property
    def published(self) -> dict[str, Any]:
        """The recorded parameters of the project's notebook that this one is, or says it is a copy of."""
        said = declaration(self.code)
        number = said.get("number")
        original = record.numbered(number) if isinstance(number, int) else said.get("name")
        return record.published_parameters(self.name if self.is_own else original) or {}

    @property
    def edited(self) -> list[str]:
        """The parameters whose saved values are not the recorded ones."""
        return changed(self.defaults, self.published)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.code).encode()).hexdigest()[:16]

    @property
    def saved_by_hand(self) -> bool:
        """Any program but the runner notes Python's version when it saves."""
        return "version" in self.node.metadata.get("language_info", {})

    @property
    def provenance(self) -> Provenance:
        """Empty for a notebook that release 0.1 stored, or that the runner has never executed."""
        facts, known = self.node.metadata.get("mortlab") or {}, {each.name for each in fields(Provenance)}
        return Provenance(**{name: facts[name] for name in known & facts.keys()})

    @property
    def stored_as(self) -> str:
        """The name on its figures, tables and claims. A copy's file need not bear it."""
        if name := self.provenance.name:
            return name
        # Releases 0.1 and 0.2 did not note it. They took the declared name, or the file's if that was taken.
        declared = declaration(self.code).get("name")
        has_files = any((self.path.parent.parent / kind / self.name).is_dir() for kind in record.FOLDERS)
        return declared if isinstance(declared, str) and not has_files else self.name

    def parsed(self, name: str, text: str) -> Any:
        """The value of `-p name text` for this notebook."""
        value = parse(name, text, self.defaults[name])
        check_words({name: value}, self.defaults, self.options)
        return value

    def prepared(self, parameters: Mapping[str, Any]) -> NotebookNode:
        """A copy without outputs, ready to run. Parameters go in here, as papermill would quote a tuple."""
        cells = [cleared(cell) for cell in self.node.cells if not tagged(cell, *_LEFT_BY_A_RUN)]
        if parameters:
            source = "# The values for this run"
            source += "".join(f"\n{name} = {value!r}" for name, value in parameters.items())
            cell = nbformat.v4.new_code_cell(source, id=_INJECTED, metadata={"tags": [_INJECTED]})
            last = max(index for index, each in enumerate(cells) if tagged(each, "parameters"))
            cells.insert(last + 1, cell)
        return nbformat.from_dict({**self.node, "cells": cells})


def find(names: Iterable[str] = ()) -> list[Document]:
    """The notebooks with these names, numbers or paths; all the project's own when none is given."""
    known = record.own_notebooks()
    paths = [_locate(name, known) for name in names] or list(known.values())
    found: dict[str, Path] = {}
    for path in [path for path in paths if not is_stray(path)] or paths:
        if found.setdefault(path.stem, path).resolve() != path.resolve():
            raise DataError(
                f"Two notebooks are called {path.stem}, and would overwrite each other's outputs."
            )
    return [Document.read(found[name]) for name in sorted(found)]


def is_stray(path: Path) -> bool:
    """An empty file, or the hidden one that macOS puts beside a notebook."""
    return path.name.startswith(".") or not path.stat().st_size


def stored(executed: NotebookNode, provenance: Provenance, notice: str = "") -> bytes:
    """The file for an executed notebook, without timings, versions or whatever else changes by itself."""
    node = nbformat.from_dict({**executed, "metadata": {**_METADATA, "mortlab": asdict(provenance)}})
    if not provenance.as_published:
        drop_the_published_case(node)
    for cell in node.cells:
        cell.metadata = {k: v for k, v in cell.metadata.items() if v and k not in ("papermill", "execution")}
        if cell.cell_type == "code":
            cell.outputs = _joined_streams(cell.outputs)
    if notice:
        node.cells.insert(0, nbformat.v4.new_markdown_cell(notice, id=_NOTICE, metadata={"tags": [_NOTICE]}))
    return as_file(node)


def drop_the_published_case(node: NotebookNode) -> None:
    """Take out the passages that hold only of the publication's case."""
    node.cells = [
        cell for cell in node.cells if cell.cell_type != "markdown" or not tagged(cell, "published-case")
    ]


def _joined_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Timing decides how printed text is cut up. Between two other outputs, keep one of each stream."""
    joined: list[NotebookNode] = []
    for is_stream, run in groupby(outputs, lambda output: output.output_type == "stream"):
        pieces = list(run)
        if not is_stream:
            joined += pieces
            continue
        for name in ("stdout", "stderr"):
            text = "".join(piece.text for piece in pieces if piece.name == name).replace("\r\n", "\n")
            if text := re.sub(r"(?m)^.*\r(?=.)", "", text):  # what a progress bar has written over
                joined.append(NotebookNode(output_type="stream", name=name, text=text))
    return joined


def as_file(node: NotebookNode) -> bytes:
    return (nbformat.writes(node) + "\n").encode("utf-8", "replace")


def cleared(cell: NotebookNode) -> NotebookNode:
    blank: dict[str, Any] = {"outputs": [], "execution_count": None} if cell.cell_type == "code" else {}
    return copy.deepcopy(NotebookNode({**cell, **blank}))


def tagged(cell: NotebookNode, *tags: str) -> bool:
    return any(tag in tags for tag in cell.metadata.get("tags", ()))


def _locate(name: str, known: Mapping[str, Path]) -> Path:
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    for stem, path in known.items():
        number, _, words = stem.partition("_")
        if name.zfill(2) in (stem, path.name, number, words):
            return path
    raise DataError(f"There is no notebook {name!r}. {suggestion(name, known)}")
