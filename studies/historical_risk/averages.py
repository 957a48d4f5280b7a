"""The earlier days of a preset's 60-day average: as the bank reported them, or else from today's book."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.readers.records import read_records, refuse
from tenorcube.rules.market_risk import AVERAGED_DAYS
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.past_figures import PastFigures
from tenorcube.schemas.studies.historical_risk import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.historical_risk.revaluation import Revaluation
from tenorcube.valuation.var.curve_shocks import Shocks
from tenorcube.valuation.var.data_models import Rule
from tenorcube.valuation.var.estimators import MEASURES, estimator_of
from tenorcube.valuation.var.rate_changes import read_changes
from tenorcube.valuation.var.window_days import dates_of

_EARLIER_DAYS = AVERAGED_DAYS - 1
_SPAN = timedelta(days=100)
"""It holds 60 trading days."""
_STALE = timedelta(days=7)


@dataclass(frozen=True)
class EarlierDays:
    reported: Mapping[str, Floats] = field(default_factory=dict)
    """By term: `current` or `stressed`."""
    shocks: Mapping[str, Shocks] = field(default_factory=dict)
    """Each data model's, if the current window is rolled."""
    windows: Sequence[Sequence[int]] = ()
    """Where the earlier days' windows start, and where they stop, among those shocks."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def of(cls, settings: Settings, market: Market, rules: Sequence[Rule], terms: Sequence[str]) -> Self:
        if settings.past_figures is not None:
            reported, warnings = _reported(settings.past_figures, market, terms)
            note = f"The 60-day average is of today's figure and the earlier ones in {settings.past_figures}."
            return cls(reported, notes=[note], warnings=warnings)
        note = (
            "The 60-day average holds today's book and curve, and rolls only a window that ends on as_of. To average "
            "the figures that the bank reported, give them in past_figures."
        )
        if "current" not in terms or not isinstance(settings.window, Period):
            return cls(notes=[note])
        since = dates_of(settings.window, market.as_of - _SPAN)[0]
        try:
            changes = read_changes(settings, market, (since, market.as_of), "window", "the 60-day average")
            shocks = {rule.name: rule.shocks(changes) for rule in rules}
        except SettingError as error:
            return cls(notes=[note], warnings=[f"The 60-day average is today's figure alone: {error.cause}"])
        ends = changes.curves.days[-AVERAGED_DAYS:-1]
        starts, stops, is_whole = changes.trailing(ends, settings.window, estimator_of(settings).fewest)
        mend = f"Give a history from {since}, or past_figures."
        warnings = [*changes.warnings, *_too_few(int(is_whole.sum()), mend)]
        return cls({}, shocks, [starts[is_whole].tolist(), stops[is_whole].tolist()], [note], warnings)

    def rolled(self, book: Revaluation, settings: Settings, data_model: str) -> Floats:
        """The whole book's measure over the holding period, on each earlier day's window."""
        if not self.shocks:
            return np.empty(0)
        starts, stops = np.array(self.windows, np.int64)
        figures = estimator_of(settings).rolling(book.losses(self.shocks[data_model])[-1], starts, stops)
        return np.maximum(figures[:, MEASURES.index(settings.measure)], 0.0)


def _reported(file: str, market: Market, terms: Sequence[str]) -> tuple[dict[str, Floats], list[str]]:
    records = [each for each in read_records(market.files.one(file), PastFigures) if each.item.date < market.as_of]
    records = sorted(records, key=lambda each: each.item.date)[-_EARLIER_DAYS:]
    if not records:
        raise SettingError("past_figures", f"{file} has no day before as_of, {market.as_of}.")
    days = pd.Index([each.item.date for each in records])
    refuse(
        [
            *(
                f"{each.place}: {each.item.date} is there twice."
                for each, twice in zip(records, days.duplicated(), strict=True)
                if twice
            ),
            *(
                f"{each.place}: has no {term} figure."
                for each in records
                for term in terms
                if getattr(each.item, term) is None
            ),
        ]
    )
    warnings = list(_too_few(len(records), f"Add earlier days to {file}."))
    if days[-1] < market.as_of - _STALE or days[0] < market.as_of - _SPAN:
        warnings.append(
            f"The 60-day average takes {days[0]} to {days[-1]} from {file}, not the days just before as_of."
        )
    return {term: np.array([getattr(each.item, term) for each in records]) for term in terms}, warnings


def _too_few(earlier: int, mend: str) -> Iterator[str]:
    if earlier < _EARLIER_DAYS:
        yield f"The 60-day average of capital has only {earlier + 1} of its days. {mend}"
