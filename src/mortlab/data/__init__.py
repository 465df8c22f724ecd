"""The publications' data: where each file is, fetching it, and loading it as the tidy table."""

from mortlab._lazy import submodule_getter

__getattr__ = submodule_getter(__name__)
