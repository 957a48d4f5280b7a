"""Today's swaptions, on real dates, from the market's curves and volatilities."""

from itertools import product

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import flows_of
from tenorcube.models.swaption_quotes import instrument
from tenorcube.schemas.studies.collars import Settings
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed
from tenorcube.studies.collars.swaptions import Swaption, displacement_of, matching_deviation, name_of
from tenorcube.valuation.option_strips import Underlying

_OVERRUN = 0.1
"""Years by which a swap's real dates may pass the curve's last pillar without a warning."""


def todays_swaptions(settings: Settings, market: Market) -> list[Swaption]:
    return [_swaption(*cell, displacement_of(settings), market) for cell in product(settings.expiries, settings.tenors)]


def _swaption(expiry: Period, tenor: Period, displacement: float, market: Market) -> Swaption:
    discount, vols = market.discount.discount, market.swaption_vols
    time, legs = instrument(expiry, tenor, market)
    floating, annuity = (np.array([[leg @ discount(legs.maturities)]]) for leg in (legs.floating, legs.annuity))
    quoted = np.array([vols.at(expiry.years, tenor.years) * np.sqrt(time)])
    shift, place = None if vols.quote == "normal" else vols.shift, f"{name_of(expiry, tenor)} in {vols.file}"
    deviation = matching_deviation((floating / annuity)[0], quoted, shift, displacement, lambda _: place)

    terms = {"type": "swap", "direction": "pay", "notional": 1.0, "rate": "par", "maturity": tenor}
    (swap,), _ = flows_of([Trade.model_validate({"id": "", "netting_set": "quotes", **terms})], market.trade_context)
    rates = Underlying(floating, annuity, np.array([displacement]), deviation[None])
    return Swaption(expiry, tenor, time, pd.DatetimeIndex([market.as_of]), np.array([swap.rate]), rates)


def extrapolation_warnings(swaptions: list[Swaption], market: Market) -> list[str]:
    vols, end = market.swaption_vols, min(market.projection.times[-1], market.discount.times[-1])
    quoted, outside = ~np.isnan(vols.values), []
    for swaption in swaptions:
        has_shorter, has_longer = (
            (quoted & np.array([sign * tenor.years >= sign * swaption.tenor.years for tenor in vols.tenors])).any(
                axis=1
            )
            for sign in (-1, 1)
        )
        expiries = [expiry for expiry, spans in zip(vols.expiries, has_shorter & has_longer, strict=True) if spans]
        if not expiries or not expiries[0].years <= swaption.expiry.years <= expiries[-1].years:
            outside.append(str(swaption))
    beyond = [str(own) for own in swaptions if own.expiry.years + own.tenor.years > end + _OVERRUN]
    found = {
        f"Outside the quotes in {vols.file}, the nearest volatility is taken": outside,
        f"Beyond its last quote, at {end:.0f} years, the curve is extended at a flat forward rate": beyond,
    }
    return [f"{text}: {listed(names)}." for text, names in found.items() if names]
