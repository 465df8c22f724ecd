"""The answers to the exercises. They are in `data/answers/<notebook>.py`, so that no notebook holds one."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mortlab._files import DATA
from mortlab.compendium.in_notebook.verdicts import RIGHT, is_exactly, verdict

Recipe = Callable[..., Any]  # its arguments are named after the lesson's variables, and are given those


@dataclass
class Answer:
    """What one of a student's variables should hold. It has the name of the `expected` function."""

    expected: Recipe
    number: int
    hint: str
    rtol: float
    printed: str | None
    routes: list[Recipe] = field(default_factory=list)
    variants: list[Recipe] = field(default_factory=list)
    mistakes: list[Recipe] = field(default_factory=list)

    def route(self, recipe: Recipe) -> None:
        """Another way to the same value, for the tests."""
        self.routes.append(recipe)

    def variant(self, recipe: Recipe) -> None:
        """A fair reading of the question that gives another value, which is then accepted too."""
        self.variants.append(recipe)

    def mistake(self, recipe: Recipe) -> None:
        """A likely mistake. A student who makes it is shown the function's docstring."""
        self.mistakes.append(recipe)

    def judge(self, given: Any, lesson: Mapping[str, Any]) -> str:
        expected = cook(self.expected, lesson)
        said = verdict(given, expected, self.hint, self.rtol)
        if not said.startswith((RIGHT, "Not yet")) or is_exactly(given, expected):
            return said
        for recipe in (*self.variants, *self.mistakes):
            with suppress(Exception):  # on some data a side road leads nowhere
                value = cook(recipe, lesson)
                matches = verdict(given, value, rtol=self.rtol) == RIGHT
                if recipe in self.variants and matches:
                    return RIGHT
                # A mistake may change less than three digits show. Then only its full value gives it away.
                if matches and (said != RIGHT or is_exactly(given, value)):
                    return f"Not yet. {inspect.getdoc(recipe)}"
        return said


def exercise(
    number: int, hint: str, rtol: float = 0.0, printed: str | None = None
) -> Callable[[Recipe], Answer]:
    """Declare an answer. `rtol` allows for simulation, and `printed` is what the solution's prose says."""
    return partial(Answer, number=number, hint=hint, rtol=rtol, printed=printed)


def answers_of(notebook: str) -> dict[str, Answer]:
    path, names = DATA / "answers" / f"{notebook}.py", dict[str, Any]()
    if path.is_file():
        exec(compile(path.read_bytes(), path.name, "exec"), names)
    return {name: value for name, value in names.items() if isinstance(value, Answer)}


def cook(recipe: Recipe, lesson: Mapping[str, Any]) -> Any:
    names = inspect.signature(recipe).parameters
    if missing := [name for name in names if name not in lesson]:
        raise NameError(", ".join(missing))
    with warnings.catch_warnings(action="ignore"):  # they would be about code that the student cannot see
        return recipe(*(lesson[name] for name in names))
