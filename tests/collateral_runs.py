"""Runs on a flat curve whose netting sets have collateral agreements."""

from support import FLAT, HULL_WHITE, findings, write_book


def write_rows(path, rows):
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    return str(path)


def run_of(folder, sets, trades=({},), names=None, rates=None):
    """Each of `sets`, by name, has a CSA with Alder unless it says otherwise, and each of the trades that name none."""
    own = [
        {"netting_set": name, **trade} for name in sets for trade in trades if trade.get("netting_set", name) == name
    ]
    terms = [{"netting_set": name, "counterparty": "Alder", "collateral": "csa", **row} for name, row in sets.items()]
    names = {"Alder": {}, "Us": {"hazard_rate": "1%"}} | (names or {})
    rows = [{"counterparty": name, "recovery": "40%", "hazard_rate": "2%", **row} for name, row in names.items()]
    return FLAT | {
        "portfolio": write_book(folder, *own),
        "netting_sets": write_rows(folder / "sets.csv", terms),
        "counterparties": write_rows(folder / "names.csv", rows),
        "scenarios": {"rates": HULL_WHITE | {"horizon": "5Y", "paths": 512} | (rates or {})},
    }


def study(run, kind, **settings):
    return findings(run | {"studies": {"it": {"type": kind, "scenarios": "rates", **settings}}}, only="it")["it"]
