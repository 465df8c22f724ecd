"""What the reader has to say about a table, kept as data until the table is handed over."""

from dataclasses import dataclass, field

from mortlab.errors import DataError, DataWarning


class EmptyCellsWarning(DataWarning):
    """Cells that cannot be used were left empty."""


@dataclass(frozen=True)
class Account:
    """What holds for many sheets is said once."""

    origin: str = ""  # the files, as messages name them
    places: dict[tuple[str, type[DataWarning] | None], dict[str, None]] = field(default_factory=dict)
    attrs: dict[str, object] = field(default_factory=dict)  # for the table

    def say(self, message: str, origin: str = "", kind: type[DataWarning] | None = None) -> None:
        """Note what was done."""
        self.places.setdefault((message, kind), {})[origin or self.origin] = None

    def warn(self, message: str, origin: str = "") -> None:
        """Note what could change a number."""
        self.say(message, origin, DataWarning)

    def error(self, cause: str) -> DataError:
        return DataError(f"In {self.origin}: {cause}")

    def told(self) -> tuple[tuple[str, ...], list[DataWarning]]:
        """Every sentence, and as warnings those that are."""
        sentences = {
            f"In {first}{f' and {len(others)} more' if others else ''}: {message}": kind
            for (message, kind), (first, *others) in self.places.items()
        }
        return tuple(sentences), [kind(sentence) for sentence, kind in sentences.items() if kind]
