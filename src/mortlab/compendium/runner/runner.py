"""Run notebooks, and put what they make where it belongs. Nothing else writes the record."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import nbformat

from mortlab._files import CHECKOUT, NOTEBOOKS
from mortlab.compendium.ledger import ledger
from mortlab.compendium.record import record
from mortlab.compendium.record.documents import Document, as_file
from mortlab.compendium.record.keeping import keep_what_agrees, package_is_edited
from mortlab.compendium.record.outputs import (
    FINDINGS,
    LEDGER,
    Order,
    Outputs,
    publish,
    publish_failure,
    stored_files,
)
from mortlab.compendium.record.parameter_cell import suggestion
from mortlab.compendium.record.parameters import changed
from mortlab.compendium.record.replacing import check_writable
from mortlab.compendium.runner.execution import Outcome, Settings, Task, execute_all
from mortlab.errors import DataError

BYTES_FOR_A_NOTEBOOK = 2_000_000


def run(tasks: Sequence[Task], settings: Settings, out: Path | None = None) -> Outcome:
    """Check the destination, execute the notebooks, and write those that finished."""
    documents, elsewhere = [task.document for task in tasks], out or record.BUILD
    check_destination(elsewhere, documents)
    at_defaults = all(task.order.binding and not task.values for task in tasks)
    checkout = CHECKOUT if at_defaults and out is None else None
    if checkout:
        _check_writable(checkout, documents)

    outcome = execute_all(tasks, settings)

    as_published = all(outputs.as_published for outputs in outcome.finished.values())
    outcome.root = checkout if checkout and as_published else elsewhere
    write(outcome, tasks)
    return outcome


def plan(
    documents: Sequence[Document],
    parameters: Mapping[str, str],
    new_defaults: bool = False,
    formats: tuple[str, ...] = (),
) -> list[Task]:
    """Each notebook's share of the parameters. A name must belong to at least one of them."""
    known = {name for document in documents for name in document.defaults}
    for name in parameters.keys() - known:
        owner = documents[0].name if len(documents) == 1 else "these notebooks"
        raise DataError(f"There is no parameter {name!r} in {owner}. {suggestion(name, known)}")
    tasks = []
    for document in documents:
        defaults = document.defaults
        values = {name: document.parsed(name, text) for name, text in parameters.items() if name in defaults}
        binding = document.is_own and not changed(values, defaults) and (new_defaults or not document.edited)
        if binding:
            ledger.listed_claims(document.name)  # a faulty listing is refused now
        tasks.append(Task(document, values, Order(binding, defaults if binding else None, formats)))
    return tasks


def check_destination(out: Path, documents: Sequence[Document]) -> None:
    if (out / "notebooks").resolve() in {NOTEBOOKS, *(document.path.parent for document in documents)}:
        raise DataError(
            f"Writing under {out} would overwrite the notebooks themselves. Choose another --out."
        )
    if record.holds_a_record(out):
        raise DataError(f"{out} belongs to mortlab's committed record. Choose another --out.")
    _check_writable(out, documents)


def write(outcome: Outcome, tasks: Sequence[Task]) -> None:
    """A notebook that stopped, or whose files cannot be replaced, keeps its last good files and rows."""
    names = Counter(outputs.notebook for outputs in outcome.finished.values())
    documents = {task.document.name: task.document for task in tasks}
    may_keep_bytes = outcome.root == CHECKOUT and not package_is_edited(outcome.root)
    for name, outputs in sorted(outcome.finished.items()):
        # Two copies that still share one name must not replace each other's files, nor one of the project's
        # notebooks another's.
        if outputs.notebook != name and (names[outputs.notebook] > 1 or documents[name].is_own):
            _rename(outputs, name)
        try:
            if outcome.root == CHECKOUT and (reason := _unfit_for_the_record(outputs, documents[name])):
                outcome.set_aside[name] = reason
            elif may_keep_bytes:
                keep_what_agrees(outputs, documents[name], outcome.root)
            publish(outputs, record.BUILD if name in outcome.set_aside else outcome.root)
        except (DataError, OSError) as error:
            outcome.errors[name] = str(error)
            del outcome.finished[name]
        else:
            outcome.entries += outputs.claims
            outcome.pages += [path for path in outputs.files(outcome.root) if path.suffix == ".html"]
    stopped = [task.document.name for task in tasks if task.order.binding]
    failed = [
        ledger.entry(claim, name, ledger.FAILED, "The notebook did not finish.")
        for name in sorted(outcome.errors.keys() & stopped)
        for claim in ledger.listed_claims(name).values()
    ]
    if failed and outcome.root != CHECKOUT:
        try:
            outcome.entries += publish_failure(failed, outcome.root)
        except (DataError, OSError) as error:
            outcome.errors[LEDGER.name] = str(error)


def _rename(outputs: Outputs, name: str) -> None:
    node = nbformat.reads(outputs.executed[name].decode(), as_version=4)
    node.metadata.mortlab.name = outputs.notebook = name
    outputs.executed[name] = as_file(node)
    outputs.claims = [replace(each, notebook=name) for each in outputs.claims]


def _unfit_for_the_record(outputs: Outputs, document: Document) -> str:
    """How recording this run would lose a claim that holds, or someone's work."""
    if ledger.any_failed(outputs.claims):
        return "has a failed claim"
    is_untouched = document.path.is_file() and document.path.read_bytes() == document.content
    return "" if is_untouched else "was saved while it ran"


def _check_writable(root: Path, documents: Sequence[Document]) -> None:
    names = [document.name for document in documents]
    folders = [root, *(root / folder for folder in record.FOLDERS)]
    folders += [root / folder / name for folder in ("figures", "results") for name in names]
    files = [root / LEDGER, root / FINDINGS, *(root / "notebooks" / f"{name}.ipynb" for name in names)]
    files += [path for name in names for path in stored_files(name, root)]
    try:
        check_writable(folders, files, BYTES_FOR_A_NOTEBOOK * len(names))
    except DataError as error:
        raise DataError(f"{error} Nothing was run. Mend that, or write elsewhere with --out.") from error
    ledger.read_ledger(root / LEDGER)
