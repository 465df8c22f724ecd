"""Execute one notebook through papermill, in a process of the interpreter that started the run."""

import copy
import logging
import os
import signal
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

START_ATTEMPTS = 4

# Notebooks already run side by side, and one thread also keeps sums in the same order on every run.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_KERNEL_SETTINGS = {
    **ONE_THREAD,
    "PYTHONUTF8": "1",
    "PYTHONHASHSEED": "0",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
}
_MAY_RAISE = "raises-exception"  # nbclient's tag


class NotebookError(Exception):
    """A notebook did not finish. The message gives the cell and the error."""


class Kernels:
    """Starts kernels, each with this `environment` and a `timeout` in seconds for one cell."""

    def __init__(self, environment: Mapping[str, str] | None = None, timeout: int | None = None) -> None:
        self._environment = {**os.environ, **_KERNEL_SETTINGS, **(environment or {})}
        self._timeout = timeout
        self._stopped = threading.Event()
        logging.getLogger(papermill.__name__).setLevel(logging.CRITICAL)  # the runner reports failures, once

    def execute(
        self,
        notebook: NotebookNode,
        environment: Mapping[str, str],
        log: Path,
        spared: str | None = None,
        home: Path | None = None,
    ) -> NotebookNode:
        """Return the executed notebook. A kernel that fails to start is tried again; a cell is not.

        An error in a cell with the tag `spared` is shown as a note, and the notebook goes on. The notebook
        can import the files in `home`.
        """
        # Last on the path, so that a stray random.py cannot replace a module that the kernel needs.
        startup = [f"--IPKernelApp.exec_lines=__import__('sys').path.append({str(home)!a})"] if home else []
        for _ in range(START_ATTEMPTS):
            if self._stopped.is_set():
                raise NotebookError("interrupted")
            progress = _Progress(spared)
            try:
                executed = self._attempt(notebook, [*kernel_command(), *startup], environment, log, progress)
            except papermill.PapermillExecutionError as error:
                raise NotebookError(f"{progress.place}\n    {error.ename}: {error.evalue}") from error
            except CellTimeoutError as error:
                limit = f"It was stopped after {self._timeout} s (--timeout)."
                raise NotebookError(f"{progress.place}\n    {limit}") from error
            except DeadKernelError as error:
                cause = "by exit() or for lack of memory"
                raise NotebookError(f"its kernel died, perhaps {cause}, in {progress.place}") from error
            except Exception as error:  # a clash on a port surfaces as one of several types
                if progress.place:
                    raise NotebookError(f"{type(error).__name__}: {error}") from error
                last_words = log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
                cause = f"{error} {last_words}"
            else:
                if progress.stopped_early:  # papermill takes sys.exit() for success
                    raise NotebookError(f"{progress.place}\n    It stopped there, before its end.")
                return executed
        raise NotebookError(f"its kernel failed to start {START_ATTEMPTS} times: {cause}")

    def kill(self) -> None:
        """End every kernel and whatever it has started, and start no more."""
        self._stopped.set()
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error, OSError):  # gone already, or it leads no group
                process.kill()
                if sys.platform != "win32":
                    os.killpg(process.pid, signal.SIGKILL)  # the orphans of a kernel stay in its group

    def _attempt(
        self,
        notebook: NotebookNode,
        command: Sequence[str],
        environment: Mapping[str, str],
        log: Path,
        progress: "_Progress",
    ) -> NotebookNode:
        variables = {**self._environment, **environment}

        class ThisInterpreter(AsyncKernelManager):
            kernel_spec = KernelSpec(argv=list(command), language="python", display_name="mortlab")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                self.connection_file = str(log.with_name("connection.json"))  # goes with the scratch folder
                await super().start_kernel(**options, env=variables, stdout=output, stderr=output)

        notebook = copy.deepcopy(notebook)
        for cell in notebook.cells:
            if cell.cell_type == "code" and progress.spared in cell.metadata.get("tags", ()):
                cell.metadata.tags.append(_MAY_RAISE)
        with log.open("wb") as output:
            return papermill.execute_notebook(
                notebook,
                None,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                kernel_manager_class=ThisInterpreter,
                execution_timeout=self._timeout,
                iopub_timeout=60,  # a busy machine can be slow to deliver a cell's last output
                shutdown_kernel="immediate",
                on_cell_execute=progress.begin,
                on_cell_executed=progress.end,
                record_timing=False,
            )


class _Progress:
    """Follows one execution, to name the cell at which it stopped."""

    def __init__(self, spared: str | None) -> None:
        self.spared, self.place, self.stopped_early, self._count = spared, "", False, 0

    def begin(self, cell: NotebookNode, cell_index: int) -> None:
        self._count += 1
        first_line = cell.source.strip().partition("\n")[0]
        self.place = f"cell {cell_index + 1} (In [{self._count}]: {first_line})"

    def end(self, cell: NotebookNode, cell_index: int, execute_reply: dict[str, Any]) -> None:
        reply = execute_reply["content"]
        if self.spared not in (tags := cell.metadata.get("tags", [])):
            self.stopped_early |= reply["status"] != "ok" and _MAY_RAISE not in tags
            return
        cell.metadata["tags"] = tags[:-1]
        for position, output in enumerate(cell.outputs):
            if output.output_type == "error":
                text = f"The rest of this cell does not apply here ({output.ename}: {output.evalue})."
                cell.outputs[position] = nbformat.v4.new_output("display_data", {"text/plain": text})
                reply["status"] = "ok"


def kernel_command() -> list[str]:
    # -P keeps a stray module in the working directory from replacing one that the kernel needs.
    return [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
