"""The conventions of a trade's legs: the trade's own terms, and for the rest those of its index."""

from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal

from tenorcube.market.business_days import BusinessDays, business_days, months_in
from tenorcube.market.conventions import Conventions
from tenorcube.market.fx import Pair
from tenorcube.market.trade_context import TradeContext
from tenorcube.schemas.arrays import Ints
from tenorcube.schemas.conventions import Adjustment, Calendar, DayCount, LegDayCount
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.indices import RateIndex
from tenorcube.schemas.trade_checks import SIDES
from tenorcube.schemas.trades import AT_TERM, Compounding, Trade
from tenorcube.schemas.units import Period

Payoff = Literal["coupons", "fra", "cap", "floor", "collar", "swaption"]
"""What a leg's periods pay. Those of a `swaption` pay nothing until it is exercised."""


@dataclass(frozen=True)
class Floating:
    """How a floating rate is observed."""

    index: RateIndex
    """A term index has its tenor here, unless the leg has a single period of no usual length."""
    day_count: DayCount
    """The index's own."""
    calendar: Calendar
    """The days on which it fixes."""
    fixing_days: int = 0
    spot_days: int = 0
    """From a fixing to the start of the deposit that it quotes."""
    compounding: Compounding | None = None
    """Only where several of a term rate's periods make one payment."""
    averaging: bool = False
    lookback: int = 0
    observation_shift: bool = False
    lockout: int = 0

    @cached_property
    def is_overnight(self) -> bool:
        return self.index.kind == "overnight"


@dataclass(frozen=True, eq=False)
class LegTerms:
    """All that legs share, whatever their dates and amounts."""

    payoff: Payoff
    currency: str
    floating: Floating | None
    frequency: Period | None
    """Of payments; None if there is one."""
    day_count: LegDayCount
    calendar: Calendar
    adjustment: Adjustment
    adjusts_accrual: bool
    payment_lag: int
    exchange: Literal["both", "final", "none"]
    """Of the notional."""
    is_position: bool
    resets_to: str | None
    """The currency of the other leg, if the notional is reset to the value of that leg's each period."""

    @cached_property
    def days(self) -> BusinessDays:
        return business_days(self.calendar)

    @cached_property
    def accrual_days(self) -> Ints:
        """What each day becomes as the end of an accrual period."""
        return self.days.adjusted(self.adjustment if self.adjusts_accrual else "unadjusted")


@dataclass(frozen=True)
class TradeTerms:
    legs: tuple[LegTerms, ...]
    """Of a trade that is given leg by leg, the paid one first; else the fixed one. An FX trade has none."""
    currencies: tuple[str, ...]
    """Of each leg, or of what an FX trade pays and receives."""
    dating: Conventions
    """Its calendars, adjustment and spot days are the trade's."""
    spot: int
    pair: Pair | None = None
    """Of an FX trade that is dated as the market's quotes are."""

    def start_after(self, day: int) -> int:
        """The start of what is agreed on this day."""
        start = business_days(self.dating.fixing_calendar).advance(day, self.dating.spot_days)
        return int(business_days(self.dating.calendar).adjusted("following")[start])

    def agreed_for(self, start: int) -> int:
        """The day on which what starts then is agreed."""
        return int(business_days(self.dating.fixing_calendar).advance(start, -self.dating.spot_days, "preceding"))

    def adjusted(self, day: int) -> int:
        return self._adjusted.item(day)

    @cached_property
    def _adjusted(self) -> Ints:
        return business_days(self.dating.calendar).adjusted(self.dating.adjustment)

    @cached_property
    def last_to_pay(self) -> LegTerms:
        return max(self.legs, key=lambda leg: leg.payment_lag)


_SHARED = (
    "type currency index fixing_days in_arrears compounding averaging lookback observation_shift lockout "
    "fixed_frequency float_frequency fixed_day_count float_day_count calendar adjustment adjust_accrual payment_lag "
    "notional_exchange resetting_notional exercise"
)
_OF_A_LEG = "currency index averaging frequency day_count payment_lag"
_deciding = attrgetter(*_SHARED.split(), *(f"{side}_{name}" for side in SIDES for name in _OF_A_LEG.split()))


def _own(trade: Trade, side: str, name: str, shared: str = "") -> Any:
    """A leg's own term, or else the trade's. `side` is empty unless the trade is given leg by leg."""
    value = getattr(trade, f"{side}_{name}") if side else None
    return getattr(trade, shared or name) if value is None else value


class TermsOfTrades:
    """Most trades of a portfolio have the same few conventions, so each set of them is worked out once."""

    def __init__(self, context: TradeContext) -> None:
        self._context = context
        self._trades: dict[tuple[object, ...], TradeTerms | str] = {}
        self._legs: dict[tuple[object, ...], LegTerms] = {}

    def of(self, trade: Trade, length: Period | None = None) -> TradeTerms:
        """`length` is an FRA's, which is the tenor of an index that names none."""
        key = _deciding(trade), trade.rate is None, trade.pay_rate is None, trade.receive_rate is None, length
        if (found := self._trades.get(key)) is None:
            try:
                found = self._trade_terms(trade, length)
            except InputError as error:
                found = str(error)
            self._trades[key] = found
        if isinstance(found, str):
            raise InputError(found)
        return found

    def _trade_terms(self, trade: Trade, length: Period | None) -> TradeTerms:
        _refuse_what_is_not_valued(trade)
        if trade.type.startswith("fx_"):
            currencies = str(trade.pay_currency), str(trade.receive_currency)
            dating = self._dating(trade, [self._domestic(code) for code in currencies])
            dating = replace(dating, spot_days=0 if self._context.is_plain(currencies[0]) else 2)
            if (pair := self._context.pair(currencies)) is None or trade.calendar or trade.adjustment:
                return self._dated((), currencies, dating)
            return TradeTerms((), currencies, replace(dating, calendar=pair.holidays), pair.spot_day, pair)

        sides: list[tuple[str, bool]]
        if trade.is_by_leg:
            sides = [(side, getattr(trade, f"{side}_rate") is None) for side in SIDES]
        elif trade.type in ("swap", "swaption"):
            sides = [("", False), ("", True)]
        else:
            sides = [("", trade.rate is None or not trade.is_position)]
        floating = {side: self._index(trade, side) for side, floats in sides if floats}
        indices = [
            floating[side] if floats else self._beside(trade, side, [*floating.values()]) for side, floats in sides
        ]
        dating = self._dating(trade, indices)
        lag = max((self._context.conventions(index).payment_lag for index in floating.values()), default=0)
        others = {index.currency for index in indices}
        legs = [
            self._leg(trade, side, index, floats, dating, lag, min(others - {index.currency}, default=None), length)
            for (side, floats), index in zip(sides, indices, strict=True)
        ]
        _refuse_what_does_not_fit(trade, legs)
        if trade.resetting_notional and len(others) == 1:
            raise InputError("resetting_notional belongs to a swap in two currencies.")
        return self._dated(tuple(legs), tuple(leg.currency for leg in legs), dating)

    def _dated(self, legs: tuple[LegTerms, ...], currencies: tuple[str, ...], dating: Conventions) -> TradeTerms:
        terms = TradeTerms(legs, currencies, dating, 0)
        return replace(terms, spot=terms.start_after(self._context.today))

    def _index(self, trade: Trade, side: str) -> RateIndex:
        name, currency = _own(trade, side, "index"), _own(trade, side, "currency")
        if name is None:
            return self._context.default_index(currency or self._context.currency)
        index = self._context.indices.resolve(name, currency or self._context.currency)
        if currency not in (None, index.currency):
            raise InputError(f'"{name}" is an index in {index.currency}, and its leg is in {currency}.')
        return index

    def _beside(self, trade: Trade, side: str, floating: list[RateIndex]) -> RateIndex:
        """The index whose conventions a fixed leg takes: the other leg's, if that is in its currency."""
        currency = _own(trade, side, "currency") or (floating[0].currency if floating else self._context.currency)
        if floating and floating[0].currency == currency:
            return floating[0]
        index = self._context.indices.usual(currency, "term")
        calendar = self._domestic(currency).terms.calendar
        return replace(index, terms=index.terms.model_copy(update={"calendar": calendar, "fixing_calendar": None}))

    def _domestic(self, currency: str) -> RateIndex:
        """Libor's calendar has London's holidays too; an overnight index has only its currency's own."""
        index = self._context.indices.usual(currency, "overnight")
        # Dollars settle on the Federal Reserve's days, and not on the bond market's.
        return self._context.indices.resolve("FED-FUNDS") if currency == "USD" else index

    def _dating(self, trade: Trade, indices: list[RateIndex]) -> Conventions:
        each = [self._context.conventions(index) for index in indices]
        calendar = trade.calendar or _joined([conventions.calendar for conventions in each])
        is_bond = trade.type == "bond" and each[0].adjustment != "unadjusted"
        return replace(
            each[0],
            calendar=calendar,
            fixing_calendar=_joined([conventions.fixing_calendar for conventions in each]),
            spot_days=max(conventions.spot_days for conventions in each),
            adjustment=trade.adjustment or ("following" if is_bond else each[0].adjustment),
        )

    def _leg(
        self,
        trade: Trade,
        side: str,
        index: RateIndex,
        floats: bool,
        dating: Conventions,
        swap_lag: int,
        other_currency: str | None,
        length: Period | None,
    ) -> LegTerms:
        usual = self._context.conventions(index)
        kind, other = ("float", "fixed") if floats else ("fixed", "float")
        frequency, day_count = (_own(trade, side, name, f"{kind}_{name}") for name in ("frequency", "day_count"))
        if trade.is_position or trade.type == "fra":
            # With one leg, either column can only mean that leg.
            frequency = frequency or getattr(trade, f"{other}_frequency")
            day_count = day_count or getattr(trade, f"{other}_day_count")
        if trade.type == "fra" or (trade.type == "deposit" and not frequency and not floats):
            frequency = AT_TERM
        frequency = None if frequency == AT_TERM else frequency or getattr(usual, f"{kind}_frequency")
        day_count = day_count or getattr(usual, "float_day_count" if trade.type == "deposit" else f"{kind}_day_count")
        if day_count == "ACT/ACT" and trade.type == "bond":
            day_count = "ACT/ACT ICMA"
        if day_count == "ACT/ACT ICMA" and not (frequency and months_in(frequency)):
            raise InputError("the day count ACT/ACT ICMA needs a frequency in months or years.")
        if (lag := _own(trade, side, "payment_lag")) is None or trade.type == "fra":
            lag = 0 if trade.is_position or trade.type == "fra" else usual.payment_lag if floats else swap_lag
        exchange = "final" if trade.type == "bond" else "both" if trade.is_position or other_currency else "none"
        terms: tuple[Any, ...] = (
            "coupons" if trade.type == "swap" or trade.is_position else trade.type,
            index.currency,
            self._floating(trade, side, index, frequency or length, usual) if floats else None,
            frequency,
            day_count,
            dating.calendar,
            dating.adjustment,
            trade.type != "bond" if trade.adjust_accrual is None else trade.adjust_accrual,
            lag,
            trade.notional_exchange or exchange,
            trade.is_position,
            other_currency if side == trade.resetting_notional else None,
        )
        return self._legs.setdefault(terms, LegTerms(*terms))

    def _floating(
        self, trade: Trade, side: str, index: RateIndex, frequency: Period | None, usual: Conventions
    ) -> Floating:
        if index.kind == "overnight":
            return Floating(
                index,
                usual.float_day_count,
                index.terms.fixing_calendar or index.terms.calendar,
                averaging=bool(_own(trade, side, "averaging")),
                lookback=trade.lookback or 0,
                observation_shift=bool(trade.observation_shift),
                lockout=trade.lockout or 0,
            )
        compounds = trade.compounding not in (None, "none")
        tenor = index.tenor or (usual.float_frequency if compounds else frequency)
        has_resets = tenor is not None and trade.type != "fra" and (frequency is None or tenor < frequency)
        if has_resets and frequency and trade.compounding is None:
            raise InputError(
                f"{index.name} is paid every {frequency}, so several of its periods make one payment. Say how in the "
                "column compounding: flat, straight, spread_exclusive or none."
            )
        if has_resets and tenor and frequency and round(frequency.years / tenor.years, 9) % 1:
            raise InputError(f"a payment every {frequency} is no whole number of the periods of {index.name}.")
        return Floating(
            index.with_tenor(tenor),
            usual.float_day_count,
            usual.fixing_calendar,
            usual.fixing_days if trade.fixing_days is None else trade.fixing_days,
            usual.fixing_days,
            trade.compounding if has_resets else None,
        )


def _joined(calendars: list[Calendar]) -> Calendar:
    return "+".join(dict.fromkeys(part for calendar in calendars for part in calendar.split("+")))


def _refuse_what_is_not_valued(trade: Trade) -> None:
    if trade.exercise == "bermudan":
        raise InputError("exercise: a Bermudan option cannot be valued.")


def _refuse_what_does_not_fit(trade: Trade, legs: list[LegTerms]) -> None:
    rates = [leg.floating for leg in legs if leg.floating]
    terms = [rate for rate in rates if not rate.is_overnight]
    if trade.in_arrears and terms:
        raise InputError("in_arrears: a term rate that is fixed at its period's end cannot be valued.")
    if trade.type == "fra" and not terms:
        raise InputError(f"an FRA is on a term rate, and its index is {rates[0].index.name}. Name a term index.")
    stray = [f"{side}_averaging" for side, leg in zip(SIDES, legs, strict=False) if leg.floating in terms]
    if len(terms) == len(rates):
        stray += ["averaging", "lookback", "observation_shift", "lockout"]
    for name in (name for name in stray if getattr(trade, name)):
        raise InputError(f"{name} belongs to an overnight rate, and the leg pays {terms[0].index.name}.")
    if rates and not terms and trade.fixing_days:
        raise InputError("fixing_days belongs to a term rate. For an overnight rate, give a lookback.")
    if not terms and trade.compounding in ("flat", "straight") and any(rate.averaging for rate in rates):
        raise InputError("averaged overnight rates cannot be compounded too.")
    if rates and not terms and trade.compounding == "none" and not all(rate.averaging for rate in rates):
        raise InputError("compounding: overnight rates that are not compounded are averaged. Set averaging to yes.")
    if any(rate.compounding for rate in terms) and legs[0].payoff not in ("coupons", "swaption"):
        raise InputError(f"a {trade.type} on a term rate that is compounded cannot be valued.")
