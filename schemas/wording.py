"""Phrases that errors and findings share."""

from collections.abc import Iterable


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items for a message: all of them, or the first few and how many more."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
