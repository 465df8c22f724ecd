"""What a finished notebook leaves behind, and how that reaches the disk."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path

from mortlab.compendium.ledger import Entry, read_ledger

LEDGER = Path("results", "claims.csv")

# Set by the runner for its kernels: the file that takes a notebook's outputs, and the ban on stand-in data.
HANDOVER_VARIABLE, STRICT_VARIABLE = "MORTLAB_HANDOVER", "MORTLAB_STRICT"


@dataclass
class Outputs:
    """Held in memory until the notebook has finished, so that a failure leaves the last good files alone."""

    notebook: str
    files: dict[str, bytes] = field(default_factory=dict)
    claims: list[Entry] = field(default_factory=list)
    missing: dict[str, str] = field(default_factory=dict)  # downloads that were wanted, with the cause
    as_published: bool = True


def publish(outputs: Outputs, root: Path) -> None:
    """Write a notebook's files under `root`, and remove figures and tables that it no longer makes."""
    for name, content in outputs.files.items():
        replace_file(root / name, content)
    for pattern in (f"figures/{outputs.notebook}/*.png", f"results/{outputs.notebook}/*.csv"):
        for path in list(root.glob(pattern)):
            if path.relative_to(root).as_posix() not in outputs.files:
                path.unlink()


def update_ledger(claims: Mapping[str, list[Entry]], root: Path) -> None:
    """Replace the ledger's rows for these notebooks, and keep the rest."""
    kept = [entry for entry in read_ledger(root / LEDGER) if entry.notebook not in claims]
    entries = sorted(kept + [entry for each in claims.values() for entry in each], key=lambda e: e.notebook)
    replace_file(root / LEDGER, to_csv([[column.name for column in fields(Entry)], *map(astuple, entries)]))


def replace_file(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def to_csv(rows: Iterable[Sequence[str]]) -> bytes:
    """CSV in UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    lines = []
    for row in rows:
        line = io.StringIO()
        csv.writer(line).writerow(map(_inert, row))  # the default ending makes it quote both CR and LF
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines).encode("utf-8", "replace")


def _inert(cell: str) -> str:
    if not cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell
    try:
        float(cell)
    except ValueError:
        return f"'{cell}"
    return cell
