"""FpML 5 confirmations: swaps, swaptions, caps and floors, FRAs, FX forwards, swaps and options."""

from tenorcube.readers.titles import key
from tenorcube.readers.trades.drafts import Draft, Drafts, Reading, Unsupported
from tenorcube.readers.trades.fpml_streams import Document, stream_of
from tenorcube.readers.trades.leg_trades import (
    day,
    fee_terms,
    filled,
    index_terms,
    note_size,
    number,
    one_leg,
    only,
    part,
    rate,
    replace_size,
    swap_of,
    swaption_of,
    whole,
    word,
)
from tenorcube.readers.trades.trade_words import DAY_COUNTS, Terms
from tenorcube.readers.xml_files import Node
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.wording import listed

_BESIDE_THE_PRODUCT = (
    "tradeHeader", "calculationAgent", "calculationAgentBusinessCenter", "documentation", "governingLaw", "collateral",
    "brokerPartyReference", "determiningParty", "hedgingParty", "allocations", "approvals",
)  # fmt: skip
_OF_ANY_PRODUCT = ("productType", "productId", "primaryAssetClass", "secondaryAssetClass", "assetClass")
_ACCOUNTS = ("buyerAccountReference", "sellerAccountReference")
_EXERCISE_TIMES = ("earliestExerciseTime", "latestExerciseTime", "expirationTime")
_MESSAGES_OF_CHANGE = ("termination", "novation", "increase", "amendment", "optionExercise", "withdrawal")


def read_fpml(name: str, root: Node, party: str | None, reading: Reading) -> Drafts:
    if not root.attributes.get("fpmlVersion", "").startswith("5"):
        raise InputError(f"{name}: is not FpML 5, whose root states its fpmlVersion.")
    if changes := [child.name for child in root.children if child.name in _MESSAGES_OF_CHANGE]:
        raise InputError(f"{name}: reports a change to a trade ({changes[0]}). Give the trade as it now stands.")
    parties = {
        node.attributes.get("id", ""): [n.content for n in (*node.all("partyId"), *node.all("partyName"))]
        for node in root.all("party")
    }
    own = {ref for ref, names in parties.items() if party and key(party) in map(key, names)} or {party} & set(parties)
    if not own:
        known = listed(f'"{(names or [ref])[0]}"' for ref, names in parties.items())
        cause = f'has no party "{party}"' if party else "does not say which party is yours"
        raise InputError(f"{name}: {cause}. Set party to one of: {known}.")
    document, found = Document(root, {ref for ref in own if ref}, reading), Drafts(name)
    is_retracted = root.name.endswith(("Retracted", "Cancelled"))
    for trade in root.all("trade"):
        draft = Draft(f"line {trade.line}", {"status": "closed"} if is_retracted else {})
        document.others, document.doubts = set(), draft.doubts
        with whole(draft, trade):
            _read_trade(document, trade, draft.terms)
            if len(document.others) != 1:
                raise Unsupported("it is not between your party and one other.")
            other = document.others.pop()
            draft.terms["netting_set"] = (parties.get(other) or [other])[0]
        found.trades.append(draft)
    return found


def _read_trade(document: Document, trade: Node, terms: Terms) -> None:
    identifiers = trade.all("tradeHeader/partyTradeIdentifier")
    identifiers.sort(key=lambda node: document.reference(node, "partyReference") not in document.own)
    ids = [node.content for each in identifiers for node in each.walk() if node.name == "tradeId"]
    terms |= filled(id=next(iter(ids), ""), trade_date=word(trade, "tradeHeader/tradeDate", day, ""))
    trade.skip(*_BESIDE_THE_PRODUCT)
    if (product := next((child for child in trade.children if not child.is_read), None)) is None:
        raise Unsupported("it has no product.")
    if product.name not in _PRODUCTS:
        raise Unsupported(f"the product {product.name} cannot be valued.")
    product.is_read = True
    product.skip(*_OF_ANY_PRODUCT, *_ACCOUNTS)
    _PRODUCTS[product.name](document, product, terms)
    fees = [*product.all("premium"), *product.all("additionalPayment")]
    terms |= fee_terms([_payment(document, node) for node in fees], document.reading)


def _payment(document: Document, node: Node) -> tuple[str, str, str]:
    node.skip("paymentType", "premiumType", "pricePerOption", "percentageOfNotional", "quote", "settlementInformation")
    node.skip("discountFactor", "presentValueAmount", "adjustedPaymentDate")
    sign = "-" if document.side(node) == "pay" else ""
    amount, currency = word(node, "paymentAmount/amount", number), word(node, "paymentAmount/currency")
    return sign + amount, currency, document.adjusted_day(part(node, "paymentDate"))


def _legs(document: Document, swap: Node, terms: Terms, holder: bool = True) -> list[Terms]:
    legs = []
    for stream in swap.all("swapStream"):
        legs.append(leg := stream_of(document, stream, holder))
        note_size(terms, leg)
    return legs


def _swap(document: Document, swap: Node, terms: Terms) -> None:
    replace_size(terms, swap_of(_legs(document, swap, terms), document.reading))


def _swaption(document: Document, option: Node, terms: Terms) -> None:
    position = document.position(option)
    option.skip("exerciseProcedure", "calculationAgent", "swaptionAdjustedDates", "swap/productType", "swap/productId")
    only(option, "swaptionStraddle", "false")
    only(option, "optionType", "payer", "receiver")
    found = swaption_of(_legs(document, part(option, "swap"), terms, position == "long"), document.reading)
    if exercise := option.find("europeanExercise"):
        found["expiry"] = document.adjusted_day(part(exercise, "expirationDate"))
    elif exercise := option.find("bermudaExercise"):
        days = document.adjusted_days(part(exercise, "bermudaExerciseDates/adjustableDates"))
        found |= {"exercise": "bermudan", "expiry": days[0], "exercise_dates": "|".join(days)}
    else:
        raise Unsupported("only European and Bermudan exercise can be valued.")
    exercise.skip(*_EXERCISE_TIMES, "relevantUnderlyingDate")
    option.skip("physicalSettlement")
    if cash := option.find("cashSettlement"):
        cash.skip("cashSettlementValuationTime", "cashSettlementValuationDate", "cashSettlementPaymentDate")
        cash.skip("cashPriceMethod", "collateralizedCashPriceMethod")
    replace_size(terms, found | {"position": position, "settlement": "cash" if cash else "physical"})


def _cap_floor(document: Document, product: Node, terms: Terms) -> None:
    leg = stream_of(document, part(product, "capFloorStream"), True, is_option=True)
    sides = {name: leg.pop(f"{name}_side") for name in ("cap", "floor") if name in leg}
    if not sides or (len(sides) == 2 and sides["cap"] == sides["floor"]):
        raise Unsupported("a capFloor needs a cap, a floor, or one bought and the other sold.")
    kind = "collar" if len(sides) == 2 else next(iter(sides))
    terms |= one_leg(leg, document.reading) | {"type": kind, "direction": next(iter(sides.values()))}


def _fra(document: Document, fra: Node, terms: Terms) -> None:
    terms |= {"notional": word(fra, "notional/amount", number), "currency": word(fra, "notional/currency")}
    terms |= {"start": word(fra, "adjustedEffectiveDate", day), "maturity": word(fra, "adjustedTerminationDate", day)}
    tenor = document.period(part(fra, "indexTenor"))
    index, floating = index_terms(word(fra, "floatingRateIndex"), tenor, terms["currency"], document.reading)
    only(fra, "fraDiscounting", "ISDA")
    fra.skip("calculationPeriodNumberOfDays")
    if document.adjusted_day(part(fra, "paymentDate")) != terms["start"]:
        raise Unsupported("paymentDate: an FRA that does not settle at its start cannot be valued.")
    terms |= floating | {
        "type": "fra",
        "direction": "pay" if document.position(fra) == "long" else "receive",
        "rate": word(fra, "fixedRate", rate),
        "fixing_days": document.fixing_days(part(fra, "fixingDateOffset"), index),
        "adjustment": "unadjusted",
        **dict.fromkeys(("fixed_day_count", "float_day_count"), word(fra, "dayCountFraction", DAY_COUNTS)),
    }


def _exchange(document: Document, node: Node) -> Terms:
    terms = {"maturity": word(node, "valueDate", day), "adjustment": "unadjusted"}
    for payment in (part(node, "exchangedCurrency1"), part(node, "exchangedCurrency2")):
        side = document.side(payment)
        terms[f"{side}_currency"] = word(payment, "paymentAmount/currency")
        terms[f"{side}_notional"] = word(payment, "paymentAmount/amount", number)
        payment.skip("settlementInformation")
    node.skip("exchangeRate", "dealtCurrency", "tenorName", "tenorPeriod", "tradeIdentifierReference")
    return terms


def _fx_forward(document: Document, product: Node, terms: Terms) -> None:
    terms |= _exchange(document, product) | {"type": "fx_forward"}


def _fx_swap(document: Document, product: Node, terms: Terms) -> None:
    near, far = (_exchange(document, part(product, name)) for name in ("nearLeg", "farLeg"))
    if any(near.get(f"{a}_currency") != far.get(f"{b}_currency") for a, b in (("pay", "receive"), ("receive", "pay"))):
        raise Unsupported("its far leg does not reverse its near leg.")
    terms |= far | {"type": "fx_swap", "start": near["maturity"]}
    terms |= filled(
        pay_near_notional=near.get("receive_notional", ""), receive_near_notional=near.get("pay_notional", "")
    )


def _fx_option(document: Document, option: Node, terms: Terms) -> None:
    if (exercise := option.find("europeanExercise")) is None:
        raise Unsupported("only European exercise of an FX option can be valued.")
    for side, name in (("pay", "putCurrencyAmount"), ("receive", "callCurrencyAmount")):
        terms |= {
            f"{side}_currency": word(option, f"{name}/currency"),
            f"{side}_notional": word(option, f"{name}/amount", number),
        }
    terms |= {"type": "fx_option", "position": document.position(option), "adjustment": "unadjusted"}
    terms |= {"expiry": word(exercise, "expiryDate", day), "maturity": word(exercise, "valueDate", day)}
    exercise.skip("expiryTime", "cutName")
    option.skip("strike", "spotRate", "soldAs", "exerciseProcedure", "tenorPeriod", "effectiveDate")


_PRODUCTS = {
    "swap": _swap,
    "swaption": _swaption,
    "capFloor": _cap_floor,
    "fra": _fra,
    "fxSingleLeg": _fx_forward,
    "fxSwap": _fx_swap,
    "fxOption": _fx_option,
}
