"""The titles that desks give the columns of a blotter, and what the cells under each must be."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import product
from typing import Any, Literal

from pydantic import create_model

from tenorcube.readers.date_spellings import is_date
from tenorcube.readers.numerals import CellError, is_number
from tenorcube.readers.record_columns import Vocabulary, mostly
from tenorcube.readers.titles import Title
from tenorcube.readers.trades.trade_words import DIRECTIONS, READERS, STATUSES, YES_OR_NO, for_both_legs, frequency_of
from tenorcube.schemas.trades import Trade
from tenorcube.schemas.units import Rate

INDEX_FIELDS = ("index", "pay_index", "receive_index")
_TEXT = "counterparty agreement book option_type is_live is_closed frequency day_count index_tenor reset_frequency"
_EXTRAS: dict[str, Any] = dict.fromkeys(_TEXT.split(), str) | {
    "strike": Literal["par"] | Rate,
    "last_fixing": Rate,
    "current_notional": float,
    "premium": float,
    "close_date": date,
}
"""What a blotter may say that is no field of a trade, but settles some."""
_WORDS = {*READERS, *INDEX_FIELDS, "amortisation", "exercise_dates"}
_FIELDS = {name: field.rebuild_annotation() for name, field in Trade.model_fields.items()} | _EXTRAS
BlotterRow = create_model(  # type: ignore[call-overload]
    "BlotterRow",
    **{
        name: (Literal["word"] | str if name in _WORDS else annotation, None)  # Read here, not by the table reader.
        for name, annotation in _FIELDS.items()
    },
)

_LEGS = {
    "fixed": "fixed, fix, fxd",
    "float": "float, floating, flt, floating rate",
    "pay": "pay, paid, payer, sell, sold",
    "receive": "receive, rec, rcv, recv, received, receiver, buy, bought",
}
_OF_A_LEG = {
    "frequency": "frequency, freq, pay freq, pay frequency, payment frequency, payment freq, pmt freq, "
    "coupon frequency, coupon freq, cpn freq",
    "day_count": "day count, dcc, dcf, dc, day count convention, day count fraction, day count basis, day basis, "
    "accrual basis",
    "index": "index, rate index, index name, reference rate, ref rate, reference index, rate option",
    "spread": "spread, margin, sprd, index spread, spread over index",
    "gearing": "gearing, multiplier, leverage, index multiplier, rate multiplier, index factor, percent of index",
    "cap": "cap, cap rate, cap strike, rate cap",
    "floor": "floor, floor rate, floor strike, rate floor",
    "payment_lag": "payment lag, pay lag, payment delay, pay delay, payment offset, pmt lag",
    "currency": "currency, ccy, cur, curr, currency code",
}


def _lists(words: Mapping[str, str]) -> dict[str, list[str]]:
    return {name: text.split(", ") for name, text in words.items()}


def _of_leg(leg: str, words: str) -> list[str]:
    return [" ".join(parts) for parts in product(_LEGS[leg].split(", "), ("", "leg"), words.split(", "))]


def _synonyms() -> dict[str, list[str]]:
    names = _lists(_OF_A_LEG) | _lists(
        {
            "id": "trade id, deal id, swap id",
            "type": "trade type, product type, instrument type, deal type",
            "direction": "pay/receive, pay/rec, pay/rcv, rec/pay, receive/pay, p/r, payer/receiver, pay or receive, "
            "pay/receive fixed, pay/rec fixed, fixed leg direction, fixed direction, fixed pay/rec, asset/liability",
            "notional": "notional amount, notional amt, nominal, nominal amount, principal, face amount, face value",
            "rate": "fixed rate, fixed coupon, fixed leg rate, coupon, coupon rate, swap rate",
            "strike": "strike rate",
            "start": "start date, effective, effective date, eff date",
            "maturity": "maturity date, mat date, end, end date, termination, termination date",
            "netting_set": "netting set id, netting set name",
            "fixing": "current float rate",
            "fixing_days": "fixing lag, fixing offset, reset days, reset lag",
            "in_arrears": "arrears, is in arrears, reset timing, reset in arrears",
            "index_tenor": "float tenor, floating tenor, floating index tenor, float index tenor, designated maturity",
            "reset_frequency": "reset freq, float reset frequency, float reset freq, fixing frequency",
            "compounding": "compounding method, compounding type, comp method, averaging method, accrual method",
            "lookback": "lookback days, lookback period",
            "lockout": "lockout days, lockout period, rate cutoff, rate cutoff days",
            "observation_shift": "obs shift, observation period shift",
            "calendar": "calendars, holidays, holiday calendar, business centers, business centres, payment calendar",
            "adjustment": "business day convention, bus day conv, bdc, business day adjustment, date adjustment",
            "roll": "roll convention, roll conv, roll day",
            "stub": "stub type, stub convention, stub period",
            "first_regular_date": "first regular period start date",
            "last_regular_date": "last regular period end date",
            "amortisation": "amortization, notional schedule, amortisation schedule, amortization schedule",
            "current_notional": "outstanding notional, remaining notional, current nominal, outstanding principal, "
            "current balance, outstanding balance, outstanding amount, outstanding",
            "notional_exchange": "principal exchange, exchange of principal",
            "fee_date": "premium date, premium payment date, upfront date, fee payment date, upfront payment date",
            "expiry": "expiry date, option expiry, exercise date, expiration, expiration date",
            "position": "long/short, buy/sell, bought/sold",
            "settlement": "settlement type, settlement method",
            "exercise": "exercise style, exercise type, option style",
            "option_type": "call/put, put/call, swaption type, cap/floor",
            "status": "trade status, deal status",
            "close_date": "early termination date, unwind date, closed date, cancellation date, cancel date, "
            "novation date, terminated date, close out date, terminated on, closed on",
        }
    )
    names["currency"] += [
        "trade currency",
        "trade ccy",
        "deal currency",
        "deal ccy",
        "notional currency",
        "notional ccy",
    ]
    for term in ("frequency", "day_count"):
        names |= {f"{leg}_{term}": _of_leg(leg, _OF_A_LEG[term]) for leg in ("fixed", "float")}
    for term in ("index", "spread", "gearing", "cap", "floor"):
        names[term] += _of_leg("float", _OF_A_LEG[term])
    for side in ("pay", "receive"):
        terms = _OF_A_LEG | {"notional": "notional, nominal, amount, principal", "rate": "rate, fixed rate, coupon"}
        names |= {f"{side}_{term}": _of_leg(side, words) for term, words in terms.items()}
    return names


_FALLBACKS = {
    "id": "trade ref, trade reference, trade number, trade no, deal number, deal no, deal ref, ticket, reference, ref, "
    "trade, deal, name, number, no, isin, cusip, uti",
    "type": "product, instrument, swap type",
    "direction": "side, dir, fixed leg, pay fixed",
    "position": "side, b/s",
    "notional": "original notional, initial notional, orig notional, amount, size, par amount",
    "rate": "fixed",
    "start": "value date, forward start, issue date",
    "maturity": "tenor, term, delivery date",
    "index": "floating rate, float rate, float, floating, benchmark, floating leg, float leg",
    "pay_rate": "pay leg",
    "receive_rate": "receive leg, rec leg",
    "spread": "leg1 spread, leg2 spread, spread adjustment, credit adjustment spread",
    "day_count": "basis",
    "fixed_day_count": "fixed basis, fix basis, fixed leg basis",
    "float_day_count": "float basis, floating basis, float leg basis, floating leg basis",
    "adjustment": "convention, date convention, roll rule",
    "fixing": "current fixing",
    "last_fixing": "latest fixing, fixing rate, last reset rate, reset rate",
    "trade_date": "deal date, execution date, traded on, dealt, dealt on, transaction date",
    "status": "state, trade state, lifecycle, lifecycle status",
    "is_live": "live, active, is active",
    "is_closed": "closed, cancelled, canceled, terminated, deleted, is cancelled, is terminated, is deleted",
    "fee": "upfront, upfront fee, upfront payment, upfront amount, fee amount",
    "premium": "premium amount, option premium",
    "price": "clean price",
    "mark": "mtm, mark to market, npv, market value, fair value, pv",
    "agreement": "netting group, netting agreement, netting, csa, csa id",
    "counterparty": "counterparty name, counterparty id, cpty, cpty name, ctpy, cp, client",
    "book": "portfolio",
}
DESCRIBES = re.compile(
    r"^(next|prev|previous|last|current)(?!notional|nominal|principal|balance)|^float(ing)?rate$|allin|accrued|hedge"
    r"|pv|mtm|dv01|delta|gamma|vega|theta|pnl|duration|convexity|yield|parrate|breakeven|cva|exposure|weight|ratio$"
    r"|(initial|variation)margin|margin(call|account|period|ed)|collateral|valu(e|ation)|^settle(ment)?date|creditspread"
).search
"""Titles of columns that report on a trade, and set none of its terms."""


def _reads(name: str, cell: str) -> bool:
    try:
        if name in ("frequency", "day_count"):
            for_both_legs(cell, frequency_of if name == "frequency" else READERS["fixed_day_count"])
        else:
            READERS[name](cell)
    except CellError:
        return False
    return True


def _fits(name: str, heading: Title, cells: Sequence[str]) -> bool:
    if DESCRIBES(heading.name) and heading.name not in _FALLBACKS.get(name, "").replace(" ", "").split(","):
        return False
    if name == "direction":
        return mostly(lambda cell: cell in DIRECTIONS or cell in YES_OR_NO, cells)
    if name == "status":  # A state may be Texas.
        return any(cell in STATUSES for cell in cells)
    if name in ("is_live", "is_closed"):
        return all(cell in YES_OR_NO for cell in cells)
    if name == "mark":
        return all(map(is_number, cells))
    if name in INDEX_FIELDS:
        return not any(is_number(cell) or is_date(cell) or cell in DIRECTIONS or cell in YES_OR_NO for cell in cells)
    if name == "type" and heading.name in ("product", "instrument", "swaptype"):
        return True  # A product that is not known must be refused, not passed over.
    if name in READERS or name in ("frequency", "day_count"):
        return mostly(lambda cell: _reads(name, cell), cells)
    return True


VOCABULARY = Vocabulary(_synonyms(), _lists(_FALLBACKS), _fits, single=("notional", "start", "spread", "index"))
