"""The claims of one run of a notebook: recording them and showing them."""

import html
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortlab._core.result import NO_MATHS
from mortlab.compendium.in_notebook import rendering
from mortlab.compendium.ledger import ledger
from mortlab.compendium.ledger.ledger import DIFFERS, FAILED, NOT_CHECKED, REPRODUCED, Claim, Entry
from mortlab.compendium.ledger.reviews import ROLE_TITLES, Row, counts, rows_of
from mortlab.compendium.record import record
from mortlab.errors import DataError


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
        return ledger.claims_of(record.OWN)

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
            value = _truth_or_number(value)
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
            entry = ledger.judge(claim, self._notebook, _truth_or_number(value), evidence, slack)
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
        lines += counts(entries)
        parts = [f"<p>{'<br>'.join(map(html.escape, lines))}</p>", *_groups(entries)]
        if self._unlisted:
            unlisted = pd.DataFrame(self._unlisted.items(), columns=["claim", "computed"], dtype=object)
            table = rendering.table_bundle(unlisted)["text/html"]
            title = f'With no printed value to compare, which published="..." gives ({len(unlisted)})'
            parts.append(_folded(title, table))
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


def _groups(entries: Sequence[Entry]) -> Iterator[str]:
    """A table for each kind of outcome. Those that need a reader's eye come first, and are open."""
    groups: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows_of(entries):
        entry = row.entry
        kind = {DIFFERS: row.finding, REPRODUCED: row.role, NOT_CHECKED: entry.computed and "moved"}
        groups[("own", "") if entry.is_own else (entry.status, kind.get(entry.status, ""))].append(Row(entry))

    def table(key: tuple[str, str], title: str, unfolded: bool = False, cause: str = "") -> str:
        rows = groups[key]
        return _folded(f"{title} ({len(rows)})", claims_table(rows, cause), unfolded) if rows else ""

    yield table(("own", ""), ledger.OWN_CLAIMS, unfolded=True)
    yield table((FAILED, ""), "Failed", unfolded=True)
    yield table((NOT_CHECKED, "moved"), "Not as in the record, since this run differs from it", unfolded=True)
    for finding in ledger.listed_findings().values():
        title = f"Differs, {finding.kind}: {finding.statement}"
        yield table((DIFFERS, finding.id), title, finding.weight == "conclusion", finding.statement)
    yield table((DIFFERS, ""), "Differs")
    for role, title in ROLE_TITLES.items():
        yield table((REPRODUCED, role), "Results reproduced" if role == "result" else f"{title} that hold")
    yield table((NOT_CHECKED, ""), "Not recorded by this notebook")


def _folded(summary: str, markup: str, unfolded: bool = False) -> str:
    return f"<details{' open' * unfolded}><summary>{html.escape(summary)}</summary>{markup}</details>"


def _truth_or_number(value: Any) -> bool | float:
    return bool(value) if isinstance(value, bool | np.bool_) else float(value)
