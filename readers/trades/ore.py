"""ORE's portfolio XML, for the products that a trade can hold."""

from datetime import date
from decimal import Decimal

from tenorcube.readers.trades.drafts import Draft, Drafts, Reading, Unsupported
from tenorcube.readers.trades.leg_dates import period_dates
from tenorcube.readers.trades.leg_trades import (
    day,
    fee_terms,
    filled,
    floating_defaults,
    index_terms,
    note_size,
    number,
    one_leg,
    only,
    part,
    rate,
    replace_size,
    steps_of,
    swap_of,
    swaption_of,
    whole,
    word,
)
from tenorcube.readers.trades.trade_words import (
    ADJUSTMENTS,
    DAY_COUNTS,
    EXERCISES,
    POSITIONS,
    SETTLEMENTS,
    YES_OR_NO,
    Terms,
    calendar_of,
    days_of,
    frequency_of,
    lag_of,
)
from tenorcube.readers.xml_files import Node

_FALSE = ("false", "n", "no", "0")


def read_ore(name: str, root: Node, reading: Reading) -> Drafts:
    found = Drafts(name)
    for trade in root.all("Trade"):
        owner = trade.text("Envelope/NettingSetId") or trade.text("Envelope/CounterParty")
        draft = Draft(f"line {trade.line}", filled(id=trade.attributes.get("id", ""), netting_set=owner))
        with whole(draft, trade):
            trade.skip("Envelope")
            if (kind := word(trade, "TradeType")) not in _PRODUCTS:
                raise Unsupported(f"the product {kind} cannot be valued.")
            _PRODUCTS[kind](trade.find(f"{kind}Data") or part(trade, "SwapData"), draft, reading)
        found.trades.append(draft)
    return found


def _day_count(text: str) -> str:
    is_isda = text.upper() in ("ACT", "ACT/ACT", "ACTACT", "ACTUAL/ACTUAL")
    return "ACT/ACT ISDA" if is_isda else DAY_COUNTS(text)


def _is_true(node: Node, path: str, default: str = "no") -> bool:
    return word(node, path, YES_OR_NO, default) == "yes"


def _constant(node: Node, name: str) -> str:
    """The one value of a list such as Spreads, or nothing."""
    values = node.all(f"{name}s/{name}")
    if len({number(each.content) for each in values}) > 1 or (values and values[0].attributes.get("startDate")):
        raise Unsupported(f"{name}s: a {name.lower()} that changes in steps cannot be valued.")
    return values[0].content if values else ""


def _rates(node: Node, *names: str) -> Terms:
    return {name.lower(): rate(value) for name in names if (value := _constant(node, name))}


def _leg(node: Node, draft: Draft, reading: Reading) -> Terms:
    leg = {"side": "pay" if _is_true(node, "Payer") else "receive", "currency": word(node, "Currency")}
    leg["notional"] = word(node, "Notionals/Notional", number)
    note_size(draft.terms, leg)
    if (kind := word(node, "LegType")) not in ("Fixed", "Floating"):
        raise Unsupported(f"a leg of type {kind} cannot be valued.")
    leg |= _dates(node) | {"day_count": word(node, "DayCounter", _day_count)}
    note_size(draft.terms, leg)
    leg |= _notionals(node, leg, reading)
    if kind == "Fixed":
        if not (fixed := _rates(part(node, "FixedLegData"), "Rate")):
            raise Unsupported("Rates is missing.")
        return leg | fixed
    return _floating(part(node, "FloatingLegData"), leg, reading)


def _dates(node: Node) -> Terms:
    if (rules := part(node, "ScheduleData").find("Rules")) is None:
        raise Unsupported("ScheduleData: only a schedule by Rules can be valued.")
    leg = {"start": word(rules, "StartDate", day), "maturity": word(rules, "EndDate", day)}
    leg |= {"calendar": word(rules, "Calendar", calendar_of), "adjustment": word(rules, "Convention", ADJUSTMENTS)}
    rule = only(rules, "Rule", "Forward", "Backward", "Zero") or "forward"
    tenor = word(rules, "Tenor", lambda text: "1T" if text == "0D" else frequency_of(text))
    leg |= {
        "frequency": "1T" if rule == "zero" else tenor,
        "stub": "short_front" if rule == "backward" else "short_back",
    }
    first, last = word(rules, "FirstDate", day, ""), word(rules, "LastDate", day, "")
    anchor = date.fromisoformat((last or leg["maturity"]) if rule == "backward" else (first or leg["start"]))
    if _is_true(rules, "EndOfMonth") and anchor.day > 25:
        raise Unsupported("EndOfMonth: a roll on the last business day of each month cannot be valued.")
    leg |= {"roll": str(anchor.day)} if leg["frequency"][-1] in "MY" else {}
    return leg | filled(
        first_regular_date=first,
        last_regular_date=last,
        end_adjustment=word(rules, "TermConvention", ADJUSTMENTS, ""),
        payment_adjustment=word(node, "PaymentConvention", ADJUSTMENTS, "following"),
        payment_calendar=word(node, "PaymentCalendar", calendar_of, ""),
        payment_lag=word(node, "PaymentLag", lag_of, "0"),
    )


def _notionals(node: Node, leg: Terms, reading: Reading) -> Terms:
    """A list without dates has one notional a period, and its last goes on to the end."""
    given, starts = node.all("Notionals/Notional"), period_dates(leg)[:-1]
    adjusted = [reading.adjusted(each, leg["calendar"], leg["adjustment"]) for each in starts]
    if reset := node.find("Notionals/FXReset"):
        amounts = [leg["notional"]]
    elif any("startDate" in each.attributes for each in given):
        since = [(day(each.attributes.get("startDate") or "1902-01-01"), number(each.content)) for each in given]
        amounts = [next((a for when, a in reversed(since) if when <= str(s)), leg["notional"]) for s in adjusted]
    else:
        amounts = [number(given[min(place, len(given) - 1)].content) for place in range(len(starts))]
    if not reset and (rule := node.find("Amortizations/AmortizationData")):
        amounts = _amortised(rule, Decimal(amounts[0]), adjusted, leg["frequency"])
    steps = [(str(s), a) for s, a, before in zip(starts[1:], amounts[1:], amounts, strict=False) if a != before]
    terms = filled(notional=amounts[0], amortisation=steps_of(steps))
    if reset:
        terms |= _resets(reset, given, starts)
        node.skip("Notionals/FXReset")
    first, last, between = (
        _is_true(node, f"Notionals/Exchanges/Notional{n}Exchange") for n in ("Initial", "Final", "Amortizing")
    )
    if (first and not last) or (steps and between != last and node.find("Notionals/Exchanges")):
        raise Unsupported("Exchanges: a notional that is not repaid as it falls cannot be valued.")
    return terms | {"notional_exchange": "both" if first else "final" if last else "none"}


def _resets(reset: Node, given: list[Node], starts: list[date]) -> Terms:
    stated = [
        (day(each.attributes.get("startDate") or str(start)), number(each.content))
        for each, start in zip(given, starts, strict=False)
    ]
    return filled(
        resets=word(reset, "FixingDays", days_of, "2"),
        reset_calendar=word(reset, "FixingCalendar", calendar_of, ""),
        resets_to=word(reset, "ForeignAmount", number, ""),
        stated_notionals=steps_of(stated),
    )


def _amortised(rule: Node, first: Decimal, starts: list[date], frequency: str) -> list[str]:
    kind = only(rule, "Type", "FixedAmount", "RelativeToInitialNotional", "RelativeToPreviousNotional")
    only(rule, "Underflow", *_FALSE)
    if word(rule, "Frequency", frequency_of, frequency) != frequency:
        raise Unsupported("AmortizationData: a Frequency other than the leg's cannot be valued.")
    size, since = Decimal(word(rule, "Value", number)), word(rule, "StartDate", day, "")
    amounts = [first]
    for start in starts[1:]:
        base = {"fixedamount": Decimal(1), "relativetoinitialnotional": first}.get(kind, amounts[-1])
        amounts.append(max(amounts[-1] - size * base * (str(start) >= since), Decimal(0)))
    return [number(str(round(amount, 6))) for amount in amounts]


def _floating(node: Node, leg: Terms, reading: Reading) -> Terms:
    name = word(node, "Index")
    # In ORE, an overnight index with a tenor is its term rate.
    name = name.replace("SOFR-", "TERM-SOFR-") if name[-1] in "MY" else name
    index, terms = index_terms(name, "", leg["currency"], reading)
    terms |= _rates(node, "Spread", "Cap", "Floor") | filled(gearing=_constant(node, "Gearing"))
    for flag in ("NakedOption", "LocalCapFloor", "HasSubPeriods"):
        only(node, flag, *_FALSE)
    if _is_true(node, "IncludeSpread") and terms.get("spread", "0%") != "0%":
        raise Unsupported("IncludeSpread: a spread cannot be compounded with an overnight rate.")
    days = word(node, "FixingDays", days_of, "")
    if index.kind == "term":
        only(node, "IsAveraged", *_FALSE)
        if leg["frequency"] != frequency_of(str(index.tenor or "")):
            raise Unsupported(f"Index: {index.name} cannot be valued on periods of {leg['frequency']}.")
        if _is_true(node, "IsInArrears"):
            raise Unsupported("IsInArrears: a term rate that is fixed at its period's end cannot be valued.")
        terms |= filled(fixing_days=days)
        return floating_defaults(index, leg | terms)
    if not _is_true(node, "IsInArrears", "yes"):
        raise Unsupported("IsInArrears: an overnight rate that is compounded over the period before cannot be valued.")
    # FixingDays move the rates alone, and a Lookback moves their weights too.
    if (shift := word(node, "Lookback", days_of, "0")) != "0":
        if days not in ("", "0"):
            raise Unsupported("a Lookback together with FixingDays cannot be valued.")
        days, terms["observation_shift"] = shift, "yes"
    terms |= filled(lookback=days, lockout=word(node, "RateCutoff", days_of, ""))
    return floating_defaults(index, leg | terms | {"averaging": word(node, "IsAveraged", YES_OR_NO, "no")})


def _premiums(node: Node, position: str, reading: Reading) -> Terms:
    """The holder pays a positive premium."""
    paths = [(each, "Amount", "Currency", "PayDate") for each in node.all("Premiums/Premium")]
    paths += [(node, "PremiumAmount", "PremiumCurrency", "PremiumPayDate")] if node.text("PremiumAmount") else []
    sign = -1 if position == "long" else 1
    fees = [(str(sign * Decimal(word(n, a, number))), word(n, c), word(n, d, day)) for n, a, c, d in paths]
    return fee_terms(fees, reading)


def _option(option: Node, reading: Reading) -> Terms:
    option.skip("PayOffAtExpiry", "AutomaticExercise")
    terms = {"position": word(option, "LongShort", POSITIONS), "exercise": word(option, "Style", EXERCISES)}
    if not (days := sorted(day(each.content) for each in option.all("ExerciseDates/ExerciseDate"))):
        raise Unsupported("ExerciseDates is missing.")
    terms |= {"expiry": days[0]} | ({"exercise_dates": "|".join(days)} if days[1:] else {})
    terms |= {"exercise": "european"} if not days[1:] else {}
    return terms | _premiums(option, terms["position"], reading)


def _swap(data: Node, draft: Draft, reading: Reading) -> None:
    only(data, "Settlement", "Physical")
    replace_size(draft.terms, swap_of([_leg(node, draft, reading) for node in data.all("LegData")], reading))


def _swaption(data: Node, draft: Draft, reading: Reading) -> None:
    option = part(data, "OptionData")
    option.skip("OptionType")
    only(option, "SettlementMethod", "PhysicalOTC", "PhysicalCleared", "CollateralizedCashPrice")
    swap = swaption_of([_leg(node, draft, reading) for node in data.all("LegData")], reading)
    terms = swap | _option(option, reading) | {"settlement": word(option, "Settlement", SETTLEMENTS, "physical")}
    replace_size(draft.terms, terms)


def _cap_floor(data: Node, draft: Draft, reading: Reading) -> None:
    leg, strikes = _leg(part(data, "LegData"), draft, reading), _rates(data, "Cap", "Floor")
    if not strikes or not leg.keys().isdisjoint(("rate", "cap", "floor")):
        raise Unsupported("a CapFloor needs Caps or Floors beside a floating leg that has none of its own.")
    side = word(data, "LongShort", POSITIONS)
    kind = "collar" if len(strikes) == 2 else next(iter(strikes))
    draft.terms |= one_leg(leg, reading) | strikes | {"type": kind, "direction": side} | _premiums(data, side, reading)


def _fra(data: Node, draft: Draft, reading: Reading) -> None:
    terms = draft.terms
    terms |= {"type": "fra", "notional": word(data, "Notional", number), "currency": word(data, "Currency")}
    terms |= {"start": word(data, "StartDate", day), "maturity": word(data, "EndDate", day)}
    terms |= index_terms(word(data, "Index"), "", terms["currency"], reading)[1] | {"rate": word(data, "Strike", rate)}
    terms["direction"] = "pay" if word(data, "LongShort", POSITIONS) == "long" else "receive"


def _amounts(data: Node, bought: str, sold: str) -> Terms:
    sides = {bought: "Bought", sold: "Sold"}.items()
    currencies = {f"{side}_currency": word(data, f"{name}Currency") for side, name in sides}
    return currencies | {f"{side}_notional": word(data, f"{name}Amount", number) for side, name in sides}


def _fx_forward(data: Node, draft: Draft, reading: Reading) -> None:
    draft.terms |= {"type": "fx_forward", "maturity": word(data, "ValueDate", day), "adjustment": "unadjusted"}
    draft.terms |= _amounts(data, "receive", "pay")
    only(data, "Settlement", "Physical", "Cash")
    if data.find("SettlementData"):
        raise Unsupported("SettlementData: a forward that is fixed first and paid in cash later cannot be valued.")


def _fx_option(data: Node, draft: Draft, reading: Reading) -> None:
    option = part(data, "OptionData")
    only(option, "Style", "European")
    only(option, "Settlement", "Physical", "Cash")
    data.skip("FXIndex")
    is_put = only(option, "OptionType", "Call", "Put") == "put"
    draft.terms |= _amounts(data, *(("pay", "receive") if is_put else ("receive", "pay"))) | _option(option, reading)
    draft.terms |= {"type": "fx_option", "maturity": draft.terms["expiry"], "adjustment": "unadjusted"}


def _bond(data: Node, draft: Draft, reading: Reading) -> None:
    legs = [_leg(node, draft, reading) for node in data.all("LegData")]
    if len(legs) != 1:
        raise Unsupported("only a bond with one LegData can be valued.")
    if word(data, "BondNotional", number, "1") != "1":
        raise Unsupported("BondNotional: give the amount that is held in Notionals.")
    if data.text("CreditCurveId") or data.text("ReferenceCurveId"):
        draft.doubts.append("discounted on the run's curve, without their own credit, reference curve or spread")
    data.skip("ReferenceCurveId", "IncomeCurveId", "IssuerId", "SecurityId", "SettlementDays", "Calendar", "IssueDate")
    draft.terms.pop("netting_set", None)
    side = "long" if legs[0]["side"] == "receive" else "short"
    # Its purchase is no part of an ORE bond, even before its issue.
    draft.terms |= one_leg(legs[0], reading) | {"type": "bond", "direction": side, "notional_exchange": "final"}


_PRODUCTS = {
    "Swap": _swap,
    "CrossCurrencySwap": _swap,
    "Swaption": _swaption,
    "CapFloor": _cap_floor,
    "ForwardRateAgreement": _fra,
    "FxForward": _fx_forward,
    "FxOption": _fx_option,
    "Bond": _bond,
}
