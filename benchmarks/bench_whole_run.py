"""The whole run against its floor: as many notebooks that only import the package."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import nbformat
from timing import Result

CHECKOUT = Path(__file__).resolve().parents[1]
ROUNDS = 3


def wall_seconds(*arguments: str | Path) -> float:
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        command = [sys.executable, CHECKOUT / "run_all.py", "--strict", "--out", out, *arguments]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - start


def run() -> list[Result]:
    count = len(list(CHECKOUT.glob("notebooks/*.ipynb")))
    with tempfile.TemporaryDirectory() as folder:
        bare = [Path(folder, f"bare_{number}.ipynb") for number in range(count)]
        for path in bare:
            nbformat.write(
                nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("import mortlab")]), path
            )
        rounds = [(wall_seconds(*bare), wall_seconds()) for _ in range(ROUNDS)]
    floor, whole = map(median, zip(*rounds, strict=True))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return [
        Result(
            "The whole run, report included",
            whole / floor,
            "times the floor",
            f"{whole:.0f} s against {floor:.1f} s for {count} notebooks that only import mortlab, through "
            f"the same command; wall time, median of {ROUNDS} alternating rounds, each into an empty folder",
            at_most=5,
        ),
        Result(
            "Largest process of the whole run",
            peak,
            "MB",
            "peak resident memory over the runner and every kernel",
            at_most=1000,
        ),
    ]
