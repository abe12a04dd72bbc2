"""Files over HTTP, with a cache, a time-out and a few retries."""

import codecs
import os
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from rfrate.data.tables.limits import MAX_BYTES
from rfrate.errors import DataWarning, DownloadError, warn

_FRESH_FOR = timedelta(hours=12)
# Seconds before the second and the third attempt.
RETRY_PAUSES = (0.5, 2.0)
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}


@dataclass(frozen=True)
class Download:
    """A CSV file on a service. A copy made later than `final_after` never goes out of date."""

    service: str
    subject: str
    url: str
    file_name: str
    final_after: datetime = datetime.max
    may_be_empty: bool = False


class _UnavailableError(DownloadError):
    """A fault that may pass, so that another attempt or an old copy is in order."""


def fetch(download: Download, refresh: bool, timeout: float) -> bytes:
    """The file's content, from the cache if that is recent, or if the service is out of reach."""
    path = _cache_folder() / download.file_name
    cached, saved = _cached(path)
    is_current = saved > download.final_after or datetime.now() - saved < _FRESH_FOR
    if cached and is_current and not refresh:
        return cached
    try:
        content = _request_with_retries(download, timeout)
    except _UnavailableError as error:
        if refresh or not cached:
            raise DownloadError(
                f"{error} You may be offline: check the connection or proxy and try again, or "
                f"download {download.url} in a browser and read that file."
            ) from None
        warn(f"{error} Using the copy saved on {saved:%Y-%m-%d}.", DataWarning)
        return cached
    _store(path, content)
    return content


def _cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("RFRATE_CACHE") or user_cache_path("rfrate", appauthor=False))


def _cached(path: Path) -> tuple[bytes, datetime]:
    """The saved copy and its time; no bytes if there is no sound one."""
    with suppress(OSError):
        if _is_table(content := path.read_bytes()):
            return content, datetime.fromtimestamp(path.stat().st_mtime)
    return b"", datetime.min


def _store(path: Path, content: bytes) -> None:
    partial = path.with_suffix(f".{os.urandom(4).hex()}.part")
    # A cache that cannot be written costs only another download.
    with suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def _is_table(content: bytes) -> bool:
    """Whether a header that starts with the date's column has a dated row under it."""
    return bool(re.match(rb'"?\w*date"?,[^\n]+\n"?\d', content, re.IGNORECASE))


def _request_with_retries(download: Download, timeout: float) -> bytes:
    for pause in RETRY_PAUSES:
        with suppress(_UnavailableError):
            return _request(download, timeout)
        time.sleep(pause)
    return _request(download, timeout)


def _request(download: Download, timeout: float) -> bytes:
    from http.client import HTTPException
    from urllib.error import HTTPError

    failure = f"Cannot download {download.subject} from {download.service}"
    try:
        content = _get(download.url, timeout).removeprefix(codecs.BOM_UTF8)
    except HTTPError as error:
        error.close()
        if error.code in _PASSING_STATUSES:
            raise _UnavailableError(f"{failure}: it answers HTTP {error.code}.") from None
        remedy = "Check the name" if error.code in (400, 404) else "Try the address in a browser"
        raise DownloadError(f"{failure}: HTTP {error.code} at {download.url}. {remedy}.") from None
    except (OSError, HTTPException) as error:
        raise _UnavailableError(f"{failure}: {getattr(error, 'reason', error)}.") from None
    if _is_table(content):
        return content
    if download.may_be_empty and re.fullmatch(rb'\s*(?:"?Date"?,[^\n]*\s*)?', content):
        return b""
    raise DownloadError(
        f"{failure}: the answer is not a table of rates. Check the name, and try "
        f"{download.url} in a browser."
    )


def _get(url: str, timeout: float) -> bytes:
    from urllib.request import urlopen

    # The socket's time-out alone would let a slow trickle go on for ever.
    deadline = time.monotonic() + timeout
    content = bytearray()
    with urlopen(url, timeout=timeout) as response:
        while piece := response.read1(1 << 16):
            content += piece
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
            if len(content) > MAX_BYTES:
                raise DownloadError(f"{url} is too large: the limit is {MAX_BYTES:,} bytes.")
        if response.length:
            raise ConnectionError("the answer was cut short")
    return bytes(content)
