"""A clearing house's register, or any table that gives a swap as leg 1 and leg 2. CME's is the model."""

import re
from collections.abc import Callable
from datetime import date

from tenorcube.readers.tables import TextTable
from tenorcube.readers.titles import Renaming, key, title
from tenorcube.readers.trades.blotters import check_unused
from tenorcube.readers.trades.drafts import Draft, Drafts, Reading, Unsupported
from tenorcube.readers.trades.leg_dates import period_dates
from tenorcube.readers.trades.leg_trades import (
    OTHER_SIDE,
    day,
    fee_terms,
    filled,
    floating_defaults,
    index_terms,
    note_size,
    only,
    replace_size,
    swap_of,
    whole,
    word,
)
from tenorcube.readers.trades.row_nodes import amount, rate_in, row_nodes
from tenorcube.readers.trades.trade_words import (
    ADJUSTMENTS,
    COMPOUNDING,
    DAY_COUNTS,
    DIRECTIONS,
    STATUSES,
    STUBS,
    TYPES,
    Terms,
    calendar_of,
    currency_of,
    days_of,
    frequency_of,
    lag_of,
    roll_of,
)
from tenorcube.readers.xml_files import Node
from tenorcube.schemas.trades import PortfolioFile

_LEG = re.compile(r"(?:leg|l)([12])(.+)|(.+?)leg([12])").fullmatch
_OF_THE_TRADE = {
    "id": "cleared trade id, trade id, deal id, lch matched trade ref",
    "netting_set": "position account id, account, account id",
    "counterparty": "cpty, ccp",
    "type": "product type, product",
    "status": "trade status",
    "trade_date": "deal date",
    "cleared_date": "",
    "direction": "pay/rec, pay/receive",
    "mark": "npv, mtm",
    "fee": "fee amount",
    "fee_date": "fee payment date",
    "upfront": "upfront payment",
    "upfront_date": "payment date",
    "terminating_event": "",
    "known_amount": "",
}
_OF_A_LEG = {
    "direction": "pay/rec, pay/receive, side",
    "type": "leg type, rate type",
    "currency": "ccy",
    "notional": "notional amount, nominal",
    "current_notional": "",
    "notional_type": "",
    "start": "start date, effective date",
    "maturity": "mat date, maturity date, end date, termination date",
    "rate": "fixed rate, coupon",
    "index": "floating index, float index, rate index",
    "index_tenor": "",
    "spread": "margin",
    "frequency": "pay freq, payment frequency, payment freq, pay frequency, freq",
    "accrual_frequency": "calc freq, calculation frequency",
    "reset_frequency": "reset freq",
    "compounding": "comp method, compounding method",
    "averaging": "averaging method",
    "day_count": "dcf, dcc, day count fraction",
    "calendar": "calc per adj cal, business centers, business centres",
    "adjustment": "calc per adj bus day conv, business day convention, bdc",
    "payment_calendar": "pay adj cal",
    "payment_adjustment": "pay adj bus day conv",
    "start_adjustment": "start date adj bus day conv",
    "end_calendar": "mat date adj cal",
    "end_adjustment": "mat date adj bus day conv",
    "paid_at": "pay rel to",
    "reset_at": "reset rel to",
    "payment_lag": "pay lag, payment delay, pay delay, payment days offset, pay offset",
    "fixing_days": "fixing date offset",
    "fixing_day_type": "",
    "lockout": "rate cutoff days offset",
    "lookback": "",
    "roll": "roll conv, roll convention",
    "stub": "stub type",
    "first_regular_date": "first reg per start date",
    "last_regular_date": "last reg per end date",
    "period_rate": "current period rate",
    "initial_rate": "",
    "stub_rate": "initial stub rate",
}
_NAMES = [
    {key(text): name for name, words in table.items() for text in (name, *words.split(", ")) if text}
    for table in (_OF_THE_TRADE, _OF_A_LEG)
]
_REPORTS = re.compile(
    r"(next)?accruedint|npv|couponamt|(initial|final)stub(intrate|rateindex[12])|(reset|fixing)date(adj)?(cal|busdayconv)"
    r"|ratecutoffdaytype"
).fullmatch
"""A leg's columns that follow from its terms."""
_CME_REPORTS = re.compile(
    r"cmeswapindicator|(fix|float)couponpayment|marginproductcode|pairate|floatingrate|blocktradeid|originatingevent"
    r"|clearedcalendardate|pvfees|feetype"
).fullmatch


def _name_of(text: str) -> str:
    """ "LEG1_PAY_FREQ" is "leg1_frequency". A title that is not known stays as it is."""
    name = title(text).name if title(text).unit else key(text)
    if match := _LEG(name):
        term = _NAMES[1].get(match[2] or match[3])
        return f"leg{match[1] or match[4]}_{term}" if term else text
    return _NAMES[0].get(name) or _NAMES[1].get(name) or text


def is_register(table: TextTable, settings: PortfolioFile) -> bool:
    renaming = Renaming(settings.columns)
    names = {renaming.of(text) or _name_of(text) for text in table.header}
    return "leg1_direction" in names or names >= {"leg1_type", "leg2_type"}


def read_register(table: TextTable, settings: PortfolioFile, reading: Reading) -> Drafts:
    is_cme = "clearedtradeid" in map(key, table.header)
    found, renaming = Drafts(table.name, problems=[*table.overlong.values()]), Renaming(settings.columns)
    units = {renaming.of(text) or _name_of(text): title(text).unit for text in table.header}
    rates = {
        name: rate_in(units.get(f"leg1_{name}") or units.get(f"leg2_{name}") or settings.unit or usual)
        for name, usual in (("rate", "%" if is_cme else None), ("spread", None))
    }
    known = {*_OF_THE_TRADE, *_OF_A_LEG}
    for row in row_nodes(table, settings, _name_of, "mdy" if is_cme else None):
        # Only a leg's unknown columns refuse a trade outright. The others are judged as a blotter's are.
        row.children = [cell for cell in row.children if cell.name in known or _is_of_a_leg(cell.name)]
        owner = row.text("netting_set") or row.text("counterparty")
        draft = Draft(f"row {row.line}", filled(id=row.text("id"), netting_set=f"CME {owner}" if is_cme else owner))
        with whole(draft, row):
            _read_swap(row, draft, rates, settings, reading, is_cme)
            row.skip(*known)
        found.trades.append(draft)
    unused = {
        index: title(text)
        for index, text in enumerate(table.header)
        if not renaming.of(text) and _name_of(text) == text and text not in known and not _LEG(key(text))
        if not (is_cme and _CME_REPORTS(key(text)))
    }
    check_unused(table, unused, found, reading)
    return found


def _is_of_a_leg(name: str) -> bool:
    match = _LEG(key(name))
    return match is not None and not _REPORTS(match[2] or match[3])


def _read_swap(
    row: Node,
    draft: Draft,
    rates: dict[str, Callable[[str], str]],
    settings: PortfolioFile,
    reading: Reading,
    is_cme: bool,
) -> None:
    terms = draft.terms
    terms |= filled(status=word(row, "status", lambda cell: STATUSES(settings.words.get(cell, cell)), ""))
    terms |= filled(trade_date=word(row, "trade_date", day, "") or word(row, "cleared_date", day, ""))
    terms |= filled(notional=word(row, "leg1_notional", amount, ""), currency=row.text("leg1_currency"))
    if word(row, "type", TYPES, "swap").partition(":")[0] != "swap":
        raise Unsupported(f"of a register's products only swaps are read, and this is {row.text('type')}.")
    for name in ("terminating_event", "known_amount"):
        only(row, name, "none", "0")
    legs = [_leg(row, number, rates, reading, is_cme) for number in (1, 2)]
    sides = [word(row, f"leg{number}_direction", DIRECTIONS, "") for number in (1, 2)]
    if not any(sides):
        if sum("rate" in leg for leg in legs) != 1:
            raise Unsupported("leg1_direction is missing.")
        sides = [word(row, "direction", DIRECTIONS) if "rate" in leg else "" for leg in legs]
    for leg, own, other in zip(legs, sides, sides[::-1], strict=True):
        leg["side"] = own or OTHER_SIDE.get(other, other)
        note_size(terms, leg)
    fees = [
        (size, legs[0]["currency"], word(row, f"{name}_date", day))
        for name in ("fee", "upfront")
        if (size := word(row, name, amount, "0")) != "0"
    ]
    replace_size(terms, swap_of(legs, reading) | fee_terms(list(dict.fromkeys(fees)), reading))
    if {leg["currency"] for leg in legs} == {reading.currency}:
        terms |= filled(mark=word(row, "mark", amount, ""))


def _leg(row: Node, number: int, rates: dict[str, Callable[[str], str]], reading: Reading, is_cme: bool) -> Terms:
    def read(name: str, reader: Callable[[str], str] = str, default: str | None = "") -> str:
        """A column without a leg's prefix stands for both."""
        own = f"leg{number}_{name}"
        return word(row, own if row.text(own) or not row.text(name) else name, reader, default)

    leg = {"currency": read("currency", currency_of, None), "notional": read("notional", amount, None).lstrip("-")}
    leg |= {"start": read("start", day, None), "maturity": read("maturity", day, None)}
    leg |= {"frequency": read("frequency", frequency_of, None), "day_count": read("day_count", DAY_COUNTS, None)}
    only(row, f"leg{number}_notional_type", "Bullet")
    only(row, f"leg{number}_paid_at", "END_PER")
    if read("current_notional", amount, leg["notional"]).lstrip("-") != leg["notional"]:
        raise Unsupported("its current notional differs from its first, and a register gives no schedule.")
    readers: dict[str, Callable[[str], str]] = {"roll": roll_of, "stub": STUBS, "payment_lag": lag_of}
    readers |= dict.fromkeys(("first_regular_date", "last_regular_date"), day)
    readers |= dict.fromkeys(("payment_calendar", "end_calendar"), calendar_of)
    readers |= dict.fromkeys(("payment_adjustment", "start_adjustment", "end_adjustment"), ADJUSTMENTS)
    leg |= filled(**{name: read(name, reader) for name, reader in readers.items()})
    usual = leg.get("payment_calendar") or calendar_of(leg["currency"])
    leg |= {
        "calendar": read("calendar", calendar_of, usual),
        "adjustment": read("adjustment", ADJUSTMENTS, "modified_following"),
    }
    step, compounding = (
        read("accrual_frequency", frequency_of, leg["frequency"]),
        read("compounding", COMPOUNDING, "none"),
    )
    kind = only(row, f"leg{number}_type", "Fixed", "Float", "Floating")
    if kind == "fixed" or (not kind and not row.text(f"leg{number}_index")):
        only(row, f"leg{number}_spread", "0")
        if step != leg["frequency"]:
            raise Unsupported("a fixed leg that pays less often than it accrues cannot be valued.")
        row.skip(f"leg{number}_period_rate")
        return leg | {"rate": read("rate", rates["rate"], None)}
    only(row, f"leg{number}_rate", "0")
    only(row, f"leg{number}_fixing_day_type", "Business")
    index, terms = index_terms(read("index", str, None), read("index_tenor", frequency_of), leg["currency"], reading)
    leg |= terms | filled(spread=read("spread", rates["spread"]))
    days, resets = read("fixing_days", days_of), read("reset_frequency", frequency_of, step)
    is_at_end = only(row, f"leg{number}_reset_at", "BEG_PER", "END_PER") == "end_per"
    first_end, running = period_dates(leg)[1], read("period_rate")
    for name in ("initial_rate", "stub_rate"):
        if read(name) and first_end > (reading.as_of or date.min):
            raise Unsupported(f"leg{number}_{name}: a rate that is agreed for a first period cannot be valued.")
    if index.kind == "overnight":
        if step != leg["frequency"] or resets not in (step, "1D") or (days not in ("", "0") and resets != "1D"):
            raise Unsupported(f"{index.name} can be valued only compounded or averaged over each payment's period.")
        is_averaged = "averaged" in (compounding, read("averaging", COMPOUNDING))
        leg |= filled(lookback=read("lookback", days_of) or days, lockout=read("lockout", days_of))
        return floating_defaults(index, leg | ({"averaging": "yes"} if is_averaged else {}))
    if resets != step or frequency_of(str(index.tenor or step)) != step:
        raise Unsupported(f"{index.name} cannot be valued on periods of {step} with resets every {resets}.")
    leg |= filled(fixing_days=days, in_arrears="yes" * is_at_end, compounding=compounding * (step != leg["frequency"]))
    # CME gives this rate as a decimal. With a spread, it is not known whether the rate includes it.
    if is_cme and running and step == leg["frequency"] and not leg.get("spread", "").strip("0.%bp"):
        leg["fixing"] = amount(running)
    return floating_defaults(index, leg)
