"""The claims of one run of a notebook: recording them, counting them and showing them."""

import html
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.result import NO_MATHS
from mortlab.compendium.in_notebook import rendering
from mortlab.compendium.ledger import ledger
from mortlab.compendium.ledger.ledger import DIFFERS, FAILED, NOT_CHECKED, REPRODUCED, Claim, Entry
from mortlab.compendium.ledger.reviews import Row
from mortlab.compendium.record import record
from mortlab.errors import DataError

_APART = {
    "reprinted": "Reprinted numbers",
    "input": "Echoed inputs",
    "experiment": "Our own experiments",
    "own": ledger.OWN_CLAIMS,
}


class ClaimBook:
    """Unless it is `binding`, nothing here raises, and a claim that would fail reads "not checked"."""

    def __init__(self, notebook: str, binding: bool) -> None:
        self._notebook, self._binding = notebook, binding
        self._listed = ledger.listed_claims(notebook)
        self._recorded: dict[str, Entry] = {}
        self._unlisted: dict[str, Any] = {}
        self._own: dict[str, Entry] = {}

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

    def record_own(self, id: str, value: Any, published: object, evidence: str, excuse: str) -> None:
        """A reader's claim, which comes with its printed value."""
        if id in self._listed:
            raise DataError(f"This notebook has a claim {id!r} already. Give yours another name.")
        try:
            value = bool(value) if isinstance(value, bool | np.bool_) else float(value)
        except (TypeError, ValueError) as error:
            kind = type(value).__name__
            raise DataError(f"The claim {id!r} needs one number, or True or False, not a {kind}.") from error
        claim = ledger.own_claim(id, published, value)
        entry = ledger.judge(claim, self._notebook, value, evidence)
        self._own[id] = replace(entry, status=NOT_CHECKED, note=excuse) if excuse else entry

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
        ] + list(self._own.values())

    def bundle(self, excuse: str = "") -> dict[str, str]:
        """The counts, then the differences by finding, then the rest folded."""
        entries = self.entries(excuse)
        if not entries and not self._unlisted:
            return {"text/plain": "This notebook checks no printed numbers."}
        lines = []
        if excuse and self._listed:
            lines = [f"None of the {len(self._listed)} claims is checked. {excuse}"]
            entries = entries[len(self._listed) :]
            if not entries:
                return {"text/plain": lines[0]}
        groups: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        for entry in entries:
            if ledger.is_own_claim(entry):
                groups["own", ""].append(entry)
                continue
            claim = self._listed[entry.id]
            kind = {DIFFERS: claim.finding, REPRODUCED: claim.role, NOT_CHECKED: entry.computed and "moved"}
            groups[entry.status, kind.get(entry.status, "")].append(entry)

        lines += counts(entries)
        parts = [f"<p>{'<br>'.join(map(html.escape, lines))}</p>"]

        def add(key: tuple[str, str], title: str, unfolded: bool = False, cause: str = "") -> None:
            if rows := groups.pop(key, None):
                table = claims_table([Row(entry, "result", "") for entry in rows], cause)
                parts.append(rendering.folded(f"{title} ({len(rows)})", table, unfolded))

        add(("own", ""), ledger.OWN_CLAIMS, unfolded=True)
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
            title = f'With no printed value to compare, which published="..." gives ({len(unlisted)})'
            parts.append(rendering.folded(title, table))
            lines.append(f"With no printed value to compare: {len(unlisted)}.")
        return {
            "text/html": f'<div class="{NO_MATHS}">{"".join(parts)}</div>',
            "text/plain": "\n".join(lines),
        }


def claims_table(
    rows: Sequence[Row], cause: str = "", links: Mapping[Entry, str] | None = None, anchored: bool = False
) -> str:
    """Claims as HTML, each with what its note adds to the `cause`. `anchored` rows can be linked to."""
    lines = []
    for row in rows:
        entry, label = row.entry, html.escape(row.label)
        if link := (links or {}).get(entry):
            label = f'<a href="{html.escape(link)}">{label}</a>'
        if row.role != "result":
            label += f" <i>({ledger.ROLES[row.role]})</i>"
        if remark := entry.note.removeprefix(cause).strip():
            label += f"<br><small>{html.escape(remark)}</small>"
        values = (entry.published, entry.computed, entry.tolerance, entry.status)
        anchor = f' id="claim-{html.escape(entry.id)}"' * anchored
        cells = "".join(f"<td>{html.escape(value)}</td>" for value in values)
        lines.append(f'<tr{anchor}><td style="text-align:left">{label}</td>{cells}</tr>')
    header = "".join(f"<th>{name}</th>" for name in ("Claim", "Published", "Computed", "Tolerance", "Status"))
    return f'<table class="claims"><thead><tr>{header}</tr></thead><tbody>{"".join(lines)}</tbody></table>'


def counts(entries: Sequence[Entry]) -> list[str]:
    """A line for the publications' results, and one for each kind of claim that is counted apart."""
    claims = _listings(entries)
    by_role: dict[str, Counter[str]] = defaultdict(Counter)
    findings = set()
    for entry in entries:
        claim = None if (is_own := ledger.is_own_claim(entry)) else claims.get(entry.id)
        by_role["own" if is_own else claim.role if claim else "result"][entry.status] += 1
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
