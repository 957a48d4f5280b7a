"""Phrases that errors and findings share."""

from collections.abc import Iterable


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items for a message: all of them, or the first few and how many more."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def likelier_a_percentage(subject: str) -> str:
    """A warning of a rate that can be used, but is far too large to have been meant."""
    return f'{subject}. A bare 0.5 is 50%; write "0.5%" if that is meant.'
