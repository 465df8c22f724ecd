"""Runner, claims ledger, report and command line. Knows notebooks, knows no statistics."""

from mortlab._lazy import submodule_getter

__getattr__ = submodule_getter(__name__)
