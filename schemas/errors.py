"""The two ways in which a run fails."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A run file, or a file that it names, cannot be used. The message says where and why."""


class RunError(RuntimeError):
    """The input was good, but the run could not be completed."""


class TransientError(RunError):
    """A store, a worker or a scheduler failed in a way that may pass, so the work is worth another try."""


class SettingError(InputError):
    """A fault in one table of the run file, raised by code that does not know that table's name.

    `key` is relative to the table, and may be empty. `SettingError.within` gives the full place.
    """

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause

    def within(self, file: str, table: str) -> InputError:
        place = ".".join(part for part in (table, self.key) if part)
        return InputError(f"{file}: {place}: {self.cause}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them all."""
    known = sorted(choices)
    if nearest := get_close_matches(word, known, n=1) or get_close_matches(word.lower(), known, n=1):
        return f'Did you mean "{nearest[0]}"?'
    return f"Choose from: {', '.join(known)}." if known else "There is none to choose from."
