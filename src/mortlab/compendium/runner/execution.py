"""Execute notebooks side by side. What they make stays in memory."""

import os
import pickle
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from tqdm import tqdm

from mortlab.compendium.in_notebook.notebook import STAND_IN_NOTICE
from mortlab.compendium.ledger import ledger
from mortlab.compendium.record import record
from mortlab.compendium.record.documents import Document, Provenance, stored
from mortlab.compendium.record.outputs import HANDOVER_VARIABLE, Order, Outputs
from mortlab.compendium.record.parameters import changed
from mortlab.compendium.runner.kernels import Kernels, NotebookError
from mortlab.data.download import FAILURES_VARIABLE

_LAST_STEP = "from mortlab.compendium.in_notebook.notebook import finish_in; finish_in(globals())"
_FILES_FOR_A_KERNEL, _FILES_FOR_THE_RUNNER = 32, 32  # open at a time, with some to spare
_POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not get through a wait without a timeout


@dataclass(frozen=True)
class Settings:
    """How to execute: notebooks at a time, seconds for one cell, and variables for the kernels."""

    jobs: int | None = None
    timeout: int | None = None
    environment: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    document: Document
    values: Mapping[str, Any] = field(default_factory=dict)
    order: Order = field(default_factory=Order)


@dataclass
class Outcome:
    """How a run went. A notebook goes by the name of its file."""

    finished: dict[str, Outputs] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)  # why the others did not finish
    interrupted: bool = False
    root: Path = record.BUILD  # the folder that holds its notebooks, figures and results
    entries: list[ledger.Entry] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)  # why a notebook went to build, not to the record
    pages: list[Path] = field(default_factory=list)  # that the notebooks made for their reader

    @property
    def succeeded(self) -> bool:
        return not self.errors and not ledger.any_failed(self.entries)

    @property
    def missing(self) -> dict[str, str]:
        return {name: cause for outputs in self.finished.values() for name, cause in outputs.missing.items()}


def execute_all(tasks: Sequence[Task], settings: Settings) -> Outcome:
    """After Ctrl-C, no kernel is left, and the notebooks that had finished are returned."""
    outcome, jobs = Outcome(), min(settings.jobs or _processors(), _kernels_within_the_file_limit())
    slowest_first = {name: position for position, name in enumerate(record.OWN)}
    futures: dict[Future[tuple[Outputs, float]], str] = {}

    def collect(future: Future[tuple[Outputs, float]]) -> None:
        name = futures[future]
        try:
            outcome.finished[name], seconds = future.result()
        except NotebookError as error:
            outcome.errors[name] = str(error)
            line = f"  FAILED  {name}"
        else:
            line = f"{seconds:6.1f} s  {name}" + " (on the bundled data)" * bool(future.result()[0].missing)
        with suppress(OSError):  # the terminal may have been closed
            bar.write(line)
        del futures[future]
        bar.update()

    with (
        tempfile.TemporaryDirectory(prefix="mortlab-", ignore_cleanup_errors=True) as scratch,
        ThreadPoolExecutor(jobs) as pool,  # each thread only waits for its kernel
        tqdm(total=len(tasks), disable=None, leave=False) as bar,
    ):
        environment = {**settings.environment, FAILURES_VARIABLE: str(Path(scratch, "downloads"))}
        kernels = Kernels(environment, settings.timeout)
        try:
            for task in sorted(tasks, key=lambda task: slowest_first.get(task.document.name, -1)):
                folder = Path(tempfile.mkdtemp(dir=scratch))
                futures[pool.submit(_execute, task, kernels, folder)] = task.document.name
            while futures:
                for future in wait(futures, _POLL_SECONDS, FIRST_COMPLETED).done:
                    collect(future)
        except KeyboardInterrupt:
            outcome.interrupted = True
        finally:
            while not all(future.done() for future in futures):
                kernels.kill()  # again and again, for one that was just starting
                wait(futures, _POLL_SECONDS)
        for future in [future for future in futures if not future.exception()]:
            collect(future)
    return outcome


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _kernels_within_the_file_limit() -> int:
    """macOS lets a process have 256 files open."""
    if sys.platform != "win32" and (limit := os.sysconf("SC_OPEN_MAX")) > 0:
        return max(1, (limit - _FILES_FOR_THE_RUNNER) // _FILES_FOR_A_KERNEL)
    return sys.maxsize


def _execute(task: Task, kernels: Kernels, folder: Path) -> tuple[Outputs, float]:
    start, document, binding = time.perf_counter(), task.document, task.order.binding
    node = document.prepared(task.values)
    begins_a_run = any("notebook(" in source for source in document.code)
    rescue = begins_a_run and not binding
    node.cells += [nbformat.v4.new_code_cell(_LAST_STEP)] * rescue
    try:
        (folder / "order").write_bytes(pickle.dumps(task.order))
        # A private IPython folder keeps a user's start-up files out of the results.
        variables = {HANDOVER_VARIABLE: str(folder), "IPYTHONDIR": str(folder)}
        spared, home = None if binding else "claims", None if document.is_own else document.path.parent
        node = kernels.execute(node, variables, folder / "log", spared, home)
    except OSError as error:
        raise NotebookError(f"cannot use the temporary folder {folder}: {error.strerror}") from error
    node.cells = node.cells[: len(node.cells) - rescue]

    if (folder / "outputs").exists():
        outputs = pickle.loads((folder / "outputs").read_bytes())
    elif binding and (begins_a_run or ledger.listed_claims(document.name)):
        raise NotebookError("it never called run.finish(), so it handed over no figures, tables or claims")
    else:
        outputs = Outputs(document.name, as_published=not task.values)
    notice = STAND_IN_NOTICE if outputs.missing else ""
    outputs.executed = {document.name: stored(node, _provenance(task, outputs), notice)}
    return outputs, time.perf_counter() - start


def _provenance(task: Task, outputs: Outputs) -> Provenance:
    defaults = task.document.defaults
    values = {**defaults, **task.values}
    others = {*outputs.changed, *changed(task.values, defaults)}
    names = [name for name in values if name in others]
    files = [Path(values[name]).name for name in names if _is_file(values[name])]
    return Provenance(
        parameters={name: repr(value) for name, value in values.items()},
        changed=names,
        data=sorted({*outputs.data, *files}),
        downloads=outputs.downloads,
        missing=sorted(outputs.missing),
        as_published=outputs.as_published and not names,
        own=task.document.is_own,
        name=outputs.notebook,
        fingerprint=task.document.fingerprint,
    )


def _is_file(value: Any) -> bool:
    return isinstance(value, str) and os.path.isfile(os.path.expanduser(value))  # noqa: PTH111, PTH113
