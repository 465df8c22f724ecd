"""What the calibration and the sweep share: a command line that picks subjects, and processes to run them."""

import argparse
import os
import pkgutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from types import ModuleType
from typing import Any

from mortlab.compendium.runner.kernels import ONE_THREAD


def subjects_of(package: ModuleType) -> list[str]:
    return [module.name for module in pkgutil.iter_modules(package.__path__) if module.name[0] != "_"]


def command_line(description: str, package: ModuleType) -> argparse.Namespace:
    known = subjects_of(package)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT", help=f"{', '.join(known)} (default: all)")
    parser.add_argument("--write", action="store_true", help="put these subjects' figures in the docs")
    options = parser.parse_args()
    if set(options.subjects) - set(known):
        parser.error(f"choose subjects from {', '.join(known)}")
    options.jobs = 1 if options.subjects else os.cpu_count()
    options.subjects = options.subjects or known
    return options


def in_parallel(work: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], jobs: int) -> Iterator[Any]:
    os.environ.update(ONE_THREAD)
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        yield from pool.map(work, *zip(*tasks, strict=True))
