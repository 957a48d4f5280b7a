"""What lifetime SA-CCR and SIMM cost beside the exposure study, on the same swaps and stored paths. CPU time."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from harness import FLAT, HULL_WHITE, swaps

from tenorcube.flows.plan import make_plan
from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.schemas.loading import load_run
from tenorcube.studies.passes import run_pass

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from made_up_simm import calibration_xml


class Stored:
    """Workers in this process, on blocks that are simulated once."""

    def __init__(self, scenarios: ScenarioSet) -> None:
        self.scenarios, self.chunks = scenarios, [scenarios.simulate(n).chunks for n in range(scenarios.blocks)]
        self.kept: dict[str, Any] = {}
        self.put, self.get = self.kept.__setitem__, self.kept.pop

    def map(self, functions: Iterable[Callable[[Block], Any]], count: int, blocks: int) -> Iterator[Any]:
        return (function(self.scenarios.block(n, self.chunks[n])) for function in functions for n in range(blocks))

    def scratch(self) -> Any:
        return nullcontext(self)


def run_of(folder: Path, sets: int, paths: int, collateral: str) -> dict[str, Any]:
    """A thousand swaps."""
    trades = [
        f"S{n},{'pay' if swap.pays_fixed else 'receive'},{swap.notional},{swap.rate},{swap.years}Y,N{n * sets // 1000}"
        for n, swap in enumerate(swaps(1000))
    ]
    files = {
        "portfolio": ["id,direction,notional,rate,maturity,netting_set", *trades],
        "netting_sets": ["netting_set,counterparty,collateral", *(f"N{n},C{n},{collateral}" for n in range(sets))],
        "counterparties": ["counterparty,class,sector,rating", *(f"C{n},bank,financial,A" for n in range(sets))],
    }
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    (folder / "simm.xml").write_text(calibration_xml(), encoding="utf-8")
    capital, simm = {"type": "counterparty_capital"}, {"type": "simm", "calibration": str(folder / "simm.xml")}
    studies = {
        "exposure": {"type": "exposure"},
        "SA-CCR": capital,
        "SA-CCR with KVA": capital | {"cost": "10%"},
        "SIMM": simm,
        "SIMM with MVA": simm | {"funding_spread": "1%"},
    }
    return FLAT | {
        **{name: str(folder / f"{name}.csv") for name in files},
        "scenarios": {"rates": HULL_WHITE | {"paths": paths}},
        "studies": {name: study | {"scenarios": "rates"} for name, study in studies.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--paths", type=int, default=4096)
    parser.add_argument("--collateral", choices=["none", "csa"], default="none")
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        run = run_of(Path(folder), options.sets, options.paths, options.collateral)
        plan = make_plan(load_run(run))
    workers, seconds = Stored(plan.scenarios["rates"]), dict[str, float]()
    for name in [*run["studies"]] * options.repeats:
        began = time.process_time()
        totals = run_pass(workers.scenarios, {name: plan.jobs[name]}, workers)[name]
        if isinstance(totals, Exception):
            raise totals
        seconds[name] = min(time.process_time() - began, seconds.get(name, float("inf")))
    for name, own in seconds.items():
        print(f"{name}: {own:.2f} s, {own / seconds['exposure']:.2f} times exposure")


if __name__ == "__main__":
    main()
