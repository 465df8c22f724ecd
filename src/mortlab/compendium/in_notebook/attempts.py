"""Let a notebook carry on when a method does not suit the data, and say why."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from mortlab.compendium.in_notebook.warning_notes import SAID
from mortlab.errors import DataError, MortlabWarning

if TYPE_CHECKING:
    from mortlab.compendium.in_notebook.notebook import Run

__all__ = ["attempt", "needs", "notes"]

T = TypeVar("T")


@contextmanager
def notes(run: "Run", about: str = "") -> Iterator[None]:
    """Show mortlab's own warnings as prose when the block ends, each once. Others stay warnings.

    `about` heads each warning, for a cell in which several methods may speak.
    """
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MortlabWarning)
            yield
    finally:
        ours = [each for each in caught if issubclass(each.category, MortlabWarning)]
        for message in dict.fromkeys(str(each.message) for each in ours):
            SAID.here.append(message)
            run.say(f"> **Warning{' on {about}' * bool(about)}.** {{text}}", about=about, text=message)
        for each in caught:
            if each not in ours:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


@contextmanager
def attempt(run: "Run", what: str) -> Iterator[None]:
    """Like `notes`, and a DataError ends the block with its reason. Any other error is raised."""
    try:
        with notes(run):
            yield
    except DataError as error:
        run.say("> **Skipped: {what}.** {reason}", what=what, reason=str(error))


def needs(result: T | None, what: str) -> T:
    """The result of an earlier step. If that was skipped, so that it is None or [], skip this one too."""
    if result is None or (isinstance(result, list) and not result):
        raise DataError(f"This needs {what}, which could not be made.")
    return result
