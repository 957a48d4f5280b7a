"""Trying a download again, if its fault may pass."""

import errno
import logging
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import TypeVar

from tenorcube.schemas.errors import InputError, RunError
from tenorcube.schemas.file_format import without_credentials
from tenorcube.schemas.retries import retry_waits

Fetched = TypeVar("Fetched")

_LONGEST_ASKED_SECONDS = 900
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524)
_PASSING_NUMBERS = (errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTUNREACH, socket.EAI_AGAIN)
# By name, since the classes of Python, botocore and aiohttp have no common base, and the last two may be absent.
_PASSING_KINDS = {
    "ConnectionError", "TimeoutError", "IncompleteRead", "BadStatusLine", "SSLEOFError",
    "HTTPClientError", "ClientConnectionError", "ClientPayloadError", "IncompleteReadError",
}  # fmt: skip


def with_retries(url: str, download: Callable[[], Fetched]) -> Fetched:
    """A refusal is an `InputError`. A fault that outlasts the waits is a `RunError`, as the input may be sound."""
    waits, tries = retry_waits(), 0
    while True:
        try:
            return download()
        except InputError:
            raise
        except Exception as error:  # Each protocol has errors of its own, and any of them may quote the URL.
            message, may_pass, asked = _described(url, error), _may_pass(error), _retry_after(error)
        if not may_pass:
            raise InputError(message)
        if tries == len(waits):
            raise RunError(f"{message} It was tried {tries + 1} times." if tries else message)
        if asked > max(_LONGEST_ASKED_SECONDS, *waits):
            raise RunError(f"{message} The server asks for a wait of {asked / 60:,.0f} minutes.")
        seconds, tries = max(waits[tries], asked), tries + 1
        logging.getLogger(__name__).warning("%s Trying again in %.0f s.", message, seconds)
        time.sleep(seconds)


def _described(url: str, error: Exception) -> str:
    name = without_credentials(url)
    cause = str(getattr(error, "reason", "")) or (str(error) if name == url else "")
    status = f"HTTP {code}" if isinstance(code := getattr(error, "code", None), int) else type(error).__name__
    return f"{name}: cannot be read: {status}{': ' if cause else ''}{cause.rstrip('.')}."


def _may_pass(error: BaseException) -> bool:
    if isinstance(status := getattr(error, "code", None), int):
        return status in _PASSING_STATUSES
    if isinstance(response := getattr(error, "response", None), dict):  # botocore's.
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode") in _PASSING_STATUSES
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if "SSLError" in kinds and "SSLEOFError" not in kinds:
        return False
    if kinds & _PASSING_KINDS or getattr(error, "errno", None) in _PASSING_NUMBERS:
        return True
    cause = getattr(error, "reason", None) or error.__cause__
    return isinstance(cause, BaseException) and _may_pass(cause)


def _retry_after(error: Exception) -> float:
    """The seconds that the header asks for, as a number or a date; zero if it is absent or is neither."""
    text = (getattr(error, "headers", None) or {}).get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(text)
        return max(float(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) - time.time(), 0.0)
    return 0.0
