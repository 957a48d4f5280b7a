"""Trades from files that describe each leg in full.

A leg is `Terms` too: `side` (pay or receive), `frequency` and `day_count`, the fields of a trade that concern it, and
the adjustments that `leg_dates` reads.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal, InvalidOperation

from tenorcube.readers.numerals import CellError
from tenorcube.readers.trades.drafts import Draft, Reading, Unsupported
from tenorcube.readers.trades.leg_dates import shared_dates
from tenorcube.readers.trades.running_notionals import running_notional
from tenorcube.readers.trades.trade_words import Terms, floating_rate
from tenorcube.readers.xml_files import Node
from tenorcube.schemas.indices import RateIndex
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed

OTHER_SIDE = {"pay": "receive", "receive": "pay"}

_OF_ITS_INDEX = ("index", "spread", "gearing", "cap", "floor", "fixing", "averaging")
_OF_EACH_LEG = ("currency", "notional", "rate", "frequency", "day_count", "payment_lag", *_OF_ITS_INDEX)
_OF_THE_TRADE = ("fixing_days", "in_arrears", "compounding", "lookback", "observation_shift", "lockout")


@contextmanager
def whole(draft: Draft, node: Node) -> Iterator[None]:
    """Refuse the trade if reading it fails, or leaves any of its elements unread."""
    try:
        yield
    except (Unsupported, CellError) as error:
        draft.causes.append(str(error))
    except (ValueError, OverflowError) as error:
        draft.causes.append(f"its dates cannot be scheduled: {error}.")
    else:
        if unread := list(dict.fromkeys(node.unread())):
            draft.causes.append(f"{listed(unread)} may change its cash flows, and cannot be valued.")


def word(node: Node, path: str, reader: Callable[[str], str] = str, default: str | None = None) -> str:
    """An element's text in our own spelling. Without a default, it must be there."""
    if not (text := node.text(path)):
        if default is None:
            raise Unsupported(f"{path} is missing.")
        return default
    try:
        return reader(text)
    except CellError as error:
        raise Unsupported(f"{path}: {error}") from None


def part(node: Node, path: str) -> Node:
    if (found := node.find(path)) is None:
        raise Unsupported(f"{path} is missing.")
    return found


def only(node: Node, path: str, *allowed: str) -> str:
    """An element that may be absent, or else says one of a few things."""
    if (text := node.text(path)) and text.lower() not in map(str.lower, allowed):
        raise Unsupported(f'{path}: "{text}" cannot be valued.')
    return text.lower()


def number(text: str) -> str:
    try:
        if (value := Decimal(text)).is_finite() and abs(value.adjusted()) < 30:
            return f"{value.normalize():f}"
    except InvalidOperation:
        pass
    raise CellError(text, "is not a number.")


def rate(text: str) -> str:
    """Of a decimal."""
    return f"{(Decimal(number(text)) * 100).normalize():f}%"


def day(text: str) -> str:
    """Of an ISO date, with or without its hyphens or a time zone."""
    try:
        return date.fromisoformat(text[:10] if text[10:11] in "Z+-" else text).isoformat()
    except ValueError:
        raise CellError(text, "is not a date, such as 2014-10-24.") from None


def filled(**terms: str) -> Terms:
    return {name: value for name, value in terms.items() if value}


def index_terms(name: str, tenor: str, currency: str, reading: Reading) -> tuple[RateIndex, Terms]:
    """A leg's index, with the tenor that the file gives beside its name."""
    terms = floating_rate(name, reading.indices, currency)
    index = reading.indices.resolve(terms["index"], currency)
    if terms.pop("index_currency", currency) != currency or "fallback" in terms:
        raise Unsupported(f'"{name}" cannot be valued on a leg in {currency}.')
    if index.kind == "term" and tenor:
        if index.tenor not in (None, Period.parse(tenor)):
            raise Unsupported(f"{tenor} is not the tenor of {index.name}.")
        index = index.with_tenor(Period.parse(tenor))
    return index, terms | {"index": index.name}


def note_size(terms: Terms, leg: Terms) -> None:
    """A leg's size and end stand for its trade's until that is understood, for the message if it is refused."""
    terms |= {name: leg[name] for name in ("notional", "currency", "maturity") if name in leg}


def replace_size(terms: Terms, found: Terms) -> None:
    for name in ("notional", "currency"):
        terms.pop(name, None)
    terms |= found


def steps_of(amounts: Sequence[tuple[str, str]]) -> str:
    return " | ".join(f"{when}={amount}" for when, amount in amounts)


def fee_terms(fees: Sequence[tuple[str, str, str]], reading: Reading) -> Terms:
    """From signed amounts with their currencies and dates. A trade holds one, so those that are past are dropped."""
    fees = [fee for fee in fees if Decimal(fee[0])]
    if len(fees) > 1 and reading.as_of:
        fees = [fee for fee in fees if fee[2] > reading.as_of.isoformat()]
    if len(fees) > 1:
        raise Unsupported("it has several fees or premiums to come, and a trade holds one.")
    return dict(zip(("fee", "fee_currency", "fee_date"), fees[0], strict=True)) if fees else {}


def one_leg(leg: Terms, reading: Reading) -> Terms:
    """Of a cap, a floor, a bond or a deposit."""
    kind = "fixed" if "rate" in leg else "float"
    names = ("currency", "notional", "rate", "payment_lag", "amortisation", *_OF_ITS_INDEX, *_OF_THE_TRADE)
    terms = {name: leg[name] for name in names if name in leg}
    return terms | {f"{kind}_{name}": leg[name] for name in ("frequency", "day_count")} | shared_dates([leg], reading)


def swap_of(legs: Sequence[Terms], reading: Reading) -> Terms:
    """By its direction if it is fixed against floating on one notional, else leg by leg."""
    if len(legs) == 1:
        own = {name: value for name, value in legs[0].items() if name not in (*_OF_ITS_INDEX, *_OF_THE_TRADE)}
        if own.get("notional_exchange", "none") != "none":
            raise Unsupported("a swap of one leg cannot exchange its notional. Book it as a loan.")
        legs = [legs[0], own | {"side": OTHER_SIDE[own["side"]], "rate": "0%"}]
    if sorted(leg["side"] for leg in legs) != ["pay", "receive"]:
        raise Unsupported("a swap needs one leg that is paid and one that is received.")
    pay, receive = sorted(legs, key=lambda leg: leg["side"])
    terms = shared_dates(legs, reading) | _notional_steps(pay, receive)
    if len(exchanges := {leg.get("notional_exchange", "none") for leg in legs}) > 1:
        raise Unsupported("only one of its legs exchanges its notional.")
    if exchanges != {"none"} or pay["currency"] != receive["currency"]:
        terms["notional_exchange"] = exchanges.pop()
    if "resets" in pay and "resets" in receive:
        raise Unsupported("the notionals of both its legs reset.")
    for leg, other in ((pay, receive), (receive, pay)):
        if "resets" in leg:
            if float(leg.get("resets_to", other["notional"])) != float(other["notional"]):
                raise Unsupported("its notional resets to an amount that is not the other leg's notional.")
            leg["notional"] = running_notional(leg, other, terms, reading)
            terms["resetting_notional"] = leg["side"]
    floating = [leg for leg in legs if "rate" not in leg]
    for name in _OF_THE_TRADE:
        if len(values := {leg[name] for leg in floating if name in leg}) > 1:
            raise Unsupported(f"its legs differ in their {name}: {' and '.join(sorted(values))}.")
        terms |= {name: values.pop()} if values else {}
    if len(floating) == 1 and all(pay.get(n) == receive.get(n) for n in ("currency", "notional", "payment_lag")):
        fixed = pay if "rate" in pay else receive
        for kind, leg in (("fixed", fixed), ("float", floating[0])):
            terms |= {f"{kind}_{n}" if n in ("frequency", "day_count") else n: leg[n] for n in _OF_EACH_LEG if n in leg}
        return terms | {"direction": fixed["side"]}
    return terms | {f"{leg['side']}_{name}": leg[name] for leg in legs for name in _OF_EACH_LEG if name in leg}


def swaption_of(legs: Sequence[Terms], reading: Reading) -> Terms:
    if "direction" not in (terms := swap_of(legs, reading)):
        raise Unsupported("a swaption's swap must be fixed against floating, on one notional.")
    return terms | {"type": "swaption"}


def floating_defaults(index: RateIndex, leg: Terms) -> Terms:
    """A leg's terms for its index, all stated, so that two floating legs can be compared."""
    if index.kind == "overnight":
        return {"lookback": "0", "lockout": "0", "observation_shift": "no"} | leg
    usual = index.terms.spot_days if index.terms.fixing_days is None else index.terms.fixing_days
    return {"fixing_days": str(usual), "in_arrears": "no"} | leg


def _notional_steps(pay: Terms, receive: Terms) -> Terms:
    def shares(leg: Terms) -> list[tuple[str, float]]:
        steps = [step.split("=") for step in leg.get("amortisation", "").split(" | ") if step]
        return [(when, round(float(amount) / (float(leg["notional"]) or 1), 7)) for when, amount in steps]

    if shares(pay) != shares(receive):
        raise Unsupported("the notionals of its legs do not change in step.")
    return filled(amortisation=pay.get("amortisation", ""))
