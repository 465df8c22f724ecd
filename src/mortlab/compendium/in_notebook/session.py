"""The parameters of a running notebook, as its kernel has them: typed in a cell, or injected by papermill."""

from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from mortlab.compendium.ledger.ledger import CONTENTS
from mortlab.compendium.record import record
from mortlab.compendium.record.parameter_cell import Options, assignments, check_words, suggestion
from mortlab.compendium.record.parameters import coerce
from mortlab.errors import DataError

_PAPERMILL_HEADING = "# Parameters\n"  # all that tells a kernel which cell papermill has injected


def settle_parameters(
    name: str, namespace: Mapping[str, Any], number: int | None = None, options: Options | None = None
) -> dict[str, Any] | None:
    """Give papermill's values their types, and refuse misspelt ones.

    Returns the published parameters of the project's notebook that this one is or was copied from, if any.
    """
    cells = _executed_cells(namespace)
    defaults: dict[str, Any] = {}
    for (_, declared), (source, injected) in pairwise(cells):
        if declared and source.startswith(_PAPERMILL_HEADING) and isinstance(namespace, MutableMapping):
            _take_injected(injected, declared, namespace)
            defaults = declared
    if number is None:
        assigned = [each for _, each in cells]
        if published := record.published_parameters(name) or _of_a_released_copy(assigned):
            # A released copy lacks the parameters added since, and may use their names for other things.
            names = published.keys()
            its_own = max(assigned, key=lambda cell: len(cell.keys() & names), default=published)
            published = {key: value for key, value in published.items() if key in its_own}
    else:
        published = record.published_parameters(record.numbered(number))
    check_words(namespace, published or defaults, options or {})
    return published


def _executed_cells(namespace: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """The cells that have run, which IPython keeps as `In`, each with what it sets."""
    history, cells = namespace.get("In"), []
    for source in history if isinstance(history, list) else ():
        with suppress(SyntaxError):
            cells.append((source, assignments(source)))
    return cells


def _of_a_released_copy(cells: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Guess by the names in the parameters cell. A reader's own notebook may share those, but few values."""
    for name, releases in CONTENTS["released_parameters"].items():
        for cell in (cell for cell in cells if any(cell.keys() == set(each.split()) for each in releases)):
            published = record.published_parameters(name) or {}
            if 2 * sum(value == published.get(key) for key, value in cell.items()) >= len(cell):
                return published
    return None


def _take_injected(
    injected: Mapping[str, Any], declared: Mapping[str, Any], namespace: MutableMapping[str, Any]
) -> None:
    for name, value in injected.items():
        if name.startswith("PAPERMILL_") or repr(namespace.get(name)) != repr(value):
            continue
        if name not in declared:
            raise DataError(f"There is no parameter {name!r}. {suggestion(name, declared)}")
        namespace[name] = coerce(name, value, declared[name])
