"""What every benchmark shares: a clock, a memory gauge and the line it reports."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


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


def processor_time() -> float:
    """Of this process and its finished children: a workbook is parsed in one."""
    return time.process_time() + os.times().children_user + os.times().children_system


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.1f} s"


def seconds(work: Callable[[], object], repeat: int = 3) -> float:
    """The least processor time of `repeat` calls, so that other programs disturb it little."""
    times = []
    for _ in range(repeat):
        start = processor_time()
        work()
        times.append(processor_time() - start)
    return min(times)


def peak_megabytes(code: str) -> float:
    """Peak resident memory of a fresh interpreter that runs `code`, imports included (Linux only)."""
    report = "\nprint(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    done = subprocess.run(
        [sys.executable, "-c", code + report], stdout=subprocess.PIPE, text=True, check=True
    )
    return int(done.stdout.split()[-1]) / 1024


def markdown_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |\n" for line in lines
    )


def written(page: str, part: str) -> str:
    """What stands between `<!-- part -->` and `<!-- end -->` in a page of the docs."""
    text = (CHECKOUT / "docs" / page).read_text("utf-8")
    return text.partition(f"<!-- {part} -->\n")[2].partition("<!-- end -->")[0]


def rewrite(page: str, part: str, text: str) -> None:
    """Replace what stands between `<!-- part -->` and `<!-- end -->` in a page of the docs."""
    path = CHECKOUT / "docs" / page
    old = path.read_text("utf-8")
    mark = f"<!-- {part} -->\n"
    start = old.index(mark) + len(mark)
    path.write_text(old[:start] + text + old[old.index("<!-- end -->", start) :], "utf-8")
