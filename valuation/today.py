"""Today's book on any curves and exchange rates, with every flow on its own date.

A row, which is a trade or a netting set, holds two kinds of asset: a bond for each day on which something is paid,
and for each coupon period the growth of one unit over it, paid on its payment day. Trades share most of these, so a
book is a sparse matrix, and its values in many markets are one product with their prices.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from tenorcube.market.cashflows import Cashflows, FixedFlows, FloatingCoupons
from tenorcube.market.curves import Discount
from tenorcube.market.inputs import Market
from tenorcube.market.shifts import Shifts
from tenorcube.models.model import Model
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.valuation.today_options import Dynamics, black_values, model_dynamics, quoted_dynamics

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_CELLS = 2_000_000
_FLOWS_AT_ONCE = 200_000

Today = Callable[[str], tuple[Discount, float]]
"""Gives a currency's discount curve, and its price in the reporting currency."""


@dataclass(frozen=True)
class Assets:
    """The bonds of one currency, and then its coupon periods."""

    currency: str
    times: Floats
    periods: Ints
    """(4, period): its curve in `Cashflows.curves`; and its start, end and payment among `times`."""
    prices: Floats
    """Today's, in the reporting currency."""

    def log_changes(self, shifts: Shifts, curves: Sequence[str]) -> Floats:
        """Of the prices, (asset, case)."""
        (curve, start, end, payment), shift = self.periods, shifts.discounts.get(self.currency)
        bonds = np.zeros((len(self.times), shifts.cases))
        if shift:
            bonds += shift(self.times)
        periods = bonds[start] - bonds[end] + bonds[payment]
        for place, name in enumerate(curves):
            if (spread := shifts.spreads.get((self.currency, name))) and (own := curve == place).any():
                moved = spread(self.times)
                periods[own] += moved[start[own]] - moved[end[own]]
        return np.vstack([bonds, periods]) + shifts.spots.get(self.currency, 0.0)


@dataclass(frozen=True)
class TodaysBook:
    """Values are in the reporting currency."""

    names: tuple[str, ...]
    curves: tuple[str, ...]
    assets: Sequence[Assets]
    """Of the reporting currency, and then of each other in which something is paid."""
    holdings: "csr_array"
    """(row, asset)."""
    positions: "csr_array"
    """(row, option): +1 if long, -1 if short."""
    displaced_legs: "csr_array"
    """(option, asset): the floating leg, plus the displacement on the annuity."""
    strike_legs: "csr_array"
    """(option, asset): the displaced strike on the annuity."""
    signs: Floats
    deviations: Floats
    option_currencies: Sequence[str]

    @classmethod
    def on_market(
        cls, flows: Cashflows, market: Market, model: Model | None = None, gearings: Floats | None = None
    ) -> Self:
        """Options take the market's quoted volatilities, scaled by their rows' `gearings`; or else a `model`'s."""
        dynamics = quoted_dynamics(flows, market, gearings=gearings) if model is None else model_dynamics(flows, model)
        return cls.of(flows, of_market(market), dynamics)

    @classmethod
    def on_model(cls, flows: Cashflows, model: Model) -> Self:
        return cls.of(flows, of_model(model), model_dynamics(flows, model))

    @classmethod
    def of(cls, flows: Cashflows, today: Today, dynamics: Dynamics) -> Self:
        from scipy.sparse import csr_array

        options, terms, rows = flows.options, flows.options.terms, len(flows.names)
        # The options' floating legs and annuities follow the book's own rows, as further ones.
        legs, annuities = rows, rows + len(options)
        # A payment of nothing, today, gives the reporting currency an asset in any book.
        own = [FixedFlows(np.zeros(1, np.int64)), flows.fixed]
        known = FixedFlows.joined([*own, _after(options.assets, legs), _after(options.annuity, annuities)])
        coupons = FloatingCoupons.joined([flows.floating, replace(options.floating, row=options.floating.row + legs)])
        assets, whole = _held(known, coupons, annuities + len(options), flows.currencies, today)
        floating, annuity = whole[legs:annuities], whole[annuities:]
        displaced = floating + annuity * dynamics.displacement[:, None]
        struck = annuity * (terms.strike + dynamics.displacement)[:, None]
        positions = csr_array((terms.position, (terms.row, np.arange(len(options)))), (rows, len(options)))
        return cls(
            flows.names,
            flows.curves,
            assets,
            whole[:rows],
            positions,
            csr_array(displaced),
            csr_array(struck),
            terms.sign,
            np.sqrt(dynamics.variance),
            np.array(flows.currencies)[terms.currency].tolist(),
        )

    @property
    def currencies(self) -> list[str]:
        return [assets.currency for assets in self.assets]

    @property
    def has_options(self) -> bool:
        return len(self.signs) > 0

    def values(self) -> Floats:
        """Of each row, today."""
        return np.asarray(self.holdings @ self._prices + self.positions @ self._option_values)

    def values_by_currency(self) -> Mapping[str, Floats]:
        """Flows count in the currency that they are paid in, and an FX option in that of its strike."""
        of_assets = np.repeat(self.currencies, [len(assets.prices) for assets in self.assets])
        return {
            currency: self.holdings @ (self._prices * (of_assets == currency))
            + self.positions @ (self._option_values * (np.array(self.option_currencies, str) == currency))
            for currency in self.currencies
        }

    def changes(self, shifts: Shifts) -> Floats:
        """(row, case): the value in each shifted market, less today's. Volatilities stay."""
        logs = [np.zeros((0, shifts.cases)), *(assets.log_changes(shifts, self.curves) for assets in self.assets)]
        moves = self._prices[:, None] * np.expm1(np.vstack(logs))
        changes = np.asarray(self.holdings @ moves)
        step = max(_MOST_CELLS // max(len(self.signs), 1), 1)
        for first in range(0, shifts.cases if self.has_options else 0, step):
            moved = self._options_at(self._prices[:, None] + moves[:, first : first + step])
            changes[:, first : first + step] += self.positions @ (moved - self._option_values[:, None])
        return changes

    def regrouped(self, names: Sequence[str], rows: Ints) -> Self:
        """Row n is added to row `rows[n]` of `names`."""
        from scipy.sparse import csr_array

        sums = csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(names), len(rows)))
        return replace(self, names=tuple(names), holdings=sums @ self.holdings, positions=sums @ self.positions)

    def whole(self) -> Self:
        """As one row."""
        return self.regrouped([""], np.zeros(len(self.names), np.int64))

    @cached_property
    def _prices(self) -> Floats:
        return np.concatenate([np.empty(0), *(assets.prices for assets in self.assets)])

    @cached_property
    def _option_values(self) -> Floats:
        return self._options_at(self._prices[:, None])[:, 0]

    def _options_at(self, prices: Floats) -> Floats:
        legs = self.displaced_legs @ prices, self.strike_legs @ prices
        return black_values(*legs, self.signs[:, None], self.deviations[:, None])


def present_values(flows: Cashflows, today: Today, dynamics: Dynamics) -> Floats:
    """Of each row, in one market only, which is quicker than to build a book."""

    def by_row(parts: Sequence[FixedFlows | FloatingCoupons], rows: int) -> Floats:
        totals = np.zeros(rows)
        slices = (
            part.where(slice(at, at + _FLOWS_AT_ONCE)) for part in parts for at in range(0, len(part), _FLOWS_AT_ONCE)
        )
        for some in slices:
            for place in np.unique(some.currency).tolist():
                own, (discount, spot) = some.where(some.currency == place), today(flows.currencies[place])
                if isinstance(own, FloatingCoupons):
                    own = FixedFlows(own.row, own.payment, own.notional * (own.growth(discount) - 1))
                totals += spot * np.bincount(own.row, own.amount * discount(own.time), rows)
        return totals

    options, terms, rows = flows.options, flows.options.terms, len(flows.names)
    floating, annuity = (
        by_row([options.floating, options.assets], len(options)),
        by_row([options.annuity], len(options)),
    )
    legs = floating + dynamics.displacement * annuity, (terms.strike + dynamics.displacement) * annuity
    held = terms.position * black_values(*legs, terms.sign, np.sqrt(dynamics.variance))
    return by_row([flows.fixed, flows.floating], rows) + np.bincount(terms.row, held, rows)


def of_market(market: Market) -> Today:
    return lambda currency: (market.of(currency).discount.discount, market.spot(currency))


def of_model(model: Model) -> Today:
    """Its own curves, which a Vasicek model does not share with the market."""
    return lambda currency: (model.of(currency).discount, model.spot(currency))


def _after(flows: FixedFlows, rows: int) -> FixedFlows:
    return replace(flows, row=flows.row + rows)


def _held(
    known: FixedFlows,
    coupons: FloatingCoupons,
    rows: int,
    currencies: Sequence[str],
    today: Today,
) -> tuple[list[Assets], "csr_array"]:
    """The assets that flows need, and each row's holdings of them."""
    from scipy.sparse import csr_array, hstack

    assets, parts = [], [csr_array((rows, 0))]
    for place, currency in enumerate(currencies):
        fixed, floating = (known, coupons)
        if len(currencies) > 1:
            fixed, floating = known.where(known.currency == place), coupons.where(coupons.currency == place)
        if not len(fixed) + len(floating):
            continue
        # Hashing, since millions of flows fall on a few thousand days.
        at, times = pd.factorize(
            np.concatenate([fixed.time, floating.start, floating.end, floating.payment]), sort=True
        )
        at = at.astype(np.int32)
        bond, (start, end, payment) = at[: len(fixed)], at[len(fixed) :].reshape(3, -1)
        shape = (np.iinfo(floating.curve.dtype).max + 1, *[len(times)] * 3)
        period, keys = pd.factorize(np.ravel_multi_index((floating.curve, start, end, payment), shape), sort=True)
        periods, (discount, spot) = np.array(np.unravel_index(keys, shape)), today(currency)
        bonds = discount(times)
        prices = np.append(bonds, bonds[periods[1]] / bonds[periods[2]] * bonds[periods[3]])
        assets.append(Assets(currency, times, periods, spot * prices))
        amounts = np.concatenate([fixed.amount, -floating.notional, floating.notional * floating.basis])
        cells = [
            np.concatenate(places, dtype=np.int32)
            for places in ((fixed.row, floating.row, floating.row), (bond, payment, len(times) + period))
        ]
        parts.append(csr_array((amounts, tuple(cells)), (rows, len(prices))))
    return assets, hstack(parts, format="csr")
