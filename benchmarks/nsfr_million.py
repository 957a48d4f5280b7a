"""The NSFR study on a million Vasicek paths of one client swap: memory and time as the paths grow fourfold."""

import argparse
import tempfile
from datetime import date
from pathlib import Path
from typing import Any

from usage import usage_of

SWAP = """id,type,direction,notional,rate,maturity,netting_set,fixed_frequency,float_frequency
client,swap,pay,100000000,2.5%,5Y,client,6M,6M
"""
VASICEK = {"model": "vasicek", "seed": 1, "horizon": "5Y", "step": "6M"}
VASICEK |= {"start": "2%", "level": "3%", "speed": 0.2, "volatility": "1%"}
STUDY = {
    "type": "nsfr_fva",
    "scenarios": "vasicek",
    "capital": 1_200_000,
    "initial_margin": 1_000_000,
    "weights": "at_issue",
    "spreads": {"6M": "40bp", "1Y": "50bp", "2Y": "65bp"},
}


def run_of(paths: int, bid_ask: float) -> dict[str, Any]:
    return {
        "as_of": date(2016, 1, 15),
        "portfolio": "swap.csv",
        "market": {"conventions": "plain"},
        "scenarios": {"vasicek": VASICEK | {"paths": paths}},
        "studies": {"funding": STUDY | {"bid_ask": bid_ask}},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=1_000_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--bid-ask", type=float, default=0.75, help="at 1, no regression is needed")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "swap.csv").write_text(SWAP)
        usage_of(run_of(64, options.bid_ask), Path(folder), 1)  # Compiles the kernels.
        sizes = options.paths // 4, options.paths
        usages = {paths: usage_of(run_of(paths, options.bid_ask), Path(folder), options.workers) for paths in sizes}
    print("| Paths | Peak memory | CPU time | Elapsed |\n" + "| --- " * 4 + "|")
    for paths, usage in usages.items():
        print(f"| {paths:,} | {usage.peak_bytes / 1e6:,.0f} MB | {usage.cpu_seconds:.1f} s | {usage.seconds:.1f} s |")
    few, many = usages.values()
    memory, cpu = many.peak_bytes / few.peak_bytes, many.cpu_seconds / few.cpu_seconds
    print(f"\nFour times the paths take {memory:.2f} times the memory and {cpu:.1f} times the CPU time.")


if __name__ == "__main__":
    main()
