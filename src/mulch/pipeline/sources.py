"""Finding, downloading and verifying the published data files."""

import hashlib
import os
import shutil
import time
from pathlib import Path

from mulch._files import replacing
from mulch.errors import InputError
from mulch.pipeline.config import Download, Source

RAW = Path("data/raw")


class UnavailableError(InputError):
    """A file is not on this machine and cannot be downloaded now."""

    def __init__(self, source: Source, cause: str) -> None:
        super().__init__(f"{cause}; download {source.url} and put it at {RAW / source.path}")


def is_offline() -> bool:
    return os.environ.get("MULCH_OFFLINE", "").lower() not in ("", "0", "false", "no")


def digest_of(path: Path, kind: str = "sha256") -> str:
    content = path.read_bytes()
    if kind == "git":
        blob = b"blob %d\0" % len(content) + content
        return "git:" + hashlib.sha1(blob, usedforsecurity=False).hexdigest()
    return "sha256:" + hashlib.sha256(content).hexdigest()


def locate(source: Source) -> Path | None:
    """The verified file in data/raw, or else in the folder that MULCH_DATA_MIRROR names."""
    for folder in filter(None, (str(RAW), os.environ.get("MULCH_DATA_MIRROR"))):
        path = Path(folder) / source.path
        if path.is_file():
            _verify(path, source, str(path))
            return path
    return None


def obtain(source: Source, download: Download) -> Path:
    """The verified file in data/raw, copied from the mirror or downloaded if need be."""
    target, found = RAW / source.path, locate(source)
    if found is None and is_offline():
        raise UnavailableError(source, "offline, and not in data/raw or the mirror")
    if found != target:
        with replacing(target) as temporary:
            if found:
                shutil.copyfile(found, temporary)
            else:
                _download(source, temporary, download)
                _verify(temporary, source, f"the download from {source.url}")
    return target


def probe(source: Source, download: Download) -> None:
    """Raise what `obtain` would, as far as can be told without writing anything."""
    if locate(source):
        return
    if is_offline():
        obtain(source, download)
    import requests

    try:
        requests.head(source.url, timeout=download.timeout, allow_redirects=True).raise_for_status()
    except requests.RequestException as error:
        raise UnavailableError(source, f"cannot be reached ({type(error).__name__})") from None


def _verify(path: Path, source: Source, what: str) -> None:
    found = digest_of(path, source.digest.partition(":")[0])
    if found != source.digest:
        raise InputError(f"{what} has the wrong digest: {found}, expected {source.digest}")


def _download(source: Source, target: Path, download: Download) -> None:
    import requests

    cause = "no attempt was made"
    for attempt in range(download.attempts):
        time.sleep(0.2 * attempt)
        try:
            # The digest is of the stored bytes, so the server must not recompress them.
            headers = {"Accept-Encoding": "identity"}
            response = requests.get(source.url, headers=headers, timeout=download.timeout)
        except requests.RequestException as error:
            cause = type(error).__name__
            continue
        if response.ok:
            target.write_bytes(response.content)
            return
        cause = f"HTTP {response.status_code}"
        if response.status_code < 500 and response.status_code != 429:
            break
    raise UnavailableError(source, f"the download failed ({cause})")
