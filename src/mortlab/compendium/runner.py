"""Run notebooks side by side, and put what they make where it belongs."""

import os
import pickle
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from mortlab._files import CHECKOUT, NOTEBOOKS
from mortlab.compendium import ledger
from mortlab.compendium.documents import Document, stored
from mortlab.compendium.kernels import Kernels, NotebookError
from mortlab.compendium.notebook import STAND_IN_NOTICE
from mortlab.compendium.outputs import HANDOVER_VARIABLE, LEDGER, Outputs, publish, update_ledger
from mortlab.compendium.parameters import parse, suggestion
from mortlab.errors import DataError

DEFAULT_OUT = Path("build")


@dataclass
class Outcome:
    """How a run went. `root` is the folder that holds its notebooks, figures and results."""

    root: Path = DEFAULT_OUT
    finished: list[Outputs] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)
    claims: dict[str, list[ledger.Entry]] = field(default_factory=dict)

    @property
    def missing(self) -> dict[str, str]:
        return {name: cause for outputs in self.finished for name, cause in outputs.missing.items()}

    @property
    def entries(self) -> list[ledger.Entry]:
        return [entry for name in sorted(self.claims) for entry in self.claims[name]]

    @property
    def succeeded(self) -> bool:
        return not self.errors and not ledger.tally(self.entries)[ledger.FAILED]


def run(
    documents: Sequence[Document],
    parameters: Mapping[str, str],
    *,
    out: Path | None = None,
    jobs: int | None = None,
    environment: Mapping[str, str] | None = None,
) -> Outcome:
    """Check the parameters, execute the notebooks, and write the files of those that finished."""
    values = _parsed(documents, parameters)
    listed = {document.name: ledger.listed_claims(document.name) for document in documents}
    elsewhere = out or DEFAULT_OUT
    _check_destination(elsewhere, documents)

    outcome = _execute_all(documents, values, jobs or _processors(), environment or {})

    own = all(document.path.parent == NOTEBOOKS for document in documents)
    default = own and not parameters and all(outputs.as_published for outputs in outcome.finished)
    outcome.root = CHECKOUT if CHECKOUT and default and out is None else elsewhere
    for outputs in outcome.finished:
        publish(outputs, outcome.root)
        outcome.claims[outputs.notebook] = outputs.claims
    # A notebook that stopped keeps its last good files, and the ledger keeps the rows that go with them.
    recorded = {entry.notebook for entry in ledger.read_ledger(outcome.root / LEDGER)}
    for name in outcome.errors.keys() - recorded:
        outcome.claims[name] = [
            ledger.entry(claim, name, ledger.FAILED, "The notebook did not finish.")
            for claim in listed[name].values()
        ]
    update_ledger(outcome.claims, outcome.root)
    return outcome


def _parsed(documents: Sequence[Document], parameters: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Each notebook's share of the parameters. A name must belong to at least one of them."""
    defaults = {document.name: document.defaults for document in documents}
    known = {name for each in defaults.values() for name in each}
    for name in parameters.keys() - known:
        owner = documents[0].name if len(documents) == 1 else "these notebooks"
        raise DataError(f"There is no parameter {name!r} in {owner}. {suggestion(name, known)}")
    return {
        notebook: {name: parse(name, text, own[name]) for name, text in parameters.items() if name in own}
        for notebook, own in defaults.items()
    }


def _check_destination(out: Path, documents: Sequence[Document]) -> None:
    if (out / "notebooks").resolve() in {NOTEBOOKS, *(document.path.parent for document in documents)}:
        raise DataError(
            f"Writing under {out} would overwrite the notebooks themselves. Choose another --out."
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise DataError(f"Cannot write under {out}: {error.strerror}. Choose another --out.") from error
    ledger.read_ledger(out / LEDGER)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _execute_all(
    documents: Sequence[Document],
    values: Mapping[str, Mapping[str, Any]],
    jobs: int,
    environment: Mapping[str, str],
) -> Outcome:
    outcome, kernels = Outcome(), Kernels()

    def execute(document: Document) -> tuple[Outputs, float]:
        start = time.perf_counter()
        with tempfile.TemporaryDirectory(prefix="mortlab-") as scratch:
            handover = Path(scratch, "outputs")
            # A private IPython folder keeps a user's start-up files out of the results.
            settings = {**environment, HANDOVER_VARIABLE: str(handover), "IPYTHONDIR": scratch}
            executed = kernels.execute(
                document.prepared(values[document.name]), settings, Path(scratch, "log")
            )
            outputs = pickle.loads(handover.read_bytes()) if handover.exists() else _unfinished(document)
        notice = STAND_IN_NOTICE if outputs.missing else ""
        outputs.files[f"notebooks/{document.name}.ipynb"] = stored(executed, notice)
        return outputs, time.perf_counter() - start

    # Each thread only waits for its kernel. The last notebook is among the longest, so it starts first.
    with ThreadPoolExecutor(jobs) as pool, tqdm(total=len(documents), disable=None, leave=False) as bar:
        futures = {}
        try:
            for document in reversed(documents):
                futures[pool.submit(execute, document)] = document.name
            for future in as_completed(futures):
                name = futures[future]
                try:
                    outputs, seconds = future.result()
                except NotebookError as error:
                    outcome.errors[name] = str(error)
                    bar.write(f"  FAILED  {name}")
                else:
                    outcome.finished.append(outputs)
                    bar.write(f"{seconds:6.1f} s  {name}" + " (on the bundled data)" * bool(outputs.missing))
                bar.update()
        except BaseException:
            kernels.kill()
            while wait(futures, timeout=0.1).not_done:
                kernels.kill()  # again, for one that was just starting
            raise
    return outcome


def _unfinished(document: Document) -> Outputs:
    """The outputs of a notebook that ran to its end without calling `finish`."""
    if ledger.listed_claims(document.name):
        raise NotebookError("it never called run.finish(), so its claims were not recorded")
    return Outputs(document.name)
