"""The initial margin that the file of netting sets gives each set: an amount, the schedule, or a study's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.netting_sets import NettingSets
from tenorcube.market.portfolio import Portfolio
from tenorcube.models.model import Paths
from tenorcube.rules.nsfr import RuleSet, published
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.netting_sets import SCHEDULES
from tenorcube.studies.inputs import Inputs, study_module
from tenorcube.studies.margin_schedule import Schedule
from tenorcube.valuation.book import Book
from tenorcube.valuation.margin import MarginSource, PathMargin


@dataclass(frozen=True)
class AgreedMargin:
    """A `MarginSource`. An amount stands until its set's last payment."""

    terms: Mapping[str, float | str]
    """By netting set: an amount, or a key of `sources`. A set that is left out has none."""
    sources: Mapping[str, MarginSource]

    @classmethod
    def of(
        cls,
        sets: NettingSets,
        inputs: Inputs,
        *,
        held: bool = False,
        new_trades: Portfolio | None = None,
        rules: RuleSet | None = None,
    ) -> Self | None:
        """What the bank posts, or else has `held`; None if that is nothing. The schedule is Basel's by default."""
        column = "initial_margin_held" if held else "initial_margin"
        terms = {each.netting_set: getattr(each, column) for each in sets.terms}
        portfolios = [inputs.market.portfolio, *([new_trades] if new_trades else [])]
        sources: dict[str, MarginSource] = {}
        for name, source in terms.items():
            if source in SCHEDULES:
                # Margin covers its receiver, whose replacement costs make the net-to-gross ratio.
                sign = 1.0 if held else -1.0
                sources[source] = Schedule(portfolios, rules or published("basel"), source == "net_schedule", sign)
            elif isinstance(source, str) and source not in sources:
                try:
                    sources[source] = inputs.margin_source(source, column, of_hedge=held)
                except SettingError as error:
                    raise InputError(f"{sets.place(name)}: {column}: {error.cause}") from None
        return cls(terms, sources) if any(terms.values()) else None

    def on(self, book: Book, times: Floats, averaged_over: float = 0.0) -> "_PathMargin":
        terms, left = [self.terms.get(name, 0.0) for name in book.netting_sets], book.ends[:, None] - times
        shares = (left / averaged_over + 0.5).clip(0, 1) if averaged_over else left > SAME_TIME
        amounts, parts = np.array([0.0 if isinstance(each, str) else each for each in terms]), []
        for name, source in self.sources.items():
            if len(places := np.flatnonzero([each == name for each in terms])):
                parts.append((places, source.on(book.part(places), times, averaged_over)))
        return _PathMargin(amounts[:, None] * shares, parts)


def margins_today(
    sets: NettingSets, inputs: Inputs, *, held: bool, new_trades: Portfolio | None, rules: RuleSet
) -> dict[str, float]:
    """As `AgreedMargin`, by netting set and without paths. A study must have `margin_today` in its module for that."""
    column, market = "initial_margin_held" if held else "initial_margin", inputs.market
    terms = {each.netting_set: getattr(each, column) for each in sets.terms}
    portfolios = [market.portfolio, *([new_trades] if new_trades else [])]
    for source in sorted({each for each in terms.values() if isinstance(each, str)}):
        names = [name for name, each in terms.items() if each == source]
        if source in SCHEDULES:
            margins = Schedule(portfolios, rules, source == "net_schedule", 1.0 if held else -1.0).today(names, market)
        else:
            settings = market.settings.all_studies[source]
            if (today := getattr(study_module(settings), "margin_today", None)) is None:
                cause = f'the {column} of "{names[0]}" comes from the {settings.type} study "{source}".'
                raise SettingError("scenarios", f"is needed, since {cause}")
            with market.blaming(f"studies.{source}"):
                margins = today(settings, inputs, portfolios, names, held)
        terms |= dict(zip(names, margins.tolist(), strict=True))
    return terms


@dataclass(frozen=True)
class _PathMargin:
    amounts: Floats
    """(netting set, time)."""
    parts: Sequence[tuple[Ints, PathMargin]]

    def along(self, paths: Paths) -> Iterator[Floats]:
        walks = [margin.along(paths) for _, margin in self.parts]
        for amounts in self.amounts.T[:, :, None]:
            parts = [next(walk) for walk in walks]
            margin = np.repeat(amounts, max((part.shape[1] for part in parts), default=1), axis=1)
            for (places, _), part in zip(self.parts, parts, strict=True):
                margin[places] = part
            yield margin
