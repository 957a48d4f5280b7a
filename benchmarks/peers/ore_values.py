"""ORE's values of the trades in its portfolio files, on flat curves. Usage: ore_values.py FILE.xml ...

Runs in ORE's own environment, and prints the figures that tests/readers/test_ore_files.py keeps: each trade's value in
euros on 2025-02-10. Zero rates are continuous on ACT/365, and every past fixing is 3%.
"""

import csv
import json
import os
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from xml.etree import ElementTree

import ORE

AS_OF = date(2025, 2, 10)
ZERO_RATES = {"EUR": 0.025, "USD": 0.04, "GBP": 0.045}
SPOTS = {"USD": 1.1, "GBP": 0.85}
INDICES = ["EUR-EURIBOR-3M", "EUR-EURIBOR-6M", "EUR-EONIA", "EUR-ESTER", "USD-LIBOR-3M", "USD-LIBOR-6M", "USD-SOFR"]
INDICES += ["GBP-LIBOR-6M", "GBP-SONIA"]
_FALLBACK_SWITCHES = ("EnableIborFallbacks", "UseRfrCurveInTodaysMarket", "UseRfrCurveInSimulationMarket")


def tags(**children: object) -> str:
    return "".join(f"<{name}>{text}</{name}>" for name, text in children.items())


def named(tag: str, key: str, values: dict[str, object]) -> str:
    return "".join(f'<{tag} {key}="{name}">{text}</{tag}>' for name, text in values.items())


def curve(currency: str) -> str:
    quotes = "".join(tags(Quote=f"ZERO/RATE/{currency}/flat/A365/{tenor}") for tenor in ("1Y", "70Y"))
    segments = tags(Direct=tags(Type="Zero", Conventions="zero", Quotes=quotes))
    terms = tags(CurveId=currency, CurveDescription="", Currency=currency, DiscountCurve="", Segments=segments)
    how = tags(InterpolationVariable="Discount", InterpolationMethod="LogLinear", YieldCurveDayCounter="A365")
    return tags(YieldCurve=terms + how)


def engine(product: str, model: str, name: str, **parameters: object) -> str:
    settings = named("Parameter", "name", parameters)
    return named(
        "Product", "type", {product: tags(Model=model, ModelParameters="", Engine=name, EngineParameters=settings)}
    )


def configuration() -> dict[str, str]:
    files = {"conventionsFile": "Conventions", "curveConfigFile": "CurveConfiguration", "portfolioFile": "Portfolio"}
    files |= {"marketConfigFile": "TodaysMarket", "pricingEnginesFile": "PricingEngines"}
    files |= {"iborFallbackConfig": "IborFallbackConfig"}
    setup = {"asofDate": AS_OF, "inputPath": ".", "outputPath": "out", "logFile": "log.txt", "logMask": 7, **files}
    setup |= {"marketDataFile": "quotes.txt", "fixingDataFile": "fixings.txt", "implyTodaysFixings": "Y"}
    npv = named("Parameter", "name", {"active": "Y", "baseCurrency": "EUR", "outputFileName": "npv.csv"})
    zero = tags(Id="zero", TenorBased="true", DayCounter="A365", Compounding="Continuous", TenorCalendar="NullCalendar")
    flat = {currency: f"Yield/{currency}/{currency}" for currency in ZERO_RATES}
    markets = {
        "DiscountingCurves": named("DiscountingCurve", "currency", flat),
        "YieldCurves": named("YieldCurve", "name", {"BENCHMARK-EUR": flat["EUR"]}),
        "IndexForwardingCurves": named("Index", "name", {index: flat[index[:3]] for index in INDICES}),
        "FxSpots": named("FxSpot", "pair", {f"EUR{currency}": f"FX/EUR/{currency}" for currency in SPOTS}),
    }
    engines = [
        engine("Swap", "DiscountedCashflows", "DiscountingSwapEngine"),
        engine("CrossCurrencySwap", "DiscountedCashflows", "DiscountingCrossCurrencySwapEngine"),
        engine("FxForward", "DiscountedCashflows", "DiscountingFxForwardEngine"),
        engine("Bond", "DiscountedCashflows", "DiscountingRiskyBondEngine", TimestepPeriod="6M"),
    ]
    return {
        "ORE": tags(
            Setup=named("Parameter", "name", setup | {"continueOnError": "true"}),
            Markets=named("Parameter", "name", {"pricing": "default"}),
            Analytics=named("Analytic", "type", {"npv": npv}),
        ),
        "Conventions": tags(Zero=zero + tags(SpotLag=0, SpotCalendar="NullCalendar", RollConvention="U")),
        "CurveConfiguration": tags(YieldCurves="".join(map(curve, ZERO_RATES))),
        "TodaysMarket": '<Configuration id="default"/>'
        + "".join(named(tag, "id", {"default": text}) for tag, text in markets.items()),
        "PricingEngines": "".join(engines),
        # By default ORE turns Libor into SOFR plus a spread from July 2023.
        "IborFallbackConfig": tags(GlobalSettings=tags(**dict.fromkeys(_FALLBACK_SWITCHES, "false"))),
    }


def main(paths: list[Path]) -> None:
    trades = [trade for path in paths for trade in ElementTree.parse(path).getroot()]
    for bond in (bond for trade in trades for bond in trade.iter("BondData")):
        bond[:] = [element for element in bond if element.tag != "CreditCurveId"]
    portfolio = "".join(ElementTree.tostring(trade, "unicode") for trade in trades)
    quotes = [f"ZERO/RATE/{c}/flat/A365/{tenor} {rate}" for c, rate in ZERO_RATES.items() for tenor in ("1Y", "70Y")]
    quotes += [f"FX/RATE/EUR/{currency} {spot}" for currency, spot in SPOTS.items()]
    days = [AS_OF - timedelta(back) for back in range(1, 500)]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, text in (configuration() | {"Portfolio": portfolio}).items():
            Path(name).write_text(tags(**{name: text}))
        Path("quotes.txt").write_text("".join(f"{AS_OF} {quote}\n" for quote in quotes))
        Path("fixings.txt").write_text("".join(f"{day} {index} 0.03\n" for day in days for index in INDICES))
        (parameters := ORE.Parameters()).fromFile("ORE")
        (application := ORE.OREApp(parameters, False)).run()
        print(*application.getErrors(), sep="\n", file=sys.stderr)
        rows = csv.DictReader(Path("out/npv.csv").read_text().splitlines())
        print(json.dumps({row["#TradeId"]: float(row["NPV(Base)"]) for row in rows if row["NPV"] != "#N/A"}))


if __name__ == "__main__":
    main([Path(name).absolute() for name in sys.argv[1:]])
