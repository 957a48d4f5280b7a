"""CVA VaR: the rise in CVA when credit spreads move as they did in the past, with exposures held (BCBS 189, §98).

A name's spread is a series of a history. On a day without its quote it moves as its proxies do, since about a third
of CDS names have gaps in the years of stress (Kenyon and Green, 2014, section 3.2).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.readers.titles import key as spelling
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.counterparties import UNRATED, letter_grade_of
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.studies.xva import CreditVar
from tenorcube.schemas.wording import listed
from tenorcube.studies.sections import Section
from tenorcube.studies.xva.integrand import Adjustments
from tenorcube.valuation.book import Book
from tenorcube.valuation.var.estimators import Estimator
from tenorcube.valuation.var.window_days import dates_of, hindsight_warnings, overlapping, span_text, weekdays

_LONGEST_CLOSURE = 7
_LABELS = {"cva_var": "CVA VaR", "cva_svar": "Stressed CVA VaR"}


@dataclass(frozen=True)
class SpreadMoves:
    """The overlapping changes of one window, for each counterparty that is in scope."""

    key: str
    settings: CreditVar
    days: pd.DatetimeIndex
    """On which each change ends."""
    moves: Mapping[str, Floats]
    """Of the spread, or of its logarithm."""
    proxied: Mapping[str, float]
    """The share of a name's changes that are its proxies'."""
    warnings: Sequence[str]

    @classmethod
    def read(cls, key: str, settings: CreditVar, market: Market, names: Sequence[str]) -> Self:
        window, rows = dates_of(settings.window, market.as_of), market.counterparties.rows.records
        days, changes = _changes(key, settings, market)
        exempt = [name for name in names if rows[name].item.cva_exempt or rows[name].item.exposure_class == "ccp"]
        moves, proxied = {}, {}
        for name in (name for name in names if name not in exempt):
            row, own = rows[name].item, changes.get(name, np.full(len(days), np.nan))
            if (lacks := np.isnan(own)).any():
                grade = letter_grade_of(row.proxy) if row.proxy else row.letter_grade
                rated = [other for other in changes if grade and rows[other].item.letter_grade == grade != UNRATED]
                alike = [other for other in rated if row.sector and rows[other].item.sector == row.sector]
                for peers in ([row.proxy] if row.proxy in changes else [], alike, rated):
                    if peers and np.isnan(own).any():
                        own = np.where(np.isnan(own), pd.DataFrame([changes[str(peer)] for peer in peers]).mean(), own)
                if (left := np.isnan(own)).any():
                    cause = f'has no change in the spread of "{name}" to {days[left][0]:%Y-%m-%d}, nor of a proxy'
                    cure = "Add its series, or give it a proxy or a rating that a name with a series has."
                    raise SettingError(f"{key}.history", f'"{settings.history}" {cause}. {cure}')
                proxied[name] = float(lacks.mean())
            moves[name] = own
        doubts = {
            "leaves out clearing houses and exempt names": exempt,
            "takes proxies' moves, which lack a name's own risk, for": [
                f"{n} ({s:.0%} of days)" for n, s in proxied.items()
            ],
        }
        warnings = [f"{_LABELS[key]} {text}: {listed(own)}." for text, own in doubts.items() if own]
        if key == "cva_svar":
            warnings.append("Stressed CVA VaR has this set's exposures. The rule wants a set calibrated to the stress.")
        return cls(key, settings, days, moves, proxied, [*warnings, *hindsight_warnings(key, window[1], market.as_of)])

    def section(self, plan: Adjustments, book: Book, exposures: Sequence[Floats]) -> Section:
        """`exposures` has each group's discounted EPE, as (netting set, time)."""
        losses, label = {name: np.zeros(len(self.days)) for name in self.moves}, _LABELS[self.key]
        for places, group in zip(book.groups, exposures, strict=True):
            sets = plan.terms.sets.select([book.netting_sets[place] for place in places])
            bounds = plan.quadrature.bounds(book.ends[places], sets.array("margin_years"))
            for name, edges, epe in zip(sets.counterparties, bounds, group, strict=True):
                if name in losses:
                    losses[name] += self._losses(plan, name, edges, epe)
        estimator, total = (
            Estimator(var_method=self.settings.var_estimator),
            sum(losses.values(), np.zeros(len(self.days))),
        )
        by_name = [(name, estimator(own)[0], self.proxied.get(name, 0.0)) for name, own in losses.items()]
        var = float(estimator(total)[0])
        return Section(
            f"{label}, at 99% over {self.settings.holding_days} days, is {show(var, 'money')}.",
            {
                self.key: pd.DataFrame(by_name, columns=["counterparty", "var", "proxied"]),
                f"{self.key}_losses": pd.DataFrame({"date": self.days, "loss": total}),
            },
            [Headline(self.key, f"{label} 99%", var, "money")],
            warnings=self.warnings,
            notes=[f"{label} moves each default curve in parallel, and has no credit hedges."],
        )

    def _losses(self, plan: Adjustments, name: str, edges: Floats, epe: Floats) -> Floats:
        curve, moves = plan.curves[name], np.append(0.0, self.moves[name])[:, None]
        hazards, loss = -np.diff(np.log(np.maximum(curve.survival(edges), 1e-300))), 1 - curve.recovery
        if self.settings.data_model == "relative":
            moved = hazards * np.exp(moves)
        else:
            moved = np.maximum(hazards + moves * np.diff(edges) / loss, 0.0)
        cva = loss * (-np.diff(np.exp(-moved.cumsum(axis=1)), prepend=1.0) * epe).sum(axis=1)
        return np.asarray(cva[1:] - cva[0])


def _changes(key: str, settings: CreditVar, market: Market) -> tuple[pd.DatetimeIndex, dict[str, Floats]]:
    """Of each counterparty of the file that has a series; NaN where it lacks a quote at either end."""
    history, window = market.history(settings.history, f"{key}.history"), dates_of(settings.window, market.as_of)
    asked = pd.DatetimeIndex(window)
    quotes = history.trading_days().loc[asked[0] : asked[1]]
    days, subject = pd.DatetimeIndex(quotes.index), f'history "{settings.history}"'
    if days.empty or max(weekdays(asked[:1], days[:1])[0], weekdays(days[-1:], asked[1:])[0]) > _LONGEST_CLOSURE:
        raise SettingError(f"{key}.window", f"runs {span_text(window)}, which {subject} does not cover.")
    first, last = overlapping(days, settings.holding_days)
    if len(first) < Estimator().fewest or np.median(weekdays(days[:-1], days[1:])) > 1:
        cause = f"needs daily quotes and {Estimator().fewest} changes, and {subject} has {len(days)} days in it."
        raise SettingError(f"{key}.window", cause)
    titles = {spelling(title): column for title, column in history.labels.items()}
    titles |= {spelling(column): column for column in quotes.columns}
    changes = {}
    for name in market.counterparties.rows.records:
        if (column := titles.get(spelling(name))) is None:
            continue
        spreads = quotes[column].to_numpy(float)
        if (spreads <= 0).any():
            cause = f'the spread of "{name}" is not positive on {days[spreads <= 0][0]:%Y-%m-%d}.'
            raise SettingError(f"{key}.history", f"{cause} Leave a missing quote empty.")
        if settings.data_model == "absolute" and column in history.unscaled:
            raise SettingError(f"{key}.history", f'{subject} states no unit for "{name}". Set its unit, such as "bp".')
        levels = np.log(spreads) if settings.data_model == "relative" else spreads
        changes[name] = levels[last] - levels[first]
    return days[last], changes
