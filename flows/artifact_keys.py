"""Keys for Prefect's artifacts, which may hold only a to z, digits and dashes.

Prefect takes artifacts with one key as versions of each other, and a_b, a-b and A-B would all be a-b. So each
artifact's description ends with its exact name, and a key stays with the name that had it first. Any other name, and
any name outside ASCII, has a hash of itself added.
"""

import hashlib
import re
from collections.abc import Mapping, Sequence

_OWNER = re.compile(r"\n\nSeries: `(.*)`\Z", re.DOTALL)


def signed(description: str, name: str) -> str:
    return f"{description}\n\nSeries: `{name}`"


def candidates(name: str) -> tuple[str, str]:
    """The plain key, and the one with a hash."""
    words = re.findall("[a-z0-9]+", name.lower())
    return "-".join(words), "-".join([*words, hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]])


def keys_for(names: Sequence[str], descriptions: Mapping[str, str | None]) -> dict[str, str]:
    """`descriptions` are those of the latest artifacts that the server has under any of the names' candidates."""
    owners = {key: match[1] for key, text in descriptions.items() if (match := _OWNER.search(text or ""))}
    keys = {}
    for name in names:
        plain, hashed = candidates(name)
        is_free = name.isascii() and hashed not in descriptions and owners.setdefault(plain, name) == name
        keys[name] = plain if is_free else hashed
    return keys
