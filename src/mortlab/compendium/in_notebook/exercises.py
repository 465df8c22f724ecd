"""The exercises of a running notebook: checking answers, and keeping the lesson safe from the work."""

import builtins
import copy
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from symtable import symtable
from typing import Any

import numpy as np
import pandas as pd

from mortlab.compendium.in_notebook import rendering
from mortlab.compendium.in_notebook.answers import answers_of
from mortlab.compendium.in_notebook.verdicts import NO_ANSWER, RIGHT
from mortlab.compendium.record import record

HEADING = re.compile(r"(?m)^#+ Exercises")
_BUILT_IN = {name for name in dir(builtins) if not name.startswith("_")} - {"display", "get_ipython", "open"}


class Exercises:
    """Remembers the lesson's variables, so that a student may use any name. `run.exercises()` makes one."""

    def __init__(self, notebook: str, namespace: dict[str, Any]) -> None:
        self._namespace, self._answers = namespace, answers_of(notebook)
        self._cells = _lesson_cells(notebook)
        taught = set[str]().union(*self._cells.values()) - self._answers.keys()
        self._names = taught | _BUILT_IN
        self._lent = {name: value for name, value in self._now().items() if name in taught}
        self._lesson = _copied(self._lent)
        if isinstance(earlier := namespace.get("exercises"), Exercises):
            earlier._cells = {}
        if "get_ipython" in namespace:
            namespace["get_ipython"]().events.register("post_run_cell", self._after_a_cell)

    def check(self, *names: str) -> None:
        """Say whether the variables of these names hold the right answers. It never raises."""
        lines = [self._verdict(name, labelled=len(names) > 1) for name in names]
        rendering.show({"text/plain": "\n".join(lines)})
        self.end()

    def is_right(self, *names: str) -> bool:
        """The same judgement in silence, for a marking tool."""
        return all(self._verdict(name).endswith(f": {RIGHT}") for name in names)

    def end(self) -> None:
        """Give the lesson's names their values back."""
        taken = [name for name, value in self._now().items() if value is not self._lent.get(name)]
        self._lent = _copied(self._lesson)
        self._install(self._lent)
        if taken:
            text = f"The lesson needs {', '.join(sorted(taken))}: what you stored there has been undone."
            rendering.show({"text/plain": f"{text} To keep a value, give it another name."})

    def _after_the_appendix(self) -> None:
        """The appendix reuses names of the lesson. The next check must not blame the student for that."""
        self._lent = self._now()

    @contextmanager
    def _set_aside(self) -> Iterator[None]:
        """For a while, the lesson's names have the lesson's values."""
        students = self._now()
        self._install(_copied(self._lesson))
        try:
            yield
        finally:
            self._install(students)

    def _verdict(self, name: str, labelled: bool = False) -> str:
        if not (answer := self._answers.get(name)):
            return f"This version of mortlab has no answer for {name}."
        with self._set_aside():
            try:
                said = answer.judge(self._namespace.get(name), self._namespace)
            except NameError as error:
                said = f"The check lacks {error}. Run the notebook from the top."
            except Exception as error:
                said = f"{NO_ANSWER} ({type(error).__name__}: {error})"
        return f"Exercise {answer.number}{f', {name}' * labelled}: {said}"

    def _after_a_cell(self, result: Any) -> None:
        """A cell of the lesson that is edited and run again changes the lesson, and so the right answers."""
        if result and (names := self._cells.get(getattr(result.info, "cell_id", ""))):
            fresh = {name: value for name, value in self._now().items() if name in names}
            self._lent |= fresh
            self._lesson |= _copied(fresh)

    def _now(self) -> dict[str, Any]:
        return {name: self._namespace[name] for name in self._names if name in self._namespace}

    def _install(self, values: dict[str, Any]) -> None:
        for name in self._names - values.keys():
            self._namespace.pop(name, None)
        self._namespace.update(values)


def _lesson_cells(notebook: str) -> dict[str, set[str]]:
    """By the id of each code cell above the exercises, the names that it binds."""
    path, cells = record.own_notebooks().get(notebook), {}
    for cell in json.loads(path.read_bytes())["cells"] if path else ():
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown" and HEADING.search(source):
            break
        if cell["cell_type"] == "code":
            with suppress(SyntaxError):
                symbols = symtable(source, "cell", "exec").get_symbols()
                cells[cell.get("id", "")] = {each.get_name() for each in symbols if each.is_local()}
    return cells


def _copied(value: Any) -> Any:
    """A copy of whatever a student might change in place, as in `w *= exposure`."""
    if type(value) is dict:
        return {key: _copied(each) for key, each in value.items()}
    if type(value) is list:
        return [_copied(each) for each in value]
    changeable = np.ndarray | pd.DataFrame | pd.Series | np.random.Generator | set
    return copy.deepcopy(value) if isinstance(value, changeable) else value
