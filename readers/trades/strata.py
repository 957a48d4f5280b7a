"""OpenGamma Strata's CSV of trades: by convention or leg by leg, with rates in percent and the day first."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal

from tenorcube.readers.tables import TextTable
from tenorcube.readers.titles import key
from tenorcube.readers.trades.drafts import Draft, Drafts, Reading, Unsupported
from tenorcube.readers.trades.leg_dates import business_days_after, period_dates, shifted
from tenorcube.readers.trades.leg_trades import (
    OTHER_SIDE,
    day,
    fee_terms,
    filled,
    floating_defaults,
    index_terms,
    note_size,
    one_leg,
    only,
    replace_size,
    steps_of,
    swap_of,
    swaption_of,
    whole,
    word,
)
from tenorcube.readers.trades.row_nodes import amount, rate_in, row_nodes
from tenorcube.readers.trades.trade_words import (
    ADJUSTMENTS,
    COMPOUNDING,
    DAY_COUNTS,
    DIRECTIONS,
    POSITIONS,
    STUBS,
    YES_OR_NO,
    Terms,
    calendar_of,
    days_of,
    frequency_of,
    lag_of,
    roll_of,
)
from tenorcube.readers.xml_files import Node
from tenorcube.schemas.indices import RateIndex
from tenorcube.schemas.trades import PortfolioFile
from tenorcube.schemas.units import Period

TYPE = "Strata Trade Type"

_PERCENT = rate_in("%")
_CONVENTION = re.compile(r"(?P<currency>[A-Z]{3})-FIXED-(?P<frequency>\d+[MY]|TERM)-(?P<index>.+)").fullmatch
_LABELS = ("Id Scheme", "Trade Time", "Trade Zone", "Counterparty Scheme", "Settlement Date", "Description", "Name")
_SMART_STUB_DAYS = 7
"""A smart stub that would be shorter than this joins its neighbour."""


def is_strata(table: TextTable) -> bool:
    return key(TYPE) in map(key, table.header)


def read_strata(table: TextTable, settings: PortfolioFile, reading: Reading) -> Drafts:
    found, trades = Drafts(table.name, problems=[*table.overlong.values()]), list[Node]()
    for row in row_nodes(table, settings, lambda text: " ".join(text.split()).title(), "dmy"):
        if row.text(TYPE).lower() == "variable" and trades:
            row.name = "Variable"
            trades[-1].children.append(row)
        else:
            trades.append(row)
    kinds: dict[str, str] = {}
    for row in trades:
        kind, label = row.text(TYPE), row.text("Id", f"row {row.line}")
        # Strata lets two products share an id.
        label += "" if kinds.setdefault(label, kind) == kind else f" {kind}"
        draft = Draft(f"row {row.line}", {"id": label})
        if owner := row.text("netting_set") or row.text("Counterparty") or settings.netting_set:
            draft.terms["netting_set"] = owner
        elif key(kind) != "termdeposit":
            draft.terms["netting_set"] = label
            draft.doubts.append("have no Counterparty, so each is a netting set of its own")
        with whole(draft, row):
            row.skip(*_LABELS, "Counterparty")
            draft.terms |= filled(
                trade_date=word(row, "Trade Date", day, ""), notional=word(row, "Notional", amount, "")
            )
            if key(kind) not in _PRODUCTS:
                raise Unsupported(f"the product {kind} cannot be valued.")
            _PRODUCTS[key(kind)](row, draft.terms, reading)
        found.trades.append(draft)
    return found


def _period(row: Node, name: str, default: str | None = None) -> Period:
    return Period.parse(word(row, name, lambda text: text.upper().removeprefix("P"), default))


def _span(row: Node, calendar: str, spot_days: int, reading: Reading, tenor: Period | None = None) -> Terms:
    """Its dates as written, or from the trade date."""
    if start := word(row, "Start Date", day, ""):
        end = word(row, "End Date", day, "") or str(shifted(date.fromisoformat(start), _period(row, "Tenor")))
        return {"start": start, "maturity": end}
    spot = business_days_after(date.fromisoformat(word(row, "Trade Date", day)), spot_days, calendar, reading)
    first = shifted(spot, _period(row, "Period To Start", "0D"))
    return {"start": str(first), "maturity": str(shifted(first, tenor or _period(row, "Tenor")))}


def _schedule(read: Callable[[str, Callable[[str], str], str], str], leg: Terms, calendar: str) -> Terms:
    """The leg with its calendar, roll and stub. `read` gives a column's cell, or the default."""
    leg = leg | {"calendar": read("Date Calendar", calendar_of, calendar)}
    leg["adjustment"] = read("Date Convention", ADJUSTMENTS, "modified_following")
    stub = read("Stub Convention", str, "SmartInitial")
    leg |= filled(
        stub=STUBS(re.sub("^(Smart|Both$)", lambda m: "Short" if m[0] == "Smart" else "None", stub)),
        roll=read("Roll Convention", roll_of, ""),
        first_regular_date=read("First Regular Start Date", day, ""),
        last_regular_date=read("Last Regular End Date", day, ""),
    )
    is_back = leg.get("stub", "").endswith("back")
    anchor = leg.get("first_regular_date") or leg.get("last_regular_date") or leg["start" if is_back else "maturity"]
    leg |= {"roll": str(int(anchor[-2:]))} if "roll" not in leg and leg["frequency"][-1] in "MY" else {}
    days = period_dates(leg)
    odd = days[-2:] if is_back else days[:2]
    if stub.startswith("Smart") and (odd[1] - odd[0]).days < _SMART_STUB_DAYS:
        leg["stub"] = leg["stub"].replace("short", "long")
    return leg


def _steps(row: Node) -> Terms:
    steps = []
    for change in row.all("Variable"):
        if change.text("Fixed Rate"):
            raise Unsupported("Variable: a fixed rate that changes in steps cannot be valued.")
        since = word(change, "Start Date", day)
        steps += [(since, size)] if (size := word(change, "Notional", amount, "")) else []
    return filled(amortisation=steps_of(steps))


def _by_convention(row: Node, reading: Reading) -> list[Terms]:
    if not (match := _CONVENTION(name := word(row, "Convention").upper())):
        raise Unsupported(f'Convention: "{name}" cannot be valued. Give the swap leg by leg.')
    currency, frequency = match["currency"], frequency_of(match["frequency"])
    index, floating = index_terms(match["index"], "", currency, reading)
    terms, side = index.terms, "pay" if word(row, "Buy Sell", POSITIONS) == "long" else "receive"
    # Strata's two departures from the index's own swap.
    fixed_count = "ACT/360" if name == "USD-FIXED-1Y-LIBOR-3M" else terms.fixed_day_count or terms.day_count
    lag = 2 if index.family == "ESTR" else terms.payment_lag
    shared = {"currency": currency, "notional": word(row, "Notional", amount), "payment_lag": str(lag), **_steps(row)}
    shared |= _span(row, terms.fixing_calendar or terms.calendar, terms.spot_days, reading)
    fixed = {"side": side, "rate": word(row, "Fixed Rate", _PERCENT), "frequency": frequency, "day_count": fixed_count}
    floating |= {"side": OTHER_SIDE[side], "day_count": terms.day_count}
    floating["frequency"] = frequency_of(str(index.tenor)) if index.tenor else frequency
    legs = [shared | fixed, floating_defaults(index, shared | floating)]
    return [_schedule(lambda *column: word(row, *column), leg, terms.calendar) for leg in legs]


def _in_full(row: Node, number: int, usual: RateIndex | None, reading: Reading) -> Terms:
    def read(name: str, reader: Callable[[str], str], default: str | None) -> str:
        """A column without a leg's prefix stands for both."""
        return word(row, f"Leg {number} {name}", reader, word(row, name, reader, "") or default)

    leg = {"side": word(row, f"Leg {number} Direction", DIRECTIONS), "currency": read("Currency", str.upper, None)}
    leg |= {"notional": read("Notional", amount, None), "frequency": read("Frequency", frequency_of, None)}
    leg |= {"start": read("Start Date", day, None), "maturity": read("End Date", day, None), **_steps(row)}
    leg |= filled(
        payment_lag=read("Payment Offset Days", lag_of, "0"),
        payment_calendar=read("Payment Offset Calendar", calendar_of, ""),
    )
    first, last, between = (
        read(f"Notional {n} Exchange", YES_OR_NO, "no") for n in ("Initial", "Final", "Intermediate")
    )
    if (first, last) == ("yes", "no") or ("amortisation" in leg and between != last):
        raise Unsupported("a notional that is not repaid as it falls cannot be valued.")
    leg["notional_exchange"] = "both" if first == "yes" else "final" if last == "yes" else "none"
    accrual, leg["frequency"] = leg["frequency"], read("Payment Frequency", frequency_of, leg["frequency"])
    if name := row.text(f"Leg {number} Index"):
        index, terms = index_terms(name, accrual, leg["currency"], reading)
        leg |= terms | filled(spread=read("Spread", _PERCENT, ""), gearing=read("Gearing", amount, ""))
        leg["day_count"] = read("Day Count", DAY_COUNTS, index.terms.day_count)
        if index.kind == "overnight":
            leg["averaging"] = (
                "yes" if only(row, f"Leg {number} Accrual Method", "Compounded", "Averaged") == "averaged" else "no"
            )
        elif accrual != leg["frequency"]:
            leg["compounding"], accrual = read("Compounding Method", COMPOUNDING, "none"), leg["frequency"]
        leg = floating_defaults(index, leg | filled(fixing_days=read("Fixing Offset Days", days_of, "")))
    else:
        if row.text(f"Leg {number} Known Amount"):
            raise Unsupported("Known Amount: a leg of known amounts cannot be valued.")
        default = (usual.terms.fixed_day_count or usual.terms.day_count) if usual else None
        leg |= {
            "rate": word(row, f"Leg {number} Fixed Rate", _PERCENT),
            "day_count": read("Day Count", DAY_COUNTS, default),
        }
    if accrual != leg["frequency"]:
        raise Unsupported("Payment Frequency: this leg cannot pay less often than it accrues.")
    return _schedule(read, leg, calendar_of(leg["currency"]))


def _legs(row: Node, terms: Terms, reading: Reading) -> list[Terms]:
    if row.text("Convention"):
        legs = _by_convention(row, reading)
    else:
        numbers = [number for number in (1, 2) if row.text(f"Leg {number} Direction")]
        terms |= filled(notional=word(row, "Leg 1 Notional", amount, ""), currency=row.text("Leg 1 Currency"))
        usual = next(filter(None, (reading.indices.find(row.text(f"Leg {n} Index", "?")) for n in numbers)), None)
        legs = [_in_full(row, number, usual, reading) for number in numbers]
    for leg in legs:
        note_size(terms, leg)
    return legs


def _premium(row: Node, reading: Reading) -> Terms:
    if not (size := word(row, "Premium Amount", amount, "")):
        row.skip("Premium Direction", "Premium Currency", "Premium Date")
        return {}
    sign = -1 if word(row, "Premium Direction", DIRECTIONS) == "pay" else 1
    when = date.fromisoformat(word(row, "Premium Date", day))
    calendar = word(row, "Premium Date Calendar", calendar_of, "none")
    when = reading.adjusted(when, calendar, word(row, "Premium Date Convention", ADJUSTMENTS, "following"))
    return fee_terms([(str(sign * abs(Decimal(size))), word(row, "Premium Currency"), str(when))], reading)


def _swap(row: Node, terms: Terms, reading: Reading) -> None:
    replace_size(terms, swap_of(_legs(row, terms, reading), reading))


def _swaption(row: Node, terms: Terms, reading: Reading) -> None:
    found = swaption_of(_legs(row, terms, reading), reading) | _premium(row, reading)
    how = only(row, "Payoff Settlement Type", "Physical", "CashPrice", "CollateralizedCashPrice")
    row.skip("Expiry Time", "Expiry Zone", "Payoff Settlement Date")
    found |= {"position": word(row, "Long Short", POSITIONS), "expiry": word(row, "Expiry Date", day)}
    replace_size(terms, found | {"settlement": "cash" if "cash" in how else "physical"})


def _fra(row: Node, terms: Terms, reading: Reading) -> None:
    name = row.text("Convention") or word(row, "Index")
    index, floating = index_terms(name, "", name[:3].upper(), reading)
    terms |= floating | {"type": "fra", "currency": index.currency, "rate": word(row, "Fixed Rate", _PERCENT)}
    terms |= _span(row, index.terms.calendar, index.terms.spot_days, reading, index.tenor)
    terms["direction"] = "pay" if word(row, "Buy Sell", POSITIONS) == "long" else "receive"
    count = word(row, "Day Count", DAY_COUNTS, "")
    terms |= filled(fixed_day_count=count, float_day_count=count, calendar=word(row, "Date Calendar", calendar_of, ""))
    terms |= filled(adjustment=word(row, "Date Convention", ADJUSTMENTS, ""))


def _deposit(row: Node, terms: Terms, reading: Reading) -> None:
    name = row.text("Convention")
    if name and not re.fullmatch(r"[A-Z]{3}-(Short)?Deposit-T\d", name):
        raise Unsupported(f'Convention: "{name}" cannot be valued.')
    currency = name[:3] or word(row, "Currency")
    calendar = word(row, "Date Calendar", calendar_of, calendar_of(currency))
    usual = "following" if "Short" in name else "modified_following"
    count = reading.indices.usual(currency, "overnight").terms.day_count if name else None
    terms |= _span(row, calendar, int(name[-1:] or 0), reading) | {"calendar": calendar, "currency": currency}
    terms |= {"type": "deposit", "direction": word(row, "Buy Sell", POSITIONS), "fixed_frequency": "1T"}
    terms |= {"rate": word(row, "Fixed Rate", _PERCENT), "fixed_day_count": word(row, "Day Count", DAY_COUNTS, count)}
    terms["adjustment"] = word(row, "Date Convention", ADJUSTMENTS, usual)
    terms.pop("netting_set", None)


def _cap_floor(row: Node, terms: Terms, reading: Reading) -> None:
    leg = {"currency": word(row, "Currency"), "notional": word(row, "Notional", amount)}
    index, floating = index_terms(word(row, "Index"), "", leg["currency"], reading)
    leg |= floating | {
        "start": word(row, "Start Date", day),
        "maturity": word(row, "End Date", day),
        "payment_lag": "0",
    }
    leg |= {"frequency": word(row, "Payment Frequency", frequency_of), "day_count": index.terms.day_count}
    leg = _schedule(lambda *column: word(row, *column), leg, calendar_of(leg["currency"]))
    terms |= one_leg(leg, reading) | _premium(row, reading) | {"rate": word(row, "Strike", _PERCENT)}
    terms["type"] = only(row, "Capfloor", "Cap", "Floor") or word(row, "Capfloor")
    terms["direction"] = "long" if word(row, "Direction", DIRECTIONS) == "receive" else "short"


def _fx_forward(row: Node, terms: Terms, reading: Reading) -> None:
    terms |= {"type": "fx_forward", "adjustment": "unadjusted"}
    terms["maturity"] = word(row, "Payment Date", day, "") or word(row, "Leg 1 Payment Date", day)
    only(row, "Leg 2 Payment Date", terms["maturity"])
    for leg in ("Leg 1", "Leg 2"):
        side = word(row, f"{leg} Direction", DIRECTIONS)
        terms |= {
            f"{side}_currency": word(row, f"{leg} Currency"),
            f"{side}_notional": word(row, f"{leg} Notional", amount),
        }


_PRODUCTS = {
    "swap": _swap,
    "swaption": _swaption,
    "fra": _fra,
    "termdeposit": _deposit,
    **dict.fromkeys(("capfloor", "iborcapfloor", "overnightcapfloor"), _cap_floor),
    **dict.fromkeys(("fx", "fxsingle"), _fx_forward),
}
