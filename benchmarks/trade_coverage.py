"""The share of one day's new trades in the US swap repository whose terms can be held, and the rest by cause.

    python benchmarks/trade_coverage.py dtcc_rates_2019_03_20.zip

The reports have no side, counterparty, fixing or stub, so those are made up, and every market is flat. A trade
counts as held if it becomes cash flows. The run is dated before any starts, so that none needs a fixing.
"""

import re
import sys
from collections import Counter
from datetime import date

import pandas as pd
from harness import HULL_WHITE
from pydantic import ValidationError

from tenorcube.market.inputs import Market
from tenorcube.market.resolved_trades import resolve
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.trades import Trade

# Currency, calendar, day count, fixing days, tenor (none for an overnight rate), and what the repository calls it.
DESCRIBED = {
    "TIIE": ("MXN", "mexico_city", "ACT/360", 1, "28D", ["TIIE Banxico"]),
    "BKBM": ("NZD", "wellington", "ACT/365", 0, "3M", ["BBR FRA"]),
    "NZIONA": ("NZD", "wellington", "ACT/365", 0, None, []),
    "WIBOR": ("PLN", "warsaw", "ACT/365", 2, "6M", ["WIBOR WIBO"]),
    "BUBOR": ("HUF", "budapest", "ACT/360", 2, "6M", []),
    "PRIBOR": ("CZK", "prague", "ACT/360", 2, "6M", ["PRIBOR PRBO"]),
    "STIBOR": ("SEK", "stockholm", "ACT/360", 2, "3M", ["STIBOR SIDE"]),
    "NIBOR": ("NOK", "oslo", "ACT/360", 2, "6M", ["NIBOR OIBOR", "NIBOR NIBR"]),
    "CIBOR": ("DKK", "copenhagen", "ACT/360", 2, "6M", ["CIBOR2 DKNA13"]),
    "JIBAR": ("ZAR", "johannesburg", "ACT/365", 0, "3M", ["JIBAR SAFEX"]),
    "HIBOR": ("HKD", "hong_kong", "ACT/365", 0, "3M", ["HIBOR HKAB"]),
    "CD": ("KRW", "seoul", "ACT/365", 1, "3M", ["CD KSDA", "CD 3220"]),
    "THBFIX": ("THB", "bangkok", "ACT/365", 2, "6M", []),
    "TAIBOR": ("TWD", "taipei", "ACT/365", 2, "3M", []),
    "SOR": ("SGD", "singapore", "ACT/365", 2, "6M", ["SOR VWAP"]),
    "TELBOR": ("ILS", "tel_aviv", "ACT/365", 0, "3M", ["TELBOR01"]),
    "SAIBOR": ("SAR", "riyadh", "ACT/360", 0, "3M", ["SRIOR SUAA"]),
    "MIBOR": ("INR", "mumbai", "ACT/365", 0, None, ["FBIL MIBOR"]),
    "TNA": ("CLP", "santiago", "ACT/360", 2, None, []),
    "IBR": ("COP", "weekends", "ACT/360", 2, None, []),
    "TLREF": ("TRY", "istanbul", "ACT/365", 0, None, []),
}
BUILT_IN = ("EUR", "GBP", "JPY", "CHF", "CAD", "AUD")
SPELLINGS = {"USD1MFSR": "USD-LIBOR-1M", "USD3MFSR": "USD-LIBOR-3M", "USD_LIBOR_BBA_1MT": "USD-LIBOR-1M"}
SPELLINGS |= {"USD-LIBOR-LIBOR01": "USD-LIBOR", "USD-LIBOR-T3750": "USD-LIBOR"}
DAY_COUNTS = {"ACT/365.FIXED": "ACT/365", "ACTUAL/365": "ACT/365", "ACT/365F": "ACT/365", "ACTUAL/360": "ACT/360"}
DAY_COUNTS |= {"ACT/ACT.ISDA": "ACT/ACT ISDA", "ACT/ACT.ICMA": "ACT/ACT ICMA"}
AS_OF = date(1995, 1, 3)
Terms = dict[str, object]


def market(described: bool) -> Market:
    indices = {}
    for name, (currency, calendar, day_count, days, tenor, aliases) in DESCRIBED.items() if described else ():
        terms = {"currency": currency, "kind": "term" if tenor else "overnight", "calendar": calendar}
        terms |= {"day_count": day_count, "spot_days": days, "aliases": aliases}
        indices[name] = terms | {"fixed_frequency": "1Y", "float_frequency": tenor or "1Y"}
    curve = {"curve": {"kind": "zero", "quotes": {"1Y": "3%", "30Y": "3%"}}}
    currencies = {*BUILT_IN, *(terms["currency"] for terms in indices.values())}
    others = {code: curve | {"fx": {"pair": f"{code}USD", "spot": 1.0}} for code in currencies}
    run = {"as_of": AS_OF, "currency": "USD", "indices": indices, "market": curve, "markets": others}
    return Market(load_run(run | {"scenarios": {"unused": HULL_WHITE}}))


def leg(report: pd.Series, number: int, own: Market) -> Terms:
    name, frequency, reset = (
        report[f"{title}_{number}"] for title in ("UNDERLYING_ASSET", "PAYMENT_FREQUENCY", "RESET_FREQUENCY")
    )
    terms: Terms = {"currency": report[f"NOTIONAL_CURRENCY_{number}"] or None, "frequency": frequency or None}
    terms["notional"] = re.sub(r"[,+]", "", report[f"ROUNDED_NOTIONAL_AMOUNT_{number}"]) or None
    if name == "FIXED":
        day_count = report.DAY_COUNT_CONVENTION.strip().upper()
        return terms | {"rate": "2%", "day_count": DAY_COUNTS.get(day_count, day_count) or None}
    name = SPELLINGS.get(name, name)
    index = own.indices.find(name, report[f"NOTIONAL_CURRENCY_{number}"])
    if index and index.kind == "term" and not index.tenor and reset not in ("", "1T", frequency):
        name = f"{name} {reset}"
    return terms | {"index": name, "averaging": name.upper().endswith("H.15") or None}


def terms_of(report: pd.Series, own: Market) -> Terms | str:
    """The trade, or why the report cannot be made into one."""
    product = report.TAXONOMY.split(":")[-1]
    if product in ("Exotic", "Inflation"):
        return f"{product.lower()} product"
    if report.EMBEDED_OPTION:
        return "an embedded option, whose terms are not reported"
    terms: Terms = {"start": report.EFFECTIVE_DATE, "maturity": report.END_DATE}
    legs = [leg(report, number, own) for number in (1, 2) if report[f"UNDERLYING_ASSET_{number}"]]
    if product not in ("FRA", "CapFloor", "Swaption"):
        sides = zip(("pay", "receive"), legs, strict=False)
        terms |= {f"{side}_{name}": value for side, each in sides for name, value in each.items()}
        is_compounded = any(re.search(r" \d+[DWMY]$", str(each.get("index"))) for each in legs)
        return terms | {"compounding": "flat" if is_compounded else None}
    for each in legs:
        kind = "fixed" if "rate" in each else "float"
        terms |= {f"{kind}_{name}": each.pop(name, None) for name in ("frequency", "day_count")} | each
    if product == "Swaption":
        option = {"type": "swaption", "position": "long", "expiry": report.OPTION_EXPIRATION_DATE or None}
        return terms | option | {"direction": "pay", "rate": "2%"}
    if product == "FRA":
        return terms | {"type": "fra", "direction": "pay", "rate": "2%"}
    return terms | {"type": "cap", "direction": "long", "rate": "2%"}


def kind_of(cause: str) -> str:
    if "known index" in cause or "an index in" in cause or "gives a tenor" in cause:
        return "an index that is not described, such as a swap rate"
    if "no market" in cause or "not built in" in cause:
        return "a currency that is not described"
    return re.sub(r"\d{4}-\d\d-\d\d", "…", cause)[:90]


def causes(reports: pd.DataFrame, own: Market) -> Counter[str]:
    found, trades = Counter[str](), []
    for number, report in reports.iterrows():
        if isinstance(terms := terms_of(report, own), str):
            found[terms] += 1
            continue
        try:
            trades.append(Trade.model_validate({"id": str(number), "netting_set": "all", **terms}))
        except ValidationError as error:
            first = error.errors()[0]
            found[
                f"{re.sub('pay_|receive_|fixed_|float_', '', str(first['loc'][0]))} is missing or not known"
                if first["loc"]
                else first["msg"]
            ] += 1
    faults = {place: cause for places, cause in resolve(trades, own.trade_context).faults for place in places}
    return found + Counter(map(kind_of, faults.values()))


def main() -> None:
    reports = pd.read_csv(sys.argv[1], dtype=str, keep_default_na=False).query("ACTION == 'NEW'")
    for title, described in (("The built-in indices", False), (f"With {len(DESCRIBED)} more, described", True)):
        found = causes(reports, market(described))
        print(f"{title}: {1 - found.total() / len(reports):.1%} of {len(reports):,} trades are held. The rest:")
        print("".join(f"  {count:5,}  {cause}\n" for cause, count in found.most_common()))


if __name__ == "__main__":
    main()
