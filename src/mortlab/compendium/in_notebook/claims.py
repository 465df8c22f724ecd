"""The claims of one run of a notebook: recording them, counting them and showing them."""

import html
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.result import NO_MATHS
from mortlab.compendium.in_notebook import rendering
from mortlab.compendium.ledger import ledger
from mortlab.compendium.ledger.ledger import DIFFERS, FAILED, NOT_CHECKED, REPRODUCED, Claim, Entry
from mortlab.compendium.record import record
from mortlab.errors import DataError

_APART = {"reprinted": "Reprinted numbers", "input": "Echoed inputs", "experiment": "Our own experiments"}


class ClaimBook:
    """Unless it is `binding`, nothing here raises, and a claim that would fail reads "not checked"."""

    def __init__(self, notebook: str, binding: bool) -> None:
        self._notebook, self._binding = notebook, binding
        self._listed = ledger.listed_claims(notebook)
        self._recorded: dict[str, Entry] = {}
        self._unlisted: dict[str, Any] = {}

    @cached_property
    def _everywhere(self) -> dict[str, Claim]:
        """Ids are unique across notebooks, so a renamed copy still finds its claims."""
        return {id: claim for name in record.OWN for id, claim in ledger.listed_claims(name).items()}

    def printed(self, id: str) -> float:
        claim = self._listed.get(id) or self._everywhere.get(id)
        if claim and not claim.is_statement:
            return float(claim.published.removeprefix("<"))
        if self._binding:
            raise DataError(f"No printed number {id!r} is listed in data/published.")
        return math.nan

    def record(self, id: str, value: Any, evidence: str, slack: float) -> None:
        if self._binding and id not in self._listed:
            raise DataError(f"The claim {id!r} is not listed in data/published/{self._notebook}.csv.")
        if not (claim := self._listed.get(id) or self._everywhere.get(id)):
            self._unlisted[id] = value if np.isscalar(value) else str(value)
            return
        try:
            value = bool(value) if isinstance(value, bool | np.bool_) else float(value)
            entry = ledger.judge(claim, self._notebook, value, evidence, slack)
        except (TypeError, ValueError, ArithmeticError):
            if self._binding:
                raise
            entry = ledger.entry(claim, self._notebook, FAILED, "This value cannot be compared.")
        lenient = entry.status == FAILED and not self._binding
        self._recorded[id] = replace(entry, status=NOT_CHECKED) if lenient else entry
        self._listed.setdefault(id, claim)

    def entries(self, excuse: str = "") -> list[Entry]:
        """One for each claim. With an `excuse`, none is checked."""
        status = FAILED if self._binding and not excuse else NOT_CHECKED
        note = excuse or "The notebook did not record it."
        recorded = {} if excuse else self._recorded
        return [
            recorded.get(id) or ledger.entry(claim, self._notebook, status, note)
            for id, claim in self._listed.items()
        ]

    def bundle(self, excuse: str = "") -> dict[str, str]:
        """The counts, then the differences by finding, then the rest folded."""
        entries = self.entries(excuse)
        if excuse and entries:
            return {"text/plain": f"None of the {len(entries)} claims is checked. {excuse}"}
        if not entries and not self._unlisted:
            return {"text/plain": "This notebook checks no printed numbers."}
        groups: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        for entry in entries:
            claim = self._listed[entry.id]
            kind = {DIFFERS: claim.finding, REPRODUCED: claim.role, NOT_CHECKED: entry.computed and "moved"}
            groups[entry.status, kind.get(entry.status, "")].append(entry)

        lines = counts(entries)
        parts = [f"<p>{'<br>'.join(map(html.escape, lines))}</p>"]

        def add(key: tuple[str, str], title: str, unfolded: bool = False, cause: str = "") -> None:
            if rows := groups.pop(key, None):
                parts.append(rendering.folded(f"{title} ({len(rows)})", self._table(rows, cause), unfolded))

        add((FAILED, ""), "Failed", unfolded=True)
        add((NOT_CHECKED, "moved"), "Not as in the record, since this run differs from it", unfolded=True)
        for finding in ledger.listed_findings().values():
            title = f"Differs, {finding.kind}: {finding.statement}"
            add((DIFFERS, finding.id), title, finding.weight == "conclusion", finding.statement)
        add((DIFFERS, ""), "Differs")
        add((REPRODUCED, "result"), "Results reproduced")
        for role, title in _APART.items():
            add((REPRODUCED, role), f"{title} that hold")
        add((NOT_CHECKED, ""), "Not recorded by this notebook")
        if self._unlisted:
            unlisted = pd.DataFrame(self._unlisted.items(), columns=["claim", "computed"], dtype=object)
            table = rendering.table_bundle(unlisted)["text/html"]
            parts.append(rendering.folded(f"With no printed value to compare ({len(unlisted)})", table))
            lines.append(f"With no printed value to compare: {len(unlisted)}.")
        return {
            "text/html": f'<div class="{NO_MATHS}">{"".join(parts)}</div>',
            "text/plain": "\n".join(lines),
        }

    def _table(self, entries: Sequence[Entry], cause: str) -> str:
        frame = pd.DataFrame(
            {
                "claim": f"{self._listed[entry.id].place}: {self._listed[entry.id].what}",
                "published": entry.published,
                "computed": entry.computed,
                "tolerance": entry.tolerance,
                "note": entry.note.removeprefix(cause).strip(),
            }
            for entry in entries
        )
        return rendering.table_bundle(frame.loc[:, frame.ne("").any()])["text/html"]


def counts(entries: Sequence[Entry]) -> list[str]:
    """A line for the publications' results, and one for each kind of claim that is counted apart."""
    claims = _listings(entries)
    by_role: dict[str, Counter[str]] = defaultdict(Counter)
    findings = set()
    for entry in entries:
        claim = claims.get(entry.id)
        by_role[claim.role if claim else "result"][entry.status] += 1
        if claim and claim.role == "result" and entry.status == DIFFERS and claim.finding:
            findings.add(claim.finding)
    lines = []
    for role, title in {"result": "Published results", **_APART}.items():
        words = {DIFFERS: "differs" if by_role[role][DIFFERS] == 1 else "differ"}
        if role == "result" and findings:
            words[DIFFERS] += f" (in {len(findings)} finding{'s' * (len(findings) > 1)})"
        if role == "experiment":
            words[REPRODUCED] = "as stated"
        tally = [
            f"{n} {words.get(status, status)}" for status in ledger.STATUSES if (n := by_role[role][status])
        ]
        if tally:
            lines.append(f"{title}: {', '.join(tally)}.")
    return lines


def _listings(entries: Sequence[Entry]) -> dict[str, Claim]:
    names = {entry.notebook for entry in entries}
    names |= set() if names <= set(record.OWN) else set(record.OWN)  # a renamed copy has no listing
    return {id: claim for name in names for id, claim in ledger.listed_claims(name).items()}
