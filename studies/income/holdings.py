"""What one strategy holds on each path of a block, for a notional of one."""

from dataclasses import dataclass

import numpy as np

from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.strategies import Sequel
from tenorcube.studies.income.options import Protection
from tenorcube.studies.income.schedule import Curves
from tenorcube.studies.income.terms import Terms


@dataclass
class Swaps:
    """The receiver swaps that end on one date."""

    notional: Floats
    coupon: Floats
    """Notional × fixed rate."""
    accrued: Floats
    """Counted as income, and not yet paid."""


@dataclass
class Lot:
    """The options bought on one date. Its arrays cover only the `paths` that bought them."""

    protection: Protection
    bought: int
    paths: Ints
    notional: Floats
    lower: Floats | None
    upper: Floats | None

    def value(self, curves: Curves) -> Floats:
        rates = self.protection.underlying(curves.of(self.paths), self.bought)
        puts = 0.0 if self.lower is None else rates.value(self.lower, -1.0)
        calls = 0.0 if self.upper is None else rates.value(self.upper, 1.0)
        return self.notional * (puts - calls)

    def bounded(self, rate: Floats) -> Floats:
        """The rate that the options leave the investor with."""
        return np.clip(rate, self.lower, self.upper)


class Holdings:
    """Swaps, options, and the part of the options' premiums that income has yet to bear."""

    def __init__(self, terms: Terms, horizon: int, curves: Curves) -> None:
        self._terms, self._horizon, self._paths = terms, horizon, curves.bonds.shape[1]
        self.swaps: dict[int, Swaps] = {}
        self.lots: list[Lot] = []
        self._instalments = np.zeros((max(terms.last, horizon) + 1 if terms.protection else 0, self._paths))
        self._open(curves, np.ones(self._paths))

    def settle(self, curves: Curves) -> None:
        """Let swaps mature and options expire, and trade what follows them."""
        date = curves.date
        matured = self.swaps.pop(date, None)
        if matured and self._terms.rolls and date < self._horizon:
            self._receive(curves, date + self._terms.rungs[-1], matured.notional)
        for lot in list(self.lots):
            if date == lot.bought + (lot.protection.expiry or lot.protection.tenor):
                self.lots = [other for other in self.lots if other is not lot]
                if lot.protection.expiry:
                    self._exercise(lot, curves)

    def marks(self, curves: Curves) -> Floats:
        """(2, path): the market value, and the mark-to-market.

        The second is the gain that income has not seen: the value, less accrued coupons and unspent premiums.
        """
        gain, accrued = np.zeros((2, self._paths))
        for end, swaps in self.swaps.items():
            floating, annuity = curves.swap(curves.date, end)
            gain += swaps.coupon * annuity - swaps.notional * floating
            accrued += swaps.accrued * _to_next_payment(curves, end)
        for lot in self.lots:
            gain[lot.paths] += lot.value(curves)
        due = self._instalments[curves.date + 1 : curves.date + len(curves.bonds)]
        return np.array([gain + accrued, gain - np.einsum("np,np->p", due, curves.bonds[1 : len(due) + 1])])

    def close(self, curves: Curves, share: Floats, then: Sequel) -> None:
        """Close a share of everything, and put the notional that this frees to its next use."""
        kept, hedged = 1.0 - share, np.zeros(self._paths)
        for swaps in self.swaps.values():
            hedged += swaps.notional
            for amounts in (swaps.notional, swaps.coupon, swaps.accrued):
                amounts *= kept
        for lot in self.lots:
            hedged[lot.paths] += lot.notional
            lot.notional *= kept[lot.paths]
        self._instalments[curves.date + 1 :] *= kept
        if then == "restart":
            self._open(curves, share * hedged)
        elif then == "lock" and curves.date < self._horizon:
            self._receive(curves, self._horizon, share * hedged)

    def accrue(self, curves: Curves) -> Floats:
        """(2, path): the income of the next step, and its value at the step's start."""
        schedule, date = curves.schedule, curves.date
        floating_share, (fixed, fixed_value) = np.ones(self._paths), np.zeros((2, self._paths))
        for end, swaps in self.swaps.items():
            coupon = swaps.coupon * schedule.fixed_accrual
            floating_share -= swaps.notional
            fixed += coupon
            fixed_value += coupon * _to_next_payment(curves, end)
            swaps.accrued = (swaps.accrued + coupon) * (schedule.next_payment(date, end) > date + 1)
        coupon = curves.floating_coupon()
        for lot in (lot for lot in self.lots if not lot.protection.expiry):
            rate = coupon[lot.paths] / schedule.float_accrual
            floating_share[lot.paths] -= lot.notional
            bounded = lot.notional * lot.bounded(rate) * schedule.float_accrual
            fixed[lot.paths] += bounded
            fixed_value[lot.paths] += bounded * curves.bonds[1, lot.paths]
        # A share that is zero but for rounding would give a locked income a spread across paths.
        rest = np.where(np.abs(floating_share) > 1e-13, floating_share * coupon, 0.0)
        if self._terms.protection:
            rest -= self._instalments[date + 1]
        return np.array([fixed + rest, fixed_value + rest * curves.bonds[1]])

    def _open(self, curves: Curves, notional: Floats) -> None:
        """Put the strategy on at these curves' levels. Nothing is renewed that could not act before the horizon."""
        protection, rungs = self._terms.protection, self._terms.rungs
        if curves.date and curves.date + (protection.expiry if protection else 0) >= self._horizon:
            return
        for tenor in rungs:
            self._receive(curves, curves.date + tenor, notional / len(rungs))
        if protection and (paths := np.flatnonzero(notional)).size:
            own = curves.of(paths)
            lot = Lot(protection, curves.date, paths, notional[paths], *protection.strikes(own))
            self.lots.append(lot)
            first = curves.date + protection.expiry + 1
            protected = own.between(first, first + protection.tenor - 1)
            self._instalments[first : first + protection.tenor, paths] += lot.value(curves) / protected.sum(axis=0)

    def _receive(self, curves: Curves, end: int, notional: Floats, rate: Floats | None = None) -> None:
        if notional.any():
            swaps = self.swaps.setdefault(end, Swaps(*np.zeros((3, self._paths))))
            swaps.notional += notional
            swaps.coupon += notional * (curves.par_rate(end) if rate is None else rate)

    def _exercise(self, lot: Lot, curves: Curves) -> None:
        end = curves.date + lot.protection.tenor
        market = curves.par_rate(end)
        rate, notional = market.copy(), np.zeros(self._paths)
        rate[lot.paths], notional[lot.paths] = lot.bounded(market[lot.paths]), lot.notional
        is_swapped = (rate != market) | (lot.protection.unexercised == "lock")
        self._receive(curves, end, notional * is_swapped, rate)
        if lot.protection.unexercised == "renew":
            self._open(curves, notional * ~is_swapped)


def _to_next_payment(curves: Curves, end: int) -> Floats:
    return np.asarray(curves.bonds[curves.schedule.next_payment(curves.date, end) - curves.date])
