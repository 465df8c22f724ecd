"""Warnings and notes in a notebook. A warning shows under each cell that causes it, and a note only once."""

import linecache
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mortlab._core.result import Result, notes_of
from mortlab.compendium.in_notebook.rendering import markdown_text
from mortlab.errors import MortlabWarning

SEE_ABOVE = "See also what was said of it above."


@dataclass
class _Said:
    """What each cell has said. A cell that is run again starts afresh, since its output is cleared."""

    by_cell: dict[str, list[str]] = field(default_factory=dict)
    here: list[str] = field(default_factory=list)

    def begin_cell(self, info: Any) -> None:
        self.here = self.by_cell[getattr(info, "cell_id", None) or info.raw_cell] = []

    def new(self, notes: Iterable[str]) -> list[str]:
        """The notes that no cell shows yet. From now on this one does."""
        shown = [text for texts in self.by_cell.values() for text in texts]
        notes = [note for note in dict.fromkeys(notes) if not any(note in text for text in shown)]
        self.here += notes
        return notes


SAID = _Said()


def show_notes(*results: object) -> None:
    """Show the notes of results or tables, leaving out those that the notebook shows already."""
    for note in SAID.new(note for result in results for note in notes_of(result)):
        _quote("Note", note)


def show_warnings_as_prose() -> None:
    """Show mortlab's warnings as prose, and others with their line of code.

    Python would print each with a path that holds the kernel's process id.
    """
    from IPython import get_ipython

    if not hasattr(shell := get_ipython(), "kernel"):
        return
    SAID.by_cell = {"": SAID.here}
    SAID.here.clear()
    if warnings.showwarning is not _show_warning:
        shell.events.register("pre_run_cell", SAID.begin_cell)
        shell.events.register("post_run_cell", _after_cell)
    shell.display_formatter.mimebundle_formatter.for_type(Result, _result_bundle)
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    # A cell that is run again says it again. The reader's own filters come first.
    warnings.simplefilter("always", MortlabWarning, append=True)


def _show_warning(message: Warning | str, category: type[Warning], filename: str, line: int, *_: Any) -> None:
    ours, code = issubclass(category, MortlabWarning), linecache.getline(filename, line).strip()
    text = str(message) if ours else f"{category.__name__}: {message}\n  {code}".strip()
    if text in SAID.here:
        return
    SAID.here.append(text)
    if ours:
        _quote("Warning", text)
    else:
        print(text, file=sys.stderr)


def _after_cell(outcome: Any) -> None:
    if outcome is not None and isinstance(outcome.result, pd.DataFrame):
        show_notes(outcome.result)


def _result_bundle(result: Result) -> dict[str, str]:
    notes = SAID.new(notes_of(result))
    if len(notes) < len(set(notes_of(result))):
        notes.append(SEE_ABOVE)
    return {"text/plain": result._as_text(notes), "text/html": result._as_html(notes)}


def _quote(kind: str, text: str) -> None:
    from IPython.display import display

    display({"text/markdown": f"> **{kind}.** {markdown_text(text)}"}, raw=True)
