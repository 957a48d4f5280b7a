"""The portfolio's own sensitivities, trade by trade, as the rows of a CRIF."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from tenorcube.market.cashflows import FX_OPTION, Cashflows
from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import Portfolio
from tenorcube.market.shifts import BASIS_POINT, Shifts, ZeroShift
from tenorcube.models.model import Model
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.simm import RATES_FX, TENOR_YEARS, TENORS, RiskType, Sensitivity
from tenorcube.studies.simm.par_rates import PAYMENTS, jacobians, tenor_shares
from tenorcube.valuation.today import TodaysBook
from tenorcube.valuation.today_options import gearings_of

COLUMNS = [field.name for field in fields(Sensitivity)]

_STEP = 0.1
"""Of a basis point or a percent: the half-width of the central differences."""
_BY_TENOR = ZeroShift(TENOR_YEARS, _STEP * BASIS_POINT * np.hstack([np.eye(len(TENORS)), -np.eye(len(TENORS))]))
_ROUNDING = 1e-13
"""A sensitivity below this share of its trade's notional is left out."""
_Risk = tuple[RiskType, str, str, Sequence[str], Floats]
"""Risk type, qualifier, sub-curve and tenors; and the amounts, (trade, tenor)."""


def own_sensitivities(portfolio: Portfolio, chosen: Bools, market: Market, model: Model | None) -> pd.DataFrame:
    """Of the `chosen` trades, with the `COLUMNS`."""
    trades = [each for each, is_chosen in zip(portfolio.trades, chosen, strict=True) if is_chosen]
    ids = np.array([each.trade.id for each in trades], object)
    flows = portfolio.by_trade.regrouped(ids.tolist(), np.where(chosen, np.cumsum(chosen) - 1, -1))
    book = TodaysBook.on_market(flows, market, model, gearings_of(portfolio)[chosen])
    is_cross = np.array([len(set(each.currencies)) > 1 for each in trades])
    risks = [risk for currency in book.currencies for risk in _deltas(book, currency, is_cross, market)]
    sets = np.array([each.trade.netting_set for each in trades], object)
    least, parts = _ROUNDING * np.array([each.notional for each in trades])[:, None], []
    for risk_type, qualifier, sub_curve, tenors, amounts in [*risks, *_vegas(book, flows, market)]:
        trade, tenor = np.nonzero(np.abs(amounts) > least)
        columns = (
            sets[trade],
            ids[trade],
            risk_type,
            qualifier,
            np.array(tenors)[tenor],
            sub_curve,
            amounts[trade, tenor],
        )
        parts.append(pd.DataFrame(dict(zip(COLUMNS, (*columns, RATES_FX), strict=True))))
    return pd.concat(parts).sort_values(["netting_set", "trade"], kind="stable", ignore_index=True)


def _deltas(book: TodaysBook, currency: str, is_cross: Bools, market: Market) -> Iterator[_Risk]:
    own, cases = market.of(currency), 2 * len(TENORS)

    def to_par(zero_deltas: Floats, name: str) -> Floats:
        bonds = own.curves[name].curve.discount(PAYMENTS)[:, None]
        return np.asarray(np.linalg.solve(jacobians(bonds)[:, :, 0].T, zero_deltas.T).T, float)

    def of_spreads(*names: str) -> Floats:
        return _slopes(book, Shifts(cases, spreads={(currency, name): _BY_TENOR for name in names}))

    whole = _slopes(book, Shifts(cases, {currency: _BY_TENOR}))
    of_discount = whole
    for name in own.curves.sources:
        if name != own.curves.own_discount:
            of_discount = of_discount - (projected := of_spreads(name))
            yield "Risk_IRCurve", currency, _sub_curve(name, own), TENORS, to_par(projected, name)
    name = own.curves.own_discount
    yield "Risk_IRCurve", currency, _sub_curve(name, own), TENORS, to_par(of_discount, own.curves.discount)
    if currency != "USD" and is_cross.any():
        # The basis is quoted on the leg that is not in dollars. It moves that leg's discounting, and no forward rate.
        basis = to_par(whole - of_spreads(*book.curves), own.curves.discount).sum(axis=1) * is_cross
        yield "Risk_XCcyBasis", currency, "", [""], basis[:, None]
    if currency != market.currency:
        moves = np.log1p(0.01 * _STEP * np.array([1.0, -1.0]))
        yield "Risk_FX", currency, "", [""], _slopes(book, Shifts(2, spots={currency: moves}))


def _slopes(book: TodaysBook, shifts: Shifts) -> Floats:
    """From cases that are the moves up, and then the same moves down."""
    up, down = np.split(book.changes(shifts), 2, axis=1)
    return np.asarray((up - down) / (2 * _STEP))


def _sub_curve(name: str, market: Market) -> str:
    """CRIF calls every term rate Libor."""
    if market.curves.index_kind(name) == "overnight":
        return "OIS"
    index = market.indices.resolve(name, market.currency) if name in market.curves.indices else None
    tenor = (index.tenor if index else None) or market.conventions("term").float_frequency
    return f"Libor{round(12 * tenor.years)}m"


def _vegas(book: TodaysBook, flows: Cashflows, market: Market) -> Iterator[_Risk]:
    """Volatility × vega is the same whether the volatility is normal or lognormal, to first order."""
    options, terms = flows.options, flows.options.terms
    prices, names = np.concatenate([assets.prices for assets in book.assets]), (market.currency, *flows.currencies[1:])
    assets, strikes = (np.maximum(legs @ prices, 1e-150) for legs in (book.displaced_legs, book.strike_legs))
    deviations = np.maximum(book.deviations, 1e-100)
    d = np.clip(np.log(assets / strikes) / deviations + deviations / 2, -40, 40)
    per_deviation = terms.position * assets * np.exp(-(d**2) / 2) / np.sqrt(2 * np.pi)
    is_fx, foreign = terms.kind == FX_OPTION, np.full(len(terms), -1)
    foreign[options.assets.row] = options.assets.currency
    foreign[~is_fx] = -1
    vegas = per_deviation * np.where(is_fx, 0.01 * np.sqrt(np.maximum(terms.expiry, SAME_TIME)), book.deviations)
    by_tenor = (vegas * tenor_shares(terms.expiry)).T
    for first, second in sorted(set(zip(foreign.tolist(), terms.currency.tolist(), strict=True))):
        own, amounts = (foreign == first) & (terms.currency == second), np.zeros((len(flows.names), len(TENORS)))
        np.add.at(amounts, terms.row[own], by_tenor[own])
        if first < 0:
            yield "Risk_IRVol", names[second], "", TENORS, amounts
        else:
            yield "Risk_FXVol", names[first] + names[second], "", TENORS, amounts
