"""From a path to bytes: a file, or the files that matter in a folder or zip. Nothing is written to disk."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from mortlab.errors import DataError
from mortlab.readers import limits

_HMD_NAME = re.compile(r"(?P<country>(?:\w+\.)?)(?P<what>Deaths|Exposures)_(?P<shape>[15]x1)\.txt", re.I)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".gz", ".rda", ".rdata", ".rds")
ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_FOLDER_DEPTH = 3  # enough for download/SWE/STATS/Deaths_1x1.txt


@dataclass(frozen=True)
class File:
    name: str
    content: bytes


def open_path(given: str | os.PathLike[str]) -> list[File]:
    """Read a file, or the deaths and exposures in a country's folder or zip."""
    if not isinstance(given, str | os.PathLike):
        raise DataError(f"Expected the path of a file or folder, got {type(given).__name__}.")
    path = Path(os.path.expanduser(given))  # noqa: PTH111  Path.expanduser raises on a name like ~$lock.xlsx
    try:
        if path.is_dir():
            return [_read(path / name) for name in _choose(path.resolve().name, _walk(path))]
        file = _read(path)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    return _unpack(file) if file.content.startswith(ZIP) else [file]


@contextmanager
def open_zip(file: File) -> Iterator[zipfile.ZipFile]:
    limits.check_count(file.name, file.content.count(b"PK\x01\x02"), limits.ZIP_ENTRIES, "files in the zip")
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            for member in archive.infolist():
                # zipfile bounds the output of no other method.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise DataError(f"In {file.name}: the zip uses an unusual compression. Unpack it first.")
                if member.flag_bits & 1:
                    raise DataError(f"In {file.name}: the zip has a password. Unpack it first.")
            yield archive
    except DataError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise DataError(f"In {file.name}: the file is damaged or incomplete ({error}).") from None


def _decompressed(file: File) -> File:
    """Undo gzip, bzip2 or xz. The size is first counted in small pieces, because none states it truly."""
    opener = next((opener for magic, opener in _COMPRESSIONS.items() if file.content.startswith(magic)), None)
    if opener is None:
        return file
    try:
        with opener(io.BytesIO(file.content)) as stream:
            while stream.read(limits.MEGABYTE):
                limits.check_size(file.name, stream.tell(), limits.FILE_BYTES, "the file unpacks to at least")
            stream.seek(0)
            return File(file.name, stream.read())
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise DataError(f"In {file.name}: the file is damaged or incomplete ({error}).") from None


def _read(path: Path) -> File:
    if not path.exists():
        raise DataError(f"There is no file or folder {path}.")
    if not path.is_file():
        raise DataError(f"{path} is not an ordinary file.")
    limits.check_size(path.name, path.stat().st_size, limits.FILE_BYTES)
    return _decompressed(File(path.name, path.read_bytes()))


def _unpack(file: File) -> list[File]:
    with open_zip(file) as archive:
        names = archive.namelist()
        kind = archive.open("mimetype").read(100) if "mimetype" in names else b""
        if "xl/workbook.xml" in names or kind.endswith(b"spreadsheet"):
            return [file]
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise DataError(f"In {file.name}: this kind of document is not read. Save it as xlsx or CSV.")
        files = []
        for name in _choose(file.name, names):
            size = archive.getinfo(name).file_size
            limits.check_size(file.name, size, limits.FILE_BYTES, f"{name} unpacks to")
            with archive.open(name) as member:
                files.append(File(f"{PurePosixPath(name).name} in {file.name}", member.read(size + 1)))
        return [_decompressed(file) for file in files]


def _walk(folder: Path) -> Iterator[str]:
    for depth in range(_FOLDER_DEPTH):
        for path in folder.glob("*/" * depth + "*.*"):
            yield path.relative_to(folder).as_posix()


def _choose(origin: str, names: Iterable[str]) -> list[str]:
    """Pick HMD's deaths and exposures, by single age if possible, or else the only table there is."""
    paths = [PurePosixPath(name) for name in sorted(names)]
    tables = [path for path in paths if path.suffix.lower() in _TABLE_SUFFIXES and path.name[0] not in ".~"]
    matches = {path: match for path in tables if (match := _HMD_NAME.fullmatch(path.name))}
    for shape in ("1x1", "5x1"):
        found = [path for path, match in matches.items() if match["shape"].lower() == shape]
        deaths = [path for path in found if matches[path]["what"].lower() == "deaths"]
        if len(deaths) > 1:
            listed = ", ".join(map(str, deaths[:5]))
            raise DataError(f"In {origin}: there are several populations ({listed}). Give one's folder.")
        if len(deaths) == 1 and len(found) == 2:
            return [str(path) for path in found]
    if len(tables) == 1:
        return [str(tables[0])]
    listed = ", ".join(map(str, (list(matches) or tables)[:5])) or "no table"
    raise DataError(f"In {origin}: expected HMD's deaths and exposures or one table, but found {listed}.")
