"""What a model in one currency, and its paths, answer when asked for a currency."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError


def not_simulated(currency: str, simulated: tuple[str, ...]) -> SettingError:
    return SettingError(
        "scenarios",
        f"rates in {currency} are needed, but the set simulates only {', '.join(simulated) or 'one currency'}. "
        f'Give it a model for them, such as currencies.{currency} = {{ model = "hull_white", speed = 0.03, '
        'volatility = "1%" }.',
    )


@dataclass(frozen=True)
class OneCurrency:
    currency: str = field(default="", kw_only=True)

    def of(self, currency: str) -> Self:
        if currency not in ("", self.currency):
            raise not_simulated(currency, (self.currency,))
        return self

    def spot(self, currency: str) -> float:
        self.of(currency)
        return 1.0

    def fx_variance(self, first: str, second: str, expiries: Floats, payments: Floats, times: Floats) -> Floats:
        self.of(first).of(second)
        return np.zeros((len(expiries), len(times)))


class OneCurrencyPaths:
    @property
    def _owner(self) -> tuple[OneCurrency, int]:
        """The model, and the number of paths."""
        raise NotImplementedError

    def of(self, currency: str) -> Self:
        self._owner[0].of(currency)
        return self

    def fx_at(self, currency: str, times: Floats) -> Floats:
        model, paths = self._owner
        return np.full((len(times), paths), model.spot(currency))
