"""What derivatives pay in the next days, at the forward rates, with options that are in the money exercised."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tenorcube.market.business_days import as_dates, as_days
from tenorcube.market.cashflows import CAPLET, CASH_SWAPTION, FixedFlows, FloatingCoupons, Options
from tenorcube.market.portfolio import Portfolio
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.valuation.today import Today


def contractual_flows(portfolio: Portfolio, today: Today, days: int) -> pd.DataFrame:
    """Each trade's net payment by day and currency, positive if received. `amount` is at today's exchange rate."""
    flows, context = portfolio.by_trade, portfolio.context
    end, names = context.times[context.today + days] + SAME_TIME, flows.currencies
    terms = flows.options.terms
    options = flows.options.where((terms.expiry <= end) & (terms.kind != CAPLET))
    exercised = _exercised(options, names, today)
    parts = [*_scheduled(portfolio, context.today + days), (exercised, _days_at(exercised.time, portfolio))]
    paid, paid_on = FixedFlows.joined([part for part, _ in parts]), np.concatenate([on for _, on in parts])
    is_due = (paid_on <= context.today + days) & (portfolio.rows[paid.row] >= 0) & (paid.amount != 0)
    paid = paid.where(is_due)
    columns = {
        "netting_set": np.array(portfolio.netting_sets, object)[portfolio.rows[paid.row]],
        "id": np.array(flows.names, object)[paid.row],
        "date": as_dates(paid_on[is_due]),
        "currency": np.array(names, object)[paid.currency],
        "amount_in_currency": paid.amount,
        "amount": paid.amount * np.array([today(name)[1] for name in names])[paid.currency],
    }
    return pd.DataFrame(columns).groupby(list(columns)[:4], as_index=False).sum()


def _days_at(times: Floats, portfolio: Portfolio) -> Ints:
    """On 30/360 a 31st has the time of the day before or after it, which is the likelier day of payment."""
    context = portfolio.context
    days = context.today + np.searchsorted(context.times[context.today + 1 :], times + SAME_TIME)
    is_31st = pd.DatetimeIndex(as_dates(days)).day == 31
    return np.asarray(days - (is_31st & (context.times[days - 1] == context.times[days])))


def _scheduled(portfolio: Portfolio, last_day: int) -> Iterator[tuple[FixedFlows, Ints]]:
    """Coupons, caplets, principal and fees, with their days. Some flows of `Cashflows` only stand for a risk."""
    context = portfolio.context
    for frame in portfolio.coupons.frames(context):
        days = as_days(frame.payment.to_numpy())
        rows = frame[is_due := (days <= last_day) & (frame.kind != "underlying").to_numpy()]
        currencies = pd.Index(context.currencies).get_indexer(rows.currency)
        due = days[is_due]
        yield FixedFlows(rows.trade.to_numpy(), context.times[due], rows.amount.to_numpy(), currencies), due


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
