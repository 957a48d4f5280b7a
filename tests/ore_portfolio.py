"""A made-up portfolio in ORE's XML. Run as a program, it prints the file for benchmarks/peers/ore_values.py."""


def tags(**children):
    return "".join(f"<{name}>{text}</{name}>" for name, text in children.items())


def leg(pays, data, tenor, start="2023-03-15", end="2031-03-15", *, currency="EUR", notionals=(1e8,), **more):
    kind = "Fixed" if isinstance(data, float) else "Floating"
    rules = {"Calendar": "TARGET", "Convention": "MF", "Rule": "Backward"} | more.pop("rules", {})
    return tags(
        LegData=tags(
            LegType=kind,
            Payer=str(pays).lower(),
            Currency=currency,
            Notionals="".join(tags(Notional=amount) for amount in notionals) + more.pop("exchanges", ""),
            ScheduleData=tags(Rules=tags(StartDate=start, EndDate=end, Tenor=tenor, **rules)),
            **{f"{kind}LegData": tags(Rates=tags(Rate=data)) if kind == "Fixed" else tags(**data)},
            **{"DayCounter": "A360", "PaymentConvention": "MF"} | more,
        )
    )


def trade(name, kind, data):
    envelope = tags(CounterParty="Alder", NettingSetId=name)
    return f'<Trade id="{name}">{tags(TradeType=kind, Envelope=envelope, **{f"{kind}Data": data})}</Trade>\n'


def swap(name, floating, tenor="6M", fixed=None, **both):
    return trade(name, "Swap", leg(True, 0.0275, "1Y", **both | (fixed or {})) + leg(False, floating, tenor, **both))


EURIBOR, ESTR = {"Index": "EUR-EURIBOR-6M"}, {"Index": "EUR-ESTER"}
SPREAD = {"Spreads": tags(Spread=0.004)}
EXCHANGES = tags(Exchanges=tags(NotionalInitialExchange="true", NotionalFinalExchange="true"))
FALLING = [1e8, 9e7, 8e7, 6e7, 4e7]
TRADES = {
    "vanilla": swap("vanilla", EURIBOR, fixed={"DayCounter": "30/360"}),
    "geared": swap("geared", EURIBOR | SPREAD | {"Gearings": tags(Gearing=0.7)}),
    "back_stub": swap("back_stub", EURIBOR, end="2031-05-20", rules={"Rule": "Forward"}),
    "front_stub": swap("front_stub", EURIBOR, start="2025-05-06"),
    "unadjusted": swap("unadjusted", ESTR, "1Y", rules={"Convention": "U"}, start="2025-06-16", end="2030-06-16"),
    "amortising": swap("amortising", EURIBOR, notionals=sorted(2 * FALLING)[::-1], fixed={"notionals": FALLING}),
    "lagged": swap("lagged", ESTR | SPREAD, "1Y", PaymentLag="2D"),
    "lookback": swap("lookback", ESTR | {"FixingDays": 5}, "3M"),
    "shifted": swap("shifted", ESTR | {"Lookback": "5D"}, "3M"),
    "cutoff": swap("cutoff", ESTR | {"RateCutoff": 2}, "3M"),
    "averaged": swap("averaged", ESTR | {"IsAveraged": "true"}, "3M"),
    "one_leg": trade("one_leg", "Swap", leg(False, ESTR | SPREAD, "3M")),
    "basis": trade("basis", "Swap", leg(True, EURIBOR, "6M") + leg(False, {"Index": "EUR-EURIBOR-3M"} | SPREAD, "3M")),
    "currencies": trade(
        "currencies",
        "Swap",
        leg(True, 0.03, "1Y", exchanges=EXCHANGES)
        + leg(False, {"Index": "USD-SOFR"}, "3M", currency="USD", notionals=[1.08e8], exchanges=EXCHANGES),
    ),
    "forward": trade(
        "forward",
        "FxForward",
        tags(ValueDate="2027-06-15", BoughtCurrency="USD", BoughtAmount=1.2e8, SoldCurrency="EUR", SoldAmount=1e8),
    ),
}


def portfolio(*trades):
    return f"<Portfolio>\n{''.join(trades or TRADES.values())}</Portfolio>"


if __name__ == "__main__":
    print(portfolio())
