"""Swaptions on each day of a history of curves and volatilities (Figure 9 of Bouyé and Wang)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from tenorcube.market.histories import History
from tenorcube.market.inputs import Market
from tenorcube.market.volatilities import POSSIBLE
from tenorcube.readers.volatility_files import swaption_named
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.collars import Settings, VolatilityHistory
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed
from tenorcube.studies.collars.swaptions import Swaption, displacement_of, matching_deviation, name_of
from tenorcube.valuation.option_strips import Underlying
from tenorcube.valuation.past_curves import PastCurves

_KEY = "volatilities.history"


@dataclass(frozen=True)
class Past:
    swaptions: Sequence[Swaption] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def past_swaptions(settings: Settings, market: Market, today: Sequence[Swaption]) -> Past:
    """`today` gives the volatilities, if no history does."""
    if settings.history is None:
        return Past()
    expiries, tenors, displacement = settings.expiries, settings.tenors, displacement_of(settings)
    needed = min(*expiries, *tenors).years, max(expiries).years + max(tenors).years
    curves = PastCurves.read(market, settings.history, settings.window, needed, any_currency=not today)
    notes, warnings = [curves.zeros.describe()], list(curves.warnings)
    if settings.volatilities is None:
        warning = (
            "There is no history of volatilities, so today's are held on every day: the past strikes show only what "
            "the curves did. Set volatilities to see the strikes that could have been traded."
        )
        return Past([_at_todays_volatility(swaption, curves) for swaption in today], notes, [*warnings, warning])
    history = market.history(settings.volatilities.history, _KEY)
    found = [_quoted(*cell, curves, history, settings.volatilities, displacement) for cell in product(expiries, tenors)]
    if lost := [f"{missing:,} for {own}" for own in found if (missing := len(curves.days) - len(own.days))]:
        warnings.append(
            f"Days left out of the past strikes for lack of a volatility: {listed(lost)}. Add their quotes to "
            f"histories.{history.name}.files, or let histories.{history.name}.clean fill short gaps."
        )
    return Past(found, notes, warnings)


def _at_todays_volatility(today: Swaption, curves: PastCurves) -> Swaption:
    expiry, tenor, displacement = today.expiry, today.tenor, today.rates.displacement
    floating, annuity = curves.legs(expiry.years, tenor.years)
    if (lowest := floating / annuity).min() <= -displacement[0]:
        cause = f"the {today} forward falls to {lowest.min():.3%} on {curves.days[lowest.argmin()]:%Y-%m-%d}."
        raise SettingError("displacement", f'{cause} Set it well above {-lowest.min():.2%}, or to "normal".')
    deviation = np.full((1, len(curves.days)), today.rates.deviation.item())
    rates = Underlying(floating[None], annuity[None], displacement, deviation)
    return Swaption(expiry, tenor, today.time, curves.days, curves.par_rate(tenor.years), rates)


def _quoted(
    expiry: Period, tenor: Period, curves: PastCurves, history: History, given: VolatilityHistory, displacement: float
) -> Swaption:
    """On the days that have both a curve and a quote: neither is carried over from another day."""
    name = name_of(expiry, tenor)
    columns = [title for title in history.quotes.columns if swaption_named(title) == (expiry, tenor)]
    if len(columns) != 1:
        cause = f'"{history.name}" needs one column for {name}. It has: {listed(history.quotes.columns)}.'
        raise SettingError(_KEY, f"{cause} Its setting columns can rename one.")
    quotes = history.quotes[columns[0]].reindex(curves.days)
    known = quotes.notna().to_numpy()
    days, volatility, (low, high) = curves.days[known], quotes.to_numpy()[known], POSSIBLE[given.quote]
    if days.empty:
        raise SettingError(
            _KEY, f'"{history.name}" quotes {name} on no day on which "{curves.zeros.name}" has a curve.'
        )

    def place(index: int) -> str:
        return f"{name} on {days[index]:%Y-%m-%d}"

    if (faults := np.flatnonzero((volatility < low) | (volatility > high))).size:
        cause = f"{volatility[faults[0]]:.4%}, for {place(faults[0])}, cannot be a {given.quote} volatility."
        raise SettingError(_KEY, f"{cause} Check quote, and histories.{history.name}.unit.")
    floating, annuity = (leg[None, known] for leg in curves.legs(expiry.years, tenor.years))
    shift = None if given.quote == "normal" else given.shift or 0.0
    quoted = volatility * np.sqrt(expiry.years)
    deviation = matching_deviation((floating / annuity)[0], quoted, shift, displacement, place)
    rates = Underlying(floating, annuity, np.array([displacement]), deviation[None])
    return Swaption(expiry, tenor, expiry.years, days, curves.par_rate(tenor.years)[known], rates)
