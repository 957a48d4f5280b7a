"""Trades as arrays of cash flows. Times are years from `as_of`; amounts are positive when received.

Every flow has an `owner`: the index of its netting set, or of the option that it underlies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from tenorcube.schemas.arrays import Bools, Floats, Ints


def _none(dtype: type) -> Any:
    return field(default_factory=lambda: np.empty(0, dtype))


@dataclass(frozen=True)
class _Columns:
    """Arrays of one length."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, f.name) for part in (cls(), *parts)]) for f in fields(cls)))

    def where(self, chosen: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, f.name)[chosen] for f in fields(self)))


@dataclass(frozen=True)
class FixedFlows(_Columns):
    """Known amounts."""

    owner: Ints = _none(np.int64)
    time: Floats = _none(float)
    amount: Floats = _none(float)


@dataclass(frozen=True)
class FloatingCoupons(_Columns):
    """Coupons not yet fixed. Each is worth notional × (basis × P(start) - P(end)), and is paid at `end`.

    `basis` is what the projection curve grows by over the period, relative to the discount curve. It
    keeps today's value. In a running overnight coupon it also holds the interest accrued so far.
    """

    owner: Ints = _none(np.int64)
    fixing: Floats = _none(float)
    start: Floats = _none(float)
    end: Floats = _none(float)
    notional: Floats = _none(float)
    basis: Floats = _none(float)
    overnight: Bools = _none(bool)

    def as_fixed(self) -> FixedFlows:
        """The flows with the same value, on any curve, until the coupons fix."""
        starts = FixedFlows(self.owner, self.start, self.notional * self.basis)
        return FixedFlows.joined([starts, FixedFlows(self.owner, self.end, -self.notional)])


@dataclass(frozen=True)
class OptionTerms(_Columns):
    """European options on a rate, floating leg over annuity: caplets, floorlets and swaptions."""

    owner: Ints = _none(np.int64)
    expiry: Floats = _none(float)
    strike: Floats = _none(float)
    sign: Floats = _none(float)
    """+1 if it gains as the rate rises, else -1."""
    position: Floats = _none(float)
    """+1 if long, -1 if short."""
    payment: Floats = _none(float)
    """When its cash is paid; NaN if it is exercised into a swap."""


@dataclass(frozen=True)
class Options:
    terms: OptionTerms = field(default_factory=OptionTerms)
    floating: FloatingCoupons = field(default_factory=FloatingCoupons)
    """Owned by the option's index, as `annuity` is."""
    annuity: FixedFlows = field(default_factory=FixedFlows)

    def __len__(self) -> int:
        return len(self.terms.owner)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        offsets = np.cumsum([0, *map(len, parts)])
        numbered = list(zip(parts, offsets, strict=False))
        return cls(
            OptionTerms.joined([part.terms for part in parts]),
            FloatingCoupons.joined([replace(p.floating, owner=p.floating.owner + n) for p, n in numbered]),
            FixedFlows.joined([replace(p.annuity, owner=p.annuity.owner + n) for p, n in numbered]),
        )


@dataclass(frozen=True)
class Cashflows:
    """All that is still to be paid or received, by netting set."""

    netting_sets: tuple[str, ...]
    fixed: FixedFlows = field(default_factory=FixedFlows)
    floating: FloatingCoupons = field(default_factory=FloatingCoupons)
    options: Options = field(default_factory=Options)

    @classmethod
    def joined(cls, netting_sets: tuple[str, ...], parts: Sequence[Self]) -> Self:
        """Parts whose owners all index `netting_sets`."""
        return cls(
            netting_sets,
            FixedFlows.joined([part.fixed for part in parts]),
            FloatingCoupons.joined([part.floating for part in parts]),
            Options.joined([part.options for part in parts if len(part.options)]),
        )

    def times(self) -> Floats:
        """Every time at which a bond price is needed to value the flows, ascending."""
        legs = self.fixed, self.floating.as_fixed(), self.options.floating.as_fixed(), self.options.annuity
        return np.unique(np.concatenate([leg.time for leg in legs]))

    @property
    def last_time(self) -> float:
        return float(self.times().max(initial=0.0))
