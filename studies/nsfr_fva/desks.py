"""What is funded: the book, the book with the new trades, and each netting set alone. Each of these is a desk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tenorcube.market.portfolio import Portfolio
from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.rules.nsfr import DERIVATIVES, RuleSet
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.studies.nsfr_fva import SCHEDULES, Settings
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.nsfr_fva.debt import Debts, Tariff
from tenorcube.studies.nsfr_fva.margin import Schedule
from tenorcube.studies.nsfr_fva.policies import Need
from tenorcube.valuation.book import Book


@dataclass(frozen=True)
class Desk:
    tariff: Tariff
    share: float = 1.0
    """Of the capital, and of an initial margin that is given as an amount."""


@dataclass(frozen=True)
class Requirement:
    """A desk on one block. Arrays are (period, path)."""

    need: Need
    components: Sequence[Floats]
    """Of RSF, in the order of `DERIVATIVES`."""
    rsf: Floats
    netted_liabilities: Floats | float
    """The RSF that is saved by netting gross liabilities across netting sets."""


@dataclass(frozen=True)
class _NewTrades:
    book: Book
    rows: list[int]
    """The places of its netting sets among all; those that the book lacks come last."""
    schedule: Schedule | None
    """Of the book and the new trades together."""


@dataclass(frozen=True)
class Desks:
    settings: Settings
    rules: RuleSet
    book: Book
    schedule: Schedule | None
    new: _NewTrades | None
    whole: Sequence[Desk]
    """The book and then, if there are new trades, the book with them."""
    netting_sets: Sequence[Desk]

    @classmethod
    def of(cls, settings: Settings, rules: RuleSet, added: Portfolio | None, inputs: Inputs) -> Self:
        scenarios, portfolio = inputs.scenarios[settings.scenarios], inputs.market.portfolio
        debts, names = Debts.of(settings, rules, scenarios), portfolio.netting_sets
        ends = dict.fromkeys(names, 0.0)
        for resolved in (each for each in portfolio.trades if not each.trade.is_position):
            ends[resolved.trade.netting_set] = max(ends[resolved.trade.netting_set], resolved.ends)
        lives, notionals, new = [max(ends.values())], portfolio.gross_notionals(), None
        if added is not None:
            all_names = list(dict.fromkeys([*names, *added.netting_sets]))
            schedule = _schedule(settings, rules, [portfolio, added], all_names, scenarios)
            rows = [all_names.index(name) for name in added.netting_sets]
            new = _NewTrades(Book.on_model(added.flows, scenarios.model), rows, schedule)
            lives.append(max(lives[0], *(each.ends for each in added.trades if not each.trade.is_position)))
        shares = notionals / notionals.sum() if notionals.any() else np.full(len(names), 1 / len(names))
        whole = [Desk(Tariff.until(end, scenarios.grid, debts)) for end in lives]
        sets = [Desk(Tariff.until(ends[n], scenarios.grid, debts), s) for n, s in zip(names, shares, strict=True)]
        schedule = _schedule(settings, rules, [portfolio], names, scenarios)
        return cls(settings, rules, inputs.book(scenarios), schedule, new, whole, sets)

    @property
    def all(self) -> list[Desk]:
        return [*self.whole, *self.netting_sets]

    @property
    def debts(self) -> Debts:
        return self.whole[0].tariff.debts

    @cached_property
    def _factors(self) -> list[float]:
        return [float(self.rules.factor(name)) for name in DERIVATIVES]

    def on(self, block: Block) -> Iterator[Requirement]:
        """In the order of `all`."""
        values, deflator = self.book.values(block.paths), 1 / block.paths.numeraire
        margins = of_book = self.schedule.on(block.paths, values) if self.schedule else None
        if (of_hedges := block.upstream.get("initial_margin")) is not None:
            # One CSA holds all the hedges, so the book's margin is netted: it is the last row.
            margins, of_book = of_hedges, of_hedges[-1:]
        yield self._requirement(self.whole[0], values, of_book, deflator, block)
        if new := self.new:
            joint = np.zeros((max(len(values), max(new.rows) + 1), *values.shape[1:]))
            joint[: len(values)] = values
            joint[new.rows] += new.book.values(block.paths)
            joint_margins = new.schedule.on(block.paths, joint) if new.schedule else of_book
            yield self._requirement(self.whole[1], joint, joint_margins, deflator, block)
        for row, desk in enumerate(self.netting_sets):
            own = slice(row, row + 1)
            yield self._requirement(desk, values[own], None if margins is None else margins[own], deflator, block)

    def _requirement(
        self, desk: Desk, values: Floats, margins: Floats | None, deflator: Floats, block: Block
    ) -> Requirement:
        """RSF = V⁺ + g |V| + 0.85 IM. Of |V|, the hedge owes V⁺ and the clients are owed the rest."""
        settings, live = self.settings, slice(desk.tariff.periods)
        value = values[:, live].sum(axis=0)
        margin = desk.share * float(settings.initial_margin) if margins is None else margins[:, live].sum(axis=0)
        posted, liabilities = np.maximum(value, 0.0), np.abs(value)
        netted: Floats | float = 0.0
        if len(values) > 1:
            by_set = posted + sum(np.maximum(-own[live], 0.0) for own in values)
            liabilities = by_set if settings.gross_liabilities == "netting_sets" else liabilities
            netted = self._factors[1] * (by_set - liabilities)
        amounts = zip(self._factors, (posted, liabilities, margin), strict=True)
        components = [np.broadcast_to(factor * amount, value.shape) for factor, amount in amounts]
        rsf = components[0] + components[1] + components[2]
        shortfall = np.maximum(settings.target * rsf - desk.share * settings.capital, 0.0)
        need = Need(value, np.broadcast_to(margin, value.shape), shortfall, _over_life(desk.tariff, deflator, block))
        return Requirement(need, components, rsf, netted)


def _schedule(
    settings: Settings, rules: RuleSet, portfolios: Sequence[Portfolio], sets: Sequence[str], scenarios: ScenarioSet
) -> Schedule | None:
    if settings.initial_margin not in SCHEDULES:
        return None
    return Schedule.of(portfolios, sets, scenarios.model, rules, net=settings.initial_margin == "net_schedule")


def _over_life(tariff: Tariff, deflator: Floats, block: Block) -> Floats:
    """A last payment between grid dates is discounted on the curve of the date before it."""
    periods = tariff.periods
    if periods <= block.grid.steps and abs(block.grid.times[periods] - tariff.times[-1]) < SAME_TIME:
        return deflator[: periods + 1]
    return np.vstack([deflator[:periods], deflator[periods - 1] * block.paths.bonds(periods - 1, tariff.times[-1:])])
