"""One stream of an FpML swap as a leg, and the dates, parties and references that all of a document shares."""

from datetime import date, timedelta

from tenorcube.readers.trades.drafts import Reading, Unsupported
from tenorcube.readers.trades.leg_dates import period_dates
from tenorcube.readers.trades.leg_trades import (
    OTHER_SIDE,
    day,
    filled,
    floating_defaults,
    index_terms,
    number,
    only,
    part,
    rate,
    steps_of,
    word,
)
from tenorcube.readers.trades.trade_words import (
    ADJUSTMENTS,
    COMPOUNDING,
    DAY_COUNTS,
    STUBS,
    Terms,
    calendar_of,
    frequency_of,
    roll_of,
)
from tenorcube.readers.xml_files import Node
from tenorcube.schemas.indices import RateIndex

_FINEST_ROUNDING = 7
"""Decimals. A rate rounded to these, a hundred-thousandth of a percent, moves by 0.0005bp at most."""


class Document:
    def __init__(self, root: Node, own: set[str], reading: Reading) -> None:
        self.own, self.reading = own, reading
        self.others: set[str] = set()
        """The parties on the other side of the trade that is being read."""
        self.doubts: list[str] = []
        self._by_id = {node.attributes["id"]: node for node in root.walk() if "id" in node.attributes}

    @staticmethod
    def reference(node: Node, name: str) -> str:
        return found.attributes.get("href", "") if (found := node.find(name)) else ""

    def _is_first(self, node: Node, *roles: str) -> bool:
        parties = [self.reference(node, f"{role}PartyReference") for role in roles]
        node.skip(*(f"{role}AccountReference" for role in roles))
        if sum(party in self.own for party in parties) != 1:
            raise Unsupported(f"your party is not either the {' or the '.join(roles)} in its {node.name}.")
        self.others |= set(parties) - self.own
        return parties[0] in self.own

    def side(self, node: Node) -> str:
        return "pay" if self._is_first(node, "payer", "receiver") else "receive"

    def position(self, node: Node) -> str:
        return "long" if self._is_first(node, "buyer", "seller") else "short"

    def calendar(self, node: Node) -> str:
        """Empty if it names no business centres."""
        if target := self.reference(node, "businessCentersReference"):
            if target not in self._by_id:
                raise Unsupported(f'businessCentersReference: there is no "{target}".')
            centres = self._by_id[target].all("businessCenter")
        else:
            centres = node.all("businessCenters/businessCenter")
        return calendar_of("+".join(centre.content for centre in centres)) if centres else ""

    def adjustment(self, node: Node | None) -> tuple[str, str]:
        """The calendar and the convention."""
        if node is None:
            return "", "unadjusted"
        return self.calendar(node), word(node, "businessDayConvention", ADJUSTMENTS)

    def adjusted_days(self, node: Node) -> list[str]:
        node = node.find("adjustableDate") or node
        stated = [day(each.content) for each in node.all("adjustedDate")]
        calendar, rule = self.adjustment(node.find("dateAdjustments"))
        days = [date.fromisoformat(day(each.content)) for each in node.all("unadjustedDate")]
        if not (stated or days):
            raise Unsupported(f"{node.name}: only dates that are written out can be valued.")
        return stated or [self.reading.adjusted(each, calendar or "weekends", rule).isoformat() for each in days]

    def adjusted_day(self, node: Node) -> str:
        return day(node.content) if node.content else self.adjusted_days(node)[0]

    @staticmethod
    def period(node: Node) -> str:
        return frequency_of(word(node, "periodMultiplier") + word(node, "period"))

    def business_days(self, node: Node) -> int:
        """Of an offset, with its sign."""
        days = word(node, "periodMultiplier", number)
        unit, kind = word(node, "period"), node.text("dayType")
        if days != "0" and (unit, kind) != ("D", "Business"):
            raise Unsupported(f"{node.name}: only an offset in business days can be valued.")
        return int(days)

    def fixing_days(self, node: Node, index: RateIndex) -> str:
        node.skip("businessDayConvention", "dateRelativeTo", "adjustedDate")
        own = index.terms.fixing_calendar or index.terms.calendar
        if (stated := self.calendar(node)) and set(stated.split("+")) != set(own.split("+")) and index.kind == "term":
            self.doubts.append(f"fixing days are counted on {own}, as for {index.family}, and not on {stated}")
        if (days := self.business_days(node)) > 0:
            raise Unsupported(f"{node.name}: a fixing after its reset date cannot be valued.")
        return str(-days)


def stream_of(document: Document, stream: Node, as_holder: bool, is_option: bool = False) -> Terms:
    """`as_holder` is false for the seller of a swaption, whose swap is held as the buyer sees it."""
    side = document.side(stream)
    leg = {"side": side if as_holder else OTHER_SIDE[side]}
    calculation = part(stream, "calculationPeriodAmount").find("calculation")
    if calculation is None:
        raise Unsupported("knownAmountSchedule: a leg of known amounts cannot be valued.")
    leg |= _notionals(document, stream, calculation) | {"day_count": word(calculation, "dayCountFraction", DAY_COUNTS)}
    step, leg = _dates(document, stream, leg)
    compounding = word(calculation, "compoundingMethod", COMPOUNDING, "none")
    if calculation.find("fixedRateSchedule"):
        leg["rate"] = _constant(part(calculation, "fixedRateSchedule"))
        if step != leg["frequency"]:
            raise Unsupported("a fixed leg that pays less often than it accrues cannot be valued.")
    elif floating := calculation.find("floatingRateCalculation"):
        leg = _floating(document, stream, floating, leg, step, is_option)
        leg |= {"compounding": compounding} if step != leg["frequency"] and "fixing_days" in leg else {}
    else:
        raise Unsupported("only a leg with a fixedRateSchedule or a floatingRateCalculation can be valued.")
    if exchanges := stream.find("principalExchanges"):
        first, last, between = (
            exchanges.text(f"{n}Exchange") in ("true", "1") for n in ("initial", "final", "intermediate")
        )
        if (first and not last) or ("amortisation" in leg and between != last):
            raise Unsupported("principalExchanges: a notional that is not repaid as it falls cannot be valued.")
        leg["notional_exchange"] = "both" if first else "final" if last else "none"
    if flows := stream.find("cashflows"):
        only(flows, "cashflowsMatchParameters", "true", "1")
        stream.skip("cashflows")
    return leg


def _constant(schedule: Node) -> str:
    value = word(schedule, "initialValue", rate)
    schedule.skip("step/stepDate")
    if any(rate(step.content) != value for step in schedule.all("step/stepValue")):
        raise Unsupported(f"{schedule.name}: a rate that changes in steps cannot be valued.")
    return value


def _notionals(document: Document, stream: Node, calculation: Node) -> Terms:
    if linked := calculation.find("fxLinkedNotionalSchedule"):
        fixing = linked.find("varyingNotionalFixingDates")
        terms = filled(
            notional=word(linked, "initialValue", number, ""),
            currency=word(linked, "varyingNotionalCurrency"),
            resets=str(-document.business_days(fixing)) if fixing else "2",
            reset_calendar=document.calendar(fixing) if fixing else "",
            stated_notionals=steps_of(_stated_notionals(stream)),
        )
        linked.skip("constantNotionalScheduleReference", "varyingNotionalFixingDates", "fxSpotRateSource")
        linked.skip("varyingNotionalInterimExchangePaymentDates")
        return terms
    schedule = part(calculation, "notionalSchedule/notionalStepSchedule")
    steps = [(word(step, "stepDate", day), word(step, "stepValue", number)) for step in schedule.all("step")]
    terms = {"notional": word(schedule, "initialValue", number), "currency": word(schedule, "currency")}
    return terms | filled(amortisation=steps_of(steps))


def _stated_notionals(stream: Node) -> list[tuple[str, str]]:
    return [
        (day(start), amount)
        for payment in stream.all("cashflows/paymentCalculationPeriod")
        for period in payment.all("calculationPeriod")
        if (amount := word(period, "fxLinkedNotionalAmount/notionalAmount", number, ""))
        and (start := period.text("adjustedStartDate") or period.text("unadjustedStartDate"))
    ]


def _dates(document: Document, stream: Node, leg: Terms) -> tuple[str, Terms]:
    """The length of its calculation periods, and the leg with its dates."""
    periods, payments = part(stream, "calculationPeriodDates"), part(stream, "paymentDates")
    calendar, rule = document.adjustment(part(periods, "calculationPeriodDatesAdjustments"))
    paid_on, paid_by = document.adjustment(part(payments, "paymentDatesAdjustments"))
    leg = leg | {"calendar": calendar or paid_on or "weekends", "adjustment": rule, "payment_adjustment": paid_by}
    leg |= filled(payment_calendar=paid_on)
    for name, term, prefix in (("effectiveDate", "start", "start"), ("terminationDate", "maturity", "end")):
        node = part(periods, name)
        node.skip("adjustedDate")
        leg[term] = word(node, "unadjustedDate", day)
        own, leg[f"{prefix}_adjustment"] = document.adjustment(node.find("dateAdjustments"))
        leg |= filled(**{f"{prefix}_calendar": own})
    frequency = part(periods, "calculationPeriodFrequency")
    step, leg["frequency"] = document.period(frequency), document.period(part(payments, "paymentFrequency"))
    first, last = (word(periods, name, day, "") for name in ("firstRegularPeriodStartDate", "lastRegularPeriodEndDate"))
    if step != leg["frequency"] and (first or last) and leg["frequency"] != "1T":
        raise Unsupported("a stub on a leg that compounds cannot be valued.")
    leg |= filled(roll=word(frequency, "rollConvention", roll_of, ""), first_regular_date=first, last_regular_date=last)
    if stub := periods.text("stubPeriodType"):
        leg |= {} if first or last else {"stub": STUBS(stub)}
    only(payments, "payRelativeTo", "CalculationPeriodEndDate")
    payments.skip("calculationPeriodDatesReference", "resetDatesReference")
    days = [each.isoformat() for each in period_dates(leg)]
    for name, usual in (("firstPaymentDate", days[1:2]), ("lastRegularPaymentDate", days[-2:])):
        if word(payments, name, day, usual[0]) not in usual:
            raise Unsupported(f"{name}: is not the end of a period of its schedule.")
    offset = payments.find("paymentDaysOffset")
    if (lag := document.business_days(offset) if offset else 0) < 0:
        raise Unsupported("paymentDaysOffset: a payment before its period's end cannot be valued.")
    return step, leg | {"payment_lag": str(lag)}


def _floating(document: Document, stream: Node, node: Node, leg: Terms, step: str, is_option: bool) -> Terms:
    tenor = document.period(found) if (found := node.find("indexTenor")) else ""
    name = word(node, "floatingRateIndex")
    index, terms = index_terms(name, tenor, leg["currency"], document.reading)
    if spread := node.find("spreadSchedule"):
        terms["spread"] = _constant(spread)
    if gearing := node.find("floatingRateMultiplierSchedule"):
        terms["gearing"] = word(gearing, "initialValue", number)
    for bound in ("cap", "floor"):
        if schedule := node.find(f"{bound}RateSchedule"):
            terms[bound] = _constant(schedule)
            schedule.skip("seller")
            # On a swap, the payer holds the cap and the receiver the floor, unless the schedule says otherwise.
            buyer = schedule.text("buyer", "Receiver" if is_option or bound == "floor" else "Payer").lower()
            if is_option:
                terms[f"{bound}_side"] = "long" if buyer.startswith(leg["side"]) else "short"
            elif buyer != ("payer" if bound == "cap" else "receiver"):
                raise Unsupported(f"{schedule.name}: a {bound} that the {buyer} has bought cannot be valued.")
    if rounding := node.find("finalRateRounding"):
        only(rounding, "roundingDirection", "Nearest")
        if int(word(rounding, "precision", number)) < _FINEST_ROUNDING:
            document.doubts.append("their rates are not rounded as finalRateRounding says")
    only(node, "negativeInterestRateTreatment", "NegativeInterestRateMethod")
    if first := word(node, "initialRate", rate, ""):
        as_of, days = document.reading.as_of, period_dates(leg)
        if index.kind == "overnight" or step != leg["frequency"] or (as_of and as_of < days[0] - timedelta(4)):
            raise Unsupported("initialRate: a rate that is agreed for a first period to come cannot be valued.")
        terms |= {"fixing": first} if as_of is None or as_of < days[1] else {}
    _check_stub_rates(stream, name)
    resets = stream.find("resetDates")
    if resets:
        resets.skip("calculationPeriodDatesReference", "resetDatesAdjustments")
        terms |= _resets(document, resets, index, step)
    if index.kind == "overnight":
        terms |= _overnight(node, name, terms, is_paid_as_accrued=step == leg["frequency"])
    elif index.tenor is None or frequency_of(str(index.tenor)) != step:
        raise Unsupported(f"indexTenor: {index.name} cannot be valued on periods of {step}.")
    return floating_defaults(index, leg | terms)


def _resets(document: Document, resets: Node, index: RateIndex, step: str) -> Terms:
    every, days = (
        document.period(part(resets, "resetFrequency")),
        document.fixing_days(part(resets, "fixingDates"), index),
    )
    is_at_end = only(resets, "resetRelativeTo", "CalculationPeriodStartDate", "CalculationPeriodEndDate").endswith(
        "enddate"
    )
    if every != step and (index.kind, every) != ("overnight", "1D"):
        raise Unsupported(f"resetFrequency: resets every {every} in periods of {step} cannot be valued.")
    if index.kind == "term":
        return {"fixing_days": days, "in_arrears": "yes" if is_at_end else "no"}
    if every != "1D" and (days != "0" or not is_at_end) and resets.text("resetRelativeTo"):
        raise Unsupported("resetDates: an overnight rate that is not fixed at its period's end cannot be valued.")
    cutoff = resets.find("rateCutOffDaysOffset")
    return {"lookback": days, "lockout": str(abs(document.business_days(cutoff)) if cutoff else 0)}


def _overnight(node: Node, name: str, said: Terms, is_paid_as_accrued: bool) -> Terms:
    """A bare rate, such as USD-SOFR, needs its method. The 2021 definitions give it in calculationParameters."""
    terms, method = Terms(), only(node, "averagingMethod", "Weighted")
    if parameters := node.find("calculationParameters"):
        method = only(parameters, "calculationMethod", "Compounding", "Averaging")
        parameters.skip("applicableBusinessDays")
        for element, term in (("lookback", "lookback"), ("observationShift", "lookback"), ("lockout", "lockout")):
            terms |= filled(**{term: word(parameters, f"{element}/offsetDays", number, "")})
        if shift := parameters.find("observationShift"):
            only(shift, "observationPeriodDates", "Standard")
            terms["observation_shift"] = "yes"
    if not is_paid_as_accrued or not (method or "averaging" in said or "COMPOUND" in name.upper()):
        raise Unsupported(f'"{name}" can be valued only compounded or averaged over each payment\'s period.')
    return terms | ({"averaging": "yes"} if method in ("weighted", "averaging") else {})


def _check_stub_rates(stream: Node, index: str) -> None:
    """A stub takes the rate of its own length, between the tenors on either side. Other terms stay unread."""
    stream.skip("stubCalculationPeriodAmount/calculationPeriodDatesReference")
    for end in ("initialStub", "finalStub"):
        for floating in stream.all(f"stubCalculationPeriodAmount/{end}/floatingRate"):
            only(floating, "floatingRateIndex", index)
            floating.skip("indexTenor")
