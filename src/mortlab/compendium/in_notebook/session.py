"""The parameters of a running notebook, as its kernel has them: typed in a cell, or injected by papermill."""

from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import pairwise
from typing import Any

from mortlab.compendium.record import record
from mortlab.compendium.record.parameter_cell import ParameterCell, check_words, suggestion
from mortlab.compendium.record.parameters import coerce
from mortlab.errors import DataError

_PAPERMILL_HEADING = "# Parameters\n"
_LIKENESS = 0.7  # of two texts, from 0 to 1: edited values stay well above this, and other cells far below


def settle_parameters(name: str, namespace: Mapping[str, Any]) -> ParameterCell | None:
    """Give papermill's values their types, and refuse misspelt ones.

    Returns the published cell of the project's notebook that this one is or was copied from, if any.
    """
    cells = _executed_cells(namespace)
    published = record.published_cell(name) or _original(cells)
    for declared, injected in pairwise(cells):
        if injected.source.startswith(_PAPERMILL_HEADING) and isinstance(namespace, MutableMapping):
            _take_injected(injected, declared, namespace)

    known = published.choices if published else {}
    choices = dict(known)
    for cell in cells:
        # The word that a reader has just typed in the cell is the one in doubt, so it does not count.
        choices |= {key: known[key] + cell.listed[key] for key in cell.listed if key in known}
        choices |= {key: words for key, words in cell.choices.items() if key not in known}
    check_words(namespace, choices)
    return published


def _executed_cells(namespace: Mapping[str, Any]) -> list[ParameterCell]:
    """The cells that have run, which IPython keeps as `In`."""
    history, cells = namespace.get("In"), []
    for source in history if isinstance(history, list) else ():
        with suppress(SyntaxError):
            cells.append(ParameterCell.read(source))
    return cells


def _original(cells: list[ParameterCell]) -> ParameterCell | None:
    """A renamed copy is known by its parameters cell."""
    candidates = filter(None, map(record.published_cell, record.own_notebooks()))
    likeness = [
        (SequenceMatcher(None, own.source.split(), cell.source.split(), autojunk=False).ratio(), own)
        for own in candidates
        for cell in cells
        if cell.defaults and cell.defaults.keys() <= own.defaults.keys()
    ]
    best, own = max(likeness, key=lambda pair: pair[0], default=(0, None))
    return own if best >= _LIKENESS else None


def _take_injected(
    injected: ParameterCell, declared: ParameterCell, namespace: MutableMapping[str, Any]
) -> None:
    if not declared.defaults:
        return  # a reader's own parameters cell that happens to have papermill's heading
    for name, value in injected.defaults.items():
        if name.startswith("PAPERMILL_") or repr(namespace.get(name)) != repr(value):
            continue
        if name not in declared.defaults:
            raise DataError(f"There is no parameter {name!r}. {suggestion(name, declared.defaults)}")
        namespace[name] = coerce(name, value, declared.defaults[name])
