"""What differs for a real-world set: how far it can be tested, and whether it meets its views."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from tenorcube.models.estimates import Mean
from tenorcube.models.real_world import ChangeOfMeasure
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import Grid
from tenorcube.schemas.scenarios import View
from tenorcube.studies.sections import Section

_PILOT_ERROR = 2e-4
"""What a view may be missed by, since it is solved on a sample of its own."""
_HIGH_PRICE_OF_RISK = 1.0


def testable_sides(change: ChangeOfMeasure, paths: int) -> Floats:
    """For each date on which weighted means can be trusted, the side to which rates have drifted: 1 or -1.

    An option on the other side would pay on a few paths with large weights. So would everything, once the
    variance of the log weights is too large for the number of paths.
    """
    variance = np.cumsum(np.append(0.0, (change.shifts**2).sum(axis=1)))
    drift = np.cumsum(np.append(0.0, change.prices_of_risk[:, 0]))
    return np.where(drift < 0, -1.0, 1.0)[variance <= 0.25 * math.log2(max(paths / 256, 1))]


def weights(change: ChangeOfMeasure, block: Block) -> Floats:
    """(time, path). The normal numbers are not stored, but can be drawn again."""
    return change.weights(block.sampling.normals(block.first, block.size + -block.size % 64))[:, : block.size]


def described(change: ChangeOfMeasure, grid: Grid, last_tested: int) -> Section:
    periods, end = [], 0
    for prices, steps in groupby(change.prices_of_risk.tolist()):
        end += len(list(steps))
        named = prices if any(prices[1:]) else prices[:1]
        periods.append(f"{', '.join(f'{price:g}' for price in named)} up to {grid.times[end]:g} years")
    notes = [f"The paths are real-world. The market price of risk is {'; '.join(periods)}."]
    if last_tested:
        notes.append(
            "For the martingale tests, each path is weighted back to the risk-neutral measure, and options are puts "
            "where rates drift down."
        )
    if 0 < last_tested < grid.steps:
        notes.append(
            f"There are no martingale tests after {grid.times[last_tested]:g} years, where the two measures lie too "
            "far apart for weighted means. Run the set without its price of risk or view to test the model there."
        )
    highest = np.linalg.norm(change.prices_of_risk, axis=1).max()
    warning = (
        f"The market price of risk reaches {highest:.2f} in size. That is the Sharpe ratio which these paths offer "
        f"on bonds, and one above {_HIGH_PRICE_OF_RISK:g} is hard to believe."
    )
    return Section(notes=notes, warnings=[warning] if highest > _HIGH_PRICE_OF_RISK else [])


def views_met(views: Sequence[View], today: pd.DataFrame, simulated: Mean, limit: float) -> Section:
    table = today.assign(view=[view.rate for view in views], mean=simulated.value, mean_se=simulated.error)
    table["passed"] = (table["mean"] - table["view"]).abs() <= limit * table.mean_se + _PILOT_ERROR
    warnings = [
        f"The {row.tenor} rate averages {row.mean:.2%} in {row.time:g} years, but the view is {row.view:.2%}."
        for row in table[~table.passed].itertuples()
    ]
    return Section(
        tables={"views": table}, warnings=warnings, scales=dict.fromkeys(["forward", "view", "mean"], "percent")
    )
