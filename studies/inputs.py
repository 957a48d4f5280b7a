"""What a study may ask for while it is being prepared."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import POSITIONS
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies import StudySettings
from tenorcube.studies.jobs import Job
from tenorcube.valuation.book import Book
from tenorcube.valuation.margin import MarginSource


@dataclass(frozen=True)
class Inputs:
    market: Market
    scenarios: Mapping[str, ScenarioSet]
    _books: dict[tuple[str, int], Book] = field(default_factory=dict)

    def rate_scenarios(self, name: str) -> ScenarioSet:
        """A set of interest rates, in either measure."""
        scenarios = self.scenarios[name]
        if not any(variable.name == "numeraire" for variable in scenarios.model.variables):
            raise SettingError(
                "scenarios", f'"{name}" is a {scenarios.settings.model} set, which has no interest rates.'
            )
        return scenarios

    def pricing_scenarios(self, name: str) -> ScenarioSet:
        """A set of interest rates whose discounted means are prices."""
        scenarios = self.rate_scenarios(name)
        if scenarios.real_world:
            raise SettingError(
                "scenarios",
                f'"{name}" is a real-world set, and this study prices: a discounted mean is a price only on '
                "risk-neutral paths. Use a set without a market price of risk or a view.",
            )
        return scenarios

    def lifetime_pricing_scenarios(self, name: str, flows: Cashflows | None = None) -> ScenarioSet:
        """A pricing set on which a cost can accrue over the whole life of some flows, by default the netting sets'."""
        scenarios, last = self.pricing_scenarios(name), (flows or self.market.portfolio.flows).last_time
        # A real thirty-year swap ends some days after a horizon of thirty years.
        if last > scenarios.grid.horizon + 1 / 12:
            cause = f'the trades last {last:.2f} years, so a cost summed to the horizon of "{name}" would be too low.'
            raise SettingError("scenarios", f"{cause} Lengthen its horizon.")
        return scenarios

    def book(self, scenarios: ScenarioSet, *, with_positions: bool = False) -> Book:
        """The run's netting sets, ready for valuation on a set. Bonds, loans and deposits may be one more row."""
        portfolio = self.market.portfolio
        flows = portfolio.with_positions if with_positions else portfolio.flows
        if not flows.names:
            raise SettingError("", f"this study is of netting sets, and {portfolio.name} has only {POSITIONS}.")
        if (key := (scenarios.name, len(flows.names))) not in self._books:
            self._books[key] = Book.on_model(flows, scenarios.model)
        return self._books[key]

    def margin_source(self, study: str, key: str, *, of_hedge: bool = False) -> MarginSource:
        """Initial margin as a study measures it: one whose module has `margin_source`. `key` names the study."""
        settings = self.market.settings.all_studies[study]
        if (source := getattr(study_module(settings), "margin_source", None)) is None:
            raise SettingError(key, f'"{study}" is of type {settings.type}. Name a lifetime_risk or simm study.')
        with self.market.blaming(f"studies.{study}"):
            found: MarginSource = source(settings, self, of_hedge)
        return found

    def curve_warnings(self, scenarios: ScenarioSet, last_time: float | None = None) -> list[str]:
        """For a study that values trades, by default the portfolio, on a model whose curve is not the market's."""
        if not self.market.has_curve:
            return []
        times = np.linspace(0, last_time or self.market.portfolio.by_trade.last_time, 41)[1:]
        gap = np.abs((np.log(scenarios.model.discount(times)) - self.market.discount.log_discount(times)) / times).max()
        warning = (
            f'Trades are valued on the curve of the model "{scenarios.name}", whose zero rates differ from the '
            f"market's by up to {gap * 1e4:.0f}bp. The hull_white and lmm models fit the market."
        )
        return [warning] if gap > 1e-4 else []


def prepare_study(name: str, settings: StudySettings, inputs: Inputs) -> Job:
    """A study's first job. Its code is the module of its type's name in this package."""
    with inputs.market.blaming(f"studies.{name}"):
        job: Job = study_module(settings).prepare(settings, inputs)
    return job


def study_module(settings: StudySettings) -> ModuleType:
    return import_module(f"tenorcube.studies.{settings.type}")
