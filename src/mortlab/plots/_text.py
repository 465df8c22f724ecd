"""The words on a figure: common labels, titles, and a user's text kept as text."""

import warnings
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, get_font

from mortlab.errors import DataWarning

AGE_LABEL = "Age (years)"
YEAR_LABEL = "Calendar year"
RATE_LABEL = "Death rate (per person-year)"
PROBABILITY_LABEL = "Probability of death within a year"

FONT = "DejaVu Sans"  # it comes with Matplotlib, so a figure is the same on every machine


def plain(label: object) -> str:
    """Keep a user's label as text: Matplotlib would read `$x$` as a formula.

    A character that the font lacks becomes a box here, with one warning, not one each time that it is drawn.
    """
    text = str(label).replace("$", r"\$").replace("\t", " ")
    fonts = [findfont(FontProperties(family=[each])) for each in FontProperties().get_family()]
    lacking = {
        each for each in text if not each.isascii() and all(ord(each) not in _glyphs(font) for font in fonts)
    }
    if lacking - _reported:
        _reported.update(lacking)
        message = f"The font lacks some characters of {label!r}, so figures show boxes. Tables keep them."
        warnings.warn(message, DataWarning, stacklevel=2)
    return "".join("□" if each in lacking else each for each in text)


_reported: set[str] = set()


@cache
def _glyphs(font: str) -> frozenset[int]:
    return frozenset(get_font(font).get_charmap())


def capital(text: str) -> str:
    """Unlike `str.capitalize`, leave the rest alone: "Inverse Gaussian"."""
    return text[:1].upper() + text[1:]


def heading(population: str, subject: str) -> str:
    """A title such as "Sweden, males, 1990: crude death rates"."""
    return plain(unescaped_heading(population, subject))


def unescaped_heading(population: str, subject: str) -> str:
    """For a function that will pass its title through `plain` itself."""
    return f"{population}: {subject}" if population else capital(subject)
