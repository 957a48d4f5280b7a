"""What is still to be paid and received: trade by trade, and day by day."""

import numpy as np
import pandas as pd

from tenorcube.market.business_days import as_dates
from tenorcube.market.forward_rates import payoffs
from tenorcube.market.portfolio import Portfolio
from tenorcube.schemas.arrays import Bools
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.studies.valuation import Settings
from tenorcube.studies.sections import Section

MOST_ROWS = 200_000
_MONEY = "amount", "present_value", "received", "paid", "net"


def listed_trades(settings: Settings, portfolio: Portfolio) -> Bools:
    """Those whose cash flows are listed."""
    ids, choice = portfolio.coupons.ids, settings.cash_flows
    if isinstance(choice, list):
        for unknown in sorted(set(choice) - set(ids)):
            hint = suggestion(unknown, ids) if len(ids) <= 30 else ""
            raise SettingError("cash_flows", f'"{unknown}" is not the id of a live trade. {hint}'.strip())
        return np.asarray(pd.Index(ids).isin(choice))
    return np.full(len(ids), _rows(portfolio) <= MOST_ROWS if choice is None else choice)


def cash_flow_section(settings: Settings, portfolio: Portfolio) -> Section:
    chosen, notes = listed_trades(settings, portfolio), []
    tables = {"cash_flows": flows} if chosen.any() and (flows := _by_trade(portfolio, chosen)) is not None else {}
    if settings.cash_flows is None and not chosen.any():
        notes.append(
            f"The {_rows(portfolio):,} cash flows are not listed trade by trade. Set cash_flows to the ids of some "
            "trades, or to true for all."
        )
    return Section(tables=tables | {"payments": _by_day(portfolio)}, notes=notes, scales=dict.fromkeys(_MONEY, "money"))


def _rows(portfolio: Portfolio) -> int:
    return sum(len(legs.leg) for legs in portfolio.coupons.legs) + len(portfolio.coupons.payments.day)


def _by_trade(portfolio: Portfolio, chosen: Bools) -> pd.DataFrame | None:
    context = portfolio.context
    parts = [part[chosen[part.trade]] for part in portfolio.coupons.frames(context)]
    if not any(map(len, parts)):
        return None
    table = pd.concat(parts).sort_values(["trade", "payment", "side"], kind="stable", ignore_index=True)
    table.insert(0, "id", np.array(portfolio.coupons.ids, object)[table.pop("trade")])
    table.insert(1, "payment", table.pop("payment"))
    if not all(map(context.has_curve, context.currencies)):
        # Only a model has a curve, and these amounts are projected on the market's.
        table.loc[~table.is_fixed, ["rate", "amount"]] = np.nan
        table["discount"] = np.nan
    spots = table.currency.map({currency: context.spot(currency) for currency in context.currencies})
    table["present_value"] = table.amount * table.discount * spots
    return table.rename(columns={"notional": "notional_in_currency"})


def _by_day(portfolio: Portfolio) -> pd.DataFrame:
    """In each currency. Options on coupons pay what they would at the forward rates; other options, nothing."""
    coupons, context = portfolio.coupons, portfolio.context
    totals = np.zeros((2, len(context.currencies), len(context.times)))
    paid = coupons.payments
    np.add.at(totals, ((paid.amount < 0).astype(int), paid.currency, paid.day), np.abs(paid.amount))
    for legs, rates in coupons.rates(context):
        if legs.terms.payoff != "swaption":
            amounts, place = payoffs(legs, rates), context.currencies.index(legs.terms.currency)
            if rates and not context.has_curve(legs.terms.currency):
                amounts[rates.is_open] = np.nan
            for side, sign in enumerate((1, -1)):
                totals[side, place] += np.bincount(legs.payment, np.maximum(sign * amounts, 0.0), totals.shape[2])
    places, days = np.nonzero(totals.any(axis=0))
    received, given = totals[:, places, days]
    columns = {"currency": np.array(context.currencies)[places], "date": as_dates(days)}
    return pd.DataFrame(columns | {"received": received, "paid": given, "net": received - given})
