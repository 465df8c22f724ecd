"""What every benchmark shares: a clock, a memory gauge and the line it reports."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """One measured figure and its target: `at_least` or `at_most`, or neither when it is only reported."""

    name: str
    value: float
    unit: str
    method: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or float("inf"))


def seconds(work: Callable[[], object], repeat: int = 3) -> float:
    """The least processor time of `repeat` calls, so that other programs disturb it little."""
    times = []
    for _ in range(repeat):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes(code: str) -> float:
    """Peak resident memory of a fresh interpreter that runs `code`, imports included (Linux only)."""
    report = "\nprint(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    done = subprocess.run(
        [sys.executable, "-c", code + report], stdout=subprocess.PIPE, text=True, check=True
    )
    return int(done.stdout.split()[-1]) / 1024
