"""The run file: market data, a portfolio, scenario sets and studies."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self

from pydantic import Field, PrivateAttr, model_validator

from tenorcube.schemas.conventions import Currency
from tenorcube.schemas.errors import InputError, suggestion
from tenorcube.schemas.file_format import TableSource
from tenorcube.schemas.headline_limits import Limits
from tenorcube.schemas.histories import HistorySettings
from tenorcube.schemas.indices import IndexName, IndexSettings, Indices
from tenorcube.schemas.market import MarketSettings, OtherMarketSettings
from tenorcube.schemas.scenarios import ScenarioSettings
from tenorcube.schemas.settings import Day, Name, Table, kinds
from tenorcube.schemas.studies import StudySettings
from tenorcube.schemas.trades import PortfolioSources

if TYPE_CHECKING:
    AnyScenarios = ScenarioSettings
    AnyStudy = StudySettings
else:
    AnyScenarios = kinds("tenorcube.schemas.scenarios", "model")
    AnyStudy = kinds("tenorcube.schemas.studies", "type")


class RunFile(Table):
    """One run of tenorcube."""

    title: str | None = None
    """Of the report; by default the run file's name."""
    as_of: Day | None = None
    currency: Currency | None = None
    """The reporting currency, whose market is `market`."""
    portfolio: PortfolioSources | None = None
    """A file of trades, or a list of them."""
    netting_sets: TableSource | None = None
    """A file of netting sets, with their counterparties and collateral agreements."""
    counterparties: TableSource | None = None
    """A file of counterparties, with their classes, ratings and default curves."""
    indices: dict[IndexName, IndexSettings] = Field(default_factory=dict)
    """Floating rate indices that are not built in, and through them their currencies."""
    histories: dict[Name, HistorySettings] = Field(default_factory=dict)
    market: MarketSettings = MarketSettings()
    markets: dict[Currency, OtherMarketSettings] = Field(default_factory=dict)
    """The markets of other currencies."""
    scenarios: dict[Name, AnyScenarios] = Field(default_factory=dict)
    studies: dict[Name, AnyStudy] = Field(default_factory=dict)
    limits: Limits = Field(default_factory=dict)
    """On headline figures, as `exposure.peak_pfe = { max = "50m" }`."""
    _left_out: dict[str, StudySettings] = PrivateAttr(default_factory=dict)

    @property
    def all_studies(self) -> Mapping[str, StudySettings]:
        """With those that `only` left out: the file of netting sets may name one as its source of initial margin."""
        return {**self._left_out, **self.studies}

    @model_validator(mode="after")
    def _currencies_are_known(self) -> Self:
        named = {"currency": self.currency} | {f"histories.{n}.currency": h.currency for n, h in self.histories.items()}
        named |= {f"markets.{currency}": currency for currency in self.markets}
        indices = Indices(self.indices)
        for key, currency in named.items():
            try:
                indices.usual(currency or "USD", "term")
            except InputError as error:
                raise ValueError(f"{key}: {error}") from None
        return self

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        for table, names in (("scenarios", self.scenarios), ("studies", self.studies)):
            seen: dict[str, str] = {}
            for name in names:
                if (first := seen.setdefault(name.casefold(), name)) != name:
                    raise ValueError(f"{table}.{first} and {table}.{name} differ only in letter case")
        for name, study in self.studies.items():
            for key, target in study.scenario_sets().items():
                if target not in self.scenarios:
                    hint = suggestion(target, self.scenarios)
                    raise ValueError(f'studies.{name}.{key}: there is no scenario set "{target}". {hint}')
            for key, target in study.upstream().items():
                if target == name or target not in self.studies:
                    hint = suggestion(target, set(self.studies) - {name})
                    raise ValueError(f'studies.{name}.{key}: there is no other study "{target}". {hint}')
        return self

    @model_validator(mode="after")
    def _pairs_lead_to_the_reporting_currency(self) -> Self:
        if self.markets and self.currency is None:
            raise ValueError("currency is needed beside markets, to say which currency the figures are in")
        if self.currency in self.markets:
            raise ValueError(f"markets.{self.currency}: that is the reporting currency, whose market is [market]")
        others: dict[str, str] = {}
        for currency, market in self.markets.items():
            pair, place = market.fx.pair, f"markets.{currency}.fx.pair"
            if (pair[:3] == currency) == (pair[3:] == currency):
                raise ValueError(f'{place}: "{pair}" must be a pair of {currency} and another currency')
            others[currency] = pair[3:] if pair[:3] == currency else pair[:3]
            if others[currency] not in (self.currency, *self.markets):
                raise ValueError(f"{place}: {others[currency]} has no market. Add [markets.{others[currency]}]")
            is_plain = market.conventions == "plain"
            if "conventions" in market.model_fields_set and is_plain != (self.market.conventions == "plain"):
                cause = 'either all markets are "plain" or none is, since they share one count of time'
                raise ValueError(f"markets.{currency}.conventions: {cause}")
        for currency in others:
            reached = currency
            for _ in others:
                reached = others.get(reached, reached)
            if reached != self.currency:
                raise ValueError(f"markets.{currency}.fx.pair: no chain of pairs leads from it to {self.currency}")
        return self

    @model_validator(mode="after")
    def _limits_are_on_studies(self) -> Self:
        for key in self.limits:
            if (study := key.partition(".")[0]) not in self.studies:
                raise ValueError(f'limits.{key}: there is no study "{study}". {suggestion(study, self.studies)}')
        return self

    def only(self, names: Sequence[str]) -> Self:
        """The run cut down to some studies, and the studies and scenario sets that they read."""
        wanted = list(names)
        for name in wanted:
            if name not in self.studies:
                raise InputError(f'--only: there is no study "{name}". {suggestion(name, self.studies)}')
            wanted.extend(set(self.studies[name].upstream().values()) - set(wanted))
        studies = {name: study for name, study in self.studies.items() if name in wanted}
        read = {name for study in studies.values() for name in study.scenario_sets().values()}
        scenarios = {name: settings for name, settings in self.scenarios.items() if name in read}
        limits = {key: limit for key, limit in self.limits.items() if key.partition(".")[0] in studies}
        cut = self.model_copy(update={"studies": studies, "scenarios": scenarios, "limits": limits})
        cut._left_out = dict(self.all_studies)
        return cut
