"""What a finished notebook leaves behind, and how that reaches the disk."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Any

from mortlab._files import CHECKOUT
from mortlab._locks import locked
from mortlab.compendium.ledger.ledger import Entry, read_ledger
from mortlab.compendium.ledger.reviews import findings_table
from mortlab.compendium.record.record import BUILD
from mortlab.compendium.record.replacing import replace_files

LEDGER, FINDINGS = Path("results", "claims.csv"), Path("results", "findings.csv")
FORMATS = ("pdf", "svg")
_OF_THE_RECORD = (".png", ".csv")

# Set by the runner for its kernels: a file that holds an Order and takes the Outputs, and the ban on
# stand-in data.
HANDOVER_VARIABLE, STRICT_VARIABLE = "MORTLAB_HANDOVER", "MORTLAB_STRICT"


@dataclass(frozen=True)
class Order:
    """What the runner tells a notebook. `binding` claims can fail the run: those of the project's own."""

    binding: bool = False
    defaults: dict[str, Any] | None = None  # in place of the recorded ones
    formats: tuple[str, ...] = ()  # of each figure, besides PNG


@dataclass
class Outputs:
    """Held in memory until the notebook has finished, so that a failure leaves the last good files alone."""

    notebook: str
    made: dict[str, bytes] = field(default_factory=dict)  # figures, tables and pages, by file name
    executed: dict[str, bytes] = field(default_factory=dict)  # a copy's file need not bear the name above
    claims: list[Entry] = field(default_factory=list)
    data: list[str] = field(default_factory=list)  # the sources and files that were loaded
    downloads: list[str] = field(default_factory=list)
    missing: dict[str, str] = field(default_factory=dict)  # downloads that were wanted, with the cause
    changed: list[str] = field(default_factory=list)  # parameters that are not at their published values
    as_published: bool = True

    def files(self, root: Path) -> dict[Path, bytes]:
        """Where each goes under `root`. What the record never takes goes beside it, under `build`."""
        files = {root / "notebooks" / f"{name}.ipynb": text for name, text in self.executed.items()}
        for name, content in self.made.items():
            top = BUILD if root == CHECKOUT and not name.endswith(_OF_THE_RECORD) else root
            folder = "figures" if name.endswith(("png", *FORMATS)) else "results"
            files[top / folder / self.notebook / name] = content
        return files


def stored_files(notebook: str, root: Path) -> list[Path]:
    """The figures and tables that a notebook has under `root`."""
    return sorted(
        [*(root / "figures" / notebook).glob("*.png"), *(root / "results" / notebook).glob("*.csv")]
    )


def publish(outputs: Outputs, root: Path) -> None:
    """Replace, as one set, a notebook's files under `root` and its rows of the ledger."""
    with locked(root):
        stored = stored_files(outputs.notebook, root)
        stored += [path.with_suffix(f".{end}") for path in stored if path.suffix == ".png" for end in FORMATS]
        kept = [entry for entry in read_ledger(root / LEDGER) if entry.notebook != outputs.notebook]
        replace_files(dict.fromkeys(stored) | outputs.files(root) | ledger_files(kept + outputs.claims, root))


def publish_failure(entries: list[Entry], root: Path) -> list[Entry]:
    """Add the rows of notebooks that stopped, unless the ledger has rows that go with their last files."""
    with locked(root):
        kept = read_ledger(root / LEDGER)
        present = {entry.notebook for entry in kept}
        if added := [entry for entry in entries if entry.notebook not in present]:
            replace_files(ledger_files(kept + added, root))
    return added


def ledger_files(entries: Iterable[Entry], root: Path) -> dict[Path, bytes]:
    ordered = sorted(entries, key=lambda entry: entry.notebook)
    rows = [[column.name for column in fields(Entry)], *map(astuple, ordered)]
    return {root / LEDGER: to_csv(rows), root / FINDINGS: to_csv(findings_table(ordered))}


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
