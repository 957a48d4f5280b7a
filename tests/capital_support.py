"""Runs for the capital and SIMM studies, and a path's later date as a run of its own."""

from datetime import date

import numpy as np
import pandas as pd

from support import write_book

TODAY = date(2024, 1, 15)
NAMES = "counterparty,class,sector,rating\nA,bank,financial,A\nB,corporate,industrial,BB"
RATES = {
    "model": "hull_white",
    "paths": 256,
    "seed": 1,
    "horizon": "6Y",
    "step": "3M",
    "speed": 0.03,
    "volatility": "1%",
}
WORLD = RATES | {
    "currencies": {code: {"model": "hull_white", "speed": 0.05, "volatility": "0.8%"} for code in ("EUR", "GBP")},
    "correlations": {"USD/EUR": 0.6, "USD/EURUSD": -0.2},
}


def flat(rate):
    return {"conventions": "plain", "curve": {"kind": "zero", "quotes": {"1Y": rate, "30Y": rate}}}


def abroad(**rates):
    """The `markets` of euros at 1.25 dollars and pounds at 1.6."""
    spots = {"EUR": 1.25, "GBP": 1.6}
    fx = {code: {"pair": f"{code}USD", "spot": spot, "volatility": "8%"} for code, spot in spots.items()}
    return {code: flat(rates.get(code, 0.025)) | {"fx": fx[code]} for code in spots}


def fx_trade(receives, pays, maturity, kind="fx_forward", **more):
    """Each side is a currency and an amount."""
    sides = {
        "receive_currency": receives[0],
        "receive_notional": receives[1],
        "pay_currency": pays[0],
        "pay_notional": pays[1],
    }
    return {"type": kind, "direction": "", "notional": "", "rate": "", "maturity": maturity, **sides, **more}


def run_of(folder, trades, sets="book,B,none", columns="", names=NAMES, rate=0.03, **more):
    (folder / "sets.csv").write_text(f"netting_set,counterparty,collateral{columns}\n{sets}\n")
    (folder / "names.csv").write_text(names)
    files = {"netting_sets": str(folder / "sets.csv"), "counterparties": str(folder / "names.csv")}
    return {
        "as_of": TODAY,
        "currency": "USD",
        "market": flat(rate),
        "portfolio": write_book(folder, *trades),
        **files,
        **more,
    }


def mixed_book():
    """Trades of most kinds, whose coupons all reset on 15 January and 15 July, and which outlive 15 July 2025."""
    half_yearly = {"start": TODAY, "fixed_frequency": "6M", "float_frequency": "6M"}
    swaption = {"type": "swaption", "position": "long", "fixed_frequency": "6M", "float_frequency": "6M"}
    legs = {"start": TODAY, "pay_frequency": "6M", "receive_frequency": "6M", "receive_rate": "2%", "pay_index": "term"}
    trades = [
        half_yearly | {"maturity": "2029-07-15", "notional": 3e6},
        half_yearly | {"maturity": "2026-01-15", "direction": "receive", "currency": "EUR"},
        half_yearly | {"maturity": "2028-01-15", "amortisation": "2025-01-15=600000 | 2027-01-15=200000"},
        swaption
        | {
            "expiry": "2025-01-15",
            "start": "2025-01-15",
            "maturity": "2029-01-15",
            "direction": "receive",
            "notional": 4e6,
        },
        swaption
        | {
            "expiry": "2026-07-15",
            "start": "2026-07-15",
            "maturity": "2029-07-15",
            "position": "short",
            "settlement": "cash",
        },
        {
            "type": "floor",
            "direction": "long",
            "start": TODAY,
            "float_frequency": "6M",
            "maturity": "2028-01-15",
            "notional": 2e6,
        },
        fx_trade(("EUR", 4e5), ("USD", 5e5), "2026-03-15"),
        fx_trade(("EUR", 5e5), ("GBP", 3.9e5), "2027-01-15"),
        fx_trade(("USD", 5e5), ("EUR", 4e5), "2027-01-15", "fx_option", expiry="2027-01-15", position="long"),
        fx_trade(("GBP", 2e5), ("USD", 3.2e5), "2028-01-15", "swap", **legs),
    ]
    return [trade | {"id": f"{name}{n}", "netting_set": name} for name in "ab" for n, trade in enumerate(trades)]


def on_path(folder, run, trades, paths, time, path):
    """The run as it would be made at a later time, on one path's curves and exchange rates.

    A swaption that has expired is booked as its swap if it was in the money, and is otherwise taken out.
    """
    months, now = np.arange(3, 6 * 12 + 1, 3), np.array([time])
    day, live = (pd.Timestamp(TODAY) + pd.DateOffset(months=round(12 * time))).date(), []

    def market(code):
        bonds = paths.of(code).bonds_at(np.full(len(months), time), time + months / 12)[:, path]
        quotes = {f"{count}M": float(rate) for count, rate in zip(months, -np.log(bonds) * 12 / months, strict=True)}
        return {"conventions": "plain", "curve": {"kind": "zero", "quotes": quotes}}

    for trade in trades:
        if trade.get("expiry") == "2025-01-15" and time > 1:
            bonds = paths.bonds_at(np.ones(8), 1 + np.arange(1, 9) / 2)[:, path]
            is_exercised = 0.015 * bonds.sum() > 1 - bonds[-1]
            live += [trade | {"type": "swap", "expiry": "", "position": ""}] * int(is_exercised)
        else:
            live.append(trade)
    markets = {
        code: market(code) | {"fx": own["fx"] | {"spot": float(paths.fx_at(code, now)[0, path])}}
        for code, own in run.get("markets", {}).items()
    }
    return run | {
        "as_of": day,
        "market": market(""),
        "markets": markets,
        "portfolio": write_book(folder, *live, name="later.csv"),
    }
