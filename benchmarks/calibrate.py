"""Print every interval and test, nominal against measured, at four sizes."""

import re
import warnings
import zlib
from importlib import import_module

import calibration
import numpy as np
from subjects import command_line, in_parallel
from timing import markdown_table, rewrite, written

import mortlab as ml


def measure(subject: str, size: str) -> list[calibration.Row]:
    rng = np.random.default_rng(zlib.crc32(f"{subject} {size}".encode()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.MortlabWarning)  # results carry them as notes
        return list(import_module(f"calibration.{subject}").measure(size, rng))


def per_cent(row: calibration.Row) -> str:
    outcomes = np.asarray(row.outcomes, dtype=float)
    if len(outcomes) < 2:
        return "–"
    # Where every replicate agrees, the spread is 0 but the rate is known only to about one in their number.
    error = outcomes.std(ddof=1) / np.sqrt(len(outcomes)) or 1 / len(outcomes)
    return f"{100 * outcomes.mean():.1f} ± {100 * error:.1f}"


def section(subject: str, by_size: list[list[calibration.Row]]) -> str:
    rows = []
    for same in zip(*by_size, strict=True):
        counts = sorted({np.size(row.outcomes) for row in same})
        replicates = f"{counts[0]}" + f"–{counts[-1]}" * (len(counts) > 1)
        remarks = " ".join(dict.fromkeys(row.remark for row in same))
        rows.append([same[0].what, f"{100 * same[0].nominal:g}", *map(per_cent, same), replicates, remarks])
    module = import_module(f"calibration.{subject}")
    sizes = getattr(module, "SIZE_LABELS", calibration.SIZES)
    table = markdown_table(["What", "Nominal", *sizes, "Replicates", "Design and remarks"], rows)
    return f"## `ml.{subject}`\n\n{module.__doc__.strip()}\n\n{table}"


if __name__ == "__main__":
    options = command_line(__doc__, calibration)
    tasks = [(subject, size) for subject in options.subjects for size in calibration.SIZES]
    measured = in_parallel(measure, tasks, options.jobs)
    sections = {}
    for subject in options.subjects:
        sections[subject] = section(subject, [next(measured) for _ in calibration.SIZES])
        print(sections[subject], flush=True)
    if options.write:
        old = re.findall(r"(?ms)^(## `ml\.(\w+)`.*?\n)(?=\n## |\Z)", written("calibration.md", "calibration"))
        sections = {subject: text for text, subject in old} | sections
        rewrite("calibration.md", "calibration", "\n".join(text for _, text in sorted(sections.items())))
