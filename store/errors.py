"""The faults of disks and object stores, told apart by whether waiting may mend them."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from tenorcube.schemas.credentials import redacted
from tenorcube.schemas.errors import RunError, TransientError

_FULL = (errno.ENOSPC, errno.EDQUOT)
_LASTING = (errno.EROFS, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.EFBIG, errno.ENAMETOOLONG, errno.EINVAL)
_NO_LOGIN = ("NoCredentialsError", "PartialCredentialsError", "ProfileNotFound", "ParamValidationError")


class StoreRefuses(RunError):
    """The store is there to be asked, and the answer is no."""


@contextmanager
def explained(url: str, action: Literal["read", "written", "removed"]) -> Iterator[None]:
    try:
        yield
    except (RunError, MemoryError):
        raise
    except Exception as error:  # Each protocol's client has errors of its own.
        if isinstance(error, FileNotFoundError) and action != "written":
            raise
        number = getattr(error, "errno", None)
        cause = redacted(getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")
        message = f"{url} cannot be {action}: {cause}."
        if number in _FULL:
            raise RunError(
                f"The store's disk is full. {message} Stored blocks are kept: make room, and run the same command."
            ) from None
        is_refusal = isinstance(error, PermissionError | FileNotFoundError) or type(error).__name__ in _NO_LOGIN
        if is_refusal or number in _LASTING:
            raise StoreRefuses(message) from None
        raise TransientError(f"The store does not answer. {message}") from None
