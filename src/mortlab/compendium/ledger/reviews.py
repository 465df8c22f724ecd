"""What we say of each publication: whether its conclusions stand, what we found, and the count of claims.

The report, the README and `docs/differences.md` all draw on it.
"""

import re
from collections import Counter, defaultdict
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
ROLE_TITLES = {
    "result": "Published results",
    "reprinted": "Reprinted numbers",
    "input": "Echoed inputs",
    "experiment": "Our own experiments",
    "own": ledger.OWN_CLAIMS,
}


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
    role: str = "result"
    finding: str = ""
    shown: str = ""

    @property
    def publication(self) -> str:
        source = self.entry.source
        return next((key for key, title in ledger.PUBLICATIONS.items() if source.startswith(title)), "")

    @property
    def label(self) -> str:
        title = ledger.PUBLICATIONS.get(self.publication, "")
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
        statuses = [row.entry.status for row in self.rows if row.role == "result"]
        return {status: statuses.count(status) for status in ledger.STATUSES}

    @property
    def checked(self) -> bool:
        return any(row.entry.status != ledger.NOT_CHECKED for row in self.rows)

    @property
    def apart(self) -> str:
        """What is checked too, but says nothing more of the publication."""
        roles = Counter(row.role for row in self.rows)
        return ", ".join(some(roles[role], words) for role, words in _APART.items() if roles[role])

    @property
    def strays(self) -> list[Row]:
        """Failures, and differences that no finding explains, as in a ledger of an earlier release."""
        # The finding of a reprinted number stands under the publication that printed it first.
        return [
            row
            for row in self.rows
            if row.entry.status == ledger.FAILED or (row.entry.status == ledger.DIFFERS and not row.finding)
        ]


def some(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def listed_conclusions(publication: str) -> list[Conclusion]:
    return [Conclusion(**row) for row in ledger.read_rows(DATA / "conclusions" / f"{publication}.csv")]


def rows_of(entries: Sequence[ledger.Entry]) -> list[Row]:
    claims, rows = ledger.claims_of(entry.notebook for entry in entries), []
    for entry in entries:
        claim = None if entry.is_own else claims.get(entry.id)
        rows.append(Row(entry, claim.role, claim.finding, claim.shown) if claim else Row(entry))
    return rows


def cases_of(rows: Sequence[Row]) -> list[Case]:
    """The findings that the checked claims bear out."""
    return [
        Case(finding, claims)
        for finding in ledger.listed_findings().values()
        if (claims := [row for row in rows if row.checked and row.finding == finding.id])
    ]


def findings_table(entries: Sequence[ledger.Entry]) -> list[list[str]]:
    """`results/findings.csv`, header first."""
    table = [["id", "publication", "kind", "weight", "statement", "claims"]]
    for case in cases_of(rows_of(entries)):
        each, ids = case.finding, dict.fromkeys(row.entry.id for row in case.rows)
        table.append([each.id, each.publication, each.kind, each.weight, each.statement, " ".join(ids)])
    return table


def counts(entries: Sequence[ledger.Entry]) -> list[str]:
    """A line for the publications' results, and one for each kind of claim that is counted apart."""
    by_role: dict[str, list[Row]] = defaultdict(list)
    for row in rows_of(entries):
        by_role["own" if row.entry.is_own else row.role].append(row)
    lines = []
    for role, title in ROLE_TITLES.items():
        tally = Counter(row.entry.status for row in by_role[role])
        words = {ledger.DIFFERS: "differs" if tally[ledger.DIFFERS] == 1 else "differ"}
        findings = {row.finding for row in by_role[role] if row.entry.status == ledger.DIFFERS} - {""}
        if role == "result" and findings:
            words[ledger.DIFFERS] += f" (in {some(len(findings), 'finding')})"
        if role == "experiment":
            words[ledger.REPRODUCED] = "as stated"
        if parts := [f"{tally[each]} {words.get(each, each)}" for each in ledger.STATUSES if tally[each]]:
            lines.append(f"{title}: {', '.join(parts)}.")
    return lines


def reviews(entries: Sequence[ledger.Entry], exhibits: Collection[str] | None = None) -> list[Review]:
    """One for each publication in the ledger, with only the findings and verdicts that it bears out.

    A finding needs a checked claim and, if `exhibits` are given, its figure or table among them.
    """
    rows = rows_of(entries)
    cases = cases_of(rows)
    if exhibits is not None:
        cases = [case for case in cases if not case.finding.shown or case.finding.shown in exhibits]
    computed = {row.entry.id for row in rows if row.checked and not row.entry.is_own}
    computed |= {case.finding.id for case in cases}
    found = [
        Review(
            key,
            title,
            [row for row in rows if row.publication == key],
            [each for each in listed_conclusions(key) if set(each.evidence.split() or [""]) <= computed],
            [case for case in cases if case.finding.publication == key],
        )
        for key, title in ledger.PUBLICATIONS.items()
    ]
    return [review for review in found if review.rows]
