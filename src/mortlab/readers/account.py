"""What the reader has to say about a table, kept as data until the table is handed over."""

from dataclasses import dataclass, field

from mortlab.errors import DataError, DataWarning


class EmptyCellsWarning(DataWarning):
    """Cells that cannot be used were left empty."""


@dataclass(frozen=True)
class Account:
    origin: str = ""  # the files, as messages name them
    doubts: list[DataWarning] = field(default_factory=list)

    def warn(self, message: str, origin: str = "", kind: type[DataWarning] = DataWarning) -> None:
        """Say what could change a number."""
        self.doubts.append(kind(f"In {origin or self.origin}: {message}"))

    def error(self, cause: str) -> DataError:
        return DataError(f"In {self.origin}: {cause}")
