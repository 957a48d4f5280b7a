"""The recommendation: what each strategy does on the last of some curves, with the buffer and without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenorcube.schemas.studies.roll import Settings
from tenorcube.studies.roll.funding import Curves, Funding
from tenorcube.studies.roll.linear_fit import LinearFit
from tenorcube.studies.roll.plans import YEAR, Plans, gross_excess, label
from tenorcube.studies.roll.strategies import Signals, decisions


@dataclass(frozen=True)
class Advice:
    """One market's rows of three tables."""

    market: str
    recommendation: pd.DataFrame
    roll_costs: pd.DataFrame
    linear_fit: pd.DataFrame
    is_negative: bool
    """Whether the bank's rate for the buffer is below zero."""

    @property
    def by_momentum(self) -> pd.Series:
        return self.recommendation.set_index("strategy").loc["ewma"]


def advise(market: str, settings: Settings, plans: Plans, curves: Curves, signals: Signals) -> Advice:
    last = np.array([len(curves.times) - 1])
    today, free = curves.on(last), Plans.fixed(settings, buffer=0)
    funding, unbuffered = Funding.of(settings, plans, today), Funding.of(settings, free, today)
    rows, expected = {}, {}
    for bound, loose in zip(decisions(funding, signals, last), decisions(unbuffered, signals, last), strict=True):
        costs, choice, free_choice = bound.expected[:, 0, 0], bound.roll.item(), loose.roll.item()
        expected[bound.strategy], free_cost = costs, loose.expected[free_choice].item()
        rows[bound.strategy] = {
            "tenor": label(plans.rolls[choice]),
            "roll": plans.rolls[choice] / YEAR,
            "expected_cost": costs[choice],
            "saving_over_term": funding.interest[-1].item() - costs[choice],
            "unbuffered_tenor": label(free.rolls[free_choice]),
            "unbuffered_cost": free_cost,
            "buffer_cost": costs[choice] - free_cost,
        }
    if plans.reoptimises:
        rows["reoptimised"] = rows["ewma"]
    expected.pop("mean_es", None)  # Its forecast is EWMA's.
    line = LinearFit.of(settings, today)
    roll_costs = {
        "market": market,
        "tenor": [label(roll) for roll in plans.rolls],
        "roll": plans.rolls / YEAR,
        "renewals": plans.counts[0],
        "gross_excess": gross_excess(plans.horizon, plans.rolls, plans.buffer),
        "q_linear": line.hedged_costs(settings, plans)[:, 0],
        **expected,
    }
    return Advice(
        market,
        pd.DataFrame([{"market": market, "strategy": strategy, **row} for strategy, row in rows.items()]),
        pd.DataFrame(roll_costs),
        pd.DataFrame({"market": market, "intercept": line.intercept, "slope": line.slope, "r_squared": line.r_squared}),
        funding.buffer_interest.item() < 0,
    )


def advice_tables(advice: Sequence[Advice]) -> dict[str, pd.DataFrame]:
    return {
        name: pd.concat([getattr(own, name) for own in advice], ignore_index=True)
        for name in ("recommendation", "roll_costs", "linear_fit")
    }
