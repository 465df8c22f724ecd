"""Fetch a registered file once, check its hash and keep it in the cache."""

import hashlib
import os
import tempfile
from pathlib import Path

from mortlab.data.registry import Download
from mortlab.errors import DataError, DownloadError

TIMEOUT_SECONDS = 20


def switched_on(variable: str) -> bool:
    return os.environ.get(variable, "").strip().lower() not in ("", "0", "false", "no", "off")


def cache_folder() -> Path:
    """The folder named by MORTLAB_DATA, or else the user's cache."""
    if named := os.environ.get("MORTLAB_DATA"):
        return Path(named).expanduser()
    import pooch

    return Path(pooch.os_cache("mortlab"))


def fetch(download: Download) -> Path:
    """Return the path of a verified copy. A cached file that fails its check is reported, never replaced."""
    path = cache_folder() / download.name
    try:
        if not path.exists():
            _download(download, path)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError as error:
        raise DataError(
            f"Cannot keep {download.name} in the cache folder {path.parent}: {error.strerror}. "
            "Name a folder that you can write to with --data-dir or MORTLAB_DATA."
        ) from error
    if digest != download.sha256:
        raise DataError(
            f"{path} is truncated or altered: its SHA-256 is {digest}, not {download.sha256}. "
            f"Delete it so that it is downloaded again, or replace it with {download.url}."
        )
    return path


def how_to_supply(download: Download) -> str:
    return f"Save {download.url} in a folder, and name that folder with --data-dir or MORTLAB_DATA."


def _download(download: Download, path: Path) -> None:
    missing = f"{download.name} is not in {path.parent}"
    if switched_on("MORTLAB_OFFLINE"):
        raise DownloadError(
            f"{missing}, and downloads are switched off (--offline, MORTLAB_OFFLINE). "
            + how_to_supply(download)
        )
    import pooch
    from requests import RequestException

    path.parent.mkdir(parents=True, exist_ok=True)
    # Parallel notebooks may fetch the same file: each moves a complete copy into place.
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        partial = Path(scratch, download.name)
        try:
            pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(download.url, str(partial), None)
        except RequestException as error:
            raise DownloadError(
                f"{missing}, and its download failed ({type(error).__name__}). {how_to_supply(download)}"
            ) from error
        if pooch.file_hash(str(partial)) != download.sha256:
            raise DownloadError(
                f"{missing}, and its download arrived truncated or altered (wrong SHA-256), so it was "
                f"discarded. Try again. Otherwise: {how_to_supply(download)}"
            )
        partial.replace(path)
