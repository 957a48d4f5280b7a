"""What many netting sets cost: the whole command on one book of swaps, cut into few sets and into many.

`python benchmarks/netting_sets.py` compares 10 and 1,000 sets for each study. `--bank` runs exposure of 100,000
swaps in 5,000 sets on 10,000 paths.
"""

import argparse
import random
import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from usage import Usage, usage_of

from tenorcube.example.synthetic import synthetic_history

AS_OF = date(2014, 10, 24)
STUDIES: dict[str, dict[str, Any]] = {
    "exposure": {},
    "nsfr_fva": {"spreads": {"1Y": "50bp", "2Y": "60bp"}, "gross_liabilities": "netting_sets"},
    "lifetime_risk": {"history": "usd", "window": ["2008-09-01", "2009-08-31"], "margin": {"funding_spread": "50bp"}},
}


def write_book(path: Path, trades: int, sets: int) -> None:
    """Seasoned swaps of up to 30 years. As in a bank, a few netting sets hold many and most hold a few."""
    draw, lines = random.Random(1), ["id,direction,notional,rate,start,maturity,netting_set,fixing"]
    for number in range(trades):
        start = AS_OF - timedelta(draw.randint(5, 1500))
        terms = f"{draw.choice(['pay', 'receive'])},{draw.randint(1, 49)}mm,{draw.uniform(1, 4):.3f}%,{start}"
        netting_set = number if number < sets else int(sets * draw.random() ** 2)
        lines.append(f"T{number},{terms},{draw.choice([5, 7, 10, 15, 20, 30])}Y,C{netting_set},0.23%")
    path.write_text("\n".join(lines), encoding="utf-8")


def measured(folder: Path, study: str, trades: int, sets: int, paths: int, workers: int) -> Usage:
    write_book(folder / "book.csv", trades, sets)
    rates = {"model": "hull_white", "paths": paths, "seed": 1, "horizon": "30Y", "step": "3M"}
    run = {
        "as_of": AS_OF,
        "currency": "USD",
        "portfolio": "book.csv",
        "histories": {"usd": {"files": ["history.csv"], "kind": "swap"}},
        "market": {"curve": "usd"},
        "scenarios": {"rates": rates | {"speed": 0.03, "volatility": "1%"}},
        "studies": {"study": {"type": study, "scenarios": "rates", **STUDIES[study]}},
    }
    return usage_of(run, folder, workers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bank", action="store_true")
    parser.add_argument("--only", choices=STUDIES)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("history.csv").write_text(synthetic_history(), encoding="utf-8")
        for study in [arguments.only] if arguments.only else ["exposure"] if arguments.bank else STUDIES:
            measured(folder, study, 200, 200, 64, 1)  # Compiles the kernels.
            if arguments.bank:
                bank = measured(folder, study, 100_000, 5000, 10_000, 2)
                largest = f"the largest process takes {bank.largest_bytes / 1e9:.2f} GB"
                print(f"{study}: {bank.seconds:.0f} s, {bank.cpu_seconds:.0f} CPU s; {largest}")
                continue
            few, many = (measured(folder, study, 5000, sets, 2048, 1) for sets in (10, 1000))
            print(
                f"{study}: {few.cpu_seconds:.1f} CPU s and {few.peak_bytes / 1e6:.0f} MB for 10 sets; for 1,000, "
                f"{many.cpu_seconds / few.cpu_seconds:.2f} and {many.peak_bytes / few.peak_bytes:.2f} times those"
            )


if __name__ == "__main__":
    main()
