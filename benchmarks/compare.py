"""tenorcube beside its peers, on one core: the table of docs/performance.md."""

import argparse
import tempfile
from pathlib import Path

import exposure
import lifetime_risk
import paths
from harness import keep_to_one_core, print_rows

PARTS = {
    "quantlib": paths.lmm_rows,
    "financepy": paths.financepy_rows,
    "vasicek": paths.vasicek_rows,
    "ore": exposure.rows,
    "lifetime": lifetime_risk.rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(PARTS))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    keep_to_one_core()
    with tempfile.TemporaryDirectory() as folder:
        print_rows(row for part in options.only or PARTS for row in PARTS[part](Path(folder), options.repeats))


if __name__ == "__main__":
    main()
