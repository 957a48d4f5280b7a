"""The banking book: all the supervisory shocks on many loans, and earnings at risk as the paths grow tenfold."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import FLAT
from usage import usage_of

STUDY = {"type": "irrbb", "rules": "eu", "tier_1": 1e9, "behaviour": {"mortgages": {"prepayment": "8%"}}}
HULL_WHITE = {"model": "hull_white", "seed": 1, "horizon": "5Y", "step": "3M", "speed": 0.03, "volatility": "1%"}


def write_loans(path: Path, count: int) -> str:
    """A third each: monthly amortising mortgages that prepay, quarterly floaters and annual bullets, to 20 years."""
    random, kind = np.random.default_rng(1), np.arange(count) % 3
    today = np.datetime64(FLAT["as_of"])
    columns = {
        "id": [f"L{number}" for number in range(count)],
        "type": "loan",
        "direction": "long",
        "notional": random.integers(50_000, 900_000, count),
        "start": today - random.integers(10, 1800, count),
        "maturity": today + random.integers(30, 7300, count),
        "rate": np.array(["4.5%", "", "5%"])[kind],
        "fixed_frequency": np.array(["1M", "", "1Y"])[kind],
        "amortisation": np.array(["linear", "", ""])[kind],
        "behaviour": np.array(["mortgages", "", ""])[kind],
        "index": np.array(["", "term", ""])[kind],
        "fixing": np.array(["", "3%", ""])[kind],
        "spread": np.array(["", "1.5%", ""])[kind],
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return str(path)


def on_paths(portfolio: str, paths: int) -> dict[str, Any]:
    scenarios, study = {"rates": HULL_WHITE | {"paths": paths}}, STUDY | {"scenarios": "rates"}
    return FLAT | {"portfolio": portfolio, "scenarios": scenarios, "studies": {"irrbb": study}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loans", type=int, default=100_000)
    parser.add_argument("--paths", type=int, default=200_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        many, few = write_loans(folder / "many.csv", arguments.loans), write_loans(folder / "few.csv", 1000)
        runs = {f"{arguments.loans:,} loans, all shocks": FLAT | {"portfolio": many, "studies": {"irrbb": STUDY}}}
        for paths in (arguments.paths // 10, arguments.paths):
            runs[f"1,000 loans on {paths:,} paths"] = on_paths(few, paths)
        print("| Whole run | Peak memory | CPU time |\n" + "| --- " * 3 + "|")
        for title, run in runs.items():
            usage = usage_of(run, folder, 1)
            print(f"| {title} | {usage.peak_bytes / 1e6:,.0f} MB | {usage.cpu_seconds:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
