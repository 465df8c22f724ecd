"""What a notebook declares: each parameter's default, and the words that an option takes."""

import ast
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from mortlab._core.table import canonical_sex
from mortlab.data.registry import SOURCES
from mortlab.errors import DataError

Options = Mapping[str, Sequence[str]]

_SHARED_OPTIONS = {"sex": ["female", "male", "total"], "source": ["auto", *SOURCES]}


def assignments(source: str) -> dict[str, Any]:
    """The names that a cell sets, with their values. One that is not a literal reads as None."""
    values = {}
    for statement in ast.parse(source).body:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                values[name] = literal(value)
    return values


def declaration(sources: Iterable[str]) -> dict[str | None, Any]:
    """The `name`, `number` and `options` in a notebook's call of `ml.notebook`, read without running it."""
    for source in sources:
        with suppress(SyntaxError):
            for node in ast.walk(ast.parse(source)):
                match node:
                    case ast.Call(ast.Attribute(attr="notebook") | ast.Name("notebook"), [name, *_], others):
                        return {"name": literal(name)} | {each.arg: literal(each.value) for each in others}
    return {}


def check_words(values: Mapping[str, Any], defaults: Mapping[str, Any], options: Options) -> None:
    """Refuse a misspelt option. `sex` and `source` need no declaring, and take what `ml.load` does."""
    shared = {name: words for name, words in _SHARED_OPTIONS.items() if defaults.get(name) in words}
    for name, allowed in {**shared, **options}.items():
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
