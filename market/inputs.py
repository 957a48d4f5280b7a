"""The market of one run. Each part is read when it is first asked for, and kept."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cache, cached_property

import numpy as np

from tenorcube.market.booked_trades import BookedTrades, adjusted
from tenorcube.market.cap_volatilities import CapVols, read_cap_vols
from tenorcube.market.cleaning import Cleaned, clean
from tenorcube.market.conventions import Conventions, Index, conventions_of
from tenorcube.market.counterparties import Counterparties
from tenorcube.market.curve_set import CurveSet
from tenorcube.market.curves import Curve
from tenorcube.market.dates import Timeline
from tenorcube.market.default_curves import CdsMarket
from tenorcube.market.exchange_rates import ExchangeRates
from tenorcube.market.fx import Pair
from tenorcube.market.histories import History
from tenorcube.market.joined_histories import read_history
from tenorcube.market.netting_sets import NettingSets
from tenorcube.market.portfolio import Portfolio, read_portfolio
from tenorcube.market.resolved_trades import without_garbage_collection
from tenorcube.market.snapshot_histories import snapshot_history
from tenorcube.market.trade_context import TradeContext
from tenorcube.market.volatilities import SwaptionVols, read_swaption_vols
from tenorcube.market.zero_history import ZeroHistory, zero_history
from tenorcube.readers.counterparty_files import read_counterparties
from tenorcube.readers.netting_set_files import read_netting_sets
from tenorcube.readers.sources import Files
from tenorcube.readers.trades.drafts import Reading
from tenorcube.schemas.errors import InputError, SettingError, suggestion
from tenorcube.schemas.histories import Cleaning
from tenorcube.schemas.indices import Indices, RateIndex
from tenorcube.schemas.loading import LoadedRun
from tenorcube.schemas.results import InputNote
from tenorcube.schemas.trades import PortfolioSources, portfolio_files


class Market:
    """That of the reporting currency. `of` gives another currency's, whose `settings` have its own in their place."""

    def __init__(self, run: LoadedRun, reporting: "Market | None" = None) -> None:
        self._run, self.run_name, self.settings = run, run.name, run.settings
        self.reporting: Market = reporting or self
        self.files: Files = reporting.files if reporting else Files(run.folder)
        self.table = f"markets.{run.settings.currency}" if reporting else "market"
        """Its place in the run file."""
        self.indices: Indices = reporting.indices if reporting else Indices(run.settings.indices)
        self.timeline = cache(self._timeline)
        self._others: dict[str, Market] = {}
        self._histories: dict[str, History] = reporting._histories if reporting else {}
        self._cleaned: dict[tuple[str, Cleaning], Cleaned] = reporting._cleaned if reporting else {}

    @property
    def currencies(self) -> tuple[str, ...]:
        """The reporting currency, and then the others in alphabetical order."""
        return self.reporting.currency, *sorted(self.settings.markets)

    def of(self, currency: str) -> "Market":
        reporting = self.reporting
        if currency not in self.settings.markets:
            if currency == reporting.currency:
                return reporting
            raise InputError(f"{currency} has no market. Add [markets.{currency}], with its curve and its fx.")
        if currency not in reporting._others:
            own = self.settings.markets[currency]
            if reporting.settings.market.conventions == "plain":
                own = own.model_copy(update={"conventions": "plain"})
            settings = reporting.settings.model_copy(update={"currency": currency, "market": own})
            reporting._others[currency] = Market(replace(self._run, settings=settings), reporting)
        return reporting._others[currency]

    @cached_property
    def fx(self) -> ExchangeRates:
        return ExchangeRates(self) if self.reporting is self else self.reporting.fx

    @property
    def pairs(self) -> Mapping[str, Pair]:
        """By the currency whose market gives each."""
        return self.fx.pairs

    def spot(self, currency: str) -> float:
        """Units of the reporting currency for one unit, both delivered today."""
        return self.fx.today(currency)

    @contextmanager
    def blaming(self, table: str) -> Iterator[None]:
        """Give a `SettingError` raised inside its full place: the run file and this table."""
        try:
            yield
        except SettingError as error:
            raise error.within(self.run_name, table) from None

    def needed(self, key: str, why: str) -> InputError:
        return InputError(f"{self.run_name}: {key} is needed, {why}.")

    @property
    def as_of(self) -> date:
        if self.settings.as_of is None:
            raise self.needed("as_of", "to date curves and trades")
        return self.settings.as_of

    @property
    def currency(self) -> str:
        if self.settings.currency is None and self.settings.market.conventions != "plain":
            raise self.needed("currency", "to choose calendars and day counts")
        return self.settings.currency or "USD"

    def conventions(self, index: Index | None = None) -> Conventions:
        return conventions_of(self.indices.usual(self.currency, index or self.index), self.settings.market.conventions)

    def _timeline(self, index: Index) -> Timeline:
        return Timeline(self.as_of, self.conventions(index))

    @property
    def index(self) -> Index:
        """What floating legs pay, unless a trade says otherwise."""
        return self.curves.index_kind("curve")

    def history(self, name: str, key: str = "history") -> History:
        """A history by name, cleaned if it asks to be. `key` is the setting that names it, for errors."""
        history, rules = self.raw_history(name, key), self.settings.histories[name].clean
        if rules is None:
            return history
        with self.blaming(f"histories.{name}"):
            return self.cleaned(name, rules).history

    def cleaned(self, name: str, rules: Cleaning) -> Cleaned:
        if (name, rules) not in self._cleaned:
            history, other = self.raw_history(name), None
            if rules.spread_to is not None:
                self.raw_history(rules.spread_to, "clean.spread_to")
                its_rules = self.settings.histories[rules.spread_to].clean
                if rules.spread_to == name or (its_rules and its_rules.spread_to):
                    raise SettingError("clean.spread_to", "must be another history, and one without a spread_to.")
                other = self.history(rules.spread_to)
            self._cleaned[name, rules] = clean(history, rules, other)
        return self._cleaned[name, rules]

    def raw_history(self, name: str, key: str = "history") -> History:
        """A history as its files have it."""
        if name not in self._histories:
            if (settings := self.settings.histories.get(name)) is None:
                raise SettingError(key, f'there is no history "{name}". {suggestion(name, self.settings.histories)}')
            sources = [source for pattern in settings.files for source in self.files.matching(pattern)]
            currency = settings.currency or self._currency_naming(name)
            try:
                self._histories[name] = read_history(name, sources, settings, settings.kind, currency)
            except InputError:
                with self.blaming(f"histories.{name}"):
                    if not (undated := snapshot_history(name, sources, settings, self.settings.as_of, currency)):
                        raise
                self._histories[name] = undated
        return self._histories[name]

    def _currency_naming(self, history: str) -> str | None:
        """That of the one market that takes a curve or fixings from a history, or else the reporting currency."""
        run = self.reporting.settings
        markets = [(run.currency, run.market), *run.markets.items()]
        naming = [c for c, m in markets if history in (m.curve, m.discount, *m.fixings, *m.indices.values())]
        return naming[0] if len(naming) == 1 else run.currency

    def curve_history(self, name: str, key: str = "history", *, of_run_currency: bool = True) -> History:
        """A history that holds curves."""
        history = self.history(name, key)
        if history.kind == "series":
            raise SettingError(key, f'history "{name}" is of kind series, but curves are needed here.')
        return self._of_run_currency(history, key) if of_run_currency else history

    def _of_run_currency(self, history: History, key: str) -> History:
        if (currency := self.settings.currency) not in (None, history.currency):
            whole = "run" if self.reporting is self else "market"
            cause = f'history "{history.name}" is in {history.currency}, the {whole} in {currency}.'
            raise SettingError(key, f"{cause} Name one in {currency}, or set histories.{history.name}.currency.")
        return history

    def zero_history(
        self,
        history: History,
        between: tuple[date | None, date | None] = (None, None),
        needed: tuple[float, float] = (0.0, np.inf),
        discount: ZeroHistory | None = None,
    ) -> ZeroHistory:
        """A history's zero curves, under the conventions of its own currency."""
        choice = self.settings.market.conventions
        if history.currency is None and history.kind != "zero" and choice != "plain":
            raise self.needed(f"histories.{history.name}.currency", "to choose its day counts")
        conventions = self.history_conventions(history)
        return zero_history(history, conventions, between, needed, discount)

    def history_conventions(self, history: History) -> Conventions:
        """Those of the history's own currency and kind."""
        index = self.indices.usual(history.currency or "USD", _index_of(history.kind))
        return conventions_of(index, self.settings.market.conventions)

    @property
    def has_curve(self) -> bool:
        return self.settings.market.curve is not None

    @cached_property
    def curves(self) -> CurveSet:
        return CurveSet(self)

    @property
    def discount(self) -> Curve:
        """The curve that discounts, and that models simulate. Forward points and cross-currency basis imply it."""
        return self.curves[self.curves.discount].curve

    @property
    def projection(self) -> Curve:
        """The curve that projects term rates. It is `discount` itself unless the market has two curves."""
        return self.curves["curve"].curve

    @cached_property
    def curve_names(self) -> tuple[str, ...]:
        """`Cashflows.curves`, which is the same in all the run's markets."""
        return "discount", "curve", *sorted({name for c in self.currencies for name in self.of(c).curves.indices})

    def projection_of(self, index: RateIndex) -> tuple[int, Curve]:
        """The curve that projects an index, with its place in `curve_names`."""
        name = self.curves.projecting(index)
        return self.curve_names.index(name), self.curves[self.curves.own_discount if name == "discount" else name].curve

    @cached_property
    def swaption_vols(self) -> SwaptionVols:
        if (settings := self.settings.market.swaption_vols) is None:
            raise self.needed(f"{self.table}.swaption_vols", "to calibrate or to value options")
        with self.blaming(f"{self.table}.swaption_vols"):
            return read_swaption_vols(self.files.one(settings.file), settings)

    @cached_property
    def cap_vols(self) -> CapVols:
        if (settings := self.settings.market.cap_vols) is None:
            raise self.needed(f"{self.table}.cap_vols", "to calibrate to caps")
        with self.blaming(f"{self.table}.cap_vols"):
            return read_cap_vols(self.files.one(settings.file), settings)

    def fixing_histories(self) -> list[History]:
        market = self.settings.market
        named = [
            *(("fixings", name) for name in market.fixings),
            *((f"indices.{index}", name) for index, name in market.indices.items()),
            ("curve", market.curve),
            ("discount", market.discount),
        ]
        with self.blaming(self.table):
            return [
                self._of_run_currency(self.raw_history(name, key), key) for key, name in named if isinstance(name, str)
            ]

    @cached_property
    def trade_context(self) -> TradeContext:
        return TradeContext(self)

    def read_portfolio(self, source: PortfolioSources) -> Portfolio:
        with without_garbage_collection():
            return read_portfolio(self.booked_trades(source), self.trade_context)

    def booked_trades(self, source: PortfolioSources) -> BookedTrades:
        """As their files have them. This needs no curve."""
        settings = self.settings
        reading = Reading(
            adjusted, settings.currency, settings.as_of, Indices(settings.indices), self.index, self.fx.past
        )
        return BookedTrades.of(portfolio_files(source), self.files, reading)

    @cached_property
    def portfolio(self) -> Portfolio:
        if self.settings.portfolio is None:
            raise self.needed("portfolio", "since a study values trades")
        return self.read_portfolio(self.settings.portfolio)

    def with_trades(self, source: PortfolioSources) -> "Market":
        """The same market, with further trades in its portfolio."""
        assert self.settings.portfolio is not None
        files, market = [*portfolio_files(self.settings.portfolio), *portfolio_files(source)], copy(self)
        vars(market).pop("netting_sets", None)
        vars(market).update(portfolio=self.read_portfolio([*files]), reporting=market)
        return market

    @cached_property
    def netting_sets(self) -> NettingSets:
        """The terms of the portfolio's netting sets, in its order."""
        settings, source = self.settings, self.settings.netting_sets
        rows = read_netting_sets(source, self.files, settings.currency) if source else None
        sets = NettingSets.of(self.portfolio.netting_sets if settings.portfolio else (), rows)
        sets.check_names(settings.all_studies, self.counterparties if settings.counterparties else None)
        return sets

    @cached_property
    def counterparties(self) -> Counterparties:
        if self.settings.counterparties is None:
            raise self.needed("counterparties", "for their ratings or default curves")
        return Counterparties(read_counterparties(self.settings.counterparties, self.files), self._cds_market)

    def _cds_market(self) -> CdsMarket:
        is_plain = self.settings.market.conventions == "plain"
        return CdsMarket(self.timeline(self.index), self.discount, is_plain=is_plain)

    def describe(self) -> list[InputNote]:
        """Read all that the run file names, used or not, and say what was understood."""
        notes = [self.history(name).describe() for name in self.settings.histories]
        for market in (self, *map(self.of, sorted(self.settings.markets))):
            notes += market.curves.describe("" if market is self else market.currency)
            if market.settings.market.swaption_vols is not None:
                notes.append(market.swaption_vols.describe())
            if market.settings.market.cap_vols is not None:
                notes.append(market.cap_vols.describe())
        notes += self.fx.describe()
        if self.settings.portfolio is not None:
            notes.append(self.portfolio.describe())
        if self.settings.netting_sets is not None:
            notes.append(self.netting_sets.describe())
        if self.settings.counterparties is not None:
            notes.append(self.counterparties.describe())
        return notes


def _index_of(kind: str) -> Index:
    return "overnight" if kind == "ois" else "term"
