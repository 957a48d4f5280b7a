"""Each netting set's add-ons and effective maturity on a block of paths.

Most hedging sets hold only linear contracts in one currency. Their add-ons are worked out once, and a path changes
them only through its exchange rates. The others go through a kernel.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.kernels import counterparty as kernels
from tenorcube.kernels.holdings import ROWS_AN_OPTION
from tenorcube.market.cashflows import FX_OPTION, PHYSICAL_SWAPTION
from tenorcube.rules.capital import ba_cva, sa_ccr
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.studies.counterparty_capital.add_ons import Sizes, Supervisory
from tenorcube.studies.counterparty_capital.contracts import LINEAR, Contracts
from tenorcube.valuation.book import Position


@dataclass(frozen=True)
class PathAddOns:
    rules: Supervisory
    times: Floats
    currencies: list[int]
    """Those that size any contract, with the reporting one first. They are the rows of the exchange rates."""
    certain: Floats
    """(time, 4, netting set, currency): the two add-ons, Σ notional × maturity, and Σ notional."""
    uncertain: Contracts
    """Those of the hedging sets with options, or with two foreign currencies."""

    @classmethod
    def of(cls, contracts: Contracts, times: Floats, rules: Supervisory) -> Self:
        table, trades, hedging = contracts.table, contracts.trades, contracts.hedging_sets
        sets, count = len(contracts.netting_sets), len(contracts.currencies)
        is_uncertain = np.isin(table["hedging_set"], table["hedging_set"][_depends_on_path(contracts)])
        plain, factors = contracts.where(~is_uncertain), rules.hedging_factors(contracts)
        cells = (hedging.row * count + hedging.currency).to_numpy(np.int64), trades["row"] * count + trades["currency"]
        certain, exercised = np.zeros((len(times), 4, sets * count)), table[table["kind"] == PHYSICAL_SWAPTION]
        for found, time in zip(certain, times, strict=True):
            plain = plain.where(plain.is_live(time))
            found[:2] = _summed(cells[0], _plain_add_ons(time, plain, factors, rules), sets * count)
            notionals = contracts.running_notionals(time)
            notionals[exercised["trade"][exercised["expiry"] < time - SAME_TIME]] = 0.0
            found[2:] = _summed(cells[1], np.array([notionals * (trades["ends"] - time), notionals]), sets * count)
        used = sorted({0, *trades["currency"].tolist(), *table["currency"].tolist(), *table["other_currency"].tolist()})
        uncertain = np.flatnonzero(is_uncertain)
        uncertain = uncertain[np.argsort(table["hedging_set"][uncertain], kind="stable")]
        return cls(
            rules, times, used, certain.reshape(len(times), 4, sets, count)[..., used], contracts.where(uncertain)
        )

    def at(self, date: int, position: Position, fx: Floats) -> tuple[Floats, Floats]:
        """The add-ons (unmargined or before the maturity factor, netting set, path), and M (netting set, path).

        `fx` is (currency, path). An array that is the same on all paths has one column.
        """
        certain = self.certain[date]
        found = certain[..., :1].copy()
        for place in range(1, len(self.currencies)):
            found = found + certain[..., place, None] * fx[place]
        add_ons, maturities = found[:2], found[2:]
        live = self.uncertain.where(self.uncertain.is_live(position.time))
        if len(live.table):
            add_ons = np.broadcast_to(add_ons, (*add_ons.shape[:2], fx.shape[1])).copy()
            self._add_uncertain(add_ons, live, position, fx)
            maturities = self._with_exercised(maturities, live, position, fx)
        return add_ons, ba_cva.effective_maturity(*maturities)

    def _add_uncertain(self, add_ons: Floats, live: Contracts, position: Position, fx: Floats) -> None:
        rules, time, table, ladder = self.rules, position.time, live.table, position.ladder
        sizes, (*_, delivery, held) = Sizes.at(time, live, rules), position.options
        is_delivered, is_linear = live.is_delivered(time), table["kind"] == LINEAR
        kinds = [kernels.LINEAR, kernels.EXERCISED, kernels.FX_OPTION]
        kind = np.select([is_linear, is_delivered, table["kind"] == FX_OPTION], kinds, kernels.RATE_OPTION)
        legs = position.netting_sets + ROWS_AN_OPTION * table["option"]
        place = np.where(is_delivered, np.append(delivery, -1)[table["option"]], np.searchsorted(ladder.rows, legs))
        # An option on a notional of nothing has no legs.
        has_legs = np.isin(legs, ladder.rows) & np.isin(legs + 1, ladder.rows)
        direction = table["direction"] * (is_linear | np.where(is_delivered, place >= 0, has_legs))
        kind[direction == 0] = kernels.LINEAR
        # Each hedging set's first contract goes through the kernel, which takes the set's currency from it.
        is_first = np.diff(table["hedging_set"], prepend=-1) != 0
        chosen, hedging = _depends_on_path(live) | is_first, table["hedging_set"][is_first]
        others = sizes.sums(live, direction * sizes.notionals * sizes.durations * ~chosen)[:, :, hedging]
        currencies = (np.searchsorted(self.currencies, table[name]) for name in ("currency", "other_currency"))
        deviations = rules.volatilities(live) * np.sqrt(np.maximum(table["expiry"] - time, SAME_TIME))
        shifts = np.where(table["kind"] == FX_OPTION, 0.0, rules.shifts[table["currency"]])
        amounts = sizes.notionals * sizes.durations, sizes.other_notionals
        numbers = direction, *amounts, sizes.maturity_factors, table["sign"], table["strike"], deviations, shifts
        kernels.add_path_dependent(
            add_ons,
            (
                np.append(np.flatnonzero(is_first[chosen]), chosen.sum()),
                live.rows[is_first],
                rules.hedging_factors(live)[hedging],
                np.ascontiguousarray(others.transpose(2, 1, 0)),
            ),
            np.column_stack([kind, sizes.buckets, *currencies, place])[chosen],
            np.column_stack(numbers)[chosen],
            (ladder.starts, ladder.asset, ladder.amount),
            position.prices.relative,
            held,
            fx,
            (rules.correlations[0], rules.correlations[1], rules.shifted_rate, rules.shift_by_option),
        )

    def _with_exercised(self, sums: Floats, live: Contracts, position: Position, fx: Floats) -> Floats:
        """A swaption's swap counts in the effective maturity on the paths that hold it."""
        swaps, (*_, delivery, held) = live.table[live.is_delivered(position.time)], position.options
        if not len(swaps := swaps[delivery[swaps["option"]] >= 0]):
            return sums
        sums, notionals = (
            np.broadcast_to(sums, (*sums.shape[:2], fx.shape[1])).copy(),
            live.running_notionals(position.time),
        )
        for swap in swaps:
            trade, rate = live.trades[swap["trade"]], fx[self.currencies.index(swap["currency"])]
            notional = notionals[swap["trade"]] * np.abs(held[delivery[swap["option"]], : len(rate)]) * rate
            sums[:, trade["row"]] += notional * (trade["ends"] - position.time), notional
        return sums


def _depends_on_path(contracts: Contracts) -> Bools:
    return np.asarray((contracts.table["kind"] != LINEAR) | (contracts.table["other_currency"] != 0))


def _plain_add_ons(time: float, contracts: Contracts, factors: Floats, rules: Supervisory) -> Floats:
    """(2, hedging set), each in its own currency."""
    sizes = Sizes.at(time, contracts, rules)
    sums = sizes.sums(contracts, contracts.table["direction"] * sizes.notionals * sizes.durations)
    return np.asarray(factors * sa_ccr.effective_notional(sums, rules.correlations))


def _summed(cells: Ints, rows: Floats, count: int) -> Floats:
    return np.array([np.bincount(cells, row, count) for row in rows], float)
