"""A term's data: the values of `mortlab copy -p`, written into the parameters cells."""

import ast
from collections.abc import Mapping, Sequence
from typing import Any

from nbformat import NotebookNode, from_dict

from mortlab.compendium.in_notebook.notebook_data import is_path
from mortlab.compendium.record.documents import Document, drop_the_published_case, tagged
from mortlab.compendium.record.parameter_cell import suggestion
from mortlab.data.registry import canonical_population
from mortlab.errors import DataError

_POPULATION = {"population", "populations"}
_OF_A_POPULATION = {"sex", "years", "age", "ages"}  # elsewhere they mean something else, such as a horizon


def share(
    documents: Sequence[Document], parameters: Mapping[str, str]
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """By notebook, the values that change it. Also, lines that say where each one went and did not fit."""
    values: dict[str, dict[str, Any]] = {each.name: {} for each in documents}
    remarks = []
    for name, text in parameters.items():
        names = {name} | (_POPULATION - parameters.keys() if name == "population" else set())
        taken, refusals = [], {}
        for document in documents:
            defaults = document.defaults
            if name in _OF_A_POPULATION and not _POPULATION & defaults.keys():
                continue
            for its_name in names & defaults.keys():
                try:
                    value = _value(document, its_name, text)
                except DataError as error:
                    refusals[document.name] = error
                    continue
                taken.append(document.name[:2])
                if repr(value) != repr(defaults[its_name]):
                    values[document.name][its_name] = value
        if not taken:
            known = {each for document in documents for each in document.defaults}
            unknown = DataError(f"There is no parameter {name!r} to set. {suggestion(name, known)}")
            raise next(iter(refusals.values()), unknown)
        remarks.append(f"{name} is {text} in {', '.join(taken)}.")
        remarks += [f"{notebook} keeps its {name}: there, {error}" for notebook, error in refusals.items()]
    return values, remarks


def with_values(document: Document, values: Mapping[str, Any]) -> NotebookNode:
    """A copy with these values, which says nothing that holds only of the publication's case."""
    node = from_dict(document.node)
    if not values:
        return node
    drop_the_published_case(node)
    for cell in (cell for cell in node.cells if tagged(cell, "parameters")):
        lines = cell.source.encode().splitlines(keepends=True)  # the parser counts bytes
        for statement in reversed(ast.parse(cell.source).body):
            match statement:
                case ast.Assign([ast.Name(name)], end_lineno=int(last)) if name in values:
                    comment = lines[last - 1][statement.end_col_offset :]
                    lines[statement.lineno - 1 : last] = [f"{name} = {values[name]!r}".encode() + comment]
        cell.source = b"".join(lines).decode()
    return node


def _value(document: Document, name: str, text: str) -> Any:
    value = document.parsed(name, text)
    if name in _POPULATION:
        for each in value if isinstance(value, list) else [value]:
            if not is_path(each):
                canonical_population(each)  # refuses a misspelt one now, and not in front of the class
    return value
