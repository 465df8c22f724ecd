"""What the command says when a run or a check has ended."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from mortlab.compendium.in_notebook.claims import counts
from mortlab.compendium.ledger import ledger
from mortlab.data.download import cache_folder

if TYPE_CHECKING:
    from mortlab.compendium.runner.checking import Verdict
    from mortlab.compendium.runner.runner import Outcome


def after_a_run(outcome: "Outcome", cache: Path | None) -> Iterator[str]:
    yield from _missing_data(outcome, cache, "so their claims were not checked")
    for name, parameters in outcome.edited.items():
        yield (
            f"\nThe parameters cell of {name} has other {', '.join(parameters)} than were recorded, so the "
            "record was left alone. To make these its defaults, add --new-defaults."
        )
    yield ""
    yield from counts(outcome.entries)
    if outcome.interrupted:
        yield f"Interrupted. Kept {_some(len(outcome.finished), 'notebook')} that had finished."
    if outcome.finished:
        yield f"Notebooks, figures and results: {outcome.root}"


def after_a_check(verdict: "Verdict", cache: Path | None, kept: bool) -> Iterator[str]:
    yield from _missing_data(verdict, cache, "so they could not be compared")
    yield ""
    yield from counts(verdict.entries)
    for name, difference in sorted(verdict.differences.items()):
        yield f"DIFFERS  {name}: {difference}"
    files = _some(verdict.compared, "file")
    if verdict.differences:
        yield f"The record does not hold: {len(verdict.differences)} of {files} compared differ."
        if unpinned := verdict.unpinned:
            yield (
                f"These are not the versions that made it: {', '.join(unpinned)}. That alone can "
                "move pixels and simulated values. `make check` uses the versions in constraints.txt."
            )
        yield f"The new files are under {verdict.root}." if kept else "To see the new files, add --out DIR."
    elif verdict.succeeded and not verdict.interrupted:
        yield f"The record holds: all {files} compared agree."
    else:
        reason = "The check was interrupted" if verdict.interrupted else "The check did not pass"
        yield f"{reason}, though the {files} compared agree."


def failures(outcome: "Outcome") -> Iterator[str]:
    for entry in outcome.entries:
        if entry.status == ledger.FAILED and entry.notebook not in outcome.errors:
            values = f"published {entry.published}, computed {entry.computed or 'nothing'}"
            yield f"Claim {entry.id} failed in {entry.notebook}: {values}. {entry.note}"
    for name, error in sorted(outcome.errors.items()):
        yield f"\n{name} failed: {error}"


def _missing_data(outcome: "Outcome", cache: Path | None, consequence: str) -> Iterator[str]:
    if not (missing := outcome.missing):
        return
    affected = sum(bool(outputs.missing) for outputs in outcome.finished.values())
    causes = "; ".join(sorted(set(missing.values())))
    yield f"\n{_some(affected, 'notebook')} ran on the bundled Danish data, {consequence}."
    yield f"Not in {cache or cache_folder()}: {', '.join(sorted(missing))}, as {causes}."
    yield "`mortlab fetch` fills a folder where there is a network; name it with --data-dir or MORTLAB_DATA."


def _some(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
