"""The order of the work: survey the paths, choose the policies, and value them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.studies.jobs import BookJob, PartsJob, Totals
from tenorcube.studies.nsfr_fva import passes
from tenorcube.studies.nsfr_fva.adaptive import FOLDS, DecisionRule
from tenorcube.studies.nsfr_fva.context import Context
from tenorcube.studies.nsfr_fva.debt import Tariff
from tenorcube.studies.nsfr_fva.findings import report
from tenorcube.studies.nsfr_fva.netting_sets import NettingSets, life_of
from tenorcube.studies.nsfr_fva.plan import Choices, Plan
from tenorcube.studies.nsfr_fva.policies import Need, cheapest_tenor, shortest_path, shortest_paths
from tenorcube.valuation.book import Book

_BINS = 40


@dataclass(frozen=True)
class Stages:
    plan: Plan
    book: Book
    netting_sets: NettingSets
    context: Context

    def first_pass(self) -> BookJob:
        settings, work = self.plan.settings, partial(passes.survey, self.plan)
        tails, numbers = {"nsfr": settings.quantiles}, len(self.netting_sets.summed) * len(self.book.model.grid.times)
        return BookJob(settings.scenarios, self.book, self.netting_sets.survey, work, self._choose, tails, numbers)

    def _choose(self, first: Totals) -> PartsJob | BookJob:
        """Fit the adaptive rules on workers, whose single thread keeps the digits the same on any cluster."""
        parts = [
            (book.tariff, first.sums[f"training {number} {fold}"])
            for number, book in enumerate(self.plan.books)
            for fold in FOLDS
        ]
        rest = replace(first, sums={key: total for key, total in first.sums.items() if not key.startswith("training")})
        fit, then = partial(_fit, parts), partial(self._second_pass, rest)
        if self.plan.debts.couples_dates:
            return PartsJob(range(len(parts)), fit, then)
        return then([fit(part) for part in range(len(parts))])

    def _second_pass(self, first: Totals, rules: list[DecisionRule]) -> BookJob:
        plan, settings = self.plan, self.plan.settings
        paths = [shortest_path(first.sums[f"costs {number}"], plan.debts) for number in range(len(plan.books))]
        cheapest = cheapest_tenor(first.sums["costs 0"], plan.debts)
        highest = first.tails["nsfr"][max(settings.quantiles)].quantile[plan.standard_row(cheapest)]
        by_book = [rules[start : start + len(FOLDS)] for start in range(0, len(rules), len(FOLDS))]
        choices = Choices(paths, by_book, cheapest, _bins(highest, settings.target))
        on_group = partial(self.netting_sets.value, self._shortest_by_set(first.netting_sets["costs"]))
        finish = partial(report, plan, self.context, choices, first)
        return BookJob(settings.scenarios, self.book, on_group, partial(passes.value, plan, choices), finish)

    def _shortest_by_set(self, costs: Floats) -> Ints:
        """(netting set, date), from `costs` of (netting set, holding or leaving, debt, date)."""
        held = np.zeros((len(costs), costs.shape[-1]), np.int64)
        periods = np.searchsorted(self.book.model.grid.times, life_of(self.book) - SAME_TIME)
        for count in np.unique(periods):
            own = periods == count
            held[own, :count] = shortest_paths(costs[own, ..., :count].swapaxes(0, -1), self.plan.debts).T
        return held


def _fit(parts: Sequence[tuple[Tariff, Sequence[Need]]], part: int) -> DecisionRule:
    return DecisionRule.fit(*parts[part])


def _bins(highest: Floats, target: float) -> Floats:
    """Round bins that span most dates' ratios. As a book runs off, its ratio grows without bound."""
    least = 1.25 * max(float(np.median(highest)), target) / _BINS
    decade = 10.0 ** math.floor(math.log10(least))
    width = next(multiple * decade for multiple in (1, 2, 2.5, 5, 10) if multiple * decade >= least)
    return np.asarray(width * np.arange(_BINS + 1), float).round(10)
