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
# The tables of docs/speed.md, each with the topics that fill it.
PARTS = {"peers": ["peers", "readers"], "whole_run": ["whole_run"]}
PARTS["methods"] = [topic for topic in TOPICS if not any(topic in part for part in PARTS.values())]


def measure(topic: str) -> list[Result]:
    return import_module(f"bench_{topic}").run()


def cells(result: Result) -> tuple[str, str, str, str]:
    value, unit = result.value, result.unit
    if unit == "times faster" and value < 1:
        value, unit = 1 / value, "times slower"
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    measured = f"{number} {unit}" if unit else f"{value:g}"
    bounds = [("at least", result.at_least), ("at most", result.at_most)]
    target = ", ".join(f"{words} {bound:,g}" for words, bound in bounds if bound is not None)
    return result.name, measured, target + " (missed)" * (not result.met), result.method


def write_page(results: dict[str, list[Result]]) -> None:
    """Rewrite each table whose topics were all measured."""
    machine = f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores"
    where = f"\nMeasured on {machine}, Python {platform.python_version()}.\n"
    for part, topics in PARTS.items():
        if absent := [topic for topic in topics if topic not in results]:
            print(f"The table {part!r} stays as it was: it needs {', '.join(absent)}.")
            continue
        rows = [("What", "Measured", "Target", "Method")]
        rows += [cells(result) for topic in topics for result in results[topic]]
        if not any(target for _, _, target, _ in rows[1:]):
            rows = [(name, measured, method) for name, measured, _, method in rows]
        rewrite("speed.md", part, markdown_table(rows[0], rows[1:]) + where)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"{', '.join(TOPICS)} (default: all)")
    parser.add_argument("--write", action="store_true", help="put the figures in docs/speed.md")
    options = parser.parse_args()
    if set(options.topics) - set(TOPICS):
        parser.error(f"choose topics from {', '.join(TOPICS)}")

    os.environ.update(ONE_THREAD)
    topics, results = options.topics or TOPICS, {}
    # A fresh process for each, so that none inherits another's caches or memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for topic, measured in zip(topics, pool.map(measure, topics), strict=True):
            results[topic] = measured
            for name, value, target, method in map(cells, measured):
                print(f"{name}: {value}" + f" [{target}]" * bool(target) + f"\n    {method}", flush=True)
    if options.write:
        write_page(results)
    return 0 if all(result.met for measured in results.values() for result in measured) else 1


if __name__ == "__main__":
    sys.exit(main())
