"""The titles that desks give the columns of a portfolio, and their ways of saying pay, receive and swap."""

from collections.abc import Mapping

from tenorcube.readers.record_columns import Vocabulary
from tenorcube.readers.titles import key


def _lists(words: Mapping[str, str]) -> dict[str, list[str]]:
    return {name: text.split(", ") for name, text in words.items()}


def _meanings(words: Mapping[str, str]) -> dict[str, str]:
    return {key(word): meaning for meaning, others in _lists(words).items() for word in (meaning, *others)}


VOCABULARY = Vocabulary(
    synonyms=_lists(
        {
            "id": "trade id, deal id, swap id",
            "type": "trade type, product type, instrument type, deal type",
            "direction": "pay/receive, pay/rec, pay/rcv, rec/pay, receive/pay, p/r, payer/receiver, pay or receive, "
            "pay/receive fixed, pay/rec fixed, fixed leg direction",
            "notional": "notional amount, notional amt, nominal, nominal amount, principal, face amount, face value",
            "rate": "fixed rate, fixed coupon, fixed leg rate, coupon, coupon rate, swap rate",
            "start": "start date, effective, effective date, eff date",
            "maturity": "maturity date, mat date, end, end date, termination, termination date",
            "netting_set": "netting set id, netting set name, netting group, netting agreement",
            "fixed_frequency": "fixed freq, fix freq, fixed leg frequency, fixed pay freq, fixed payment frequency",
            "float_frequency": "float freq, flt freq, floating freq, floating frequency, float leg frequency, "
            "floating leg frequency, float pay freq, floating payment frequency",
            "fixing": "current fixing, last fixing, fixing rate, last reset rate, reset rate, current float rate",
            "index": "float index, floating index, floating rate index, reference rate, rate index",
            "amortisation": "amortization, notional schedule",
            "expiry": "expiry date, option expiry, exercise date, expiration, expiration date",
            "position": "long/short, buy/sell",
            "settlement": "settlement type, settlement method",
        }
    ),
    fallbacks=_lists(
        {
            "id": "trade ref, trade reference, trade number, trade no, deal number, deal no, deal ref, ticket, "
            "reference, ref, trade, deal, name, number, no",
            "type": "product, instrument",
            "direction": "side, dir, fixed leg, pay fixed",
            "notional": "current notional, amount, size",
            "rate": "strike, strike rate, fixed",
            "start": "value date, forward start",
            "maturity": "tenor, term",
            "netting_set": "netting, csa, counterparty, counterparty name, counterparty id, cpty, cpty name, ctpy, "
            "cp, client, book, portfolio",
            "float_frequency": "index tenor, float tenor, reset frequency, reset freq",
        }
    ),
)
SIDES = _meanings({"long": "buy, bought, b, l", "short": "sell, sold, s, written"})
DIRECTIONS = SIDES | _meanings(
    {
        "pay": "p, payer, pays, paying, pay fixed, pay fix, fixed payer, payer swap, receive float, receive floating, "
        "rec float",
        "receive": "r, rec, rcv, recv, receiver, receives, receiving, receive fixed, receive fix, rec fixed, rec fix, "
        "rcv fixed, fixed receiver, receiver swap, pay float, pay floating",
    }
)
YES_OR_NO = _meanings({"pay": "y, yes, true, 1", "receive": "n, no, false, 0"})
TYPES = _meanings(
    {
        "swap": "irs, ir swap, interest rate swap, vanilla, vanilla swap, vanilla irs, fixed/float, fixed/float swap, "
        "ois, ois swap, overnight index swap",
        "cap": "ir cap, interest rate cap",
        "floor": "ir floor, interest rate floor",
        "swaption": "european swaption, swpt",
    }
)
