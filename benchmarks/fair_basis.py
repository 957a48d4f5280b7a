"""The time for one bond, and equation 16 against SciPy's method of lines on the same nodes, on one core."""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from harness import Row, paired, print_rows
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from tenorcube.flows.plan import make_plan
from tenorcube.models.cir import Cir
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.loading import load_run
from tenorcube.schemas.studies.fair_basis import LossExposure
from tenorcube.studies.fair_basis import closed_form, funded, grids
from tenorcube.studies.fair_basis.capital import basel_capital
from tenorcube.studies.fair_basis.terms import Bond, Costs
from tenorcube.studies.jobs import PartsJob

BOND = Bond("bond", 10.0, 0.02, 0.032, 0.4, 0.012, Cir(0.02, 0.02, 0.5, 0.1))
COSTS = Costs(0.1, 0.0015, 0.014, 0.08, 20, None, LossExposure(mode="variable_exposure"))
STUDY = {
    "type": "fair_basis",
    "maturity": "10Y",
    "rate": "2%",
    "coupon": "3.2%",
    "cds_premium": 0,
    "cds_quotes": {"1Y": "60bp", "3Y": "90bp", "5Y": "105bp", "10Y": "120bp"},
    "intensity": {"volatility": 0.1},
    "haircut": "10%",
    "repo_spread": "15bp",
    "unsecured_spread": "140bp",
    "cost_of_capital": "10%",
}
SIZE = 64
FIRST_LIFE = 0.01
"""The hedge ratio is 0/0 at maturity, so the method of lines starts from one Euler step."""


def by_scipy(bond: Bond, costs: Costs) -> float:
    """The xva from equations 9, 12 and 16 as the paper prints them, with upwind differences in the balance."""
    process, rate, recovery = bond.intensity, bond.rate, bond.recovery
    nodes, balances = grids.intensities(process, bond.maturity, 2 * SIZE), grids.balances(SIZE // 4)[:, None]
    pd = np.maximum(1 - process.survival(1.0, nodes), 0.0005)

    def change(life: float, flat: Floats) -> Floats:
        values = flat.reshape(-1, len(nodes))
        slopes = np.gradient(values, nodes, axis=1, edge_order=2)
        bends = np.pad(2 * np.diff(np.diff(values) / np.diff(nodes)) / (nodes[2:] - nodes[:-2]), ((0, 0), (1, 1)))
        found = process.speed * (process.level - nodes) * slopes + process.volatility**2 / 2 * nodes * bends
        found -= (rate + nodes) * values
        found[0] += nodes * (1 - recovery) - bond.cds_premium
        found[1:] += nodes * recovery + bond.coupon
        if life:
            price, loss = values[2:], values[2:] - recovery - slopes[2:] / slopes[0] * (values[0] - 1 + recovery)
            drift, steps = rate * balances + nodes * loss, np.diff(price, axis=0) / np.diff(balances, axis=0)
            found[2:] += drift * np.where(drift > 0, np.r_[steps, steps[-1:]], np.r_[steps[:1], steps])
            found[2:] -= costs.capital_spread * basel_capital(pd, 1.0, min(max(life, 1), 5)) * np.maximum(loss, 0)
        found[2:] -= costs.financing_spread * values[2:] + costs.overdraft_spread * np.maximum(-balances, 0)
        return found.ravel()

    final = np.r_[np.zeros(len(nodes)), np.ones((len(balances) + 1) * len(nodes))]
    first, span = final + FIRST_LIFE * change(0.0, final), (FIRST_LIFE, bond.maturity)
    today = solve_ivp(change, span, first, "RK23", [bond.maturity], rtol=1e-6, atol=1e-7).y.reshape(-1, len(nodes))
    return float(CubicSpline(nodes, today[1] - today[2 + len(balances) // 2])(process.start))


def by_kernel(bond: Bond, costs: Costs) -> float:
    surface = funded.on_grid(bond, costs, SIZE)
    return surface.today(surface.xva)


def rows(repeats: int) -> Iterator[Row]:
    for name, bond in (("par CDS", BOND), ("zero-premium CDS", replace(BOND, cds_premium=0.0))):
        timing = paired(partial(by_kernel, bond, COSTS), partial(by_scipy, bond, COSTS), repeats)
        gap = abs(timing.ours - timing.theirs) / closed_form.values(bond)[2] * 1e4
        ours = f"{timing.our_seconds * 1e3:.0f} ms"
        yield Row(f"Equation 16, {name}", ours, "SciPy, method of lines", timing.ratio, f"{gap:.3f}bp", gap < 0.1)


def study_seconds() -> list[float]:
    """The processor time of each pass: the bond, then the cases behind its charts."""
    job, seconds = make_plan(load_run({"studies": {"basis": STUDY}})).jobs["basis"], []
    while isinstance(job, PartsJob):
        began = time.process_time()
        job = job.combine([job.work(part) for part in job.parts])
        seconds.append(time.process_time() - began)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    study_seconds()
    bond, charts = np.median([study_seconds() for _ in range(repeats)], axis=0)
    print(f"One bond takes {bond:.2f} s with its fit to CDS quotes. A study's charts take {charts:.2f} s more.")
    print_rows(rows(repeats))


if __name__ == "__main__":
    main()
