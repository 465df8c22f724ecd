"""The whole run, against a floor that our own imports cannot move."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import psutil
from timing import CHECKOUT, Result

from mortlab.compendium.record.record import OWN

FLOOR = "import numpy, pandas, matplotlib.pyplot"


def whole_run() -> tuple[float, float]:
    """Wall seconds, and the megabytes of the largest process, for one run into an empty folder."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, CHECKOUT / "run_all.py", "--strict", "--out", out]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, largest_kilobytes(process))
            time.sleep(0.2)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return time.perf_counter() - start, peak / 1024


def largest_kilobytes(process: psutil.Process) -> int:
    try:
        statuses = [Path(f"/proc/{each.pid}/status").read_text() for each in process.children(recursive=True)]
    except (OSError, psutil.Error):  # one ended meanwhile
        return 0
    return max((int(text.split("VmHWM:")[1].split()[0]) for text in statuses if "VmHWM:" in text), default=0)


def floor_run() -> float:
    """Wall seconds for papermill to run as many notebooks that only import, one on each processor."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        bare = Path(folder, "bare.ipynb")
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(FLOOR)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
        nbformat.write(notebook, bare)

        def execute(number: int) -> None:
            command = [sys.executable, "-m", "papermill", bare, Path(folder, f"{number}.ipynb")]
            subprocess.run(command, capture_output=True, check=True)

        start = time.perf_counter()
        list(pool.map(execute, range(len(OWN))))
        return time.perf_counter() - start


def run() -> list[Result]:
    floor, (whole, peak) = floor_run(), whole_run()
    return [
        Result(
            "The whole run against its floor",
            whole / floor,
            "times the time",
            f"{whole:.0f} s, report included, against {floor:.0f} s for papermill on {len(OWN)} notebooks "
            "that only import NumPy, pandas and pyplot; wall time, one run of each",
            at_most=5,
        ),
        Result(
            "Largest process of the whole run",
            peak,
            "MB",
            "peak resident memory over the kernels",
            at_most=1000,
        ),
    ]
