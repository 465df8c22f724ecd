"""How much input is accepted. Each limit is checked before the memory it guards is taken."""

from mortlab.errors import DataError

MEGABYTE = 1_000_000
FILE_BYTES = 200 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE  # all the parts of an xlsx or ods workbook
SHARED_TEXT_BYTES = 100 * MEGABYTE  # the part of a workbook that holds its text, which is loaded whole
STYLE_BYTES = 20 * MEGABYTE  # its styles and index
WORKBOOK_MEMORY = 2000 * MEGABYTE  # for the process that parses a workbook
ZIP_ENTRIES = 100_000
ROWS = 3_000_000
CELLS = 30_000_000
DISTINCT_VALUES = 4_000_000
HEADER_ROWS = 100  # how far down the column names are looked for
HEADER_COLUMNS = 1000


def check_size(origin: str, size: int, limit: int, what: str = "the file is") -> None:
    if size > limit:
        raise DataError(
            f"In {origin}: {what} {size / MEGABYTE:,.0f} MB, above the limit of {limit / MEGABYTE:,.0f} MB."
        )


def check_count(origin: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DataError(f"In {origin}: there are more {what} than the limit of {limit:,}. Split the file.")
