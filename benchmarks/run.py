"""Print every benchmark. Exits with 1 if one misses its target."""

import argparse
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from timing import Result, markdown_table, rewrite

from mortlab.compendium.runner.kernels import ONE_THREAD

HERE = Path(__file__).resolve().parent
TOPICS = [path.stem.removeprefix("bench_") for path in sorted(HERE.glob("bench_*.py"))]


def measure(topic: str) -> list[Result]:
    return import_module(f"bench_{topic}").run()


def cells(result: Result) -> tuple[str, str, str, str]:
    value = f"{result.value:,.0f}" if result.value >= 100 else f"{result.value:.3g}"
    value = f"{value} {result.unit}".replace(" %", "%") if result.unit else f"{result.value:g}"
    bounds = [("at least", result.at_least), ("at most", result.at_most)]
    target = ", ".join(f"{words} {bound:,g}" for words, bound in bounds if bound is not None)
    return result.name, value, target + " (missed)" * (not result.met), result.method


def write_page(results: list[Result]) -> None:
    header = ("What", "Measured", "Target", "Method")
    machine = f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores"
    where = f"\nMeasured on {machine}, Python {platform.python_version()}.\n"
    rewrite(
        "speed.md", "headlines", markdown_table(header, (cells(r) for r in results if r.headline)) + where
    )
    rewrite("speed.md", "benchmarks", markdown_table(header, (cells(r) for r in results if not r.headline)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"{', '.join(TOPICS)} (default: all)")
    parser.add_argument("--write", action="store_true", help="put the figures in docs/speed.md")
    options = parser.parse_args()
    if set(options.topics) - set(TOPICS) or (options.write and options.topics):
        parser.error(f"choose topics from {', '.join(TOPICS)}, or --write for all of them")

    os.environ.update(ONE_THREAD)
    results = []
    # A fresh process for each, so that none inherits another's caches or memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for measured in pool.map(measure, options.topics or TOPICS):
            results += measured
            for name, value, target, method in map(cells, measured):
                print(f"{name}: {value}" + f" [{target}]" * bool(target) + f"\n    {method}", flush=True)
    if options.write:
        write_page(results)
    return 0 if all(result.met for result in results) else 1


if __name__ == "__main__":
    sys.exit(main())
