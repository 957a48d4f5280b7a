"""The tenor that a title names: 3M, 3 Mo, twelve months, a phrase in a description, or a publisher's code."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from tenorcube.readers.numerals import numeral
from tenorcube.schemas.units import Period

OVERNIGHT = Period(1, "D")

_UNITS = {
    "D": r"d|days?|tage?|jours?",
    "W": r"w|wks?|weeks?|wochen?|semaines?|週間?",
    "M": r"m|mos?|mths?|months?|monate?|mois|mes(?:es|i)?|[ヶかカ]月",
    "Y": r"y|yrs?|years?|j|jahre?n?|ans?|años?|anni|år|年",
}
_UNIT = "|".join(f"(?P<{unit}>{words})" for unit, words in _UNITS.items())
_ONES = dict(zip(re.findall(r"\w+", "one two three four five six seven eight nine"), range(1, 10), strict=True))
_TENS = {"twenty": 20, "thirty": 30, "forty": 40, "fifty": 50, "sixty": 60, "seventy": 70, "eighty": 80, "ninety": 90}
_COUNTS = _ONES | {"ten": 10, "eleven": 11, "twelve": 12, "fifteen": 15, "eighteen": 18} | _TENS
_IN_WORDS = rf"(?<![a-z])(?:(?:{'|'.join(_TENS)})[- ])?(?:{'|'.join(_COUNTS)})(?=[- ])"
_COUNT = rf"(?P<count>(?<![0-9])[0-9]{{1,4}}(?:[.,][0-9]+)?|(?<![^ (])\.[0-9]+|{_IN_WORDS})"
_FRACTIONS = {"¼": ".25", "½": ".5", "¾": ".75"}
_LENGTH = re.compile(rf"{_COUNT}[-_ ]?(?:{_UNIT})(?![a-wyz])")
_YEARS_AND_MONTHS = re.compile(r"([0-9]{1,3}) ?y(?:ears?)? ?([0-9]{1,2}) ?m(?:onths?)?")
_NOT_A_TENOR = re.compile(
    r"(?<![a-z])(vs?\.?|versus|against|receiving|last|past|next) ?(\d+|three|six)[- ]?[a-z]+"
    r"|\d+[- ]?[a-z]+ (average|avg|moving|lag|(of )?history|of data|ago)"
    r"|^.*(?<![a-z])(chg|changes?|diff|returns?|volatility|duration|dv01)(?![a-z]).*"
    r"|^p\d+[dwmy]$"
)
_RANGE = re.compile(r"(\d ?(-|to|bis|x|/) ?|(?<![a-z\d])\d_|(?<!\d)\dp|hundred( and)?[- ])$")
"""What makes the count after it a part of something else, as in 3-5 years or 0_5y."""
_OVERNIGHT_WORDS = re.compile(
    r"(?<![a-z])(overnight|o/n|s/n|spot[ /-]next|sofr|e?str|€str|ester|eonia|sonia|tonar?|saron|corra|effr"
    r"|fed(eral)? funds|euro short-term rate)(?![a-z])|(?<=[a-z][_ ])on$"
)
_NOT_OVERNIGHT = re.compile(
    r"swap|(?<![a-z])ois|vol(ume)?\b(?!-weighted)|number|share|percentile|compounded|average$|avg|spread|futur|target"
    r"|(?<!short-)term|(?<!overnight )index$"
)
_JOINED_TO_INDEX = re.compile(r"(sofr|e?str|eonia|sonia|tonar?|saron|corra|effr)(?=\d\d?[wmy](?![a-z]))")
_FREQUENCIES = {
    **dict.fromkeys(("monthly", "m"), Period(1, "M")),
    **dict.fromkeys(("quarterly", "quarter", "qtr", "qtrly", "q"), Period(3, "M")),
    **dict.fromkeys(("semiannual", "semiannually", "semi", "halfyearly", "sa", "s"), Period(6, "M")),
    **dict.fromkeys(("annual", "annually", "yearly", "ann", "a"), Period(1, "Y")),
}

_YELLOW_KEY = r"(?: [a-z]{3,4})?(?: (?:curncy|index|govt))?"
_BLOOMBERG_SWAP = re.compile(
    r"(?:(?:us|eu|bp|jy|sf|cd|ad)(?:swap|sw|so|sa)|usosfr|e[eu]swe|bpsws|usisda)"
    rf"(?:(?P<weeks>[123])z|(?P<years>\d\d?)?(?P<month>[a-k])?){_YELLOW_KEY}"
)
_CODES = [
    (re.compile(pattern), unit)
    for pattern, unit in (
        # FRED, and the Federal Reserve's H.15 and fitted curves
        (r"(?:dgs|gs|[dwm]swp|dfii|threefy|sveny|svenpy)(\d\d?)", "Y"),
        (r"(?:ded|dtb)(\d)|tb(\d)ms|ir(3)tib01[a-z]{3}156n", "M"),
        (r"[a-z]{3}(\d\d?)mt?d156n", "M"),
        (r"[a-z]{3}(\d)wkd156n", "W"),
        (r"(?:h15/h15/)?ri[a-z]+y(\d\d)_n\.[a-z]+", "Y"),
        (r"(?:h15/h15/)?ri[a-z]+m(\d\d)_n\.[a-z]+", "M"),
        (r"[a-z]{3}ontd156n|dff|iudsoia|(?:h15/h15/)?rifspff_n\.[a-z]+", "D"),
        # Bloomberg
        (rf"[a-z]{{2,3}}0{{1,3}}([1-9]\d?)m{_YELLOW_KEY}", "M"),
        (rf"[a-z]{{2,3}}0{{1,3}}([1-9])w{_YELLOW_KEY}", "W"),
        (rf"(?:gdbr|gukg|gjgb|gfrn|gt)(\d\d?){_YELLOW_KEY}", "Y"),
        (rf"(?:sofrrate|fedl01|estron|mutkcalm|sonio/n|[a-z]{{2}}00[os]/n){_YELLOW_KEY}", "D"),
        # Refinitiv, whose codes the ECB's keys hold too
        (r"[a-z0-9]*[a-z](\d\d?)y[a-z]{0,4}=[a-z]*|.*euribor(\d)yd_.*", "Y"),
        (r"[a-z0-9]*[a-z](\d\d?)m[a-z]{0,4}=[a-z]*|.*euribor(\d\d?)md_.*", "M"),
        (r"[a-z]+(?:(\d)w|sw)[a-z]{0,4}=[a-z]*", "W"),
        (r"[a-z]{3}on(?:d|fsr)=[a-z]*", "D"),
        # The Bundesbank, the Swiss National Bank and the Reserve Bank of Australia
        (r"bb[a-z0-9._]+\.r(\d\d)xx\.[a-z0-9._]+|(\d\d?)j0|fcmygbag(\d\d?)d?", "Y"),
    )
]
_HUNDREDTHS_OF_A_YEAR = re.compile(r"zc(\d{3,4})yr|fzcy(\d{2,4})d")
"""The zero curves of the Bank of Canada and the Reserve Bank of Australia."""
_UNIT_FIRST = re.compile(r"(?<![a-z0-9])(?:y(?P<years>\d\d?)(?:_m(?P<more>\d\d?))?|m(?P<months>\d\d?))(?![a-z0-9])")
_ECB_CURVE = re.compile(r"(?<![a-z])(?:sr|py)_(\d+y\d+m|\d+[ym])(?![a-z0-9])")
_FRED_SPREAD = re.compile(r"t\d+y\w+")


def _plain(text: str) -> str:
    text = re.sub(r"(?:(?<=\d) )?([¼½¾])", lambda match: _FRACTIONS[match[1]], text)
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def period_of(count: float, unit: str) -> Period | None:
    """A count of units as a period, if it is one to within the rounding of a printed figure."""
    if unit == "Y" and count % 1:
        months, weeks = 12 * count, 52 * count
        if months > 0.9 and abs(months - round(months)) < 0.05:
            count, unit = round(months), "M"
        elif 0.9 < weeks < 13 and abs(weeks - round(weeks)) < 0.05:
            count, unit = round(weeks), "W"
        elif abs(365 * count - 1) < 0.1:
            count, unit = 1, "D"
    elif unit == "M" and count % 1 == 0.5 and count < 3:
        count, unit = 4 * count, "W"  # The US Treasury calls its six-week bill "1.5 Month".
    period = Period(int(count), unit)
    return period if count % 1 == 0 and 0 < period.years <= 150 else None


def _matched(match: re.Match[str]) -> Period | None:
    count = sum(_COUNTS[word] for word in re.findall("[a-z]+", match["count"])) or float(
        match["count"].replace(",", ".")
    )
    return period_of(count, next(unit for unit in _UNITS if match[unit]))


def bare_tenor(text: str) -> Period | None:
    """The tenor of a text that holds nothing else."""
    text = _plain(text)
    if text in ("on", "o/n", "overnight", "s/n"):
        return OVERNIGHT
    if text in ("s/w", "spot week"):
        return Period(1, "W")
    if match := _YEARS_AND_MONTHS.fullmatch(text):
        return period_of(12 * int(match[1]) + int(match[2]), "M")
    return _matched(match) if (match := _LENGTH.fullmatch(text.removesuffix("."))) else None


def frequency(text: str) -> Period | None:
    """The period of a word such as "Quarterly" or "S/A"."""
    return _FREQUENCIES.get(re.sub(r"[-/. ]", "", text.lower()))


def _coded(text: str) -> Period | None:
    if match := _BLOOMBERG_SWAP.fullmatch(text):
        months = 12 * int(match["years"] or 0) + (ord(match["month"]) - ord("a") + 1 if match["month"] else 0)
        return Period(int(match["weeks"]), "W") if match["weeks"] else period_of(months, "M")
    if match := _HUNDREDTHS_OF_A_YEAR.fullmatch(text):
        return period_of(int(match[1] or match[2]) / 100, "Y")
    if match := _ECB_CURVE.search(text):
        return bare_tenor(match[1])
    for pattern, unit in _CODES:
        if match := pattern.fullmatch(text):
            return period_of(int(next(filter(None, match.groups()), 1)), unit)
    return None


def _mentioned(text: str, in_codes: bool) -> list[Period | None]:
    """Each length of time in a text; None for one that is part of a range or of a forward such as 5Y5Y."""
    text = _NOT_A_TENOR.sub(" ", text)
    found: list[Period | None] = []
    for match in _LENGTH.finditer(text):
        # At the end of a code, D mostly stands for daily, and three digits for something other than a count.
        is_usual = not match["D"] and len(match["count"]) <= 2
        if _RANGE.search(text, 0, match.start()) or re.match(r"x|\d", text[match.end() :]):
            found.append(None)
        elif not re.match("[a-z]", text[: match.start()][-1:]) or (in_codes and is_usual):
            found.append(_matched(match))
    return found


def tenor_in(texts: Iterable[str], *, in_codes: bool = True) -> Period | None:
    """The one tenor that a column's titles and descriptions name. Where they name two, there is none.

    The end of an unknown code, as in EURIBOR3M, counts only if no words name a tenor.
    """
    plain = [text for text in map(_plain, texts) if not _FRED_SPREAD.fullmatch(text)]
    found: set[Period | None] = {tenor for text in plain if (tenor := bare_tenor(text) or _coded(text))}
    plain = [_JOINED_TO_INDEX.sub(r"\1 ", text) for text in plain]
    for level in (False, in_codes):
        found = found or {tenor for text in plain for tenor in _mentioned(text, level)}
    if found:
        return found.pop() if len(found) == 1 else None
    is_overnight = any(map(_OVERNIGHT_WORDS.search, plain))
    is_other = any(_NOT_OVERNIGHT.search(text) or _NOT_A_TENOR.search(text) for text in plain)
    return OVERNIGHT if is_overnight and not is_other else None


def numbered_tenors(cells: Sequence[str], unit: str | None) -> dict[str, Period]:
    """Tenors that only a row of them shows. Bare numbers are years, unless they could as well be months or days."""
    if coded := _unit_first(cells):
        return coded
    counts = {}
    for cell in cells:
        if (found := numeral(cell)) and not found.suffix:
            counts[cell] = float(min(found.readings.values()))
    if unit is None and counts:
        numbers = set(counts.values())
        is_usual = max(numbers) in (5, 7, 10, 15, 20, 25, 30, 40, 50) and not numbers.isdisjoint({5, 10})
        is_years = is_usual or any(count % 1 for count in numbers)
        unit = "Y" if is_years else None
    periods = {cell: period_of(count, unit) for cell, count in counts.items()} if unit else {}
    return {cell: period for cell, period in periods.items() if period} if all(periods.values()) else {}


def _unit_first(cells: Sequence[str]) -> dict[str, Period]:
    """Eurostat's M3 and Y10. Without some Y among them, M1 and M2 are likelier to be money."""
    matches = {cell: match for cell in cells if (match := _UNIT_FIRST.search(cell.lower()))}
    if not any(match["years"] for match in matches.values()):
        return {}
    months = {cell: 12 * int(m["years"] or 0) + int(m["more"] or m["months"] or 0) for cell, m in matches.items()}
    return {cell: Period(count, "M") for cell, count in months.items() if count}
