"""All that a portfolio is still to pay and receive, and the rates and spreads that follow on a set of curves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.business_days import as_dates
from tenorcube.market.cashflows import Options, OptionTerms
from tenorcube.market.coupons import Legs, Payments
from tenorcube.market.forward_rates import Forwards, amounts, forwards, payoffs, weights
from tenorcube.market.resetting_notionals import at_forward_notionals
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.arrays import Floats, Ints

_NEWTON_STEPS = 60
COLUMNS = [
    *("trade", "side", "kind", "currency", "index", "start", "end", "fixing", "payment", "fraction", "notional"),
    *("rate", "gearing", "spread", "is_fixed", "amount", "discount"),
]


@dataclass(frozen=True)
class CouponTable:
    """Trades go by their places in `Portfolio.trades`, and days are serial numbers."""

    ids: tuple[str, ...]
    legs: Sequence[Legs]
    payments: Payments
    swaptions: OptionTerms
    """In the order of their trades. Their strikes are their fixed legs' rates."""
    fx_options: Options
    spreads: Floats
    """Of each trade: the continuous spread over the discount curve that gives its `price`, or zero."""
    settlement: Ints
    """Of each trade: today, or its start if that is later."""
    other_notionals: Floats
    """Of each trade whose notional resets, that of its other leg."""
    known_payments: int
    """The payments after these are the principal of legs that reset."""

    def at_forward_notionals(self, context: TradeContext) -> Self:
        """With the notionals that are still to reset at the context's forward exchange rates."""
        groups, payments = list(self.legs), [self.payments.first(self.known_payments)]
        for place, legs in enumerate(self.legs):
            if legs.terms.resets_to and len(legs.leg):
                groups[place], principal = at_forward_notionals(legs, self.other_notionals, context)
                payments.append(principal)
        return replace(self, legs=groups, payments=Payments.unpaid(payments, context)) if payments[1:] else self

    def rates(self, context: TradeContext) -> Iterator[tuple[Legs, Forwards | None]]:
        """The legs that have periods left, each with its floating rates on the context's curves."""
        return ((legs, forwards(legs, context) if legs.terms.floating else None) for legs in self.legs if len(legs.leg))

    def spread_discount(self, trades: Ints, days: Ints, context: TradeContext) -> Floats | float:
        return np.exp(-self.spreads[trades] * context.times[days]) if self.spreads.any() else 1.0

    def payment_discounts(self, context: TradeContext) -> Floats:
        """Each payment's discount factor on its currency's curve."""
        logs = np.zeros(len(self.payments.day))
        for place in np.unique(self.payments.currency).tolist():
            chosen = self.payments.currency == place
            logs[chosen] = context.discount(context.currencies[place])[self.payments.day[chosen]]
        return np.exp(logs)

    def accrued(self, context: TradeContext) -> Floats:
        """Each trade's accrued interest, in the reporting currency."""
        total = np.zeros(len(self.ids))
        for legs in self.legs:
            np.add.at(total, legs.trade, legs.accrued() * context.spot(legs.terms.currency))
        return total

    def par_rates(self, context: TradeContext) -> Floats:
        """The fixed rate or strike at which each trade's legs are worth nothing, without its fees, caps and floors.

        A bond, loan or deposit is then worth its notional and accrued interest, on the discount curve. The rate is
        that of the leg at `par`, or else of the first fixed leg; NaN if there is none.
        """
        count = len(self.ids)
        quoted = np.full(count, -1)
        for wants_par in (False, True):
            for number, legs in enumerate(self.legs):
                if legs.terms.floating is None or legs.terms.payoff not in ("coupons", "swaption"):
                    chosen = legs.is_par == wants_par
                    # Of two fixed legs, the paid one has the higher key.
                    keys = (2 * wants_par + (legs.sign < 0)) * len(self.legs) + number
                    np.maximum.at(quoted, legs.trade[chosen], keys[chosen])

        spots = np.array([context.spot(currency) for currency in context.currencies])
        payments = self.payments
        values = payments.amount * ~payments.is_fee * self.payment_discounts(context) * spots[payments.currency]
        others, annuities = np.zeros(count), np.zeros(count)
        np.add.at(others, payments.trade, values)
        for number, legs in enumerate(self.legs):
            if not len(legs.leg):
                continue
            rates = forwards(legs, context) if legs.terms.floating else None
            logs, spot = context.discount(legs.terms.currency), context.spot(legs.terms.currency)
            discounts, (weight, of_spread) = np.exp(logs[legs.payment]) * spot, weights(legs, rates)
            annuity = legs.sign * np.bincount(legs.leg, of_spread * discounts, len(legs.trade))
            is_quoted = quoted[legs.trade] == (2 * legs.is_par + (legs.sign < 0)) * len(self.legs) + number
            if rates is None:
                value = np.where(is_quoted, 0.0, legs.rate * annuity)
            else:
                value = np.bincount(legs.leg, rates.rate * weight * discounts, len(legs.trade))
                value, annuity = legs.sign * legs.gearing * value + legs.spread * annuity, -annuity
            if legs.terms.is_position:
                day = self.settlement[legs.trade]
                is_lent = (day > context.today) & (legs.terms.exchange == "both")
                value -= legs.sign * outstanding(legs) * np.exp(logs[day]) * spot * ~is_lent
                annuity -= legs.sign * legs.accrual * spot
            np.add.at(others, legs.trade, value)
            np.add.at(annuities, legs.trade, annuity * is_quoted)
        return np.asarray(np.divide(-others, annuities, out=np.full(count, np.nan), where=annuities != 0))

    def price_spreads(self, prices: Floats, context: TradeContext) -> Floats:
        """For `spreads`, given each trade's clean price per 100 or NaN. NaN where no spread gives the price."""
        is_priced, count = ~np.isnan(prices), len(prices)
        payments = self.payments
        chosen = is_priced[payments.trade] & ~payments.is_fee & (payments.day > self.settlement[payments.trade])
        parts = [
            (payments.trade[chosen], payments.day[chosen], (payments.amount * self.payment_discounts(context))[chosen])
        ]
        paid = np.ones(count)
        for legs in (legs for legs in self.legs if is_priced[legs.trade].any()):
            logs, trades = context.discount(legs.terms.currency), legs.trade[legs.leg]
            values = amounts(legs, forwards(legs, context) if legs.terms.floating else None) * np.exp(
                logs[legs.payment]
            )
            parts.append((trades[is_priced[trades]], legs.payment[is_priced[trades]], values[is_priced[trades]]))
            dirty = legs.sign * outstanding(legs) * prices[legs.trade] / 100 + legs.accrued()
            paid[legs.trade] = dirty * np.exp(logs[self.settlement[legs.trade]])
        trades, days, values = (np.concatenate(column) for column in zip(*parts, strict=True))
        years, spreads = context.times[days] - context.times[self.settlement[trades]], np.zeros(count)
        # Newton's method on the logarithm of the value, which is nearly linear in the spread.
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                discounted = values * np.exp(-spreads[trades] * years)
                value, duration = np.bincount(trades, discounted, count), np.bincount(trades, discounted * years, count)
                error = np.where(is_priced, np.log(value / paid), 0.0)
                if not (np.abs(error) > 1e-13).any():
                    break
                spreads += np.where(is_priced, error * value / duration, 0.0)
        return np.where(np.abs(error) < 1e-10, spreads, np.nan)

    def frames(self, context: TradeContext) -> Iterator[pd.DataFrame]:
        """Every period and payment with its dates, in parts that each have the `COLUMNS`.

        `kind` is interest, principal or fee; or caplet, for the periods of a cap, floor or collar; or underlying, for
        those of a swaption's swap. `rate` is the fixed rate or the index's. `amount` is in `currency`, at the forward
        rate, so it has no option's time value. `discount` includes a priced trade's spread. FX options have no rows.
        """
        for legs, rates in self.rates(context):
            terms, trades = legs.terms, legs.trade[legs.leg]
            kind = {"coupons": "interest", "fra": "interest", "swaption": "underlying"}.get(terms.payoff, "caplet")
            discount = np.exp(context.discount(terms.currency)[legs.payment])
            columns = {
                "trade": trades,
                "side": np.where(legs.sign > 0, "receive", "pay")[legs.leg],
                "kind": kind,
                "currency": terms.currency,
                "index": terms.floating.index.name if terms.floating else "",
                **{name: as_dates(getattr(legs, name)) for name in ("start", "end", "payment")},
                "fixing": as_dates(legs.fixing_days(context)) if rates else np.datetime64("NaT", "s"),
                "fraction": legs.fraction,
                "notional": legs.notional,
                "rate": rates.rate if rates else legs.rate[legs.leg],
                "gearing": legs.gearing[legs.leg],
                "spread": legs.spread[legs.leg],
                "is_fixed": ~rates.is_open if rates else True,
                "amount": payoffs(legs, rates),
                "discount": discount * self.spread_discount(trades, legs.payment, context),
            }
            yield pd.DataFrame(columns)[COLUMNS]
        if len((payments := self.payments).day):
            spread = np.where(payments.is_fee, 1.0, self.spread_discount(payments.trade, payments.day, context))
            columns = {
                "trade": payments.trade,
                "side": np.where(payments.amount > 0, "receive", "pay"),
                "kind": np.where(payments.is_fee, "fee", "principal"),
                "currency": np.array(context.currencies)[payments.currency],
                "index": "",
                **dict.fromkeys(("start", "end", "fixing"), np.datetime64("NaT", "s")),
                "payment": as_dates(payments.day),
                "is_fixed": True,
                "amount": payments.amount,
                "discount": self.payment_discounts(context) * spread,
            }
            yield pd.DataFrame(columns).reindex(columns=COLUMNS)


def outstanding(legs: Legs) -> Floats:
    """Each leg's notional in its first unpaid period."""
    return legs.notional[np.minimum(legs.leg.searchsorted(np.arange(len(legs.trade))), len(legs.leg) - 1)]
