"""Trades that are not yet booked, and the netting sets that they would change."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.cashflows import Cashflows
from tenorcube.market.portfolio import POSITIONS, Portfolio
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.trades import PortfolioSource
from tenorcube.schemas.wording import listed
from tenorcube.studies.inputs import Inputs
from tenorcube.valuation.book import Book


@dataclass(frozen=True)
class NewTrades:
    """A sum over netting sets changes by its value on `after`, less that on `before`."""

    portfolio: Portfolio
    before: Book
    after: Book
    """Both have the new trades' netting sets. Those that are not booked yet are empty `before`."""

    @classmethod
    def read(cls, source: PortfolioSource, scenarios: ScenarioSet, inputs: Inputs, *, for_life: bool = True) -> Self:
        """`for_life` refuses trades that outlive the set, on which a cost over their life would be too low."""
        booked, added = inputs.market.portfolio, inputs.market.read_portfolio(source)
        check_names(booked, added)
        if not (names := added.netting_sets):
            raise SettingError("new_trades", f"{added.name} has only {POSITIONS}, which are in no netting set.")
        rows = {name: row for row, name in enumerate(names)}
        before = booked.flows.regrouped(names, np.array([rows.get(name, -1) for name in booked.netting_sets], np.int64))
        try:
            if for_life:
                inputs.lifetime_pricing_scenarios(scenarios.name, added.flows)
            after = Book.on_model(Cashflows.joined(names, [before, added.flows]), scenarios.model)
        except SettingError as error:
            raise SettingError("new_trades", error.cause) from None
        return cls(added, Book.on_model(before, scenarios.model), after)


def check_names(booked: Portfolio, added: Portfolio) -> None:
    if twice := sorted({each.trade.id for each in added.trades} & {each.trade.id for each in booked.trades}):
        cause = f"{booked.name} already has {listed(twice, 5)}"
        raise SettingError("new_trades", f"{cause}. List only the further trades, with ids of their own.")
    usual = {name.casefold(): name for name in booked.netting_sets}
    for name in added.netting_sets:
        if (other := usual.get(name.casefold(), name)) != name:
            raise SettingError("new_trades", f'the netting sets "{name}" and "{other}" differ only in letter case.')
