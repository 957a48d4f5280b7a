"""What a preset's rule makes of VaR or ES: market-risk capital, or initial margin."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import POSITIONS
from tenorcube.rules.market_risk import (
    FRTB_SEARCH_FROM,
    across_risk_classes,
    averaged_charge,
    horizon_scale,
    least_multiplier,
)
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.historical_risk.averages import EarlierDays
from tenorcube.studies.historical_risk.exceptions import verdict
from tenorcube.studies.historical_risk.revaluation import Levels, Revaluation
from tenorcube.studies.historical_risk.windows import WindowRisk
from tenorcube.studies.sections import Section
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.estimators import MEASURES, estimator_of
from tenorcube.valuation.var.risk_factors import reach_by_currency

_RECENT_DAYS = 7


@dataclass(frozen=True)
class CapitalTerms:
    """How the study's figures become capital. Without a market-risk preset, it is the paper's plain multiple."""

    settings: Settings
    as_of: date
    scale: float
    """From the holding period to the rule's horizon."""

    @classmethod
    def of(cls, settings: Settings, market: Market) -> Self:
        return cls(settings, market.as_of, horizon_scale(settings, reach_by_currency(market)))

    @property
    def windows(self) -> dict[str, str]:
        """The key of the window of each figure that there is: `current`, `stressed`, or both."""
        if self.settings.stress_window:
            return {"current": "window", "stressed": "stress_window"}
        return {"current" if self.settings.preset == "market_var" else "stressed": "window"}

    @property
    def charged(self) -> list[str]:
        return ["stressed"] if self.settings.preset == "frtb_es" else list(self.windows)

    @property
    def least_multiplier(self) -> float:
        return self.settings.multiplier or least_multiplier(self.settings)

    def add_on(self, backtest: Floats | None) -> float:
        """To the multiplier, from a backtest (VaR or loss, row, day). NaN unless it has the last 250 days."""
        dates = self.settings.backtest
        if backtest is None or (isinstance(dates, tuple) and abs((self.as_of - dates[1]).days) > _RECENT_DAYS):
            return math.nan
        found = verdict(backtest[1, -1] > backtest[0, -1], self.settings.var)
        multiplier = found["frtb_multiplier" if self.settings.preset == "frtb_es" else "multiplier"]
        return round(float(multiplier) - least_multiplier(self.settings), 9)

    def figure(self, book: Revaluation, shocks: Shocks, levels: Levels | None = None) -> float:
        """The whole book's measure as capital takes it, over the rule's horizon."""
        estimator, measure = estimator_of(self.settings), MEASURES.index(self.settings.measure)

        def of(some: Shocks) -> Floats:
            return np.maximum(estimator(book.losses(some, levels)[-1:])[:, measure], 0.0)

        figure, currencies = of(shocks), book.book.currencies
        if self.settings.preset == "frtb_es" and shocks.spots:
            figure = across_risk_classes(figure, of(shocks.only(currencies, ())), of(shocks.only((), currencies)))
        return self.scale * float(figure[0])

    def today(
        self,
        book: Revaluation,
        windows: Mapping[str, WindowRisk],
        earlier: EarlierDays | None,
        rolled: Floats,
        backtest: Floats | None,
    ) -> dict[str, float]:
        """One data model's row of the capital table."""
        samples = {term: windows[key].sample for term, key in self.windows.items()}
        latest = {term: self.figure(book, sample.shocks) for term, sample in samples.items() if sample}
        multiplier, more = self.least_multiplier, {}
        if earlier is None:
            charges = [multiplier * latest[term] for term in self.charged]
        else:
            add_on, before = self.add_on(backtest), {"current": self.scale * rolled, **earlier.reported}
            multiplier += 0.0 if math.isnan(add_on) else add_on
            averages = {term: float(np.append(before.get(term, []), latest[term]).mean()) for term in self.charged}
            charges = [averaged_charge(latest[term], averages[term], multiplier) for term in self.charged]
            more = {f"{term}_average": average for term, average in averages.items()} | {"add_on": add_on}
        figures = {term: latest.get(term, math.nan) for term in ("current", "stressed")}
        return (
            figures
            | {"sum": sum(charges), "twice_larger": len(charges) * max(charges), "multiplier": multiplier}
            | more
        )

    def warnings(self, add_on: float, searched_from: date | None) -> Iterator[str]:
        settings = self.settings
        if math.isnan(add_on):
            yield (
                f"Capital takes the multiplier of {self.least_multiplier:g} with no add-on for backtesting, which "
                "needs the 250 days up to as_of. Set backtest = true."
            )
        stress = settings.windows.get(self.windows.get("stressed", ""))
        if isinstance(stress, Period):
            yield f'Capital takes the last {stress} as its period of stress. Give the dates of one, or "worst".'
        if "current" in self.charged and settings.window == "worst":
            yield 'Capital takes the worst year as its current window too. Set window = "1Y" for the rule\'s sum.'
        if (
            settings.preset == "frtb_es"
            and stress == "worst"
            and searched_from
            and searched_from.year > FRTB_SEARCH_FROM
        ):
            yield f"The FRTB's search for a stress goes back to {FRTB_SEARCH_FROM}, and this one to {searched_from}."


def margin_section(settings: Settings, rows: Sequence[str], found: Mapping[str, WindowRisk]) -> Section:
    """Netting sets do not offset each other in margin, as they do in the whole book's VaR. Positions post none."""
    sets = [row for row, name in enumerate(rows) if name != POSITIONS]
    margin = max(np.maximum(each.figures[sets, MEASURES.index("var")], 0.0).sum() for each in found.values())
    return Section(
        answer=f"Initial margin, the sum of the netting sets' VaR, is {show(margin, 'money')}.",
        headlines=[Headline("initial_margin", "Initial margin to post", margin, "money")],
        notes=[f"Margin under {settings.preset} is before any threshold, and is for the bank's own losses."],
    )
