"""Income and economic value of a constant balance sheet, on every path of a scenario set."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from tenorcube.market.cashflows import Cashflows, FixedFlows
from tenorcube.market.inputs import Market
from tenorcube.models.model import Paths, RateModel
from tenorcube.models.scenario_set import Block, ScenarioSet
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.irrbb import Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.income.schedule import Schedule
from tenorcube.studies.income.simulation import simulate
from tenorcube.studies.income.terms import Terms, resolve
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.irrbb import repricing
from tenorcube.studies.irrbb.balance_sheet import HEDGES, BalanceSheet
from tenorcube.studies.irrbb.projection import PARTS, Caplets, Projection
from tenorcube.studies.irrbb.rates import OVERNIGHT, TENORS, forward_par_rates, lengths, par_rates
from tenorcube.studies.jobs import BlockOutput
from tenorcube.valuation.book import Book, Valuation

_USUAL_YEARS = 5
_CAPLETS_AT_ONCE = 256


@dataclass(frozen=True)
class CurrencyPlan:
    currency: str
    """Empty for the reporting currency."""
    fx_forwards: Floats
    """(year): the price of one unit at its end."""
    projection: Projection
    dates: Floats
    tenors: Sequence[Floats]
    """By date: the lengths of those that are needed, cut where the set's curves end."""
    forwards: Floats
    """(date, tenor), on the market's curve."""
    principal: Floats
    """(part, year): all that has been repaid, and so renewed, by the year's end."""

    @classmethod
    def of(cls, sheet: BalanceSheet, currency: str, market: Market, dates: Floats, reach: float) -> Self:
        curve, years = market.of(currency).discount, np.arange(1.0, round(dates[-1]) + 1)
        projection, context = Projection.of(sheet, currency, curve, dates), sheet.context
        used = np.flatnonzero((projection.exposure != 0).any(axis=(0, 1, 2)) | projection.renewed.any(axis=(0, 1, 2)))
        longest = int(max(used.max(initial=1), projection.caplets.tenor.max(initial=1)))
        tenors = [lengths(longest, reach - time) for time in dates]
        forwards = np.array([forward_par_rates(curve.discount, dates[[n]], own)[:, 0] for n, own in enumerate(tenors)])
        forwards[:-1, OVERNIGHT] = -np.diff(curve.log_discount(dates)) / np.diff(dates)
        repaid = _Daily(sheet)
        repaid.add(repricing.payments(sheet, currency))
        for legs in (legs for legs in sheet.table.legs if legs.terms.currency == currency):
            repaid.add(*repricing.early_principal(sheet, legs, sheet.surviving(legs, 0)))
        year_ends = context.times.searchsorted(years + SAME_TIME) - 1
        principal = repaid.amounts.cumsum(axis=1)[:, year_ends]
        name = "" if currency == context.currencies[0] else currency
        fx_forwards = context.spot(currency) * curve.discount(years) / market.discount.discount(years)
        return cls(name, fx_forwards, projection, dates, tenors, forwards, principal)

    def along(self, paths: Paths) -> tuple[Floats, Floats]:
        """(part, year, path), in the reporting currency: income, and the value of new business at the year's end."""
        own, projection, dates = paths.of(self.currency), self.projection, self.dates
        years, count = projection.forward.shape[1], self.forwards.shape[1]
        overnight = np.diff(np.log(own.account_at(dates)), axis=0) / np.diff(dates)[:, None]
        income = np.repeat(projection.forward[..., None], overnight.shape[1], axis=-1)
        values = np.repeat(self.principal[..., None], overnight.shape[1], axis=-1)
        steps = (len(dates) - 1) // years
        at_year_ends = [self._rates(own, (year + 1) * steps) for year in range(years)]
        for date in range(len(dates)):
            rates = self._rates(own, date)[0]
            rates[OVERNIGHT] = overnight[min(date, len(overnight) - 1)]
            departures = rates - self.forwards[date, :, None]
            income += projection.exposure[:, :, date, :count] @ departures
            _add_caplets(income, projection.caplets, date, departures)
            for year, tenor in zip(*np.nonzero(projection.renewed[:, :, date].any(axis=0)), strict=True):
                left = dates[date] + TENORS[tenor] - (year + 1)
                par, annuity = (_at_tenor(each, left) for each in at_year_ends[year])
                values[:, year] += projection.renewed[:, year, date, tenor, None] * (rates[tenor] - par) * annuity
        fx = paths.fx_at(self.currency, np.arange(1.0, years + 1)) if self.currency else 1.0
        return income * fx, values * fx

    def _rates(self, paths: Paths, date: int) -> tuple[Floats, Floats]:
        times, tenors = np.full(len(self.tenors[date]), self.dates[date]), self.tenors[date]
        return par_rates(paths.bonds_at(times, times + tenors), tenors)


def _at_tenor(by_tenor: Floats, years: float) -> Floats:
    place = float(np.interp(years, TENORS[: len(by_tenor)], np.arange(len(by_tenor))))
    below = min(int(place), len(by_tenor) - 2)
    return np.asarray(by_tenor[below] + (place - below) * (by_tenor[below + 1] - by_tenor[below]))


def _add_caplets(income: Floats, caplets: Caplets, date: int, departures: Floats) -> None:
    """What they pay beyond their payoffs at the forward, which the forward income has."""
    places = np.flatnonzero(caplets.date == date)
    for first in range(0, len(places), _CAPLETS_AT_ONCE):
        own = places[first : first + _CAPLETS_AT_ONCE]
        side, distance = caplets.side[own, None], caplets.distance[own, None]
        more = np.maximum(side * (departures[caplets.tenor[own]] - distance), 0.0) - np.maximum(-side * distance, 0.0)
        amounts = np.zeros((*income.shape[:2], len(own)))
        amounts[caplets.part[own], caplets.year[own], np.arange(len(own))] = caplets.amount[own]
        income += amounts @ more


class _Daily:
    """Flows added up by part and day."""

    def __init__(self, sheet: BalanceSheet) -> None:
        self._parts, self.amounts = (sheet.sides == HEDGES).astype(int), np.zeros((PARTS, len(sheet.context.times)))

    def add(self, *flows: repricing.Flows) -> None:
        for each in flows:
            np.add.at(self.amounts, (self._parts[each.trade], each.day), each.amount)


def _run_off(sheet: BalanceSheet) -> Cashflows:
    """Today's book with its base behaviour, in two rows: the positions and the hedges."""
    context = sheet.context
    flows = repricing.projected(sheet, with_floating=True)
    flows = flows.regrouped(["positions", "hedges"], (sheet.sides == HEDGES).astype(int))
    fixed = [flows.fixed]
    for currency in sheet.currencies:
        daily = _Daily(sheet)
        daily.add(
            repricing.at_spread(sheet, repricing.payments(sheet, currency)), repricing.payments(sheet, currency, True)
        )
        for legs, rates in repricing.legs_of(sheet, currency):
            if rates is None:
                daily.add(*repricing.fixed_flows(sheet, legs, 0))
        parts, days = np.nonzero(daily.amounts * (context.times > 0))
        place = cast(Ints, np.full(len(days), context.currencies.index(currency), np.int8))
        fixed.append(FixedFlows(parts, context.times[days], daily.amounts[parts, days], place))
    return replace(flows, fixed=FixedFlows.joined(fixed))


@dataclass(frozen=True)
class Plan:
    """All that a worker needs, and none of the trades."""

    years: int
    steps: int
    """Of the set, in a year."""
    currencies: Sequence[CurrencyPlan]
    run_off: Valuation
    schedule: Schedule | None
    strategies: Mapping[str, Terms]
    notional: float

    @classmethod
    def of(
        cls, settings: Settings, sheet: BalanceSheet, valued: BalanceSheet, scenarios: ScenarioSet, inputs: Inputs
    ) -> Self:
        """`valued` is the sheet with the margins that count in economic value."""
        market, model, steps = inputs.market, scenarios.model, scenarios.whole_steps(Period(1, "Y"), "scenarios")
        book = Book.on_model(_run_off(valued), model)
        reaches = {currency: cast(RateModel, model.of(currency)).reach for currency in sheet.currencies}
        most = math.floor(min(scenarios.grid.horizon, min(reaches.values()) - 1) + SAME_TIME)
        years = round(settings.horizon.years) if settings.horizon else max(min(_USUAL_YEARS, most), 1)
        if years > most:
            cause = f'the set "{scenarios.name}" allows {most} whole years: it must last until the horizon, and have'
            raise SettingError("horizon", f"{cause} curves for a year beyond. Shorten it, or lengthen the set's.")
        # The ends of the steps' pieces are a month apart at most, and their joint law is exact at any step.
        pieces = steps * scenarios.grid.pieces
        dates = scenarios.grid.sub_dates[::2][: years * pieces + 1]
        currencies = [CurrencyPlan.of(sheet, name, market, dates, reach) for name, reach in reaches.items()]
        schedule, strategies = (
            resolve(settings.strategies, scenarios, years * steps, market) if settings.strategies else (None, {})
        )
        return cls(
            years, steps, currencies, book.at(dates[pieces::pieces]), schedule, strategies, settings.notional or 0.0
        )

    def along(self, paths: Paths) -> tuple[Floats, Floats]:
        """Income and value as (book, year, path). The books are without hedges, with them, and with each strategy."""
        values = np.stack([position.values for position in self.run_off.along(paths)], axis=1)
        income = np.zeros_like(values)
        for currency in self.currencies:
            earned, renewed = currency.along(paths)
            income, values = income + earned, values + renewed
        incomes, worths = list(income.cumsum(axis=0)), list(values.cumsum(axis=0))
        if self.schedule is not None:
            floating = simulate(Terms(), self.schedule, self.years * self.steps, paths)
            for terms in self.strategies.values():
                record = simulate(terms, self.schedule, self.years * self.steps, paths)
                gains = (record.income - floating.income).cumsum(axis=0)[self.steps :: self.steps]
                incomes.append(incomes[1] + self.notional * np.diff(gains, axis=0, prepend=0.0))
                worths.append(worths[1] + self.notional * record.value[self.steps :: self.steps])
        return np.array(incomes), np.array(worths)


def work(plan: Plan, block: Block) -> BlockOutput:
    """Tails are upper ones, so they are taken of the figures' negatives."""
    figures = np.array(plan.along(block.paths))
    return BlockOutput({"figures": block.mean(figures)}, {"negatives": -figures})
