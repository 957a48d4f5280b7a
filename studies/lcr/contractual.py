"""What derivatives pay in the next days, at the forward rates, with options that are in the money exercised."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tenorcube.market.business_days import as_dates, as_days
from tenorcube.market.cashflows import CAPLET, CASH_SWAPTION, FixedFlows, FloatingCoupons, Options
from tenorcube.market.portfolio import Portfolio
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.today import Today


def contractual_flows(portfolio: Portfolio, today: Today, days: int) -> pd.DataFrame:
    """Each trade's net payment by day and currency, positive if received. `amount` is at today's exchange rate."""
    flows, context = portfolio.by_trade, portfolio.context
    end, names = context.times[context.today + days] + SAME_TIME, flows.currencies
    terms = flows.options.terms
    options = flows.options.where((terms.expiry <= end) & (terms.kind != CAPLET))
    paid = FixedFlows.joined([*_scheduled(portfolio, context.today + days), _exercised(options, names, today)])
    paid = paid.where((paid.time <= end) & (portfolio.rows[paid.row] >= 0) & (paid.amount != 0))
    following = context.today + 1 + np.searchsorted(context.times[context.today + 1 :], paid.time - SAME_TIME)
    columns = {
        "netting_set": np.array(portfolio.netting_sets, object)[portfolio.rows[paid.row]],
        "id": np.array(flows.names, object)[paid.row],
        "date": as_dates(following),
        "currency": np.array(names, object)[paid.currency],
        "amount_in_currency": paid.amount,
        "amount": paid.amount * np.array([today(name)[1] for name in names])[paid.currency],
    }
    return pd.DataFrame(columns).groupby(list(columns)[:4], as_index=False).sum()


def _scheduled(portfolio: Portfolio, last_day: int) -> Iterator[FixedFlows]:
    """Coupons, caplets, principal and fees. `Cashflows` would not do: some of its flows only stand for a risk."""
    context = portfolio.context
    for frame in portfolio.coupons.frames(context):
        days = as_days(frame.payment.to_numpy())
        rows = frame[is_due := (days <= last_day) & (frame.kind != "underlying").to_numpy()]
        currencies = pd.Index(context.currencies).get_indexer(rows.currency)
        yield FixedFlows(rows.trade.to_numpy(), context.times[days[is_due]], rows.amount.to_numpy(), currencies)


def _expected(coupons: FloatingCoupons, currencies: tuple[str, ...], today: Today) -> FixedFlows:
    amounts = np.zeros(len(coupons))
    for place in np.unique(coupons.currency).tolist():
        own = coupons.currency == place
        amounts[own] = coupons.notional[own] * (coupons.where(own).growth(today(currencies[place])[0]) - 1)
    return FixedFlows(coupons.row, coupons.payment, amounts, coupons.currency)


def _prices(flows: FixedFlows, currencies: tuple[str, ...], today: Today) -> Floats:
    """Of one unit of each flow, in the reporting currency."""
    prices = np.zeros(len(flows))
    for place in np.unique(flows.currency).tolist():
        own, (discount, spot) = flows.currency == place, today(currencies[place])
        prices[own] = spot * discount(flows.time[own])
    return prices


def _exercised(options: Options, currencies: tuple[str, ...], today: Today) -> FixedFlows:
    """The underlying's flows, by trade; or for a swaption that settles in cash, their value when it does."""
    terms, annuity = options.terms, options.annuity
    struck = replace(annuity, amount=-terms.strike[annuity.row] * annuity.amount)
    legs = FixedFlows.joined([_expected(options.floating, currencies, today), options.assets, struck])
    values = np.bincount(legs.row, legs.amount * _prices(legs, currencies, today), len(options)).astype(float)
    held, in_cash = terms.position * terms.sign * (terms.sign * values > 0), terms.kind == CASH_SWAPTION
    settled = FixedFlows(np.arange(len(options)), terms.payment, values, terms.currency).where(in_cash)
    settled = replace(settled, amount=settled.amount / _prices(settled, currencies, today))
    paid = FixedFlows.joined([legs.where(~in_cash[legs.row]), settled])
    return replace(paid, row=terms.row[paid.row], amount=held[paid.row] * paid.amount)
