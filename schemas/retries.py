"""How often, and after how long, a passing fault is tried again."""

import os

from tenorcube.schemas.errors import InputError

_VARIABLE, _USUAL = "TENORCUBE_RETRY_SECONDS", "5,20,60"


def retry_waits() -> tuple[float, ...]:
    """The seconds to wait before each further try."""
    text = os.environ.get(_VARIABLE, _USUAL)
    try:
        waits = tuple(float(part) for part in text.split(",") if part.strip())
    except ValueError:
        waits = (-1.0,)
    if not all(0 <= wait <= 86_400 for wait in waits):
        raise InputError(f'{_VARIABLE} is "{text}". Give the seconds to wait before each retry, such as "{_USUAL}".')
    return waits
