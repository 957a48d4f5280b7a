"""Keeping credentials out of all that is shown or written."""

import os
import re
import traceback
from typing import Any

from tenorcube.schemas.errors import InputError, RunError
from tenorcube.schemas.file_format import without_credentials

_URL = re.compile(r"\b[a-zA-Z][\w+.-]*://[^\s'\"<>]*[^\s'\"<>.,:;)]")
_SECRET_NAME = re.compile(r"(SECRET|PASSWORD|TOKEN|AUTH_STRING|ACCESS_KEY|ACCESS_KEY_ID|API_KEY|ACCOUNT_KEY|S3_KEY)$")
_SHORTEST_SECRET = 8
"""A shorter value, such as "test", would be found in ordinary words."""


def redacted(text: str) -> str:
    """A message without the logins and keys of its URLs, and without the secrets that the environment holds."""
    for name, value in list(os.environ.items()):
        if len(value) >= _SHORTEST_SECRET and _SECRET_NAME.search(name):
            text = text.replace(value, "***")
    return _URL.sub(lambda url: without_credentials(url[0]) if set("@?") & set(url[0]) else url[0], text)


def redacted_settings(settings: Any) -> Any:
    """Nested settings, with each URL among them stripped of its credentials."""
    if isinstance(settings, dict):
        return {key: redacted_settings(value) for key, value in settings.items()}
    if isinstance(settings, list | tuple):
        return [redacted_settings(value) for value in settings]
    return without_credentials(settings) if isinstance(settings, str) else settings


def cause_of(error: BaseException) -> str:
    """What a person is told of an error."""
    return redacted(str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}")


def fit_to_log(error: Exception) -> Exception:
    """The error itself, unless its traceback would show a credential: then one that says the same without it."""
    shown = "".join(traceback.format_exception(error))
    if redacted(shown) == shown:
        return error
    kind = InputError if isinstance(error, InputError) else type(error) if isinstance(error, RunError) else RunError
    return kind(cause_of(error))
