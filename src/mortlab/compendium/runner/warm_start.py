"""Pay for the slow imports once in a run: a server makes them, then forks a kernel for each notebook.

Each notebook still has a process of its own, and gives the same outputs as in a kernel that starts cold.
"""

import gc
import json
import os
import pkgutil
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

_SHARED_IMPORTS = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "scipy.stats",
    "matplotlib.pyplot",
    "PIL.Image",
)


class ForkedKernel:
    """As much of a `Popen` as Jupyter needs, for a process that is the server's child and not ours."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid, self._ended = pid, False

    def poll(self) -> int | None:
        if not self._ended:
            try:
                self._ended = (
                    Path(f"/proc/{self.pid}/stat").read_bytes().rpartition(b") ")[2].startswith(b"Z")
                )
            except OSError:
                self._ended = True
        return 0 if self._ended else None

    def wait(self) -> int:
        while self.poll() is None:
            time.sleep(0.01)
        return 0

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)


class WarmServer:
    # Windows cannot fork, and macOS's libraries do not survive it.
    POSSIBLE = sys.platform == "linux" and Path("/proc/self/stat").exists()

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._turn = threading.Lock()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,
        )

    def fork(self, arguments: list[str], environment: Mapping[str, str], log: Path) -> ForkedKernel | None:
        """A new kernel, or None if the server has gone. A cold start then shows what is wrong."""
        assert self._process.stdin and self._process.stdout
        with self._turn, suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps([arguments, dict(environment), str(log)]).encode() + b"\n")
            self._process.stdin.flush()
            return ForkedKernel(int(self._process.stdout.readline()))
        return None

    def close(self) -> None:
        self._process.kill()
        with self._turn, suppress(OSError), self._process:
            pass


def serve() -> None:
    """Answer each line of the standard input with the process id of a new kernel, until the runner ends."""
    replies = os.dup(1)
    os.dup2(2, 1)
    os.environ["JPY_PARENT_PID"] = str(os.getpid())  # a kernel ends when this process does
    gc.disable()
    _warm_up()
    gc.freeze()  # no kernel need search these objects for garbage, or copy their pages by doing so
    signal.signal(signal.SIGCHLD, _reap)
    for line in sys.stdin.buffer:
        if os.fork() == 0:
            _become_kernel(replies, *json.loads(line))


def _reap(*_: object) -> None:
    """Collect the kernels that have ended, so that their processor time counts as the run's."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _warm_up() -> None:
    from mortlab import plots
    from mortlab.data.sources import read_ahead

    for name in _SHARED_IMPORTS:
        import_module(name)
    for module in pkgutil.iter_modules(plots.__path__, f"{plots.__name__}."):
        import_module(module.name)
    read_ahead("hmd2017")

    from matplotlib.figure import Figure

    from mortlab.compendium.record.pictures import figure_png

    figure = Figure(figsize=(1, 1))  # the first figure builds the parser of formulas
    figure.text(0, 0, "$x^2$")
    figure_png(figure)


def _become_kernel(replies: int, arguments: list[str], environment: dict[str, str], log: str) -> NoReturn:
    try:
        os.setsid()
        os.write(replies, b"%d\n" % os.getpid())
        os.close(replies)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for stream in (1, 2):
            os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
        os.environ.update(environment)
        gc.set_threshold(50_000)
        gc.enable()

        import numpy as np
        import pandas as pd
        from ipykernel.kernelapp import IPKernelApp

        np.random.seed()  # noqa: NPY002 (or every notebook would inherit the same state)
        pd.set_option("display.max_columns", 20)  # what pandas chooses when a kernel imports it
        sys.argv = ["ipykernel_launcher", *arguments]
        IPKernelApp.launch_instance()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)
