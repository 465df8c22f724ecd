"""Replace files as a set: all of them, or none."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from mortlab.errors import DataError


def replace_files(contents: Mapping[Path, bytes | None]) -> None:
    """Write these files, and remove those whose content is None. After a failure, all are as they were."""
    changes: list[Path] = []
    begun: list[Path] = []
    try:
        # Everything that needs space comes first. What follows, and undoing it, only renames.
        for path, content in contents.items():
            if content == (path.read_bytes() if path.exists() else None):
                continue
            changes.append(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            if content is not None:
                _aside(path, "new").write_bytes(content)
            if path.exists():
                _keep(path, _aside(path, "old"))
        for path in changes:
            begun.append(path)
            if contents[path] is None:
                path.unlink()
            else:
                _aside(path, "new").replace(path)
    except BaseException as error:
        for each in begun:
            with suppress(OSError):  # the file that could not be replaced is still the old one
                _restore(each)
        if isinstance(error, OSError):
            raise DataError(f"{_cannot_write(path, error)} The files are as they were.") from error
        raise
    finally:
        for each in changes:
            for suffix in ("new", "old"):
                with suppress(OSError):
                    _aside(each, suffix).unlink()


def check_writable(folders: Iterable[Path], files: Iterable[Path], space: int) -> None:
    """Refuse now what would fail later. Creates and changes nothing."""
    try:
        for path in folders:
            nearest = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
            tempfile.TemporaryFile(dir=nearest).close()
            if (free := shutil.disk_usage(nearest).free) < space:
                raise DataError(f"Cannot write {path}: its disk has only {free / 1e6:.1f} MB free.")
        for path in files:
            if path.exists():
                path.open("r+b").close()  # fails while a spreadsheet program holds the file
    except OSError as error:
        raise DataError(_cannot_write(path, error)) from error


def _cannot_write(path: Path, error: OSError) -> str:
    held = isinstance(error, PermissionError) and path.is_file()
    return f"Cannot write {path}: {error.strerror or error}." + " Is it open in another program?" * held


def _aside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.{suffix}")


def _keep(path: Path, spare: Path) -> None:
    try:
        spare.hardlink_to(path)
    except OSError:  # not every file system has links
        shutil.copyfile(path, spare)


def _restore(path: Path) -> None:
    if _aside(path, "old").exists():
        _aside(path, "old").replace(path)
    else:
        path.unlink(missing_ok=True)
