"""`--check`: compute everything aside, and compare it with the committed record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from mortlab._files import CHECKOUT
from mortlab.compendium.ledger import ledger
from mortlab.compendium.record import record
from mortlab.compendium.record.comparing import file_difference
from mortlab.compendium.record.outputs import FINDINGS, LEDGER, Outputs, ledger_files, stored_files
from mortlab.compendium.runner import runner
from mortlab.compendium.runner.execution import Outcome, Settings, Task, execute_all
from mortlab.errors import DataError

SHAPE_THE_RECORD = ("matplotlib", "numpy", "pandas", "scipy", "seaborn")


@dataclass
class Verdict(Outcome):
    compared: int = 0
    differences: dict[str, str] = field(default_factory=dict)

    @property
    def succeeded(self) -> bool:
        return super().succeeded and not self.differences and not self.missing


def check(tasks: Sequence[Task], settings: Settings, keep: Path | None = None) -> Verdict:
    """Writes nothing, unless there is a folder to `keep` the new files in."""
    documents = [task.document for task in tasks]
    if not CHECKOUT:
        raise DataError("--check needs a checkout: an installed package does not carry the record.")
    if copies := [document.path for document in documents if not document.is_own]:
        raise DataError(f"--check is for the project's own notebooks, and {copies[0]} is not one.")
    if keep:
        runner.check_destination(keep, documents)

    verdict = Verdict(**vars(execute_all(tasks, settings)))

    comparable = {name: outputs for name, outputs in verdict.finished.items() if not outputs.missing}
    whole = len(documents) == len(record.own_notebooks())
    for path, difference in _differences(comparable, CHECKOUT, whole):
        verdict.compared += 1
        if difference:
            verdict.differences[path.relative_to(CHECKOUT).as_posix()] = difference
    for document in documents:
        if names := document.edited:
            difference = f"its parameters cell has other {', '.join(names)} than were recorded"
            verdict.differences[f"notebooks/{document.path.name}"] = difference
    if keep:
        verdict.root = keep
        runner.write(verdict, tasks)
    else:
        for _, outputs in sorted(verdict.finished.items()):
            verdict.entries += outputs.claims
    return verdict


def unpinned() -> list[str]:
    """The libraries that shape the record, and are not at the version that made it."""
    constraints = (CHECKOUT or Path()) / "constraints.txt"
    lines = constraints.read_text("utf-8").splitlines() if constraints.is_file() else []
    return [
        f"{name} {version(name)} for {pinned}"
        for name, _, pinned in (line.partition("==") for line in lines)
        if name in SHAPE_THE_RECORD and version(name) != pinned
    ]


def _differences(finished: dict[str, Outputs], root: Path, whole: bool) -> Iterator[tuple[Path, str]]:
    files = {path: content for outputs in finished.values() for path, content in outputs.files(root).items()}
    computed = {path: content for path, content in files.items() if path.is_relative_to(root)}
    committed = [path for name in finished for path in stored_files(name, root)]
    try:
        others = [entry for entry in ledger.read_ledger(root / LEDGER) if entry.notebook not in finished]
    except (DataError, ValueError):
        others = []
    if whole:
        present = record.own_notebooks()
        others = [entry for entry in others if entry.notebook in present]
        stored = {*root.glob("figures/**/*.png"), *root.glob("results/**/*.csv")}
        stored -= {root / LEDGER, root / FINDINGS}
        visible = (path for path in stored if not path.parent.name.startswith("."))
        committed += [path for path in visible if path.parent.name not in present]
    if finished:
        computed |= ledger_files(others + [row for each in finished.values() for row in each.claims], root)

    for path in sorted({*computed, *committed}):
        if path not in computed:
            yield path, "committed, but no notebook makes it"
        elif not path.is_file():
            yield path, "computed, but not committed"
        else:
            yield path, file_difference(path, path.read_bytes(), computed[path])
