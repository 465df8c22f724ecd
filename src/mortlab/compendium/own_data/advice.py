"""Advice about an argument, in the form in which notebook 14 takes it where it is running."""

import json
import os
import shlex
from collections.abc import Collection, Mapping

from mortlab.compendium.record.outputs import HANDOVER_VARIABLE
from mortlab.errors import Spelling, in_a_call


def parameter(name: str, value: object = ...) -> str:
    """`-p sheet 2019` under the runner, and otherwise `sheet = "2019"`, as in the parameters cell."""
    if HANDOVER_VARIABLE not in os.environ:
        return f"the parameter {name}" if value is ... else f"{name} = {_literal(value)}"
    return f"-p {name}" if value is ... else f"-p {name} {shlex.quote(_typed(value))}"


def as_parameters(names: Collection[str]) -> Spelling:
    """For arguments that the notebook passes on under their own names. Any other stays as in a call."""
    return lambda name, value: parameter(name, value) if name in names else in_a_call(name, value)


def _literal(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(each)}" for key, each in value.items()) + "}"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return "..." if value is ... else repr(value)


def _typed(value: object) -> str:
    """As one types it after -p. What the short forms cannot say is written as in Python."""
    match value:
        case Mapping():
            pairs = [(_typed(key), _typed(each)) for key, each in value.items()]
            plain = all(key and each and not {",", "="} & {*key, *each} for key, each in pairs)
            return ",".join(map("=".join, pairs)) if plain else _literal(value)
        case tuple():
            return "-".join(map(str, value))
        case list():
            return ",".join(map(str, value))
    return "..." if value is ... else str(value)
