"""The exceptions and warnings that mortlab raises, and the advice that they give."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Spelling = Callable[[str, object], str]


class DataError(ValueError):
    """Input that cannot be used. The message names the file, row or age, and the cause."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback, which would bury the message."""
        return [f"{type(self).__name__}: {self}"]


class DownloadError(DataError):
    """A file of the publications' data is not in the cache and could not be fetched."""


class MortlabWarning(UserWarning):
    """Base class of mortlab's warnings."""


class DataWarning(MortlabWarning):
    """Part of the input was set aside or treated by a stated rule."""


class FitWarning(MortlabWarning):
    """A fit did not converge, ended on a bound or ran off. Its result says so too."""


def in_a_call(name: str, value: object) -> str:
    """Spell an argument as Python takes it."""
    return f"{name}=" if value is ... else f"{name}={value!r}".replace("Ellipsis", "...")


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=in_a_call)


def argument(name: str, value: object = ...) -> str:
    """An argument that a message advises, as the user would give it. `...` is a blank for them to fill in.

    >>> print(argument("sheet", "2019"), argument("sheet"), argument("sex_codes", {1: ...}))
    sheet='2019' sheet= sex_codes={1: ...}
    """
    return _spelling.get()(name, value)


@contextmanager
def advising(spelling: Spelling) -> Iterator[None]:
    """Spell advice in another way within a block, as a notebook does for its parameters."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)
