"""What we say of each publication: whether its conclusions stand, what we found, and the count of claims.

The report, the README and `docs/differences.md` all draw on it.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from mortlab._files import DATA
from mortlab.compendium.ledger import ledger

VERDICTS = ("stands", "stands in part", "does not stand", "open")
KIND_WORDS = {
    "error": "A slip in the publication",
    "ambiguous": "One reading works",
    "other data": "Other data",
    "rounding": "Rounding",
    "our threshold": "Our threshold",
    "unexplained": "Unexplained",
}
WEIGHT_WORDS = {
    "conclusion": "changes a conclusion",
    "number": "changes numbers, not conclusions",
    "cosmetic": "cosmetic",
}
_APART = {"reprinted": "reprinted number", "input": "echoed input", "experiment": "experiment"}


@dataclass(frozen=True)
class Conclusion:
    """A row of `data/conclusions/<publication>.csv`. `evidence` has the ids of findings and of claims."""

    conclusion: str
    verdict: str
    reason: str
    evidence: str


@dataclass(frozen=True)
class Row:
    """A ledger entry with its listing. One that this release does not list counts as a result."""

    entry: ledger.Entry
    role: str
    finding: str
    shown: str = ""

    @property
    def label(self) -> str:
        title = ledger.PUBLICATIONS.get(publication_of(self.entry), "")
        return self.entry.source.removeprefix(f"{title}, ").removeprefix(f"{ledger.OWN_CLAIMS}: ")

    @property
    def checked(self) -> bool:
        return self.entry.status in (ledger.REPRODUCED, ledger.DIFFERS)


@dataclass(frozen=True)
class Case:
    """A finding with the checked claims that bear it out."""

    finding: ledger.Finding
    rows: list[Row]

    @property
    def matters(self) -> bool:
        return self.finding.weight != "cosmetic" and self.finding.kind not in ("rounding", "our threshold")

    @property
    def sentences(self) -> list[str]:
        """The statement's first sentence, which heads it, and the rest."""
        return [*re.split(r"(?<=\.)(?<!\bal\.) (?=[A-Z])", self.finding.statement, maxsplit=1), ""][:2]

    @property
    def classed(self) -> str:
        return f"{KIND_WORDS[self.finding.kind]}; {WEIGHT_WORDS[self.finding.weight]}"


@dataclass(frozen=True)
class Review:
    key: str
    title: str
    rows: list[Row]
    conclusions: list[Conclusion]  # those whose evidence has all been computed
    cases: list[Case]

    @property
    def withheld(self) -> int:
        return len(listed_conclusions(self.key)) - len(self.conclusions)

    @property
    def work(self) -> str:
        """The title of the paper or the course itself."""
        return ledger.CONTENTS["publications"][self.key]["title"]

    @property
    def results(self) -> dict[str, int]:
        """The statuses of the publication's own results."""
        return ledger.tally(row.entry for row in self.rows if row.role == "result")

    @property
    def checked(self) -> bool:
        return any(row.entry.status != ledger.NOT_CHECKED for row in self.rows)

    @property
    def apart(self) -> str:
        """What is checked too, but says nothing more of the publication."""
        counts = Counter(row.role for row in self.rows)
        return ", ".join(
            f"{counts[role]} {words}{'s' * (counts[role] > 1)}"
            for role, words in _APART.items()
            if counts[role]
        )

    @property
    def strays(self) -> list[Row]:
        """Failures, and differences that no finding explains, as in a ledger of an earlier release."""
        # The finding of a reprinted number stands under the publication that printed it first.
        return [
            row
            for row in self.rows
            if row.entry.status == ledger.FAILED or (row.entry.status == ledger.DIFFERS and not row.finding)
        ]


def publication_of(entry: ledger.Entry) -> str:
    return next((key for key, title in ledger.PUBLICATIONS.items() if entry.source.startswith(title)), "")


def listed_conclusions(publication: str) -> list[Conclusion]:
    return [Conclusion(**row) for row in ledger.read_rows(DATA / "conclusions" / f"{publication}.csv")]


def rows_of(entries: Sequence[ledger.Entry]) -> list[Row]:
    claims = ledger.claims_of(entries)
    return [
        Row(entry, claim.role, claim.finding, claim.shown)
        if (claim := claims.get(entry.id)) and not ledger.is_own_claim(entry)
        else Row(entry, "result", "")
        for entry in entries
    ]


def reviews(entries: Sequence[ledger.Entry], exhibits: Collection[str] | None = None) -> list[Review]:
    """One for each publication in the ledger, with only the findings and verdicts that it bears out.

    A finding needs a checked claim and, if `exhibits` are given, its figure or table among them.
    """
    rows = rows_of(entries)
    cases = [
        Case(finding, claims)
        for finding in ledger.listed_findings().values()
        if (claims := [row for row in rows if row.checked and row.finding == finding.id])
        and (exhibits is None or not finding.shown or finding.shown in exhibits)
    ]
    computed = {row.entry.id for row in rows if row.checked and not ledger.is_own_claim(row.entry)}
    computed |= {case.finding.id for case in cases}
    found = [
        Review(
            key,
            title,
            [row for row in rows if publication_of(row.entry) == key],
            [each for each in listed_conclusions(key) if set(each.evidence.split() or [""]) <= computed],
            [case for case in cases if case.finding.publication == key],
        )
        for key, title in ledger.PUBLICATIONS.items()
    ]
    return [review for review in found if review.rows]
