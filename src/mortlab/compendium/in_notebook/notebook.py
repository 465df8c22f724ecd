"""What a notebook calls to load its data and to record its figures, tables and claims."""

import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from urllib.parse import quote
from uuid import uuid4

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlab._core.table import summarise
from mortlab._types import FloatArray, Selection
from mortlab.compendium.in_notebook import notebook_data, rendering
from mortlab.compendium.in_notebook.claims import ClaimBook
from mortlab.compendium.in_notebook.exercises import Exercises
from mortlab.compendium.in_notebook.session import settle_parameters
from mortlab.compendium.in_notebook.sliders import Sliders, attended
from mortlab.compendium.in_notebook.verdicts import verdict
from mortlab.compendium.in_notebook.warning_notes import show_notes, show_warnings_as_prose
from mortlab.compendium.record import record
from mortlab.compendium.record.outputs import HANDOVER_VARIABLE, Order, Outputs, publish
from mortlab.compendium.record.parameter_cell import Options
from mortlab.compendium.record.parameters import changed
from mortlab.compendium.record.pictures import figure_file
from mortlab.errors import DataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Run", "notebook"]

STAND_IN_NOTICE = (
    "> **This run uses the bundled Danish data**, because the publication's data could not be fetched. "
    "Its results are not the publication's, and its claims are not checked."
)
STAND_IN_TITLE = "Bundled Danish data, not the publication's"
OTHER_CASE_NOTE = """<div class="other-case">
<style>.jp-Notebook:has(.other-case) .published-case {display: none}</style>

%s Passages about the publication's case no longer apply.

</div>"""


def notebook(
    name: str, parameters: Mapping[str, Any], *, number: int | None = None, options: Options | None = None
) -> "Run":
    """Begin a notebook: check its parameters, set the style of its figures, and return its `Run`.

    From here on, mortlab's warnings appear as prose under the cell that caused them, and each note only once.

    Parameters
    ----------
    name
        The notebook's name. Its figures and tables go in folders of this name.
    parameters
        The notebook's `globals()`. Changed parameters are noticed there, and those that papermill injected
        as text or as lists are given the type of their defaults.
    number
        Which of mortlab's notebooks this is, so that a copy under another name still knows the publication's
        case. Leave it out in a notebook of your own.
    options
        The words that a parameter may be, as in `{"ties": ["efron", "breslow"]}`. Written out like that, they
        are checked by `mortlab run` before anything runs.

    Returns
    -------
    Run
        Loads data (`load`), shows and keeps outputs (`figure`, `explore`, `table`, `say`), checks exercises
        (`exercises`, `check`) and records claims (`claim`). Nothing is written until `finish`, and then under
        `build/`: only `mortlab run` writes the committed record.

    Raises
    ------
    DataError
        If a parameter has the wrong type, or is not one of its `options`.

    References
    ----------
    Papermill's documentation, "Parameterize", describes the cell tagged `parameters`.

    Examples
    --------
    >>> import matplotlib as mpl
    >>> import mortlab as ml
    >>> with mpl.rc_context():  # a notebook keeps the style; this example puts it back
    ...     run = ml.notebook("my_study", globals())
    >>> len(run.load("Denmark", sex="male", years=2006, ages=(60, 69), source="bundled"))
    10
    """
    import matplotlib as mpl
    import matplotlib.pyplot as plt

    from mortlab.plots.style import RC

    plt.switch_backend(mpl.get_backend())  # now, since Jupyter's backend brings settings of its own
    mpl.rcParams.update(RC)
    show_warnings_as_prose()
    return Run(name, parameters, number, options)


class Run:
    """One execution of a notebook. Nothing is written until `finish`."""

    def __init__(
        self,
        name: str,
        parameters: Mapping[str, Any],
        number: int | None = None,
        options: Options | None = None,
    ) -> None:
        self._name = rendering.file_stem(name)
        self._parameters = parameters
        self._original = (number is not None and record.numbered(number)) or self._name
        self._exercises: Exercises | None = None
        self._sliders: dict[str, Sliders] = {}  # by figure, for whatever wants their frames
        self._first_stand_in = ""
        self._handover = Path(path) if (path := os.environ.get(HANDOVER_VARIABLE)) else None
        order = pickle.loads((self._handover / "order").read_bytes()) if self._handover else Order()
        published = settle_parameters(self._name, parameters, number, options)
        self._is_known = published is not None
        self._defaults = order.defaults or published or {}
        self._start = self._name, {each: repr(parameters.get(each)) for each in self._defaults}
        self._outputs, self._formats = Outputs(self._name), order.formats
        self._claims = ClaimBook(self._name, order.binding)

        # Running the first cell again, with nothing changed, loses nothing that later cells have made.
        if isinstance(earlier := parameters.get("run"), Run) and earlier._start == self._start:
            self._outputs.made, self._claims = earlier._outputs.made, earlier._claims
            self._exercises = earlier._exercises
        if not self._handover and self._changed():  # the runner drops those passages instead
            names = rendering.markdown_text(", ".join(self._changed()))
            self._leave_the_published_case(f"> **Note.** You changed {names}.")

    @property
    def as_published(self) -> bool:
        """True with the default parameters on the publications' data: only then are claims checked."""
        return self._is_known and not self._excuse()

    def load(
        self,
        populations: str | Path | Iterable[str | Path],
        sex: str | None = None,
        years: Selection = None,
        ages: Selection = None,
        source: str = "auto",
        prefer: str | None = None,
    ) -> pd.DataFrame:
        """Like `ml.load`, for several populations, each a name or a path, in one table.

        "auto" takes the source `prefer` where it holds the data, and otherwise the first that does. If a
        download is missing, the bundled Danish data stand in for all the named populations. The notebook's
        own default range of years shrinks, with a note, to what another population has.
        """
        wanted = [populations] if isinstance(populations, str | Path) else list(populations)
        if not wanted:
            raise DataError("Name at least one population.")
        default = (self._defaults if self._is_known else self._parameters).get("years")
        clip = isinstance(years, tuple) and isinstance(default, tuple) and years == default
        request, outputs = notebook_data.Request(sex, years, ages, source, prefer, clip), self._outputs
        loaded = notebook_data.gather(wanted, request, dead=outputs.missing)
        if loaded.missing and not outputs.missing:
            self._first_stand_in = repr((wanted, request))
        # Also when that cell is run again. The runner puts its notice above the title instead.
        if self._first_stand_in == repr((wanted, request)) and not self._handover:
            self._leave_the_published_case(STAND_IN_NOTICE)
        if loaded.clipped:
            held = summarise(loaded.table["year"])
            self.say("> **Note.** Of the default years, these data have {years}.", years=held)
        outputs.missing |= loaded.missing
        outputs.data = sorted({*outputs.data, *loaded.data})
        outputs.downloads = sorted({*outputs.downloads, *loaded.downloads})
        return loaded.table

    def say(self, markdown: str, **values: Any) -> None:
        """Show prose. `values` fill its {fields}; text among them is shown literally."""
        safe = {k: rendering.markdown_text(v) if isinstance(v, str) else v for k, v in values.items()}
        rendering.show({"text/markdown": markdown.format(**safe) if values else markdown})

    def figure(self, figure: "Figure", name: str, caption: str = "", redoes: str = "") -> None:
        """Show a figure, close it and keep it as `figures/<notebook>/<name>.png`.

        `redoes` names the publication's figure, as in "Figure 4". The report's gallery shows both texts.
        """
        stem = rendering.file_stem(name)
        rendering.show_figure(self._keep(figure, stem), {"name": stem, "caption": caption, "redoes": redoes})

    def explore(
        self,
        draw: Callable[..., "Figure"],
        name: str,
        caption: str = "",
        redoes: str = "",
        **choices: Iterable[Any],
    ) -> None:
        """Show `draw()` with a slider for each of `choices`, which starts at that argument's default.

        The figure at the start is kept as by `figure`. Under papermill, where nobody is there to move a
        slider, that is all.
        """

        def png(**values: Any) -> bytes:
            with self._exercises._set_aside() if self._exercises else nullcontext():
                return self._png(draw(**values))

        stem = rendering.file_stem(name)
        about = {"name": stem, "caption": caption, "redoes": redoes}
        still = self._keep(draw(), stem)
        self._sliders[stem] = Sliders(draw, choices, png)
        place = uuid4().hex if attended() else None
        if place:
            self._sliders[stem].show(lambda moved: rendering.show_figure(moved, about, place, update=True))
        rendering.show_figure(still, about, place)

    def exercises(self) -> Exercises:
        """End the lesson of one of mortlab's notebooks, and return what checks the answers to its exercises.

        The checks, the sliders and the claims see the lesson's variables, whatever a student does with them.
        """
        self._exercises = Exercises(self._original, cast(dict[str, Any], self._parameters))
        return self._exercises

    def check(self, answer: Any, expected: Any, hint: str = "", rtol: float = 1e-3) -> None:
        """Say whether the answer to an exercise is right, to three digits or `rtol`. `...` is none yet."""
        rendering.show({"text/plain": verdict(answer, expected, hint, rtol)})

    def table(
        self,
        table: pd.DataFrame | pd.Series,
        name: str | None = None,
        formats: rendering.Formats = None,
        show: bool = True,
        digits: int | Mapping[Any, int] | None = None,
        caption: str = "",
        redoes: str = "",
    ) -> None:
        """Show a table and, given a name, keep it as `results/<notebook>/<name>.csv`.

        `formats` is one format specification such as ".2f", or one per column. It affects only the display.
        The file has six significant digits. Where a search determines fewer, give `digits`, for all columns
        or by column. The report shows the `caption`, and the publication's table that it `redoes`.
        """
        frame = table.to_frame(table.name or "value") if isinstance(table, pd.Series) else table
        about = {}
        if name is not None:
            stem = rendering.file_stem(name)
            self._outputs.made[f"{stem}.csv"] = rendering.table_csv(frame, digits)
            about = {"table": {"name": stem, "caption": caption, "redoes": redoes}}
        if show:
            rendering.show(rendering.table_bundle(frame, formats, digits), **about)
            show_notes(frame)

    notes = staticmethod(show_notes)

    def listed(self, id: str) -> float:
        """The number that the publication prints for a claim. In a copy, an unknown id gives NaN."""
        return self._claims.printed(id)

    @staticmethod
    def slack(function: Callable[[FloatArray], ArrayLike], inputs: ArrayLike, unit: ArrayLike) -> Any:
        """How far `function(inputs)` can move, to first order, when each input is rounded to its `unit`."""
        centre = np.atleast_1d(np.asarray(inputs, dtype=float))
        steps = np.diag(np.broadcast_to(unit, centre.shape) / 2)
        return sum(abs(np.subtract(function(centre + step), function(centre - step))) / 2 for step in steps)

    def claim(
        self,
        id: str,
        value: float | bool,
        evidence: str = "",
        slack: float = 0.0,
        *,
        published: str | int | bool | None = None,
    ) -> None:
        """Record a computed value, to be compared with the printed one.

        For a claim of your own, `published` is the number as it is printed, such as "-9.0389", and the value
        must be within half a unit of its last digit. For a statement it is the words, and the value says
        whether they hold.

        Any other claim is listed in `data/published/<notebook>.csv`. Where its tolerance is "inputs", pass
        the `slack` that their rounding leaves. It can fail only a run of the project's own notebook.
        """
        if published is not None:
            excuse = self._excuse() if self._outputs.missing else ""
            self._claims.record_own(id, value, published, evidence, excuse)
        elif not self._excuse():
            self._claims.record(id, value, evidence, slack)

    def page(self, markup: str, name: str) -> None:
        """Keep an HTML page as `results/<notebook>/<name>.html`. It is never part of the committed record."""
        self._outputs.made[f"{rendering.file_stem(name)}.html"] = markup.encode("utf-8", "replace")

    def finish(self) -> None:
        """Show the claims, and store the figures and tables."""
        if self._exercises:
            self._exercises._after_the_appendix()
        outputs, excuse = self._outputs, self._excuse()
        outputs.as_published, outputs.changed = self.as_published, self._changed()
        outputs.claims = self._claims.entries(excuse)
        rendering.show(self._claims.bundle(excuse), downloads=outputs.downloads)
        if self._handover:
            (self._handover / "outputs").write_bytes(pickle.dumps(outputs))
        elif outputs.made or any(entry.is_own for entry in outputs.claims):
            publish(outputs, root := record.beside_the_record())
            folder = Path(os.path.relpath(root))
            lines = [f"Figures and tables are under {rendering.markdown_text(folder.as_posix())}.\n"]
            files = outputs.files(folder)
            for path in (path for suffix in (".html", ".csv") for path in files if path.suffix == suffix):
                lines.append(f"- [{rendering.markdown_text(path.name)}]({quote(path.as_posix())})")
            self.say("\n".join(lines))

    def _leave_the_published_case(self, reason: str) -> None:
        """Say why, and hide the passages about that case, unless the notebook is known to have none."""
        original = record.own_notebooks().get(self._original)
        has_passages = not original or b'"published-case"' in original.read_bytes()
        self.say(OTHER_CASE_NOTE % reason if has_passages else reason)

    def _keep(self, figure: "Figure", stem: str) -> bytes:
        png = self._outputs.made[f"{stem}.png"] = self._png(figure)
        for suffix in self._formats:
            self._outputs.made[f"{stem}.{suffix}"] = figure_file(figure, suffix)
        return png

    def _png(self, figure: "Figure") -> bytes:
        import matplotlib.pyplot as plt

        if self._outputs.missing:
            figure.suptitle(f"{figure.get_suptitle()}\n{STAND_IN_TITLE}".strip())
        plt.close(figure)
        return rendering.figure_png(figure)

    def _changed(self) -> list[str]:
        return changed(self._defaults, self._parameters)

    def _excuse(self) -> str:
        """Why claims are not checked, if they are not."""
        if self._outputs.missing:
            return "Run on the bundled Danish data."
        return f"Run with other {', '.join(names)}." if (names := self._changed()) else ""


def finish_in(namespace: Mapping[str, Any]) -> None:
    """The runner's last step in a copy, whose figures and tables count even if it never reached `finish`."""
    for run in [value for value in namespace.values() if isinstance(value, Run)]:
        if run._handover and not (run._handover / "outputs").exists():
            run.finish()
