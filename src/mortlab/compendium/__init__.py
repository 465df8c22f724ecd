"""Runner, claims ledger, report and command line. Knows notebooks, knows no statistics."""
