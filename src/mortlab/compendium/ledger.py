"""The claims ledger: what the publications print, what we compute, and whether the two agree."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from decimal import Decimal, InvalidOperation
from pathlib import Path

from mortlab._files import DATA
from mortlab.errors import DataError

__all__ = ["listed_claims"]

REPRODUCED, DIFFERS, NOT_CHECKED, FAILED = STATUSES = ("reproduced", "differs", "not checked", "failed")

PUBLICATIONS = {
    "spreeuw": "Spreeuw, Nielsen and Jarner (2013)",
    "gamiz": "Gámiz, Martínez-Miranda and Raya-Miranda (2016)",
    "mazza": "Mazza and Punzo (2014)",
    "zanotto": "Zanotto and Azzalini",
    "course": "MATH3085/6143 Survival Models",
}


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

    @property
    def is_statement(self) -> bool:
        return self.published == "true"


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


def listed_claims(notebook: str, folder: Path = DATA / "published") -> dict[str, Claim]:
    """The claims that a notebook must record, by id."""
    path = folder / f"{notebook}.csv"
    claims: dict[str, Claim] = {}
    for line, row in enumerate(_rows(path), start=2):
        try:
            claim = Claim(**row)
            _check(claim)
            if claims.setdefault(claim.id, claim) is not claim:
                raise ValueError(f"the id {claim.id} repeats")
        except (TypeError, AttributeError, InvalidOperation) as error:
            columns = ",".join(field.name for field in fields(Claim))
            raise DataError(f"{path.name}, row {line}: expected {columns}, with plain numbers.") from error
        except ValueError as error:
            raise DataError(f"{path.name}, row {line}: {error}.") from error
    return claims


def judge(claim: Claim, notebook: str, value: float | bool, evidence: str = "") -> Entry:
    """Compare a computed value with the printed one and, for a known difference, with our pinned one."""
    if claim.is_statement != isinstance(value, bool):
        raise DataError(
            f"The claim {claim.id} needs {'True or False' if claim.is_statement else 'a number'}."
        )
    if claim.is_statement:
        computed = str(value).lower()
        agrees, as_pinned = bool(value), computed == claim.ours
    else:
        computed = _rounded(value, claim)
        if claim.published.startswith("<"):
            agrees = value < float(claim.published[1:])
        else:
            agrees = _within(value, claim.published, Decimal(claim.tolerance))
        # A pinned whole number is a count, and must be met exactly.
        slack = _unit(claim.ours) if claim.ours and not claim.ours.lstrip("-").isdigit() else Decimal("0.5")
        as_pinned = bool(claim.ours) and _within(value, claim.ours, slack)

    if not claim.ours:
        status, note = (
            (REPRODUCED, claim.note) if agrees else (FAILED, "Does not agree with the publication.")
        )
    elif agrees:
        status, note = FAILED, "Listed as a known difference, but it agrees with the publication."
    else:
        status, note = (DIFFERS, claim.note) if as_pinned else (FAILED, f"Moved from our value {claim.ours}.")
    if evidence:
        note = f"{note} Evidence: {evidence.removesuffix('.')}.".lstrip()
    return entry(claim, notebook, status, note, computed)


def entry(claim: Claim, notebook: str, status: str, note: str, computed: str = "") -> Entry:
    source = f"{PUBLICATIONS[claim.publication]}, {claim.place}: {claim.what}"
    return Entry(claim.id, notebook, source, claim.published, computed, claim.tolerance, status, note)


def read_ledger(path: Path) -> list[Entry]:
    try:
        return [Entry(**row) for row in _rows(path)]
    except TypeError as error:
        raise DataError(f"{path} is not a claims ledger. Move it away or choose another --out.") from error


def tally(entries: Iterable[Entry]) -> dict[str, int]:
    statuses = [each.status for each in entries]
    return {status: statuses.count(status) for status in STATUSES}


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _check(claim: Claim) -> None:
    if claim.publication not in PUBLICATIONS:
        raise ValueError(f"the publication must be one of {', '.join(PUBLICATIONS)}")
    if claim.ours and not claim.note:
        raise ValueError("a known difference needs a note that gives its cause")
    if claim.is_statement or claim.published.startswith("<"):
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
