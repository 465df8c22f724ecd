"""Warnings in a notebook. Python would print each with a path that holds the kernel's process id."""

import linecache
import sys
import warnings
from typing import Any

from mortlab.compendium.in_notebook.rendering import markdown_text
from mortlab.errors import MortlabWarning


def show_warnings_as_notes() -> None:
    """Show mortlab's warnings as prose and others with their line of code, each once in a cell."""
    from IPython import get_ipython
    from IPython.display import display

    if not hasattr(shell := get_ipython(), "kernel"):
        return
    last_shown: dict[str, int] = {}

    def show(message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        if ours := issubclass(category, MortlabWarning):
            text = f"> **Note.** {markdown_text(str(message))}"
        else:
            text = f"{category.__name__}: {message}\n  {linecache.getline(filename, lineno).strip()}".strip()
        if last_shown.get(text) == shell.execution_count:
            return
        last_shown[text] = shell.execution_count
        if ours:
            display({"text/markdown": text}, raw=True)
        else:
            print(text, file=sys.stderr)

    warnings.showwarning = show  # type: ignore[assignment]
    # A cell that is run again says it again. The reader's own filters come first.
    warnings.simplefilter("always", MortlabWarning, append=True)
