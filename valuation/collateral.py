"""The collateral that netting sets hold on each path, date after date. It is positive if the bank holds it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.kernels.collateral import variation_margin
from tenorcube.market.netting_sets import NettingSets
from tenorcube.models.bridge import padded
from tenorcube.models.scenario_set import Block
from tenorcube.schemas.arrays import Bools, Floats, Singles
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.netting_sets import BUSINESS_DAYS_A_YEAR
from tenorcube.valuation.book import Book

_CALL_DAYS = np.array([128, 64, 32, 16, 8, 4, 2, 1])
"""The business days before a date on which calls are simulated. Only the last transfer matters, so they thin out."""
_FIRST_STREAM = 2**24
"""Of random numbers; far beyond those of the paths themselves."""


@dataclass(frozen=True)
class Agreements:
    """The terms of a book's netting sets, in its order, for a worker."""

    terms: Floats
    """As `kernels.collateral` takes them."""
    balance: Floats
    """Today's variation margin; NaN where it is what today's value calls for."""
    independent_amount: Floats
    ends: Floats
    """All collateral goes back with a set's last payment."""
    calls_today: bool = False
    """Whether a given balance is at once brought up to today's call, if that reaches the minimum transfer."""

    @classmethod
    def of(cls, sets: NettingSets, book: Book) -> Self:
        """For a book or a group of it, whose netting sets are among `sets`."""
        own = sets.select(book.netting_sets)
        terms = np.column_stack([*own.thresholds, own.array("minimum_transfer")])
        return cls(terms, own.array("balance"), own.array("independent_amount"), book.ends)

    def is_live(self, time: float) -> Bools:
        return time < self.ends - SAME_TIME

    def independent_amounts(self, time: float) -> Floats:
        """(netting set, 1)."""
        return np.where(self.is_live(time), self.independent_amount, 0.0)[:, None]

    def on(self, block: Block) -> "MarginCalls":
        return MarginCalls(self, block)


class MarginCalls:
    """The variation margin on one block of paths. Give `balances` today's values first, and then each later time's."""

    def __init__(self, agreements: Agreements, block: Block) -> None:
        self._agreements, self._block = agreements, block
        self._time, self._dates = 0.0, 0
        self._values = self._balances = np.empty((0, 0))

    def balances(self, time: float, values: Floats) -> Floats:
        """(netting set, path), after the call at `time`, without independent amounts. It must not be written to."""
        agreements, is_live = self._agreements, self._agreements.is_live(time)
        if self._dates:
            between = self._calls_between(time - self._time)
            balances = variation_margin(values, self._values, self._balances, agreements.terms, is_live, *between)
        elif time > SAME_TIME:
            raise ValueError("Margin calls start from today's values.")
        else:
            theirs, own, least = agreements.terms.T[:, :, None]
            called, given = np.maximum(values - theirs, 0) - np.maximum(-values - own, 0), agreements.balance[:, None]
            is_called = np.isnan(given) | (agreements.calls_today & (np.abs(called - given) >= least))
            balances = np.where(is_called, called, given) * is_live[:, None]
        self._time, self._dates, self._values, self._balances = time, self._dates + 1, values, balances
        return balances

    def _calls_between(self, years: float) -> tuple[Floats, Singles]:
        """How far through the interval each call lies, and a standard Brownian bridge there, as (call, path)."""
        block, days = self._block, years * BUSINESS_DAYS_A_YEAR
        if not self._agreements.terms[:, 2].any():
            return np.empty(0), np.empty((0, padded(block.size)), np.float32)
        shares = 1 - _CALL_DAYS[days - 0.5 > _CALL_DAYS] / days
        normals = block.sampling.apart(block.first, padded(block.size), _FIRST_STREAM + self._dates, len(shares) + 1)
        motion = np.cumsum(np.sqrt(np.diff(shares, prepend=0.0, append=1.0))[:, None] * normals, axis=0)
        return shares, (motion[:-1] - shares[:, None] * motion[-1]).astype(np.float32)
