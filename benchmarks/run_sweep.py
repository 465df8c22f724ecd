"""Count how each method fares on the real schedules. Exits with 1 if `sweep.complaints` has any."""

import sys
from collections import Counter
from importlib import import_module

import sweep
from subjects import command_line, in_parallel
from timing import markdown_table, rewrite

from mortlab.data.registry import SOURCES


def count(subject: str, position: int) -> tuple[list[object], list[str]]:
    method = import_module(f"sweep.{subject}").METHODS[position]
    cases = sweep.cases(method, SOURCES, method.sample)
    outcomes = {name: sweep.outcome(method, table) for name, table in cases}
    counts = Counter(kind for kind, _ in outcomes.values())
    failures = [f"{method.name}, {complaint}" for complaint in sweep.complaints(method, outcomes)]
    return [
        method.name,
        *(f"{n:,}" for n in (counts.total(), *(counts[o] for o in sweep.OUTCOMES))),
    ], failures


if __name__ == "__main__":
    options = command_line(__doc__, sweep)
    tasks = [
        (subject, position)
        for subject in options.subjects
        for position in range(len(import_module(f"sweep.{subject}").METHODS))
    ]
    rows, failures = zip(*in_parallel(count, tasks, options.jobs), strict=True)
    table = markdown_table(["Method", "Cases", *map(str.capitalize, sweep.OUTCOMES)], rows)
    print(table, *(line for each in failures for line in each[:10]), sep="\n")
    if options.write:
        rewrite("sweep.md", "sweep", table)
    sys.exit(any(failures))
