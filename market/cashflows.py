"""Trades as arrays of cash flows. Times are years from `as_of`; amounts are positive when received.

Every flow has a `row`: the number of the trade or netting set that it belongs to, or of the option that it underlies.
Amounts are in the flow's own `currency`, which is a place in `Cashflows.currencies`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from tenorcube.market.curves import Discount
from tenorcube.schemas.arrays import Bools, Floats, Ints

CAPLET, PHYSICAL_SWAPTION, CASH_SWAPTION, FX_OPTION = range(4)
"""The kinds of option. A floorlet is a `CAPLET` whose sign is -1."""


def _column(dtype: type) -> Any:
    """A column that is all zeros if it is left out."""
    return field(default_factory=lambda: np.empty(0, dtype))


@dataclass(frozen=True)
class _Columns:
    """Arrays of one length."""

    row: Ints = _column(np.int64)

    def __post_init__(self) -> None:
        for name, column in vars(self).items() if len(self.row) else ():
            if not len(column):
                object.__setattr__(self, name, np.zeros(len(self.row), column.dtype))

    def __len__(self) -> int:
        return len(self.row)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, f.name) for part in (cls(), *parts)]) for f in fields(cls)))

    def where(self, chosen: Bools | Ints | slice) -> Self:
        return type(self)(*(getattr(self, f.name)[chosen] for f in fields(self)))

    def renumbered(self, rows: Ints) -> Self:
        """Row n becomes `rows[n]`, or is left out if that is negative."""
        kept = self if rows.min(initial=0) >= 0 else self.where(np.flatnonzero((rows >= 0)[self.row]))
        return replace(kept, row=rows[kept.row])


@dataclass(frozen=True)
class FixedFlows(_Columns):
    """Known amounts."""

    time: Floats = _column(float)
    amount: Floats = _column(float)
    currency: Ints = _column(np.int8)


@dataclass(frozen=True)
class FloatingCoupons(_Columns):
    """Coupons not yet fixed. Each pays notional × (basis × growth - 1) at `payment`.

    The growth is the discount curve's, from `start` to `end`: P(start) / P(end) as it stands at `fixing` for a term
    rate, and that of the overnight account for an overnight rate, whose `fixing` is its `start`. Gearing and the
    coupon's own day count are in `notional`, and a spread is a fixed flow.

    `basis` makes today's expected coupon exact. It holds the projection curve's spread over the discount curve,
    the effect of a lookback, a lockout or averaging, and the interest that a running overnight coupon has accrued.
    For an average, an FRA or a compounded term rate, `notional` is the one that gives the payment's exact sensitivity
    to the curve, and the rest of its expected amount is a fixed flow.
    """

    fixing: Floats = _column(float)
    start: Floats = _column(float)
    end: Floats = _column(float)
    payment: Floats = _column(float)
    notional: Floats = _column(float)
    basis: Floats = _column(float)
    overnight: Bools = _column(bool)
    currency: Ints = _column(np.int8)
    curve: Ints = _column(np.int8)
    """The curve that projects it, as a place in `Cashflows.curves`."""

    def growth(self, discount: Discount) -> Floats:
        """One plus the expected coupon on a notional of one. `discount` is that of the coupons' one currency."""
        return np.asarray(self.basis * discount(self.start) / discount(self.end))

    def as_fixed(self, discount: Discount) -> FixedFlows:
        """Flows with the same value on any curve, until the coupons fix; to first order, if a payment lags."""
        lags = self.payment != self.end
        late = self.where(lags)
        at_start, at_end = self.notional * self.basis, -self.notional
        growth, delay = late.growth(discount), discount(late.payment) / discount(late.end)
        at_start[lags] *= delay
        at_end[lags] *= delay * growth
        return FixedFlows.joined(
            [
                FixedFlows(self.row, self.start, at_start, self.currency),
                FixedFlows(self.row, self.end, at_end, self.currency),
                FixedFlows(late.row, late.payment, late.notional * (growth - 1), late.currency),
            ]
        )


@dataclass(frozen=True)
class NotionalResets(_Columns):
    """Flows on a notional that resets at `time`. They are among the other flows too, at today's forward rate F.

    Each pays a further `amount` × (X / F - 1) at `payment`, with X the price at `time` of the currency that it
    `follows`. Until `time`, other flows carry that risk: see `market.resetting_notionals`.
    """

    time: Floats = _column(float)
    end: Floats = _column(float)
    """Of the period, if it earns a term rate; else `time`."""
    payment: Floats = _column(float)
    amount: Floats = _column(float)
    currency: Ints = _column(np.int8)
    follows: Ints = _column(np.int8)
    is_fixed: Bools = _column(bool)
    """Whether the leg has a fixed rate. Such a flow is held before `time` too, with X the forward price."""


@dataclass(frozen=True)
class OptionTerms(_Columns):
    """European options that pay position × (sign × (floating leg - strike × annuity))⁺.

    The legs of an FX option are its two notionals: see `Options.assets`.
    """

    expiry: Floats = _column(float)
    """When the payoff is known: for a caplet on an overnight rate, the end of its period."""
    strike: Floats = _column(float)
    sign: Floats = _column(float)
    """+1 if it gains as the rate rises, else -1."""
    position: Floats = _column(float)
    """+1 if long, -1 if short."""
    payment: Floats = _column(float)
    """When its cash is paid; NaN if it is exercised into a swap."""
    kind: Ints = _column(np.int8)
    compounding: Floats = _column(float)
    """Of a caplet on an overnight rate: the years before `expiry`, from today on, over which the rate compounds."""
    currency: Ints = _column(np.int8)

    @property
    def variance_time(self) -> Floats:
        """The expiry of a term rate with the same variance: a third counts of the time that a rate compounds for."""
        return self.expiry - self.compounding * (2 / 3)


@dataclass(frozen=True)
class Options:
    """The rows of the legs are the options' numbers."""

    terms: OptionTerms = field(default_factory=OptionTerms)
    floating: FloatingCoupons = field(default_factory=FloatingCoupons)
    annuity: FixedFlows = field(default_factory=FixedFlows)
    assets: FixedFlows = field(default_factory=FixedFlows)
    """Known flows that count with the floating leg: a swaption's floating spread, an FX option's foreign notional."""

    def __len__(self) -> int:
        return len(self.terms)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        offsets = np.cumsum([0, *map(len, parts)])
        numbered = list(zip(parts, offsets, strict=False))
        return cls(
            OptionTerms.joined([part.terms for part in parts]),
            FloatingCoupons.joined([replace(p.floating, row=p.floating.row + n) for p, n in numbered]),
            FixedFlows.joined([replace(p.annuity, row=p.annuity.row + n) for p, n in numbered]),
            FixedFlows.joined([replace(p.assets, row=p.assets.row + n) for p, n in numbered]),
        )

    def where(self, chosen: Bools) -> Self:
        numbers = np.where(chosen, np.cumsum(chosen) - 1, -1)
        legs = self.floating.renumbered(numbers), self.annuity.renumbered(numbers), self.assets.renumbered(numbers)
        return type(self)(self.terms.where(chosen), *legs)

    def renumbered(self, rows: Ints) -> Self:
        kept = self.where(rows[self.terms.row] >= 0)
        return replace(kept, terms=kept.terms.renumbered(rows))


@dataclass(frozen=True)
class Cashflows:
    """All that is still to be paid or received, by netting set or by trade."""

    names: tuple[str, ...]
    """Of the rows."""
    fixed: FixedFlows = field(default_factory=FixedFlows)
    floating: FloatingCoupons = field(default_factory=FloatingCoupons)
    options: Options = field(default_factory=Options)
    currencies: tuple[str, ...] = ("",)
    """The reporting currency comes first."""
    curves: tuple[str, ...] = ("discount", "curve")
    """A coupon's currency's `market.discount` and `market.curve`; then the indices that have curves of their own."""
    resets: NotionalResets = field(default_factory=NotionalResets, kw_only=True)

    @classmethod
    def joined(cls, names: tuple[str, ...], parts: Sequence[Self]) -> Self:
        """Parts whose rows all number `names`, and whose currencies and curves are numbered as the last part's are."""
        return replace(
            parts[-1],
            names=names,
            fixed=FixedFlows.joined([part.fixed for part in parts]),
            floating=FloatingCoupons.joined([part.floating for part in parts]),
            resets=NotionalResets.joined([part.resets for part in parts]),
            options=Options.joined([part.options for part in parts if len(part.options)]),
        )

    def regrouped(self, names: Sequence[str], rows: Ints) -> Self:
        """Row n goes to row `rows[n]` of `names`, or is left out if that is negative."""
        fixed, floating = self.fixed.renumbered(rows), self.floating.renumbered(rows)
        return replace(
            self,
            names=tuple(names),
            resets=self.resets.renumbered(rows),
            fixed=fixed,
            floating=floating,
            options=self.options.renumbered(rows),
        )

    def times(self) -> Floats:
        """Every time at which a bond price is needed to value the flows, ascending."""
        return np.unique(np.concatenate([times for times, _ in self._times()]))

    @property
    def last_time(self) -> float:
        return max(float(times.max(initial=0.0)) for times, _ in self._times())

    def last_time_in(self, currency: int) -> float:
        return max(float(times.max(initial=0.0, where=own == currency)) for times, own in self._times())

    def _times(self) -> list[tuple[Floats, Ints]]:
        """Each column of times, with its currencies."""
        known = [(flows.time, flows.currency) for flows in (self.fixed, self.options.annuity, self.options.assets)]
        coupons = self.floating, self.options.floating
        return [*known, *((times, each.currency) for each in coupons for times in (each.start, each.end, each.payment))]
