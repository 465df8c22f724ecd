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

import nbformat
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from nbformat import NotebookNode

from mortlab.compendium.runner.warm_start import WarmServer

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
    """Starts kernels and keeps track of them, so that an interrupted run can end them all.

    `environment` is for all of them, and `timeout` is in seconds for one cell. With `warm`, they are forked
    from one process that has made the slow imports, where the system allows it.
    """

    def __init__(
        self, environment: Mapping[str, str] | None = None, timeout: int | None = None, warm: bool = False
    ) -> None:
        self._environment = {**os.environ, **_KERNEL_SETTINGS, **(environment or {})}
        self._timeout = timeout
        self._managers: list[AsyncKernelManager] = []
        self._stopped = threading.Event()
        self._server = WarmServer(self._environment) if warm and WarmServer.POSSIBLE else None
        import papermill  # while the server starts

        logging.getLogger(papermill.__name__).setLevel(logging.CRITICAL)  # the runner reports failures, once

    def execute(
        self, notebook: NotebookNode, environment: Mapping[str, str], log: Path, spared: str | None = None
    ) -> NotebookNode:
        """Return the executed notebook. A kernel that fails to start is tried again; a cell is not.

        An error in a cell with the tag `spared` is shown as a note, and the notebook goes on.
        """
        from nbclient.exceptions import CellTimeoutError, DeadKernelError
        from papermill import PapermillExecutionError

        for _ in range(START_ATTEMPTS):
            if self._stopped.is_set():
                raise NotebookError("interrupted")
            progress = _Progress(spared)
            try:
                return self._attempt(notebook, environment, log, progress)
            except PapermillExecutionError as error:
                raise NotebookError(f"{progress.place}\n    {error.ename}: {error.evalue}") from error
            except CellTimeoutError as error:
                limit = f"It was stopped after {self._timeout} s (--timeout)."
                raise NotebookError(f"{progress.place}\n    {limit}") from error
            except DeadKernelError as error:
                raise NotebookError(
                    f"its kernel died, perhaps for lack of memory, in {progress.place}"
                ) from error
            except Exception as error:  # a clash on a port surfaces as one of several types
                if progress.place:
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
        if self._server:
            self._server.close()

    def _attempt(
        self, notebook: NotebookNode, environment: Mapping[str, str], log: Path, progress: "_Progress"
    ) -> NotebookNode:
        import papermill

        kernels = self

        class Launcher(LocalProvisioner):
            async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
                arguments = cmd[cmd.index("-f") :] if kernels._server else []
                if kernels._server and (process := kernels._server.fork(arguments, environment, log)):
                    self.process, self.pid, self.pgid = process, process.pid, process.pid  # type: ignore[assignment]
                    return self.connection_info
                if kernels._stopped.is_set():
                    raise NotebookError("interrupted")
                return await super().launch_kernel(cmd, **options)

        class ThisInterpreter(AsyncKernelManager):
            @cached_property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=kernel_command(), language="python", display_name="mortlab")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                kernels._managers.append(self)
                self.provisioner = Launcher(kernel_spec=self.kernel_spec, parent=self)
                settings = {**kernels._environment, **environment}
                await super().start_kernel(**options, env=settings, stdout=output, stderr=output)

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
        self.spared, self.place, self._count = spared, "", 0

    def begin(self, cell: NotebookNode, cell_index: int) -> None:
        self._count += 1
        first_line = cell.source.strip().partition("\n")[0]
        self.place = f"cell {cell_index + 1} (In [{self._count}]: {first_line})"

    def end(self, cell: NotebookNode, cell_index: int, execute_reply: dict[str, Any]) -> None:
        if self.spared not in (tags := cell.metadata.get("tags", [])):
            return
        cell.metadata["tags"] = tags[:-1]
        for position, output in enumerate(cell.outputs):
            if output.output_type == "error":
                text = f"The rest of this cell does not apply here ({output.ename}: {output.evalue})."
                cell.outputs[position] = nbformat.v4.new_output("display_data", {"text/plain": text})
                execute_reply["content"]["status"] = "ok"


def kernel_command() -> list[str]:
    # -P keeps a stray module in the working directory from replacing one that the kernel needs.
    return [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
