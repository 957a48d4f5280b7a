"""How long work tells whoever is watching."""

from collections.abc import Callable
from typing import Protocol


class Progress(Protocol):
    def start(self, label: str, total: int) -> Callable[[], None]:
        """Begin a piece of work. Call the result as each of its `total` parts is done."""

    def say(self, text: str) -> None: ...


class Silent:
    def start(self, label: str, total: int) -> Callable[[], None]:
        return lambda: None

    def say(self, text: str) -> None:
        pass
