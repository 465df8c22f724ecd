"""What the command says before a run, and when a run or a check has ended."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from mortlab.compendium.ledger import ledger
from mortlab.compendium.ledger.reviews import counts, some
from mortlab.compendium.record.parameters import changed
from mortlab.compendium.record.record import BUILD
from mortlab.compendium.runner.checking import Verdict, unpinned
from mortlab.compendium.runner.execution import Outcome, Task
from mortlab.data.download import cache_folder


def before_a_run(tasks: Sequence[Task]) -> Iterator[str]:
    """Each parameter that is not at its default, with where its value came from."""
    for task in tasks:
        document = task.document
        defaults, values = document.defaults | document.published, document.defaults | dict(task.values)
        for name in changed(values, defaults):
            origin = "from the command line" if name in task.values else f"as saved in {document.path}"
            yield f"{document.name}: {name} = {values[name]!r}, {origin} (default {defaults[name]!r})"


def after_a_run(outcome: Outcome, tasks: Sequence[Task], cache: Path | None) -> Iterator[str]:
    yield from _missing_data(outcome, cache, "so their claims were not checked")
    for document in (task.document for task in tasks if task.document.is_own and not task.order.binding):
        if names := ", ".join(document.edited):
            yield (
                f"\nThe parameters cell of {document.name} has other {names} than were recorded, so the "
                "record was left alone. To make these its defaults, add --new-defaults."
            )
    for name, reason in outcome.set_aside.items():
        yield f"\n{name} {reason}, so its record was left alone. What this run made of it is under {BUILD}."
    yield ""
    yield from counts(outcome.entries)
    if outcome.interrupted:
        yield f"Interrupted. Kept {some(len(outcome.finished), 'notebook')} that had finished."
    if outcome.finished.keys() - outcome.set_aside.keys():
        yield f"Notebooks, figures and results: {outcome.root}"


def after_a_check(verdict: Verdict, cache: Path | None, kept: bool) -> Iterator[str]:
    yield from _missing_data(verdict, cache, "so they could not be compared")
    yield ""
    yield from counts(verdict.entries)
    for name, difference in sorted(verdict.differences.items()):
        yield f"DIFFERS  {name}: {difference}"
    files = some(verdict.compared, "file")
    if verdict.differences:
        yield f"The record does not hold: {len(verdict.differences)} of {files} compared differ."
        if versions := unpinned():
            yield (
                f"These are not the versions that made it: {', '.join(versions)}. That alone can "
                "move pixels and simulated values. `make check` uses the versions in constraints.txt."
            )
        yield f"The new files are under {verdict.root}." if kept else "To see the new files, add --out DIR."
    elif verdict.succeeded and not verdict.interrupted:
        yield f"The record holds: all {files} compared agree."
    else:
        reason = "The check was interrupted" if verdict.interrupted else "The check did not pass"
        yield f"{reason}, though the {files} compared agree."


def failures(outcome: Outcome) -> Iterator[str]:
    for entry in outcome.entries:
        if entry.status == ledger.FAILED and entry.notebook not in outcome.errors:
            values = f"published {entry.published}, computed {entry.computed or 'nothing'}"
            yield f"Claim {entry.id} failed in {entry.notebook}: {values}. {entry.note}"
    for name, error in sorted(outcome.errors.items()):
        yield f"\n{name} failed: {error}"
        if (outcome.root / "notebooks" / f"{name}.ipynb").exists() and not isinstance(outcome, Verdict):
            yield f"Nothing of it was replaced: what lies under {outcome.root} is an earlier run's."


def _missing_data(outcome: Outcome, cache: Path | None, consequence: str) -> Iterator[str]:
    if not (missing := outcome.missing):
        return
    affected = sum(bool(outputs.missing) for outputs in outcome.finished.values())
    causes = "; ".join(sorted(set(missing.values())))
    yield f"\n{some(affected, 'notebook')} ran on the bundled Danish data, {consequence}."
    yield f"Not in {cache or cache_folder()}: {', '.join(sorted(missing))}, as {causes}."
    yield "`mortlab fetch` fills a folder where there is a network; name it with --data-dir or MORTLAB_DATA."
