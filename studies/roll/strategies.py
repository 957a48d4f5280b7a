"""The strategies: what each expects a roll to cost, which it chooses (equation 4), and what it then pays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Self

import numpy as np

from tenorcube.kernels.roll import cheapest
from tenorcube.models.motions import decayed
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.studies.roll import Ewma, Settings
from tenorcube.studies.roll import predictors
from tenorcube.studies.roll.funding import Curves, Funding
from tenorcube.studies.roll.plans import YEAR, Plans

BOUNDS = ("perfect", "perfect_reoptimised")


@dataclass(frozen=True)
class Signals:
    """What the strategies know beside the day's curve, as (date, path). None for a strategy that does not run."""

    momentum: Floats
    trend: Floats | None
    volatility: Floats | None
    recalibrated: Floats | None

    @classmethod
    def of(cls, settings: Settings, curves: Curves, ewma: Ewma, recalibrated: Floats | None = None) -> Self:
        return cls(
            predictors.momentum(curves, ewma),
            predictors.kalman_trend(curves, settings.kalman) if settings.runs("kalman") else None,
            predictors.volatility(curves, settings.mean_es.decay.years) if settings.runs("mean_es") else None,
            recalibrated,
        )


@dataclass(frozen=True)
class Decision:
    strategy: str
    expected: Floats
    """(roll, date, path)."""
    roll: Ints
    """(date, path): the number of the roll that is chosen."""


def decisions(funding: Funding, signals: Signals, dates: Ints) -> Iterator[Decision]:
    """The choice, on each of `dates`, of each strategy that keeps its roll. `funding` holds those dates alone."""
    settings = funding.settings

    def by_mean(strategy: str, expected: Floats) -> Decision:
        return Decision(strategy, expected, cheapest(expected))

    yield by_mean("q", funding.hedged())
    yield by_mean("constant", funding.constant)
    expected = funding.trending(signals.momentum[dates], predictors.steady)
    yield by_mean("ewma", expected)
    if signals.recalibrated is not None:
        yield by_mean("walk_forward", funding.trending(signals.recalibrated[dates], predictors.steady))
    if signals.trend is not None:
        fading = partial(decayed, 1 / settings.kalman.persistence.years)
        yield by_mean("kalman", funding.trending(signals.trend[dates], fading))
    if signals.volatility is not None:
        # For a normal cost, mean + w ES = (1 + w) (mean + w / (1 + w) × deviation × density / tail probability).
        weight, normal = settings.mean_es.weight, NormalDist()
        aversion = weight / (1 + weight) * normal.pdf(normal.inv_cdf(settings.es)) / (1 - settings.es)
        objective = aversion * funding.by_roll(funding.plans.deviation) * signals.volatility[dates]
        objective += expected
        yield Decision("mean_es", expected, cheapest(objective))


@dataclass(frozen=True)
class Backtest:
    """Arrays are (strategy, start, path)."""

    strategies: list[str]
    rolls: Floats
    """In years. For a strategy that re-optimises, its first."""
    costs: Floats
    negative: int
    """The number of (start, path) on which the bank's rate for the buffer is below zero."""


def backtest(settings: Settings, plans: Plans, curves: Curves, signals: Signals, dates: Ints) -> Backtest:
    """`dates` is (strike, start): the curve on which each strike of each start date falls."""
    funding = Funding.of(settings, plans, curves)
    realised, at_start = funding.realised(dates), funding.on(dates[0])
    rolls = {decision.strategy: decision.roll for decision in decisions(at_start, signals, dates[0])}
    cells = np.arange(realised[0].size).reshape(realised[0].shape)
    costs = {strategy: realised.take(roll * cells.size + cells) for strategy, roll in rolls.items()}
    rolls["perfect"], costs["perfect"] = cheapest(realised), realised.min(axis=0)
    if plans.reoptimises:
        rolls["reoptimised"] = rolls["ewma"]
        costs["reoptimised"], costs["perfect_reoptimised"], rolls["perfect_reoptimised"] = funding.reoptimised(
            dates, signals.momentum
        )
    years = (plans.rolls / YEAR).take(np.array([rolls[strategy] for strategy in costs]))
    return Backtest(list(costs), years, np.array(list(costs.values())), int((at_start.buffer_interest < 0).sum()))


def comparisons(strategies: list[str], costs: Floats) -> dict[str, Floats]:
    """Each strategy's cost against Q's, EWMA's and its own perfect-information bound. Strategies are the first axis."""
    bounds = [strategies.index(BOUNDS[strategy.endswith("reoptimised")]) for strategy in strategies]
    return {
        "saving_over_q": costs[strategies.index("q")] - costs,
        "saving_over_ewma": costs[strategies.index("ewma")] - costs,
        "regret": costs - costs[bounds],
    }
