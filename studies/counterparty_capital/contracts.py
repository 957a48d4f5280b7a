"""Trades as SA-CCR sees them: a contract for each linear trade and for each option, in a hedging set.

A cap is its caplets, an FX swap its two forwards, and a capped swap both a linear contract and caplets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tenorcube.market.cashflows import CAPLET, CASH_SWAPTION, FX_OPTION, PHYSICAL_SWAPTION
from tenorcube.market.dates import serial
from tenorcube.market.portfolio import Portfolio
from tenorcube.market.resolved_trades import ResolvedTrade
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.cube import SAME_TIME

Rows = NDArray[Any]
"""A structured array, with the fields of one of the named tuples below."""
RATES, BASIS, FX = range(3)
"""The kinds of hedging set."""
LINEAR = -1
"""The kind of a contract that is no option."""


class _Trade(NamedTuple):
    row: int
    currency: int
    notional: float
    """In its own currency, as all amounts here are."""
    ends: float


class _Step(NamedTuple):
    """A period of a trade whose notional changes."""

    trade: int
    start: float
    end: float
    notional: float
    is_first: bool


class _Exchange(NamedTuple):
    """Principal that a cross-currency swap is still to exchange. `side` is 0 in its contract's first currency."""

    trade: int
    side: int
    time: float
    amount: float


class _Contract(NamedTuple):
    trade: int
    hedging_set: int
    direction: float
    """+1 if it gains as its hedging set's rate rises. Of an option: its position, times -1 if its pair is inverted."""
    start: float
    end: float
    maturity: float
    currency: int
    amount: float = 0.0
    other_currency: int = 0
    other_amount: float = 0.0
    """Of an FX contract whose currencies are both foreign."""
    gearing: float = 0.0
    """If not zero, the notional is this times the trade's mean over the rest of its life."""
    kind: int = LINEAR
    option: int = -1
    """Its number among the options of its netting sets' flows."""
    expiry: float = np.inf
    strike: float = np.nan
    sign: float = 1.0
    is_sold: bool = False


def _rows(kind: type[tuple[Any, ...]], items: Sequence[tuple[Any, ...]]) -> Rows:
    return np.array(items, list(kind.__annotations__.items()))


@dataclass(frozen=True)
class Contracts:
    """Of some netting sets. Times are years from today."""

    netting_sets: tuple[str, ...]
    currencies: tuple[str, ...]
    ids: Sequence[str]
    trades: Rows
    steps: Rows
    exchanges: Rows
    table: Rows
    hedging_sets: pd.DataFrame
    """With the `row` of each one's netting set, its `kind`, its `name`, and the `currency` that sizes it."""

    @classmethod
    def of(cls, portfolios: Sequence[Portfolio], names: Sequence[str]) -> Self:
        """Options are numbered as in the portfolios' flows, cut down to these netting sets and joined."""
        builder = _Builder(portfolios[0].by_trade.currencies, {name: row for row, name in enumerate(names)})
        for portfolio in portfolios:
            builder.add(portfolio)
        hedging_sets = pd.DataFrame(list(builder.hedging_sets), columns=["row", "kind", "name", "currency"])
        tables = (
            _rows(_Trade, builder.trades),
            _rows(_Step, builder.steps),
            _rows(_Exchange, builder.exchanges),
            _rows(_Contract, builder.contracts),
        )
        return cls(
            tuple(names), builder.currencies, builder.ids, *tables, hedging_sets.astype({"row": int, "kind": int})
        )

    def where(self, chosen: Bools | Ints) -> Self:
        """Some of the contracts, of the same trades and hedging sets."""
        return replace(self, ids=(), table=self.table[chosen])

    @property
    def rows(self) -> Ints:
        """Each contract's netting set."""
        return np.asarray(self.trades["row"][self.table["trade"]])

    def trade_counts(self) -> Ints:
        return np.bincount(self.trades["row"], minlength=len(self.netting_sets))

    def is_live(self, time: float) -> Bools:
        """A caplet whose rate is fixed is a known payment. A swaption is still an option at its expiry."""
        table = self.table
        is_live = time < np.where(table["kind"] == CAPLET, table["expiry"], table["maturity"]) - SAME_TIME
        return np.asarray(is_live | ((table["kind"] == CASH_SWAPTION) & (time < table["expiry"] + SAME_TIME)))

    def is_delivered(self, time: float) -> Bools:
        """Whether a contract is by now a swaption's swap, on the paths that exercised it."""
        return np.asarray((self.table["kind"] == PHYSICAL_SWAPTION) & (self.table["expiry"] < time - SAME_TIME))

    def notionals(self, time: float) -> tuple[Floats, Floats]:
        """Each contract's, in its two currencies: the time-weighted mean of what is left, or all principal to come."""
        table, steps, exchanges, count = self.table, self.steps, self.exchanges, len(self.trades)
        means = self.trades["notional"].copy()
        if len(steps):
            years = np.maximum(steps["end"] - np.maximum(steps["start"], time), 0.0)
            left, weighted = (np.bincount(steps["trade"], each, count) for each in (years, years * steps["notional"]))
            np.divide(weighted, left, out=means, where=left > 0)
        amounts, others = table["amount"] + table["gearing"] * means[table["trade"]], table["other_amount"]
        if len(exchanges):
            to_come = exchanges["amount"] * (exchanges["time"] > time + SAME_TIME)
            sums = np.bincount(2 * exchanges["trade"] + exchanges["side"], to_come, 2 * count).reshape(-1, 2)
            own = sums[table["trade"]] * (table["kind"] == LINEAR)[:, None]
            amounts, others = amounts + own[:, 0], others + own[:, 1]
        return amounts, others

    def running_notionals(self, time: float) -> Floats:
        """Each trade's, in the period that runs or else the first; zero once it has ended."""
        steps, notionals = self.steps, self.trades["notional"].copy()
        begun = steps[steps["is_first"] | (steps["start"] < time + SAME_TIME)]
        last = begun[np.diff(begun["trade"], append=-1) != 0]
        notionals[last["trade"]] = last["notional"]
        return np.asarray(notionals * (time < self.trades["ends"] - SAME_TIME))


class _Builder:
    def __init__(self, currencies: tuple[str, ...], rows: dict[str, int]) -> None:
        self.currencies, self._rows, self._options = currencies, rows, 0
        self.ids, self.trades, self.contracts = list[str](), list[_Trade](), list[_Contract]()
        self.steps, self.exchanges = list[_Step](), list[_Exchange]()
        self.hedging_sets: dict[tuple[int, int, str, int], int] = {}

    def add(self, portfolio: Portfolio) -> None:
        context, payments = portfolio.context, portfolio.coupons.payments
        wanted = np.array([name in self._rows for name in portfolio.netting_sets] + [False])[portfolio.rows]
        numbers = np.cumsum(wanted) - 1 + len(self.trades)
        principal: dict[int, list[tuple[int, float, float]]] = {}
        for n in np.flatnonzero(wanted[payments.trade] & ~payments.is_fee).tolist():
            payment = int(payments.currency[n]), float(context.times[payments.day[n]]), abs(float(payments.amount[n]))
            principal.setdefault(int(payments.trade[n]), []).append(payment)
        periods = {}
        for place in np.flatnonzero(wanted).tolist():
            each = portfolio.trades[place]
            periods[place] = start, end = [float(context.times[serial(day)]) for day in (each.start, each.maturity)]
            self._add_trade(each, context.spot(each.currency), end)
            if each.trade.type in ("swap", "fra", "fx_forward", "fx_swap"):
                is_fx = len(set(each.currencies)) > 1
                self.contracts += (
                    self._fx(each, start, principal.get(place, [])) if is_fx else [self._swap(each, start, end)]
                )
        self._add_options(portfolio, wanted, numbers, periods)

    def _add_trade(self, each: ResolvedTrade, spot: float, end: float) -> None:
        if each.steps is not None:
            starts, notionals = each.steps
            for n, step in enumerate(zip(starts, np.append(starts[1:], end), notionals / spot, strict=True)):
                self.steps.append(_Step(len(self.trades), *step, n == 0))
        row, currency = self._rows[each.trade.netting_set], self.currencies.index(each.currency)
        self.ids.append(each.trade.id)
        self.trades.append(_Trade(row, currency, each.notional / spot, each.ends))

    def _hedging_set(self, trade: int, kind: int, name: str, currency: int) -> int:
        return self.hedging_sets.setdefault((self.trades[trade].row, kind, name, currency), len(self.hedging_sets))

    def _swap(self, each: ResolvedTrade, start: float, end: float) -> _Contract:
        trade, number, currency = each.trade, len(self.trades) - 1, self.trades[-1].currency
        kind, name, gearing = RATES, each.currency, trade.gearing or 1.0
        direction = np.sign(gearing) * (1 if trade.direction == "pay" else -1)
        if trade.is_by_leg:
            paid, received = (leg.floating.index.name if leg.floating else "" for leg in each.legs)
            gearings = (trade.pay_gearing or gearing) * bool(paid), (trade.receive_gearing or gearing) * bool(received)
            # Of two fixed legs, whoever pays the higher rate is short an annuity, and gains as rates rise.
            rates = [rate if isinstance(rate, float) else 0.0 for rate in (trade.pay_rate, trade.receive_rate)]
            direction = np.sign(gearings[1] - gearings[0] or rates[0] - rates[1] or 1)
            gearing = max(map(abs, gearings)) or 1.0
            if paid and paid == received:
                gearing = gearings[1] - gearings[0] or gearing
            elif paid and received:
                kind, name, direction = BASIS, "/".join(sorted((paid, received))), 1 if received < paid else -1
        hedging_set = self._hedging_set(number, kind, name, currency)
        return _Contract(number, hedging_set, direction, start, end, each.ends, currency, gearing=abs(gearing))

    def _pair(self, trade: int, received: int, paid: int) -> tuple[int, int, int, float]:
        """The hedging set, its two currencies with the reporting one last, and +1 if the first is received."""
        first, second = sorted((received, paid), key=lambda place: (place == 0, self.currencies[place]))
        hedging_set = self._hedging_set(trade, FX, self.currencies[first] + self.currencies[second], first)
        return hedging_set, first, second, 1.0 if first == received else -1.0

    def _fx(self, each: ResolvedTrade, start: float, principal: list[tuple[int, float, float]]) -> Iterator[_Contract]:
        trade, number = each.trade, len(self.trades) - 1
        paid, received = map(self.currencies.index, each.currencies)
        hedging_set, first, second, direction = self._pair(number, received, paid)

        def contract(sign: float, maturity: float, pays: float | None, receives: float | None) -> _Contract:
            amounts = {paid: pays or 0.0, received: receives or 0.0, 0: 0.0}
            sizes = first, amounts[first], second, amounts[second]
            return _Contract(number, hedging_set, sign * direction, 0.0, maturity, maturity, *sizes)

        if trade.type == "swap" and principal:
            exchanged = (row for row in principal if row[0] in (first, second) and row[0] != 0)
            self.exchanges += [_Exchange(number, int(currency == second), *rest) for currency, *rest in exchanged]
            yield contract(1, each.ends, 0.0, 0.0)
            return
        amounts = trade.pay_notional or trade.notional, trade.receive_notional or trade.notional
        yield contract(1, each.ends, *amounts)
        if trade.type == "fx_swap":
            yield contract(-1, start, trade.pay_near_notional or amounts[0], trade.receive_near_notional or amounts[1])

    def _add_options(self, portfolio: Portfolio, wanted: Bools, numbers: Ints, periods: dict[int, list[float]]) -> None:
        options = portfolio.by_trade.options.where(wanted[portfolio.by_trade.options.terms.row])
        terms, coupons, assets = options.terms, options.floating, options.assets
        # A caplet has one coupon, and an FX option one asset.
        starts, ends, notionals, foreign_amounts = np.zeros((4, len(terms)))
        foreign = np.zeros(len(terms), int)
        starts[coupons.row], ends[coupons.row], notionals[coupons.row] = coupons.start, coupons.end, coupons.notional
        foreign[assets.row], foreign_amounts[assets.row] = assets.currency, assets.amount
        columns = terms.row, terms.kind, terms.currency, terms.expiry, terms.strike, terms.sign, terms.position
        for n, (place, kind, currency, expiry, strike, sign, position) in enumerate(
            zip(*map(np.ndarray.tolist, columns), strict=True)
        ):
            each, number, payment = portfolio.trades[place], int(numbers[place]), float(terms.payment[n])
            option = {"kind": kind, "option": self._options + n, "expiry": expiry, "strike": strike, "sign": sign}
            if kind == FX_OPTION:
                hedging_set, first, second, direction = self._pair(number, int(foreign[n]), currency)
                amounts = {int(foreign[n]): foreign_amounts[n], currency: foreign_amounts[n] * strike, 0: 0.0}
                sizes = first, amounts[first], second, amounts[second]
                made = _Contract(number, hedging_set, position * direction, 0.0, payment, payment, *sizes)
            else:
                owner = number, self._hedging_set(number, RATES, self.currencies[currency], currency), position
                if kind == CAPLET:
                    notional = abs(notionals[n])
                    if each.currency == self.currencies[currency]:
                        notional = _caplet_notional(each, (starts[n] + ends[n]) / 2) / portfolio.context.spot(
                            each.currency
                        )
                    made = _Contract(*owner, starts[n], ends[n], payment, currency, notional)
                else:
                    maturity = expiry if kind == CASH_SWAPTION else each.ends
                    gearing = abs(each.trade.pay_gearing or each.trade.receive_gearing or each.trade.gearing or 1.0)
                    made = _Contract(*owner, periods[place][0], periods[place][1], maturity, currency, gearing=gearing)
            self.contracts.append(made._replace(**option, is_sold=position < 0))
        self._options += len(terms)


def _caplet_notional(each: ResolvedTrade, time: float) -> float:
    """The trade's notional at a time, in the reporting currency, times the gearing of the leg with the option."""
    trade = each.trade
    side = "pay" if (trade.pay_cap, trade.pay_floor) != (None, None) or trade.receive_rate is not None else "receive"
    notional = each.notional if each.steps is None else float(each.notional_at(np.array([time]))[0])
    return notional * abs(getattr(trade, f"{side}_gearing") or trade.gearing or 1.0)
