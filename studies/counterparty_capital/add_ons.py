"""From contracts to the add-ons of their hedging sets, at any time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tenorcube.market.cashflows import FX_OPTION
from tenorcube.rules.capital import CapitalRules, sa_ccr
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.studies.counterparty_capital.contracts import BASIS, FX, LINEAR, RATES, Contracts


@dataclass(frozen=True)
class Supervisory:
    """SA-CCR's parameters, as plain numbers. One that the contracts do not need is not asked for, and is NaN."""

    factors: Floats
    """By kind of hedging set."""
    duration_rate: float
    correlations: tuple[float, ...]
    one_year_is_short: bool
    rates_volatility: float
    fx_volatility: float
    shifted_rate: float
    shift_by_option: bool
    shifts: Floats
    """Today's λ by currency, where the rules have one for a whole currency."""
    multiplier_floor: float
    exempts_sold_options: bool

    @classmethod
    def of(cls, rules: CapitalRules, contracts: Contracts, forwards: Floats) -> Self:
        """`forwards` are today's, by contract."""
        table, kinds = contracts.table, set(contracts.hedging_sets.kind)
        on_rates, on_fx = (table["kind"] != LINEAR) & (table["kind"] != FX_OPTION), table["kind"] == FX_OPTION

        def number(name: str, is_needed: bool) -> float:
            return rules.number(name) if is_needed else np.nan

        rates, has_options = number("rates_factor", bool(kinds - {FX})), bool(on_rates.any())
        factors = {
            RATES: rates,
            BASIS: rates * number("basis_scale", BASIS in kinds),
            FX: number("fx_factor", FX in kinds),
        }
        shifted_rate, by_option = number("shifted_rate", has_options), has_options and rules.holds("shift_by_option")
        lowest, live = np.full(len(contracts.currencies), np.inf), on_rates & contracts.is_live(0.0)
        np.minimum.at(lowest, table["currency"][live], np.minimum(forwards, table["strike"])[live])
        shifts = sa_ccr.rate_shift(lowest, shifted_rate, only_if_negative=True) * (not by_option)
        return cls(
            np.array([factors[kind] for kind in sorted(factors)]),
            rules.number("duration_rate"),
            rules.numbers("bucket_correlations"),
            rules.holds("one_year_is_short"),
            number("rates_volatility", has_options),
            number("fx_volatility", bool(on_fx.any())),
            shifted_rate,
            by_option,
            shifts,
            rules.number("multiplier_floor"),
            bool(table["is_sold"].any()) and rules.holds("sold_options_are_exempt"),
        )

    def volatilities(self, contracts: Contracts) -> Floats:
        return np.where(contracts.table["kind"] == FX_OPTION, self.fx_volatility, self.rates_volatility)

    def hedging_factors(self, contracts: Contracts) -> Floats:
        return np.asarray(self.factors[contracts.hedging_sets.kind.to_numpy()])


@dataclass(frozen=True)
class Sizes:
    """Of live contracts at one time, before any delta or exchange rate."""

    notionals: Floats
    other_notionals: Floats
    durations: Floats
    """One for FX."""
    buckets: Ints
    maturity_factors: Floats
    """If unmargined."""

    @classmethod
    def at(cls, time: float, contracts: Contracts, rules: Supervisory) -> Self:
        table = contracts.table
        is_fx = (contracts.hedging_sets.kind.to_numpy() == FX)[table["hedging_set"]]
        durations = sa_ccr.supervisory_duration(table["start"] - time, table["end"] - time, rules.duration_rate)
        buckets = sa_ccr.maturity_bucket(table["end"] - time, one_year_is_short=rules.one_year_is_short)
        factors = sa_ccr.maturity_factor(table["maturity"] - time)
        return cls(*contracts.notionals(time), np.where(is_fx, 1.0, durations), buckets * ~is_fx, factors)

    def sums(self, contracts: Contracts, positions: Floats) -> Floats:
        """(bucket, unmargined or before the maturity factor, hedging set), from each contract's δ × d."""
        count = len(contracts.hedging_sets)
        cells = self.buckets * count + contracts.table["hedging_set"]
        sums = [np.bincount(cells, each, 3 * count) for each in (positions * self.maturity_factors, positions)]
        return np.array(sums, float).reshape(2, 3, count).swapaxes(0, 1)


def only_sold_options(time: float, contracts: Contracts) -> Bools:
    """For each netting set: whether it holds sold options, and nothing else that is live."""
    live, is_sold = contracts.is_live(time), contracts.table["is_sold"] & ~contracts.is_delivered(time)
    rows, count = contracts.rows, len(contracts.netting_sets)
    return np.asarray((np.bincount(rows, live & is_sold, count) > 0) & (np.bincount(rows, live & ~is_sold, count) == 0))
