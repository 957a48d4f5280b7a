"""ORE's American Monte Carlo exposure of a file of swaps. Usage: ore_amc.py SWAPS.csv PATHS

Runs in ORE's own environment. Prints JSON: ORE's seconds, and its discounted EPE and ENE on each date.
"""

import csv
import json
import os
import sys
import tempfile
import time
from pathlib import Path
from string import Template
from xml.etree import ElementTree

import ORE

QUOTES = """2016-02-05 ZERO/RATE/USD/flat/T360/1Y 0.03
2016-02-05 ZERO/RATE/USD/flat/T360/70Y 0.03
2016-02-05 SWAPTION/RATE_NVOL/USD/1Y/1Y/ATM 0.01
2016-02-05 HAZARD_RATE/RATE/bank/SR/USD/50Y 0
2016-02-05 RECOVERY_RATE/RATE/bank/SR/USD 0.4
"""
LEG = """<LegData><LegType>{kind}</LegType><Payer>{pays}</Payer><Currency>USD</Currency><DayCounter>30/360</DayCounter>
<Notionals><Notional>{notional}</Notional></Notionals><PaymentConvention>U</PaymentConvention><ScheduleData><Rules>
<StartDate>2016-02-05</StartDate><EndDate>{year}-02-05</EndDate><Tenor>{tenor}</Tenor><Calendar>NullCalendar</Calendar>
<Convention>U</Convention><Rule>Forward</Rule></Rules></ScheduleData><{kind}LegData>{terms}</{kind}LegData></LegData>"""
TRADE = """<Trade id="{id}"><TradeType>Swap</TradeType><SwapData>{legs}</SwapData>
<Envelope><CounterParty>bank</CounterParty><NettingSetId>book</NettingSetId></Envelope></Trade>"""


def trade(row: dict[str, str]) -> str:
    pays, both = row["direction"] == "pay", {"notional": row["notional"], "year": 2016 + int(row["maturity"][:-1])}
    rate = f"<Rates><Rate>{float(row['rate'][:-1]) / 100}</Rate></Rates>"
    index = "<Index>USD-PLAIN-3M</Index><FixingDays>0</FixingDays>"
    legs = LEG.format(kind="Fixed", pays=pays, tenor="6M", terms=rate, **both)
    legs += LEG.format(kind="Floating", pays=not pays, tenor="3M", terms=index, **both)
    return TRADE.format(id=row["id"], legs=legs)


def main(swaps: Path, paths: int) -> None:
    trades = "".join(map(trade, csv.DictReader(swaps.read_text().splitlines())))
    setup = Template(Path(__file__).with_name("ore_setup.xml").read_text()).substitute(trades=trades, paths=paths)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for element in ElementTree.fromstring(setup):
            Path(element.attrib.pop("file", element.tag)).write_bytes(ElementTree.tostring(element))
        Path("quotes.txt").write_text(QUOTES)
        Path("fixings.txt").touch()
        began, parameters = time.perf_counter(), ORE.Parameters()
        parameters.fromFile("ORE")
        (application := ORE.OREApp(parameters, False)).run()
        seconds = time.perf_counter() - began
        if errors := application.getErrors():
            raise SystemExit("\n".join(errors))
        rows = list(csv.DictReader(Path("out/exposure_nettingset_book.csv").read_text().splitlines()))
    profiles = {name.lower(): [float(row[name]) for row in rows] for name in ("EPE", "ENE")}
    print(json.dumps({"seconds": seconds, "version": ORE.__version__, **profiles}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
