"""`--check`: compute everything aside, and compare it with the committed record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from mortlab._files import CHECKOUT
from mortlab.compendium.ledger import ledger
from mortlab.compendium.record import record
from mortlab.compendium.record.comparing import file_difference
from mortlab.compendium.record.documents import Document
from mortlab.compendium.record.outputs import FINDINGS, LEDGER, Outputs, ledger_files, stored_files
from mortlab.compendium.runner import runner
from mortlab.compendium.runner.execution import Settings, execute_all
from mortlab.errors import DataError

SHAPE_THE_RECORD = ("matplotlib", "numpy", "pandas", "scipy", "seaborn")


@dataclass
class Verdict(runner.Outcome):
    compared: int = 0
    differences: dict[str, str] = field(default_factory=dict)

    @property
    def succeeded(self) -> bool:
        return super().succeeded and not self.differences and not self.missing

    @property
    def unpinned(self) -> list[str]:
        return _unpinned(CHECKOUT / "constraints.txt") if CHECKOUT else []


def check(documents: Sequence[Document], settings: Settings, keep: Path | None = None) -> Verdict:
    """Writes nothing, unless there is a folder to `keep` the new files in."""
    if not CHECKOUT:
        raise DataError("--check needs a checkout: an installed package does not carry the record.")
    if copies := [document.path for document in documents if not document.is_own]:
        raise DataError(f"--check is for the project's own notebooks, and {copies[0]} is not one.")
    tasks = runner.plan(documents, {})
    if keep:
        runner.check_destination(keep, documents)

    verdict = Verdict(**vars(execute_all(tasks, settings)), root=keep or record.BUILD)

    comparable = {name: outputs for name, outputs in verdict.finished.items() if not outputs.missing}
    whole = len(documents) == len(record.own_notebooks())
    for name, difference in _differences(comparable, CHECKOUT, whole):
        verdict.compared += 1
        if difference:
            verdict.differences[name.as_posix()] = difference
    for document in documents:
        if names := runner.edited(document):
            difference = f"its parameters cell has other {', '.join(names)} than were recorded"
            verdict.differences[f"notebooks/{document.path.name}"] = difference
    if keep:
        runner.write(verdict, tasks)
    else:
        verdict.entries = [
            entry for _, outputs in sorted(verdict.finished.items()) for entry in outputs.claims
        ]
    return verdict


def _unpinned(constraints: Path) -> list[str]:
    lines = constraints.read_text("utf-8").splitlines() if constraints.is_file() else []
    return [
        f"{name} {version(name)} for {pinned}"
        for name, _, pinned in (line.partition("==") for line in lines)
        if name in SHAPE_THE_RECORD and version(name) != pinned
    ]


def _differences(finished: dict[str, Outputs], root: Path, whole: bool) -> Iterator[tuple[Path, str]]:
    computed = {name: content for outputs in finished.values() for name, content in outputs.files.items()}
    committed = [path for name in finished for path in stored_files(name, root)]
    try:
        others = [entry for entry in ledger.read_ledger(root / LEDGER) if entry.notebook not in finished]
    except (DataError, ValueError):
        others = []
    if whole:
        present = record.own_notebooks()
        others = [entry for entry in others if entry.notebook in present]
        files = [*root.glob("figures/**/*.png"), *root.glob("results/**/*.csv")]
        visible = (path for path in files if not path.parent.name.startswith("."))
        committed += [path for path in visible if path.parent.name not in present]
        committed = [path for path in committed if path.relative_to(root) not in (LEDGER, FINDINGS)]
    if finished:
        computed |= ledger_files(others + [entry for each in finished.values() for entry in each.claims])

    for name in sorted({*computed, *(path.relative_to(root) for path in committed)}):
        if name not in computed:
            yield name, "committed, but no notebook makes it"
        elif not (root / name).is_file():
            yield name, "computed, but not committed"
        else:
            yield name, file_difference(name, (root / name).read_bytes(), computed[name])
