"""Claims, findings and verdicts."""

from mortlab.compendium.ledger.ledger import listed_claims

__all__ = ["listed_claims"]
