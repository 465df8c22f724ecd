"""The whole run, against release 0.1 and against a floor that our own imports cannot move."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import nbformat
import psutil
from timing import CHECKOUT, Result, released

from mortlab.compendium.record.record import OWN

ROUNDS = 3
FLOOR = "import numpy, pandas, matplotlib.pyplot"


def timed(checkout: Path, *notebooks: Path) -> tuple[float, float]:
    """Wall seconds, and the megabytes of the largest process, for one run into an empty folder."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, checkout / "run_all.py", "--strict", "--out", out, *notebooks]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment)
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


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        bare = [Path(folder, f"bare_{number}.ipynb") for number in range(len(OWN))]
        for path in bare:
            nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(FLOOR)]), path)
        rounds = [(timed(released(), *bare), timed(released()), timed(CHECKOUT)) for _ in range(ROUNDS)]
    floor, before, whole = (median(seconds for seconds, _ in runs) for runs in zip(*rounds, strict=True))
    return [
        Result(
            "The whole run against release 0.1",
            whole / before,
            "times the time",
            f"{whole:.0f} s against {before:.0f} s, report included; wall time, median of {ROUNDS} "
            "alternating rounds, each into an empty folder",
            at_most=1,
        ),
        Result(
            "The whole run against its floor",
            whole / floor,
            "times the time",
            f"{floor:.1f} s for {len(OWN)} notebooks that only import NumPy, pandas and pyplot, each in a "
            "new kernel of release 0.1's runner; the same rounds",
            at_most=5,
        ),
        Result(
            "Largest process of the whole run",
            max(megabytes for *_, (_, megabytes) in rounds),
            "MB",
            "peak resident memory over the kernels",
            at_most=1000,
        ),
    ]
