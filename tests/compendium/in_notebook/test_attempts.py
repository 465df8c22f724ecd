import warnings

import pytest

import mortlab as ml
from mortlab.compendium.in_notebook.attempts import attempt, needs


class Prose(list):
    def say(self, markdown, **values):
        self.append(markdown.format(**values))


def test_a_skipped_step_gives_its_notes_once_and_then_its_reason():
    said = Prose()
    with attempt(said, "the map"):
        for _ in range(2):
            warnings.warn("Thin.", ml.DataWarning, stacklevel=1)
        needs(None, "a fit")
    assert said == [
        "> **Warning.** Thin.",
        "> **Skipped: the map.** This needs a fit, which could not be made.",
    ]


def test_other_errors_and_warnings_are_not_hidden():
    with pytest.raises(KeyError), pytest.warns(FutureWarning), attempt(Prose(), "the map"):
        warnings.warn("Soon.", FutureWarning, stacklevel=1)
        raise KeyError
