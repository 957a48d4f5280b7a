"""What the cells of a blotter say, as a trade's terms. A cell is understood whole, or it is a `CellError`."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal

from tenorcube.readers.numerals import CURRENCIES, CellError, numeral
from tenorcube.readers.tenor_names import bare_tenor, frequency
from tenorcube.readers.titles import key
from tenorcube.schemas.conventions import CALENDARS
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.indices import Indices
from tenorcube.schemas.wording import listed

Terms = dict[str, str]
"""Fields of a trade, spelled as in our own layout."""


def _spelling(cell: str) -> str:
    """A word without its case and punctuation, but with any sign or mark that could change what it means."""
    return key(cell) + "".join(re.findall(r"[?%*<>=!]|^-|\+(?= ?\d)", cell))


class Words:
    """A closed list of meanings, each with the ways in which it is written. A meaning of "" says nothing."""

    def __init__(self, what: str, spellings: Mapping[str, str]) -> None:
        self._what, self._choices = what, [meaning for meaning in spellings if meaning and ":" not in meaning]
        self._meanings = {
            _spelling(word): meaning for meaning, words in spellings.items() for word in (meaning, *words.split(", "))
        }
        self._meanings.pop("", None)

    def __contains__(self, cell: str) -> bool:
        return _spelling(cell) in self._meanings

    def __call__(self, cell: str) -> str:
        if (meaning := self._meanings.get(_spelling(cell))) is None:
            raise CellError(cell, f"is not {self._what} that is known. Choose from: {listed(self._choices, 14)}.")
        return meaning


_NOTHING = "none, no, n, false, na, nil, not applicable"
_LONG = "buy, bought, b, l, buyer, purchase, purchased, asset, lend, lender, lent, placed, holder"
_SHORT = "sell, sold, s, seller, sale, written, writer, liability, borrow, borrower, borrowed, issued, taken"
YES_OR_NO = Words("an answer", {"yes": "y, true, t, 1", "no": "n, false, f, 0, none"})
POSITIONS = Words("a position", {"long": _LONG, "short": _SHORT})
DIRECTIONS = Words(
    "a direction",
    {
        "pay": "p, payer, pays, paying, pay fixed, pay fix, pay fxd, fixed payer, payer swap, receive float, "
        "receive floating, rec float, rec floating, rcv float, pay fixed/receive float, pay fixed/receive floating",
        "receive": "r, rec, rcv, recv, receiver, receives, receiving, receive fixed, receive fix, rec fixed, rec fix, "
        "rcv fixed, rec fxd, fixed receiver, receiver swap, pay float, pay floating, receive fixed/pay float, "
        "receive fixed/pay floating",
        "long": _LONG,
        "short": _SHORT,
    },
)
# After a colon stands what else the word says of the trade.
TYPES = Words(
    "a product",
    {
        "swap": "irs, ir swap, interest rate swap, vanilla, vanilla swap, vanilla irs, plain vanilla, fixed/float, "
        "plain vanilla swap, fixed/float swap, fixed/floating, fixed/floating swap, fixed for floating, irswap, "
        "interestrate:irswap:fixedfloat",
        "swap:overnight": "ois, ois swap, overnight index swap, overnight indexed swap, interestrate:irswap:ois",
        "swap:pay": "payer swap, pay fixed swap, payer irs",
        "swap:receive": "receiver swap, receive fixed swap, receiver irs",
        "swap:amortising": "amortising swap, amortizing swap, amortising irs, amortizing irs, accreting swap",
        "swap:forward": "forward swap, forward starting swap, forward start swap, fwd swap",
        "swap:basis": "basis, basis swap, float/float, float/float swap, interestrate:irswap:basis",
        "swap:currencies": "xccy, xccy swap, ccs, ccirs, cirs, cross currency, cross currency swap, currency swap, "
        "cross currency basis swap, xccy basis",
        "cap": "ir cap, interest rate cap, rate cap",
        "floor": "ir floor, interest rate floor, rate floor",
        "collar": "ir collar, interest rate collar",
        "swaption": "swpt, swap option, interestrate:option:swaption",
        "swaption:european": "european swaption",
        "swaption:bermudan": "bermudan swaption, bermudan, berm swaption",
        "swaption:pay": "payer swaption",
        "swaption:receive": "receiver swaption",
        "fra": "forward rate agreement, interestrate:fra",
        "bond": "",
        "bond:fixed": "fixed rate bond, fixed bond, fixed rate note, government bond, corporate bond",
        "bond:floating": "frn, floater, floating rate note, floating rate bond",
        "loan": "term loan",
        "deposit": "depo, term deposit, time deposit",
        "fx_forward": "fx fwd, fx outright, outright, fx spot, currency forward",
        "fx_swap": "",
        "fx_option": "currency option, fxo",
    },
)
STATUSES = Words(
    "a status",
    {
        "live": "active, open, alive, outstanding, current, booked, done, new, amended, modified, verified, validated, "
        "valid, confirmed, unconfirmed, affirmed, matched, approved, authorised, authorized, cleared, registered, "
        "executed, traded, settled, effective, running, pending, ok, forward start, forward starting, in force",
        "closed": "inactive, cancelled, canceled, cancel, cxl, terminated, unwound, void, voided, deleted, novated, "
        "dead, closed out, compressed, netted, torn up, rejected, reversed, withdrawn, assigned, novated out, called, "
        "early terminated, terminated early, fully terminated, fully unwound, not live, prepaid, draft, proposed, "
        "quote, indicative, what if, simulated, hypothetical",
        "live:ended": "matured, expired, exercised, lapsed, redeemed, repaid",
    },
)
DAY_COUNTS = Words(
    "a day count",
    {
        "ACT/360": "a360, actual/360, ac360",
        "ACT/365": "a365, a365f, act/365f, act/365.fixed, act/365 fix, actual/365, actual/365 fixed, actual/365f, afi",
        "30/360": "30/360 bond, 30/360 bond basis, bond basis, bond, 30/360 isda, 30u/360, 30/360 us, 360/360, t360",
        "30E/360": "30e/360 eurobond basis, eurobond basis, 30/360 european, 30/360e, 30/360 icma, 30/360 isma",
        "ACT/ACT": "actual/actual, a/a",
        "ACT/ACT ISDA": "actual/actual isda, act/365.isda",
        "ACT/ACT ICMA": "actual/actual icma, act/act isma, actual/actual isma, act/act bond, actual/actual bond",
    },
)
ADJUSTMENTS = Words(
    "a business day convention",
    {
        "modified_following": "mf, modfollowing, modfoll, mod follow, modfol, modified follow",
        "following": "f, foll, follow, fol",
        "preceding": "p, prec, previous",
        "modified_preceding": "mp, modpreceding, modprec",
        "unadjusted": "u, none, no adjust, no adjustment, unadj, not adjusted",
    },
)
STUBS = Words(
    "a stub",
    {
        "short_front": "short initial, short first, short start, front short, initial short, front, initial",
        "long_front": "long initial, long first, long start, front long, initial long",
        "short_back": "short final, short last, short end, back short, final short, back, final",
        "long_back": "long final, long last, long end, back long, final long",
        "": f"{_NOTHING}, no stub",
    },
)
EXERCISES = Words(
    "an exercise style", {"european": "e, eu, euro", "bermudan": "b, berm, bermuda", "": "none, na, not applicable"}
)
SETTLEMENTS = Words(
    "a settlement",
    {
        "physical": "p, phys, swap, delivery, physically settled, physical settlement, cleared physical",
        "cash": "c, cash settled, cash settlement, collateralized cash price, collateralised cash price, cash price",
    },
)
COMPOUNDING = Words(
    "a way of compounding",
    {
        "flat": "flat compounding",
        "straight": "",
        "spread_exclusive": "",
        "none": "no, n, false",
        "compounded": "compound, compounding, ois, ois compound, daily, yes, y, true, daily compounding, "
        "compounded in arrears, daily compounded",
        "averaged": "average, averaging, avg, simple, simple average, daily simple, weighted, weighted average, "
        "arithmetic, arithmetic average",
    },
)
EXCHANGES = Words(
    "an exchange of notionals", {"both": "yes, y, true, initial and final", "final": "final only", "none": _NOTHING}
)
_TIMINGS = Words(
    "a time of fixing", {"yes": "y, true, 1, arrears, in arrears", "no": "n, false, 0, advance, in advance"}
)
_SIDES = Words("a leg", {"pay": "", "receive": "rec", "": _NOTHING})
_PLACES = Words(
    "a calendar",
    dict.fromkeys(CALENDARS, "")
    | {
        "none": "null calendar, no holidays",
        "weekends": "weekends only, sat/sun",
        "new_york": "usny, ny, nyc, nyb, us, usd, fed, us-fed, us-set, nyfd",
        "us_bond_market": "usgs, sifma, us-gov, us-sofr, sofr, us government securities",
        "london": "gblo, lon, ldn, lnb, ln, uk, gb, gbp",
        "target": "euta, tgt, target2, t2, eur",
        "tokyo": "jpto, tky, tok, tkb, jp, jpy",
        "zurich": "chzu, zur, zub, ch, chf",
        "toronto": "cato, tor, trb, ca, cad",
        "sydney": "ausy, syd, syb, au, aud",
        "frankfurt": "defr",
        "paris": "frpa",
        "stockholm": "sest, sek",
        "oslo": "noos, nok",
        "copenhagen": "dkco, dkk",
        "warsaw": "plwa, pln",
        "prague": "czpr, czk",
        "budapest": "hubu, huf",
        "hong_kong": "hkhk, hkd",
        "singapore": "sgsi, sgd",
        "johannesburg": "zajo, zar",
        "mexico_city": "mxmc, mxn",
        "wellington": "nzwe, nzau, nzd",
        "seoul": "krse, krw",
        "mumbai": "inmu, inr",
        "beijing": "cnbe, cny",
        "sao_paulo": "brsp, brbd, brl",
    },
)
_AT_TERM = {"1t", "t", "term", "atterm", "atmaturity", "maturity", "once", "bullet"}
_OTHER_FREQUENCIES = {"daily": "1D", "d": "1D", "weekly": "1W", "w": "1W", "biannual": "6M", "y": "1Y", "pa": "1Y"}
_DAYS = re.compile(r"(?:t ?\+|[-+])? ?(\d\d?)(?:\.0+)? ?(?:d|bd|b|days?|(?:business|bus\.?) days?)?", re.IGNORECASE)
_FORMULA = re.compile(
    r"(?:(?P<share>[\d.]+) ?% ?(?:of|[x*×])? ?|(?P<times>-?[\d.]+) ?[x*×] ?)?(?P<name>.+?)"
    r"(?: ?(?P<sign>[-+−–]|plus|minus|less) ?(?P<spread>[\d.,]+ ?(?:%|bps?)))?",
    re.IGNORECASE,
)
_AVERAGED = re.compile(r"\b(daily simple|simple average|weighted average|averaged?|avg|simple)\b", re.IGNORECASE)
_OF_ANY_OVERNIGHT_RATE = re.compile(
    r"\b(daily|in arrears|compounding|comp|cmpd|index)\b|(?<=\w )overnight$", re.IGNORECASE
)
_FALLBACK = re.compile(r"\(?(usd )?(libor )?fallback( rate)?\)?", re.IGNORECASE)
_BLOOMBERG = re.compile(r"(US|BP|JY|SF|EUR)0{1,3}(\d\d?M)(?: INDEX)?")
_BLOOMBERG_NAMES = {"US": "USD-LIBOR", "BP": "GBP-LIBOR", "JY": "JPY-LIBOR", "SF": "CHF-LIBOR", "EUR": "EURIBOR"}


def calendar_of(cell: str) -> str:
    """Business centres such as "USNY, GBLO"."""
    parts = [cell] if cell in _PLACES else re.split(r"\s*(?:[,;+&|/]|\band\b)\s*", cell)
    if len(parts) == 1 and cell not in _PLACES:
        parts = cell.split()
    names = {part if re.fullmatch(r"\d{4}-\d\d-\d\d", part) else _PLACES(part) for part in parts}
    return "+".join(sorted(names, reverse=True))


def frequency_of(cell: str) -> str:
    word = key(cell)
    if word in _AT_TERM:
        return "1T"
    period = _OTHER_FREQUENCIES.get(word) or bare_tenor(re.sub("^P(?=[0-9])", "", cell)) or frequency(cell)
    if not period:
        raise CellError(cell, "is not a frequency, such as 3M, Quarterly or 1T.")
    return "1Y" if str(period) == "12M" else str(period)


def days_of(cell: str) -> str:
    """Business days before, as a lookback, whose sign some systems write and some do not."""
    if key(cell) in ("none", "no", "n"):
        return "0"
    if not (match := _DAYS.fullmatch(cell)):
        raise CellError(cell, "is not a number of business days, such as 2 or 2D.")
    return str(int(match[1]))


def lag_of(cell: str) -> str:
    if (days := days_of(cell)) != "0" and cell.startswith("-"):
        raise CellError(cell, "is a payment before its period's end, which cannot be valued.")
    return days


def roll_of(cell: str) -> str:
    word = key(cell)
    if word in ("eom", "endofmonth", "monthend", "me"):
        return "EOM"
    if word in ("imm", "thirdwednesday"):
        return "IMM"
    if match := re.fullmatch(r"(?:day ?)?0?([1-9]|[12]\d|3[01])(?:st|nd|rd|th|\.0)?", cell.lower()):
        return match[1]
    if word in ("none", "no", "n", "standard", "std", "normal", "regular"):
        return ""
    raise CellError(cell, "is not a roll: EOM, IMM or a day of the month.")


def currency_of(cell: str) -> str:
    if not (code := CURRENCIES.get(cell.lower())) and not re.fullmatch("[A-Za-z]{3}", cell):
        raise CellError(cell, 'is not a currency, such as "USD".')
    return code or cell.upper()


def gearing_of(cell: str) -> str:
    found = numeral(cell.lower().removesuffix("x"))
    if not found or found.currency or found.suffix not in ("", "%"):
        raise CellError(cell, "is not a multiple of the index, such as 0.67 or 67%.")
    value = min(found.readings.values(), key=abs) / (100 if found.suffix else 1)
    if not 0 < abs(value) <= 20:
        raise CellError(cell, "is not a usual multiple of the index. Write 1 or 100% for the index itself.")
    return f"{value:f}"


def floating_rate(cell: str, indices: Indices, currency: str | None) -> Terms:
    """A formula such as "67% of USD-LIBOR-1M + 25bp": its index in our spelling, and any gearing and spread."""
    match = _FORMULA.fullmatch(" ".join(cell.split()))
    assert match, "any text is a name"
    terms, name = Terms(), re.sub(r"\bflat$", "", match["name"], flags=re.IGNORECASE)
    if match["share"] or match["times"]:
        terms["gearing"] = gearing_of(match["times"] or f"{match['share']}%")
    if match["spread"]:
        if not (found := numeral(match["spread"])):
            raise CellError(cell, "has a spread that is not a number.")
        size = min(found.readings.values()) * Decimal(1 if match["sign"].lower() in ("+", "plus") else -1)
        terms["spread"] = f"{size:f}{found.unit}"
    if code := _BLOOMBERG.fullmatch(name.upper()):
        name = f"{_BLOOMBERG_NAMES[code[1]]}-{code[2]}"
    bare = _FALLBACK.sub(" ", _OF_ANY_OVERNIGHT_RATE.sub(" ", _AVERAGED.sub(" ", name)))
    index = indices.find(name, currency)
    if index is None and (other := indices.find(bare, currency)) and other.kind == "overnight":
        index = other
        terms |= {"averaging": "yes"} if _AVERAGED.search(name) else {}
        terms |= {"fallback": "yes"} if _FALLBACK.search(name) else {}
    try:
        index = index or indices.resolve(name, currency)
    except InputError as error:
        if re.search(r"[-+] ?[\d.]+$", name):
            raise CellError(cell, "has a spread without its unit. Write it as in SOFR + 25bp.") from None
        raise CellError(cell, str(error).removeprefix(f'"{name}" ')) from None
    if index.family == "FED-FUNDS" and key(name).endswith("h15"):
        terms["averaging"] = "yes"  # ISDA's USD-Federal Funds-H.15, as against its -OIS-COMPOUND.
    is_stated = index.is_named or index.currency.lower() in name.lower()
    return terms | {"index": index.name} | ({"index_currency": index.currency} if is_stated else {})


READERS: dict[str, Callable[[str], str]] = {
    "type": TYPES,
    "direction": DIRECTIONS,
    "position": POSITIONS,
    "status": STATUSES,
    "settlement": SETTLEMENTS,
    "exercise": EXERCISES,
    "calendar": calendar_of,
    "adjustment": ADJUSTMENTS,
    "roll": roll_of,
    "stub": STUBS,
    "compounding": COMPOUNDING,
    "notional_exchange": EXCHANGES,
    "resetting_notional": _SIDES,
    "in_arrears": _TIMINGS,
    **dict.fromkeys(("observation_shift", "adjust_accrual"), YES_OR_NO),
    **dict.fromkeys(("lookback", "lockout", "fixing_days"), days_of),
    **dict.fromkeys(("fixed_frequency", "float_frequency", "index_tenor", "reset_frequency"), frequency_of),
    **dict.fromkeys(("pay_frequency", "receive_frequency"), frequency_of),
    **dict.fromkeys(("fixed_day_count", "float_day_count", "pay_day_count", "receive_day_count"), DAY_COUNTS),
    **dict.fromkeys(("currency", "fee_currency", "pay_currency", "receive_currency"), currency_of),
    **dict.fromkeys(("gearing", "pay_gearing", "receive_gearing"), gearing_of),
    **dict.fromkeys(("averaging", "pay_averaging", "receive_averaging"), YES_OR_NO),
    **dict.fromkeys(("payment_lag", "pay_payment_lag", "receive_payment_lag"), lag_of),
}
"""By field: from a cell to our own word."""


def for_both_legs(cell: str, reader: Callable[[str], str]) -> list[str]:
    """One word, or the fixed leg's and the floating leg's, as in "6M/3M" and "30/360 vs ACT/360"."""
    try:
        return [reader(cell)]
    except CellError:
        parts = re.split(r"\s+(?:vs?\.?|/)\s+|\s*[,;|]\s*", cell)
        parts = parts if parts[1:] else cell.split("/")
        if len(parts) != 2:
            raise
        try:
            return [reader(part) for part in parts]
        except CellError:
            return [reader(cell)]
