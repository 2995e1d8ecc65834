"""Downloading with pooch, and trying again where the fault is likely to pass.

pooch's own retries ignore Retry-After, and also repeat a 404 or a lack of network.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import sleep

import pooch
import requests
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader, ProtocolError, ReadTimeoutError

from ..._base.progress import log

_TIMEOUT_SECONDS = (5, 30)  # to connect, and between two packets
_PAUSES_SECONDS = (1, 2, 4, 8)
_LONGEST_PAUSE_SECONDS = 120  # If the server asks for more, the next run tries again.


def download(url: str, sha256: str, target: Path) -> None:
    """Raises an OSError once it gives up, and a ValueError for a wrong checksum."""
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, chunk_size=2**16)
    _with_retries(lambda: pooch.retrieve(url, sha256, target.name, target.parent, downloader=downloader))


def probe(url: str) -> None:
    """Stop at the headers. Raises an OSError once it gives up."""

    def attempt() -> None:
        with requests.get(url, stream=True, timeout=_TIMEOUT_SECONDS) as response:
            response.raise_for_status()

    _with_retries(attempt)


def _with_retries(attempt: Callable[[], object]) -> object:
    for pause in _PAUSES_SECONDS:
        try:
            return attempt()
        except requests.RequestException as error:
            seconds = max(pause, _retry_after(error))
            if not _may_pass(error) or seconds > _LONGEST_PAUSE_SECONDS:
                raise
            log.info("The download failed (%s). Trying again in %.0f s", cause(error), seconds)
            sleep(seconds)
    return attempt()


def cause(error: OSError) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"HTTP {error.response.status_code}"
    return error.strerror or type(error).__name__


def _may_pass(error: requests.RequestException) -> bool:
    """A server that was never reached does not count: with no network, a run should carry on at once."""
    if error.response is not None:
        return error.response.status_code == 429 or error.response.status_code >= 500
    return any(isinstance(reason, ProtocolError | ReadTimeoutError) for reason in error.args)


def _retry_after(error: requests.RequestException) -> float:
    if error.response is not None:
        with suppress(InvalidHeader):
            return Retry().parse_retry_after(error.response.headers.get("Retry-After", "0"))
    return 0
