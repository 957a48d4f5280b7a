"""What Black's formula needs to value today's options: from the market's quotes, or from a model."""

from dataclasses import dataclass

import numpy as np

from tenorcube.market.cashflows import CAPLET, FX_OPTION, Cashflows, FixedFlows, Options
from tenorcube.market.conventions import accrual_per_year
from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import Portfolio
from tenorcube.market.volatilities import SwaptionVols
from tenorcube.models.black import NORMAL_LIMIT
from tenorcube.models.model import Model
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.valuation.path_options import option_dynamics

_TINY = 1e-150


@dataclass(frozen=True)
class Dynamics:
    """Each option's rate, plus its displacement, is lognormal with this variance at expiry."""

    displacement: Floats
    variance: Floats


def black_values(assets: Floats, strikes: Floats, signs: Floats, deviations: Floats) -> Floats:
    """The value of (sign × (asset - strike))⁺, given both present values and the deviation of their log ratio."""
    from scipy.special import ndtr

    d = np.log(np.maximum(assets, _TINY) / np.maximum(strikes, _TINY)) / np.maximum(deviations, _TINY) + deviations / 2
    priced = signs * (assets * ndtr(signs * d) - strikes * ndtr(signs * (d - deviations)))
    return np.asarray(np.maximum(priced, np.maximum(signs * (assets - strikes), 0.0)))


def model_dynamics(flows: Cashflows, model: Model) -> Dynamics:
    displacement, variance = option_dynamics(flows, model, np.zeros(1))
    return Dynamics(displacement, variance[0])


def quoted_dynamics(
    flows: Cashflows, market: Market, may_lack: bool = False, gearings: Floats | None = None
) -> Dynamics:
    """At the money, without a smile. Lacking quotes are a `SettingError` of `scenarios`, or a variance of NaN.

    `gearings` are those of the rows' floating legs, which scale a swaption's volatility.
    """
    options, terms = flows.options, flows.options.terms
    displacement, variance, faults = np.zeros(len(options)), np.full(len(options), np.nan), []
    scales = np.where(terms.kind == CAPLET, 1.0, 1.0 if gearings is None else gearings[terms.row])
    for place, currency in enumerate(flows.currencies):
        if (chosen := (terms.kind != FX_OPTION) & (terms.currency == place)).any():
            if (own := market.of(currency)).settings.market.swaption_vols is None:
                faults.append(_lacking(f"{own.table}.swaption_vols", "options"))
            else:
                displacement[chosen], variance[chosen] = _from_grid(options.where(chosen), scales[chosen], own)
    for both, numbers in _fx_options(flows).items():
        pair = next((pair for pair in market.pairs.values() if {pair.base, pair.quote} == set(both)), None)
        if pair is None:
            cause = f"options on {''.join(both)} need the correlations of a model, since no market quotes that pair."
            faults.append(SettingError("scenarios", f"is needed: {cause}"))
        elif pair.volatility is None:
            faults.append(_lacking(f"markets.{pair.currency}.fx.volatility", f"options on {pair.name}"))
        else:
            variance[numbers] = pair.volatility.variance(terms.expiry[numbers])
    if faults and not may_lack:
        raise faults[0]
    return Dynamics(displacement, variance)


def gearings_of(portfolio: Portfolio) -> Floats:
    return np.array([each.trade.gearing or 1.0 for each in portfolio.trades])


def _lacking(key: str, options: str) -> SettingError:
    return SettingError("scenarios", f"is needed, or {key}: the portfolio holds {options}, and they need volatilities.")


def _fx_options(flows: Cashflows) -> dict[tuple[str, str], Ints]:
    """Their numbers, by their foreign and domestic currencies."""
    options, terms = flows.options, flows.options.terms
    foreign = np.zeros(len(options), np.int64)
    foreign[options.assets.row] = options.assets.currency
    numbers = np.flatnonzero(terms.kind == FX_OPTION)
    pairs = np.array([foreign[numbers], terms.currency[numbers]]).T
    return {
        (flows.currencies[pair[0]], flows.currencies[pair[1]]): numbers[(pairs == pair).all(axis=1)]
        for pair in np.unique(pairs, axis=0)
    }


def _from_grid(options: Options, gearings: Floats, market: Market) -> tuple[Floats, Floats]:
    """A quote is for the index's own rate. A spread displaces an option's rate, and gearing scales it."""
    vols, discount, terms, coupons = market.swaption_vols, market.discount.discount, options.terms, options.floating

    def values(flows: FixedFlows) -> Floats:
        return np.bincount(flows.row, flows.amount * discount(flows.time), len(options)).astype(float)

    annuities, first, last = values(options.annuity), np.full(len(options), np.inf), np.zeros(len(options))
    expected = coupons.notional * (coupons.growth(discount) - 1)
    rates, spreads = values(FixedFlows(coupons.row, coupons.payment, expected)) / annuities, values(options.assets)
    np.minimum.at(first, coupons.row, coupons.start)
    np.maximum.at(last, coupons.row, coupons.end)
    volatilities, shares = _interpolated(vols, terms.expiry, last - first), _unfixed_shares(options, market)
    if vols.quote == "normal":
        forwards = rates + spreads / annuities + NORMAL_LIMIT
        return np.full(len(options), NORMAL_LIMIT), (
            gearings * volatilities * shares / forwards
        ) ** 2 * terms.variance_time
    for option in np.flatnonzero(rates + gearings * vols.shift <= 0)[:1]:
        raise InputError(
            f"{vols.file}: a {vols.quote} volatility cannot price the forward of {rates[option]:.3%} that fixes in "
            f"{terms.expiry[option]:.2f} years. Use normal quotes, or shifted ones with a larger shift."
        )
    return gearings * vols.shift - spreads / annuities, (volatilities * shares) ** 2 * terms.variance_time


def _unfixed_shares(options: Options, market: Market) -> Floats:
    """How far an option's rate moves with the rates still to fix: less than one only in a running overnight period."""
    terms, coupons, annuity = options.terms, options.floating, options.annuity
    is_running = (terms.kind == CAPLET) & (terms.compounding > 0) & (terms.expiry - terms.compounding < 1 / 52)
    accruals = (coupons.end - coupons.start) * accrual_per_year(market.conventions("overnight").float_day_count)
    unfixed = np.bincount(coupons.row, np.abs(coupons.notional) * accruals, len(options))
    return np.where(is_running, np.minimum(unfixed / np.bincount(annuity.row, annuity.amount, len(options)), 1.0), 1.0)


def _interpolated(vols: SwaptionVols, expiries: Floats, tenors: Floats) -> Floats:
    """As `SwaptionVols.at`, for many options."""
    quoted = np.array([tenor.years for tenor in vols.tenors])
    rows = {e.years: row for e, row in zip(vols.expiries, vols.values, strict=True) if not np.isnan(row).all()}
    found = np.zeros(len(expiries))
    for row, unit in zip(rows.values(), np.eye(len(rows)), strict=True):
        found += np.interp(expiries, list(rows), unit) * np.interp(tenors, quoted[~np.isnan(row)], row[~np.isnan(row)])
    return found
