"""What a parameters cell declares: each name's default, and the words that its comment allows."""

import ast
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from mortlab._core.table import canonical_sex
from mortlab.data.registry import SOURCES
from mortlab.errors import DataError

# As in:  sex = "male"  # or "female", "total": an optional explanation
_LISTED_WORDS = re.compile(r'^(\w+) *=.*?# or ("[^"\n]*"(?:, "[^"\n]*")*)(?::.*)? *$', re.MULTILINE)


@dataclass(frozen=True)
class ParameterCell:
    source: str = ""
    defaults: dict[str, Any] = field(default_factory=dict)
    listed: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def read(cls, source: str) -> "ParameterCell":
        """A default that is not a literal reads as None."""
        defaults = {}
        for statement in ast.parse(source).body:
            match statement:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                    ast.Name(name), _, ast.expr() as value
                ):
                    defaults[name] = literal(value)
        listed = {name: re.findall(r'"([^"]*)"', words) for name, words in _LISTED_WORDS.findall(source)}
        return cls(source, defaults, listed)

    @property
    def choices(self) -> dict[str, list[str]]:
        """The complete list of words, for each parameter that has one."""
        choices = {name: [*_words_in(self.defaults.get(name)), *words] for name, words in self.listed.items()}
        if self.defaults.get("source") in ("auto", *SOURCES):
            choices["source"] = ["auto", *SOURCES]
        return choices


def check_words(values: Mapping[str, Any], choices: Mapping[str, list[str]]) -> None:
    """Refuse a misspelt option. A sex may be spelt as `ml.load` takes it."""
    for name, allowed in choices.items():
        for word in _words_in(values.get(name)):
            spelt = word
            if name == "sex":
                with suppress(DataError):
                    spelt = canonical_sex(word)
            if word not in allowed and spelt not in allowed:
                raise DataError(f"The parameter {name} cannot be {word!r}. {suggestion(word, allowed)}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower_case, n=1)
    hint = f"Did you mean {by_lower_case[close[0]]!r}? " if close else ""
    listing = ", ".join(sorted(by_lower_case.values()))
    return f"{hint}Choose from: {listing}." if listing else "There are none."


def literal(expression: str | ast.expr) -> Any:
    try:
        return ast.literal_eval(expression)
    except (ValueError, SyntaxError, TypeError):
        return None


def _words_in(value: Any) -> list[str]:
    return [each for each in (value if isinstance(value, tuple | list) else [value]) if isinstance(each, str)]
