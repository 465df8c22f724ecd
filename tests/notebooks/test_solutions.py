"""Each exercise's check takes what is right, refuses what is wrong, and minds no name that a student uses."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell

from mortlab.compendium.in_notebook.answers import answers_of, cook
from mortlab.compendium.in_notebook.exercises import HEADING
from mortlab.compendium.in_notebook.verdicts import RIGHT, UNANSWERED
from mortlab.compendium.record import documents
from mortlab.compendium.record.documents import tagged

TAUGHT = [each for each in documents.find() if any(tagged(cell, "exercise") for cell in each.node.cells)]
pytestmark = [
    pytest.mark.parametrize("document", TAUGHT, ids=[each.name for each in TAUGHT]),
    pytest.mark.filterwarnings("ignore::mortlab.MortlabWarning"),  # a notebook shows them as notes
]


def parts(document):
    """The cells of the lesson, of the exercises and of the appendix."""
    cells = document.node.cells
    start = next(i for i, cell in enumerate(cells) if HEADING.search(cell.source))
    end = next((i for i, cell in enumerate(cells) if cell.source.startswith("## Appendix")), len(cells) - 1)
    return cells[:start], cells[start:end], cells[end:]


def code(cells):
    return [cell for cell in cells if cell.cell_type == "code"]


def asked(work):
    return re.findall(r"(?m)^(\w+) = \.\.\.", work.source)


def solution_to(work, cells):
    return next(cell.source for cell in cells[cells.index(work) :] if tagged(cell, "solution"))


def numbers(value):
    return np.ravel(np.asarray(list(value.values()) if isinstance(value, dict) else value, dtype=float))


def test_its_exercises_follow_the_convention(document):
    _, exercises, appendix = parts(document)
    answers, found, number = answers_of(document.name), [], 0
    assert code(exercises)[0].source == "exercises = run.exercises()"
    assert code(appendix)[0].source.startswith("exercises.end()")
    assert not any("run.check(" in source for source in document.code)
    for cell, after in zip(exercises, [*exercises[1:], None], strict=True):
        if cell.cell_type == "markdown" and (question := re.match(r"\*\*(\d+)\.", cell.source)):
            number += 1
            assert int(question[1]) == number
            following = next(
                each for each in exercises[exercises.index(cell) :] if tagged(each, "exercise", "solution")
            )
            assert tagged(cell, "derivation") or tagged(following, "exercise"), f"{number} asks for nothing"
        if tagged(cell, "exercise"):
            names = asked(cell)
            assert cell.source == "\n".join(f"{name} = ...  # your code" for name in names)
            assert tagged(after, "check") and not after.metadata.get("jupyter")
            assert after.source == "exercises.check({})".format(", ".join(f'"{name}"' for name in names))
            assert [answers[name].number for name in names] == [number] * len(names)
            found += names
    assert found == list(answers)
    for name, answer in answers.items():
        assert name.startswith("my_") and answer.hint and answer.routes and answer.mistakes, name
        assert all(each.__doc__ for each in answer.mistakes), name


def test_its_committed_checks_say_only_that_there_is_no_answer_yet(document):
    for cell in (cell for cell in document.node.cells if tagged(cell, "check")):
        (output,) = cell.outputs
        assert all(line.endswith(UNANSWERED) for line in output.data["text/plain"].splitlines())


def three_digits(value):
    """Rounded, and with labelled values in a dict, last first."""
    if (
        isinstance(value, str)
        or np.asarray(pd.Series(value) if isinstance(value, dict) else value).dtype.kind != "f"
    ):
        return value
    rounded = np.vectorize(lambda number: float(f"{number:.3g}"))
    if isinstance(value, pd.Series | dict):
        return {label: rounded(each).item() for label, each in reversed(list(value.items()))}
    return rounded(value).tolist()


def given_away(value, document):
    """Does a class's copy print these numbers, to four digits or more, in any source or output?"""
    texts = []
    for cell in (cell for cell in document.node.cells if not tagged(cell, "solution")):
        texts.append(cell.source)
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            texts += [output.get("text", ""), data.get("text/plain", ""), data.get("text/markdown", "")]
    written = set(re.findall(r"\d+\.\d+", " ".join(texts)))
    long = [each for each in written if len(each.replace(".", "").strip("0")) >= 4]
    return not isinstance(value, str) and all(
        any(f"{abs(number):.{len(each.partition('.')[2])}f}" == each for each in long)
        for number in numbers(value)
    )


def test_its_checks_are_fair(document, run_cells):
    lesson, cells, _ = parts(document)
    namespace, answers, faults = {}, answers_of(document.name), []
    run_cells(lesson, namespace)
    taught = [name for name in namespace if not name.startswith("__")]
    as_published = namespace["run"].as_published  # without the publications' data, solutions print others

    def said(name, value):
        namespace[name] = value
        shown = run_cells([new_code_cell(f"exercises.check({name!r})")], namespace)
        return shown[0]["text/plain"].removeprefix(f"Exercise {answers[name].number}: ")

    for cell in code(cells):
        run_cells([cell], namespace)
        if not tagged(cell, "exercise"):
            continue
        solution = solution_to(cell, cells)
        run_cells(
            [new_code_cell(each) for each in re.findall(r"(?s)```python\n(.*?)```", solution)], namespace
        )
        for name, solved in [(name, namespace[name]) for name in asked(cell)]:
            answer = answers[name]
            namespace.update(dict.fromkeys([*taught, "sum", "max"], "a student's"))
            if (told := said(name, solved)) != RIGHT:
                faults.append(f"{name}, by the solution: {told}")
                continue
            expected = cook(answer.expected, namespace)
            right = {recipe.__name__: cook(recipe, namespace) for recipe in answer.routes + answer.variants}
            right["three digits"] = three_digits(expected)
            if answer.printed is not None and as_published:
                assert all(each.lstrip("-") in solution for each in answer.printed.split(", ")), name
                right["the printed number"] = ast.literal_eval(answer.printed)
            faults += [
                f"{name}, by {way}: {told}" for way in right if (told := said(name, right[way])) != RIGHT
            ]
            for mistake in answer.mistakes if as_published else ():
                told = said(name, cook(mistake, namespace))
                if told.split() != f"Not yet. {mistake.__doc__}".split():
                    faults.append(f"{name}, by the mistake {mistake.__name__}: {told}")
            if as_published and given_away(expected, document):
                faults.append(f"{name} is printed outside its solution")
    assert faults == []
