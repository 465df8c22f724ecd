"""The claims ledger: what the publications print, what we compute, and whether the two agree."""

import csv
import math
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path

from mortlab._files import DATA
from mortlab.errors import DataError

REPRODUCED, DIFFERS, NOT_CHECKED, FAILED = STATUSES = ("reproduced", "differs", "not checked", "failed")

CONTENTS = tomllib.loads((DATA / "compendium.toml").read_text("utf-8"))
PUBLICATIONS: dict[str, str] = {key: each["name"] for key, each in CONTENTS["publications"].items()}

# Only results count towards a publication's score.
ROLES = {
    "result": "a result of the publication",
    "reprinted": "a number that is printed elsewhere too",
    "input": "an input that is echoed",
    "experiment": "an experiment of ours",
}
KINDS = ("error", "ambiguous", "other data", "rounding", "our threshold", "unexplained")
WEIGHTS = ("conclusion", "number", "cosmetic")
OWN_CLAIMS = "Your own claims"  # heads the source of a claim that a reader has given its printed value
FROM_INPUTS = "inputs"  # in place of a tolerance: the notebook derives it from the rounding of printed inputs
_PRINTED = re.compile(r"(< ?)?[-−+]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][-−+]?\d{1,3})?")


@dataclass(frozen=True)
class Claim:
    """A row of `data/published`: a printed number, a printed bound such as "<2e-16", or a true statement."""

    id: str
    publication: str
    place: str
    what: str
    published: str
    tolerance: str
    ours: str
    note: str
    role: str = "result"
    finding: str = ""
    shown: str = ""  # the name of the figure or table that shows it, or the id of a cell

    @property
    def is_statement(self) -> bool:
        return self.published in ("true", "false")


@dataclass(frozen=True)
class Finding:
    """A row of `data/findings`: one cause of differences. `shown` is its figure or table, "notebook/name"."""

    id: str
    publication: str
    kind: str
    weight: str
    statement: str
    shown: str


@dataclass(frozen=True)
class Entry:
    """A row of `results/claims.csv`."""

    id: str
    notebook: str
    source: str
    published: str
    computed: str
    tolerance: str
    status: str
    note: str

    @property
    def is_own(self) -> bool:
        """Did a reader give it its printed value?"""
        return self.source.startswith(OWN_CLAIMS)


def listed_claims(notebook: str, folder: Path = DATA / "published") -> dict[str, Claim]:
    """The claims that a notebook must record, by id."""
    path = folder / f"{notebook}.csv"
    claims: dict[str, Claim] = {}
    findings = listed_findings()
    for line, row in enumerate(read_rows(path), start=2):
        try:
            claim = Claim(**row)
            if claim.finding and claim.finding not in findings:
                raise ValueError(f"the finding {claim.finding} is not listed in data/findings")
            cause = findings[claim.finding].statement if claim.finding and claim.ours else ""
            claim = replace(claim, role=claim.role or "result", note=claim.note or cause)
            _check(claim)
            if claims.setdefault(claim.id, claim) is not claim:
                raise ValueError(f"the id {claim.id} repeats")
        except (TypeError, AttributeError, InvalidOperation) as error:
            columns = ",".join(field.name for field in fields(Claim))
            raise DataError(f"{path.name}, row {line}: expected {columns}, with plain numbers.") from error
        except ValueError as error:
            raise DataError(f"{path.name}, row {line}: {error}.") from error
    return claims


def own_claim(id: str, published: object, value: object) -> Claim:
    """A claim that a reader makes in a notebook: a number as it is printed, or the words of a statement."""
    if isinstance(value, bool):
        words = str(published).strip()
        if isinstance(published, bool) or words.lower() in ("true", "false"):
            return Claim(id, "", "", id, words.lower(), "", "", "")
        if not _PRINTED.fullmatch(words):
            return Claim(id, "", "", words, "true", "", "", "")
    if not isinstance(published, str | int) or isinstance(published, bool):
        raise DataError(
            f'Give the printed number of the claim {id!r} as text, as in published="0.50": its digits are '
            "its precision. For a statement, the value must be True or False."
        )
    if not _PRINTED.fullmatch(printed := str(published).strip()):
        raise DataError(
            f"The claim {id!r} has published={published!r}. Write a number with a decimal point and no unit, "
            'as in "-9.0389", "1,234.5" or "<2e-16". For a statement, the value must be True or False.'
        )
    printed = re.sub("[ ,+]", "", printed.replace("−", "-"))
    tolerance = "" if printed.startswith("<") else f"{_unit(printed) / 2:f}"
    return Claim(id, "", "", id, printed, tolerance, "", "")


def listed_findings(folder: Path = DATA / "findings") -> dict[str, Finding]:
    """Every finding by id, the weightiest first."""
    findings: dict[str, Finding] = {}
    for path in sorted(folder.glob("[0-9][0-9]_*.csv")):
        for line, row in enumerate(read_rows(path), start=2):
            where = f"findings/{path.name}, row {line}"
            if list(row) != (columns := [field.name for field in fields(Finding)]):
                raise DataError(f"{where}: expected {','.join(columns)}.")
            finding = Finding(**row)
            for name, choices in (("publication", PUBLICATIONS), ("kind", KINDS), ("weight", WEIGHTS)):
                if row[name] not in choices:
                    raise DataError(f"{where}: the {name} must be one of {', '.join(choices)}.")
            if findings.setdefault(finding.id, finding) is not finding:
                raise DataError(f"{where}: the id {finding.id} repeats.")
    return dict(sorted(findings.items(), key=lambda item: WEIGHTS.index(item[1].weight)))


def claims_of(notebooks: Iterable[str]) -> dict[str, Claim]:
    """What these notebooks list, by id. Ids are unique, so a renamed copy finds its claims among all."""
    names, own = set(notebooks), set(CONTENTS["notebooks"])
    names = names if names <= own else names | own
    return {id: claim for name in sorted(names) for id, claim in listed_claims(name).items()}


def judge(claim: Claim, notebook: str, value: float | bool, evidence: str = "", slack: float = 0.0) -> Entry:
    """Compare a computed value with the printed one and, for a known difference, with our pinned one.

    `slack` is how far the rounding of printed inputs can move the value. It counts only where the claim's
    tolerance is listed as "inputs".
    """
    if claim.tolerance == FROM_INPUTS:
        claim = replace(claim, tolerance=f"{Decimal(f'{float(_unit(claim.published)) / 2 + slack:.2g}'):f}")
    if claim.is_statement != isinstance(value, bool):
        needed = "True or False" if claim.is_statement else "a number"
        raise DataError(f"The claim {claim.id} needs {needed}.")
    if claim.is_statement:
        computed = str(value).lower()
        agrees, as_pinned = computed == claim.published, computed == claim.ours
    else:
        computed = _rounded(value, claim)
        if claim.published.startswith("<"):
            agrees = value < float(claim.published[1:])
        else:
            agrees = _within(value, claim.published, Decimal(claim.tolerance))
        # A pinned whole number is a count, and must be met exactly.
        leeway = _unit(claim.ours) if claim.ours and not claim.ours.lstrip("-").isdigit() else Decimal("0.5")
        as_pinned = bool(claim.ours) and _within(value, claim.ours, leeway)

    if not claim.publication:
        status, note = REPRODUCED if agrees else DIFFERS, ""
    elif not claim.ours:
        status = REPRODUCED if agrees else FAILED
        note = claim.note if agrees else "Does not agree with the publication."
    elif agrees:
        status, note = FAILED, "Listed as a known difference, but it agrees with the publication."
    else:
        status, note = (DIFFERS, claim.note) if as_pinned else (FAILED, f"Moved from our value {claim.ours}.")
    if evidence:
        note = f"{note} Evidence: {evidence.removesuffix('.')}.".lstrip()
    return entry(claim, notebook, status, note, computed)


def entry(claim: Claim, notebook: str, status: str, note: str, computed: str = "") -> Entry:
    where = f"{PUBLICATIONS[claim.publication]}, {claim.place}" if claim.publication else OWN_CLAIMS
    source = f"{where}: {claim.what}"
    return Entry(claim.id, notebook, source, claim.published, computed, claim.tolerance, status, note)


def read_ledger(path: Path) -> list[Entry]:
    try:
        return [Entry(**row) for row in read_rows(path)]
    except TypeError as error:
        raise DataError(f"{path} is not a claims ledger. Move it away or choose another --out.") from error


def any_failed(entries: Iterable[Entry]) -> bool:
    return any(each.status == FAILED for each in entries)


def read_rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _check(claim: Claim) -> None:
    if claim.publication not in PUBLICATIONS:
        raise ValueError(f"the publication must be one of {', '.join(PUBLICATIONS)}")
    if claim.ours and not claim.note:
        raise ValueError("a known difference needs a note that gives its cause")
    if claim.role not in ROLES:
        raise ValueError(f"the role must be one of {', '.join(ROLES)}")
    if claim.is_statement or claim.published.startswith("<") or claim.tolerance == FROM_INPUTS:
        return
    unit = _unit(claim.published)
    if not 0 <= Decimal(claim.tolerance) <= unit:
        raise ValueError(f"the tolerance may not exceed one unit of the last printed digit, {unit:f}")


def _unit(printed: str) -> Decimal:
    """One unit in the last digit of a number as it is written."""
    return Decimal(1).scaleb(int(Decimal(printed).as_tuple().exponent))


def _within(value: float, printed: str, tolerance: Decimal) -> bool:
    # The allowance covers binary round-off only, as when 0.125 is printed as 0.13.
    return abs(value - float(printed)) <= float(tolerance) + 1e-12 * abs(float(printed) or 1)


def _rounded(value: float, claim: Claim) -> str:
    """One digit more than is printed: enough to judge by, and too few to show a machine's round-off."""
    if not math.isfinite(value) or claim.published.startswith("<"):
        return f"{value:.2g}"
    written = claim.ours or claim.published
    decimals = (not claim.ours) - _unit(written).adjusted()
    rounded = round(value, decimals) + 0.0
    if "e" in written.lower():
        return f"{rounded:.{len(Decimal(written).as_tuple().digits) + 1}g}"
    return f"{rounded:.{0 if float(claim.tolerance) == 0 and rounded % 1 == 0 else decimals}f}"
