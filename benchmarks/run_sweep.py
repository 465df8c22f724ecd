"""Count how each method fares on the real schedules. Exits with 1 if `sweep.complaints` has any."""

import sys
from collections import Counter
from importlib import import_module

import sweep
from subjects import command_line, in_parallel, subjects_of
from sweep import _ordinary as ordinary
from timing import markdown_table, rewrite, written

from mortlab.data.registry import SOURCES

HEADER = ["Method", "Cases", *map(str.capitalize, sweep.OUTCOMES), "Limit"]
ORDINARY_HEADER = ["Method", "Schedules with a warning, of 40"]


def methods_of(subject: str) -> list[sweep.Method]:
    return import_module(f"sweep.{subject}").METHODS


def count(subject: str, position: int) -> tuple[list[str], list[str]]:
    method = methods_of(subject)[position]
    cases = sweep.cases(method, SOURCES, method.sample)
    outcomes = {name: sweep.outcome(method, table) for name, table in cases}
    counts = Counter(kind for kind, _ in outcomes.values())
    failures = [f"{method.name}, {complaint}" for complaint in sweep.complaints(method, outcomes)]
    numbers = (counts.total(), *(counts[outcome] for outcome in sweep.OUTCOMES))
    return [method.name, *(f"{n:,}" for n in numbers), f"{method.unsound:.0%}"], failures


def write(part: str, header: list[str], fresh: list[list[str]], names: list[str]) -> None:
    """Put fresh rows in a table of the page. The other methods keep theirs."""
    old = [line.strip("| ").split(" | ") for line in written("sweep.md", part).splitlines()]
    rows = {row[0]: row for row in (*old, *fresh)}
    rewrite("sweep.md", part, markdown_table(header, [rows[name] for name in names if name in rows]))


if __name__ == "__main__":
    options = command_line(__doc__, sweep)
    tasks = [(subject, place) for subject in options.subjects for place in range(len(methods_of(subject)))]
    rows, failures = zip(*in_parallel(count, tasks, options.jobs), strict=True)
    print(markdown_table(HEADER, rows), *(line for each in failures for line in each[:10]), sep="\n")
    names = [name for subject in options.subjects for name in ordinary.METHODS.get(subject, ())]
    warned = [[name, str(ordinary.warned(name))] for name in names]
    if warned:
        print(markdown_table(ORDINARY_HEADER, warned))
    if options.write:
        every = [method.name for subject in subjects_of(sweep) for method in methods_of(subject)]
        write("sweep", HEADER, list(rows), every)
        write("ordinary", ORDINARY_HEADER, warned, list(ordinary.BY_NAME))
    sys.exit(any(failures))
