"""Execute one notebook through papermill, in a process of the interpreter that started the run."""

import copy
import logging
import os
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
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


class NotebookError(Exception):
    """A notebook did not finish. The message gives the cell and the error."""


class Kernels:
    """Starts kernels and keeps track of them, so that an interrupted run can end them all."""

    def __init__(self) -> None:
        self._managers: list[AsyncKernelManager] = []
        self._stopped = threading.Event()
        logging.getLogger("papermill").setLevel(logging.CRITICAL)  # failures are reported once, by the runner

    def execute(self, notebook: NotebookNode, environment: Mapping[str, str], log: Path) -> NotebookNode:
        """Return the executed notebook. A kernel that fails to start is tried again; a cell is not."""
        for _ in range(START_ATTEMPTS):
            if self._stopped.is_set():
                raise NotebookError("interrupted")
            started = threading.Event()
            try:
                return self._attempt(notebook, environment, log, started)
            except papermill.PapermillExecutionError as error:
                first_line = error.source.strip().partition("\n")[0]
                where = f"cell {error.cell_index + 1} (In [{error.exec_count}]: {first_line})"
                raise NotebookError(f"{where}\n    {error.ename}: {error.evalue}") from error
            except DeadKernelError as error:
                raise NotebookError("its kernel died, perhaps for lack of memory") from error
            except Exception as error:  # a clash on a port surfaces as one of several types
                if started.is_set():
                    raise NotebookError(f"{type(error).__name__}: {error}") from error
                last_words = log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
                cause = f"{error} {last_words}"
        raise NotebookError(f"its kernel failed to start {START_ATTEMPTS} times: {cause}")

    def kill(self) -> None:
        """End every kernel, and start no more."""
        self._stopped.set()
        for manager in list(self._managers):
            with suppress(AttributeError, OSError):  # not started yet, or gone already
                manager.provisioner.process.kill()  # type: ignore[union-attr]

    def _attempt(
        self, notebook: NotebookNode, environment: Mapping[str, str], log: Path, started: threading.Event
    ) -> NotebookNode:
        managers = self._managers

        class ThisInterpreter(AsyncKernelManager):
            @cached_property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=kernel_command(), language="python", display_name="mortlab")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                managers.append(self)
                settings = {**os.environ, **_KERNEL_SETTINGS, **environment}
                await super().start_kernel(**options, env=settings, stdout=output, stderr=output)

        with log.open("wb") as output:
            return papermill.execute_notebook(
                copy.deepcopy(notebook),
                None,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                kernel_manager_class=ThisInterpreter,
                on_notebook_start=lambda notebook: started.set(),
                record_timing=False,
                coalesce_streams=True,
            )


def kernel_command() -> list[str]:
    # -P keeps a stray module in the working directory from replacing one that the kernel needs.
    return [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
