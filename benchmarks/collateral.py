"""What collateral and the value adjustments cost, against the exposure of the same netting sets without collateral.

    python benchmarks/collateral.py [PATHS]

The passes run in this process. Times are CPU seconds, and memory is the process's peak so far.
"""

import resource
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
from tenorcube.schemas.results import Findings
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.passes import run_pass

SWAPS_A_SET = 5
NONE, CSA = "none,,,", "csa,50000,0,10000"
EXPOSURE, XVA = {"type": "exposure"}, {"type": "xva", "funding_spread": "50bp", "bank": "Bank"}
CASES = [
    ("Exposure without collateral", 1000, NONE, EXPOSURE),
    ("Exposure under CSAs", 1000, "csa,50000,0,0", EXPOSURE),
    ("The same, with minimum transfers", 1000, CSA, EXPOSURE),
    ("XVA under CSAs", 1000, CSA, XVA | {"allocation": False}),
    ("XVA under CSAs, with trades' shares", 1000, CSA, XVA),
]


class InProcess:
    def __init__(self, scenarios: ScenarioSet) -> None:
        self.scenarios, kept = scenarios, dict[str, Any]()
        self.put, self.get = kept.__setitem__, kept.pop

    def map(self, functions: Iterable[Callable[[Block], Any]], count: int, blocks: int) -> Iterator[Any]:
        own = self.scenarios
        return (work(own.block(n, own.simulate(n).chunks)) for work in functions for n in range(blocks))

    def scratch(self) -> Any:
        return nullcontext(self)


def seconds(folder: Path, sets: int, terms: str, study: dict[str, Any], paths: int) -> float:
    trades = [
        f"S{n},swap,{'pay' if swap.pays_fixed else 'receive'},{swap.notional},{swap.rate:.1%},"
        f"{swap.years}Y,N{n // SWAPS_A_SET}"
        for n, swap in enumerate(swaps(SWAPS_A_SET * sets))
    ]
    files = {
        "portfolio": ["id,type,direction,notional,rate,maturity,netting_set", *trades],
        "netting_sets": [
            "netting_set,counterparty,collateral,threshold,own_threshold,minimum_transfer",
            *(f"N{n},Client,{terms}" for n in range(sets)),
        ],
        "counterparties": ["counterparty,recovery,hazard_rate", "Client,40%,2%", "Bank,40%,1%"],
    }
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    run = FLAT | {name: str(folder / f"{name}.csv") for name in files}
    run |= {"scenarios": {"rates": HULL_WHITE | {"paths": paths}}, "studies": {"it": study | {"scenarios": "rates"}}}
    plan = make_plan(load_run(run))
    job: Any = plan.jobs["it"]
    scenarios, began = plan.scenarios["rates"], time.process_time()
    while not isinstance(job, Findings):
        if isinstance(job, PartsJob):
            job = job.combine([job.work(part) for part in job.parts])
        else:
            job = job.combine(run_pass(scenarios, {"it": job}, InProcess(scenarios))["it"])
    return time.process_time() - began


def main(paths: int) -> None:
    print("| Work | Netting sets | CPU seconds | Against the first | Peak memory |\n" + "| --- " * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        seconds(Path(folder), 2, CSA, EXPOSURE, 64)
        times = []
        for title, sets, terms, study in CASES:
            if study["type"] == "xva":
                seconds(Path(folder), 2, terms, study, 64)
            times.append(seconds(Path(folder), sets, terms, study, paths))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"| {title} | {sets:,} | {times[-1]:.1f} | {times[-1] / times[0]:.2f} | {peak:,.0f} MB |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2048)
