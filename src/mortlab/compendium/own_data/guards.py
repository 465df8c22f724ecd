"""Keep a notebook's cells from speaking of a file that was refused, or in terms that it does not take."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

from mortlab._core.options import check_number
from mortlab.compendium.in_notebook import attempts
from mortlab.compendium.own_data.advice import as_parameters
from mortlab.errors import DataError, MortlabWarning, advising
from mortlab.frailty.annuities import force_of_interest

if TYPE_CHECKING:
    from mortlab.compendium.in_notebook.notebook import Run

_IN_THE_NOTEBOOKS_TERMS = as_parameters(("ages", "extend", "old_age", "smoothing", "degree"))


class Unread:
    """Stands for the run and the data until a file has been read. Any use of it is refused."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):  # Python and IPython probe for such names
            raise AttributeError(name)
        raise DataError(
            "The file was not read, so nothing is computed or saved here. Mend what the first error says, "
            "and run all cells. Any outputs on disk are those of an earlier run."
        )


@contextmanager
def attempt(run: "Run", what: str) -> Iterator[None]:
    """Show a block's warnings as prose. A DataError ends it with its reason, and the notebook goes on."""
    with advising(_IN_THE_NOTEBOOKS_TERMS), attempts.attempt(run, what):
        yield


@contextmanager
def collecting(cautions: list[str], about: str = "") -> Iterator[None]:
    """Add a block's warnings to a list instead of showing them, each headed by what it is `about`."""
    with advising(_IN_THE_NOTEBOOKS_TERMS), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortlabWarning)
        yield
    for each in caught:
        message = f"{about}: " * bool(about) + str(each.message)
        if not issubclass(each.category, MortlabWarning):
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        elif message not in cautions and str(each.message) not in cautions:
            cautions.append(message)


def check_annuity(age: object, interest: float) -> None:
    """Refuse at once what would otherwise leave every sex without an annuity."""
    force_of_interest(interest)
    if age is not None:
        check_number("annuity_age", age, least=0)
