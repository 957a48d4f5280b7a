"""A run of the NSFR study, and its formulas written out plainly for comparison."""

from dataclasses import dataclass

import numpy as np

from support import FLAT, VASICEK, findings, over_paths, scenario_set
from tenorcube.valuation.book import Book

TOP = FLAT | {"market": {"conventions": "plain"}}
RATES = VASICEK | {"paths": 2000, "horizon": "5Y", "step": "6M"}
SWAP = {"notional": 1e8, "rate": "2.5%", "fixed_frequency": "6M", "float_frequency": "6M"}
STUDY = {
    "type": "nsfr_fva",
    "scenarios": "rates",
    "capital": 1.2e6,
    "initial_margin": 1e6,
    "spreads": {"6M": "40bp", "1Y": "50bp", "2Y": "65bp"},
}
SPREADS = {0.5: 0.004, 1.0: 0.005, 2.0: 0.0065}


def run_of(book, rates=None, top=TOP, **settings):
    return top | {"portfolio": book, "scenarios": {"rates": RATES | (rates or {})}, "studies": {"f": STUDY | settings}}


def study(book, rates=None, top=TOP, **settings):
    return findings(run_of(book, rates, top, **settings))["f"]


def fva(book, rates=None, top=TOP, **settings):
    return study(book, rates, top, **settings).tables["fva"].set_index("policy")


def on_paths(book, rates=None, top=TOP):
    """The netting sets' values, and the numeraire."""
    market, scenarios = scenario_set(top | {"portfolio": book}, RATES | (rates or {}))
    valued = Book.on_model(market.portfolio.flows, scenarios.model)
    values = over_paths(scenarios, lambda block: valued.values(block.paths))
    return values, over_paths(scenarios, lambda block: block.paths.numeraire)


def asf_weight(years):
    return 1.0 if years >= 1 else 0.5 if years >= 0.5 else 0.0


@dataclass
class Plainly:
    """Arcs on a half-yearly grid, costed one period at a time."""

    value: np.ndarray
    numeraire: np.ndarray
    spreads: dict
    weights: str = "at_issue"
    bid_ask: float = 1.0
    margin: object = 1e6
    capital: float = 1.2e6
    target: float = 1.0

    @property
    def rsf(self):
        return np.maximum(self.value, 0) + 0.2 * abs(self.value) + 0.85 * self.margin

    def arc(self, tenor, start, end):
        """FCA, FVA1, FVA2 and MVA on each path; None if the debt cannot be held so long."""
        spread, costs = self.spreads[tenor], np.zeros((4, self.value.shape[1]))
        for date in range(start, end):
            left = tenor - (date + 1 - start) / 2
            if left < 0 or not (weight := asf_weight(tenor if self.weights == "at_issue" else left)):
                return None
            posted = np.maximum(self.value[date], 0)
            debt = np.maximum(self.target * self.rsf[date] - self.capital, 0) / weight
            discount = np.exp(-spread * date / 2) / self.numeraire[date]
            margin = np.broadcast_to(self.margin, self.value.shape)[date]
            costs += discount * spread / 2 * np.array([posted, debt, np.maximum(posted + margin - debt, 0), margin])
        costs[1] += (1 - self.bid_ask) * spread * left * debt * np.exp(-spread * end / 2) / self.numeraire[end]
        return costs

    def fixed(self, tenor, periods):
        return sum(self.arc(tenor, date, date + 1) for date in range(periods))

    def every_policy(self, start, periods):
        """The arcs and the total cost on each path, of every way to get from a date to the end."""
        if start == periods:
            return [((), 0.0)]
        return [
            (((tenor, start, end), *arcs), cost[1] + cost[2] + rest)
            for end in range(start + 1, periods + 1)
            for later in [self.every_policy(end, periods)]
            for tenor in self.spreads
            if (cost := self.arc(tenor, start, end)) is not None
            for arcs, rest in later
        ]
