"""The swaptions and caps that a model is calibrated to, and the check of its fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.models.cap_quotes import NOT_POSITIVE, Cap, CapQuotes, cap_quotes
from tenorcube.models.model import RateModel
from tenorcube.models.swaption_quotes import Quote, SwaptionQuotes, describe_errors, quotes_to_fit, root_mean_square
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.scenarios.rate_models import Calibration


@dataclass(frozen=True)
class Targets:
    kinds: Sequence[SwaptionQuotes | CapQuotes]
    limit: float

    @classmethod
    def of(cls, settings: Calibration, market: Market, model: RateModel) -> Self:
        given, chosen, kinds = market.settings.market, settings.calibrate_to, list[SwaptionQuotes | CapQuotes]()
        if chosen == "swaptions" or (chosen is None and (given.swaption_vols or not given.cap_vols)):
            kinds.append(quotes_to_fit(market, model))
        if chosen == "caps" or (chosen is None and given.cap_vols):
            kinds.append(caps := cap_quotes(market, model))
            if bad := [maturity.label for (maturity, _), why in caps.unused.items() if why == NOT_POSITIVE]:
                raise InputError(
                    f"{caps.vols.file}: the {bad[0]} cap has {NOT_POSITIVE}. Use normal quotes, or shifted_black ones "
                    "with a larger shift."
                )
        targets = cls(kinds, settings.fit_limit)
        if not targets.quotes:
            reasons = "; ".join(dict.fromkeys(why for kind in kinds for why in kind.unused.values()))
            cause = f"no quote in {targets.files} can be used ({reasons}). Lengthen the horizon or shorten the step."
            raise SettingError("volatility", cause)
        return targets

    @property
    def quotes(self) -> list[Quote | Cap]:
        return [quote for kind in self.kinds for quote in kind.used]

    @property
    def files(self) -> str:
        return " and ".join(kind.vols.file for kind in self.kinds)

    def check_fit(self, model: RateModel, has_converged: bool, advice: str) -> None:
        errors = np.concatenate([kind.errors(model) for kind in self.kinds])
        if not has_converged or root_mean_square(errors) > self.limit:
            raise SettingError(
                "volatility",
                f"the calibration does not converge to the quotes in {self.files}: it misses them by "
                f"{describe_errors(self.quotes, errors)}. Check that quote and the grid's unit, or {advice}"
                + (
                    f", or accept the fit by raising max_fit_error from {self.limit * 100:g}%."
                    if has_converged
                    else "."
                ),
            )
