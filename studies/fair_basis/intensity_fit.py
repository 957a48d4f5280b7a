"""An issuer's intensity: given, or fitted to par CDS spreads."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tenorcube.models.cir import Cir
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import RunError, SettingError
from tenorcube.studies.fair_basis.closed_form import par_spread

_HIGHEST = {"start": 5.0, "level": 5.0, "speed": 20.0}
_USUAL_SPEED, _PULL = 0.5, 1e-3
"""A flat curve says nothing of the speed, so a factor of e from the usual one counts as a miss of 0.1%."""
_LARGEST_MISS = 0.3


@dataclass(frozen=True)
class Issuer:
    """What is known of an intensity. The parameters that `given` lacks are fitted."""

    given: Mapping[str, float]
    quotes: Mapping[float, float]
    """Par spreads, paid continuously, by ascending maturity."""

    def __post_init__(self) -> None:
        if not self.quotes and self._free:
            raise SettingError(
                "intensity", f"lacks {' and '.join(self._free)}. Give what it lacks, or CDS quotes to fit."
            )
        if "volatility" not in self.given:
            raise SettingError("intensity", "lacks volatility, which CDS quotes do not determine.")
        if self.quotes and not self._free:
            raise SettingError(
                "intensity", "is given in full, so the CDS quotes would go unused. Leave out start and level."
            )
        if len(self._free) - self._is_flat > len(self.quotes):
            raise SettingError("intensity", f"lacks speed, which takes {len(self._free)} CDS quotes to fit. Give it.")

    @property
    def _free(self) -> list[str]:
        return [name for name in _HIGHEST if name not in self.given]

    @property
    def _is_flat(self) -> bool:
        """One quote cannot tell the level from the start, so they are taken to be equal."""
        return len(self.quotes) == 1 and self._free[:2] == ["start", "level"]

    def spreads(self, process: Cir, rate: float, recovery: float) -> Floats:
        """The model's, at the quoted maturities."""
        return np.array([par_spread(process, rate, recovery, maturity) for maturity in self.quotes])

    def intensity(self, rate: float, recovery: float) -> Cir:
        """By least squares in the spreads, each relative to its quote."""
        if not self.quotes:
            return Cir(**self.given)
        from scipy.optimize import least_squares

        names, quoted = ["start"] if self._is_flat else self._free, np.array(list(self.quotes.values()))
        highest = np.array([_HIGHEST[name] for name in names])

        def process(values: Floats) -> Cir:
            tied = {"level": float(values[0])} if self._is_flat else {}
            return Cir(**self.given, **dict(zip(names, values.tolist(), strict=True)), **tied)

        def misses(values: Floats) -> Floats:
            tried = process(values)
            pull = _PULL * np.log(tried.speed / _USUAL_SPEED) if "speed" in names else 0.0
            return np.append(self.spreads(tried, rate, recovery) / quoted - 1, pull)

        first = {"start": quoted[0] / (1 - recovery), "level": quoted[-1] / (1 - recovery), "speed": _USUAL_SPEED}
        guess = np.minimum([first[name] for name in names], 0.9 * highest)
        found = least_squares(misses, guess, bounds=(0, highest), x_scale=guess, xtol=1e-12, gtol=1e-14)
        if not found.success:
            raise RunError("the fit of the intensity to the CDS quotes did not converge. Give its speed.")
        if (miss := np.sqrt(np.mean(found.fun[:-1] ** 2))) > _LARGEST_MISS:
            raise SettingError(
                "intensity",
                f"the best fit misses the CDS quotes by {miss:.0%} of their size. Check them and their unit, lower the "
                "volatility, or give only the quote nearest the bond's maturity.",
            )
        return process(found.x)
