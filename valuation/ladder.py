"""Linear cash flows collapsed into ladders, so that valuing them does not grow with the trades.

At each valuation time a row holds a few assets, each in an amount that is a present value of today. An asset's
price on a path is relative to today's, so today's value is exact, and deflated values are martingales:

- A bond. A flow is split between the two maturities around it. A bond that has matured goes on in the overnight
  account, which is how an overnight coupon compounds.
- A standard FRA, which fixed on a sub-date at today's forward rate, for a whole number of months.
- A notional that has reset: the gap between the exchange rate on that day and today's forward rate. It is put
  on deposit at its period's term rate, or in the overnight account, as the period's principal is. At a fixed
  rate it is paid with each flow, and is held before the reset too, as the gap in the forward rate.

A coupon is its expected amount, and the risk around that. Until it fixes, the risk is a bond at its start less one at
its end. Afterwards it is the standard FRAs of the three sub-dates around its fixing.

So a 3M coupon on 100 that fixes in 45 days and is expected to pay 1 is, a month from now, a bond of 1 at its payment,
one worth 101 at its start, and one of -101 at its end. Three months from now it is the first of these, and FRAs on 101.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Self

import numpy as np

from tenorcube.kernels.ladder import gather
from tenorcube.market.cashflows import FixedFlows, FloatingCoupons, NotionalResets
from tenorcube.models.model import Model
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.cube import SAME_TIME

_MOST_MONTHS = 2**11
_AVERAGED_KINKS = 1.0
"""Years. In an average over time the later kinks are smoothed out, and need no maturities of their own."""


@dataclass(frozen=True)
class Kinks:
    """Where a shock to the curve bends. With them, a ladder keeps a flow's loss as well as its value.

    They join the maturities, and each flow is spread over three by quadratic interpolation.
    """

    tenors: Floats
    """Years from the valuation time."""
    pillars: Floats = field(default_factory=lambda: np.empty(0))
    """Years from today."""


@dataclass(frozen=True)
class Assets:
    """Those of one currency at one valuation time."""

    maturity: Floats
    """Years from today; before the valuation time if the asset is now in the overnight account."""
    reset: Ints
    """Its place among the ladder's `Resets`; -1 for a bond."""


@dataclass(frozen=True)
class Resets:
    """The rates that one currency's standard FRAs fix on; and then the exchange rates that its notionals reset to."""

    fixing: Floats
    end: Floats
    follows: Ints
    """For a notional, the other currency's place in `currencies`; -1 for an FRA."""
    currencies: Sequence[str] = ()


@dataclass(frozen=True)
class LadderAtDate:
    """A sparse matrix of rows by assets. Row `rows[n]` has the entries from `starts[n]` up to `starts[n + 1]`."""

    rows: Ints
    """Those that hold anything, ascending."""
    starts: Ints
    asset: Ints
    amount: Floats
    """Today's present value, in the reporting currency."""
    assets: Sequence[Assets]
    """By currency. `asset` numbers them one currency after another."""

    @property
    def maturities(self) -> Floats:
        return np.concatenate([each.maturity for each in self.assets])

    @property
    def currency(self) -> Ints:
        """Each asset's, as a place in `Ladder.currencies`."""
        return np.repeat(np.arange(len(self.assets)), [len(each.maturity) for each in self.assets])

    def entries(self, places: Ints) -> Ints:
        """Those of the rows at these places in `rows`."""
        lengths = self.starts[places + 1] - self.starts[places]
        return np.asarray(np.arange(lengths.sum()) + np.repeat(self.starts[places + 1] - lengths.cumsum(), lengths))

    def where(self, places: Ints) -> "LadderAtDate":
        starts, entries = np.append(0, np.diff(self.starts)[places].cumsum()), self.entries(places)
        return LadderAtDate(self.rows[places], starts, self.asset[entries], self.amount[entries], self.assets)


@dataclass(frozen=True)
class Ladder:
    times: Floats
    currencies: Sequence[str]
    resets: Sequence[Resets]
    """By currency."""
    dates: Sequence[LadderAtDate]

    @classmethod
    def build(
        cls,
        fixed: FixedFlows,
        floating: FloatingCoupons,
        resets: NotionalResets,
        lives: Floats,
        currencies: Sequence[str],
        model: Model,
        times: Floats,
        settled: Floats,
        kinks: Kinks | Mapping[str, Kinks] | None = None,
    ) -> Self:
        """The ladder at ascending `times`, without the flows paid until `settled`, which is no later.

        `lives` is (row, 3): a row is held after the first time and until the second. If the third is not zero, the
        ladder is the row's mean over that many years either side of each time.
        """
        used = np.flatnonzero(np.bincount(np.append(fixed.currency, floating.currency), minlength=1)).tolist() or [0]
        parts = []
        for number in used:
            flows = fixed.where(fixed.currency == number) if len(used) > 1 else fixed
            coupons = floating.where(floating.currency == number) if len(used) > 1 else floating
            own, spot = model.of(currencies[number]), model.spot(currencies[number])
            its_kinks = kinks[currencies[number]] if isinstance(kinks, Mapping) else kinks
            parts.append(_in_one_currency(flows, coupons, lives, own, spot, times, settled, its_kinks))
            if len(notionals := resets.where(resets.currency == number)):
                values = spot * notionals.amount * own.discount(notionals.payment)
                parts[-1] = _with_notionals(*parts[-1], notionals, values, currencies, lives[:, 2], settled)
        dates = [_joined(own) for own in zip(*(dates for _, dates in parts), strict=True)]
        return cls(times, [currencies[number] for number in used], [resets for resets, _ in parts], dates)


_Entries = tuple[Ints, Ints, Floats, Assets]
"""Rows, assets and amounts, in the order of the rows; and the assets."""


def _in_one_currency(
    fixed: FixedFlows,
    floating: FloatingCoupons,
    lives: Floats,
    model: Model,
    spot: float,
    times: Floats,
    settled: Floats,
    kinks: Kinks | None,
) -> tuple[Resets, list[_Entries]]:
    last = max(each.max(initial=0.0) for each in (fixed.time, floating.end, floating.payment))
    half, sub_dates = float(lives[:, 2].max(initial=0.0)), model.grid.sub_dates
    far, near, counts = _edges(model.nodes(last), times, half, kinks)
    flow_rows, flows = _by_row(fixed.row, len(lives), [fixed.time, spot * fixed.amount * model.discount(fixed.time)])
    columns, tenor, months = _coupon_terms(floating, model, spot)
    coupon_rows, coupons = _by_row(floating.row, len(lives), [*columns, tenor])

    near_first, past_first = 2 * len(far), 2 * len(far) + 2 * near.shape[1]
    fra_first = past_first + 2 * len(sub_dates)
    terms = flow_rows, flows, coupon_rows, coupons, coupons[:, -1].astype(np.int64), lives, times, settled
    count = fra_first + months.shape[1] * len(sub_dates)
    time, row, asset, amount = gather(*terms, far, near, counts, sub_dates, count, kinks is not None)

    fras = np.flatnonzero(np.bincount(asset[asset >= fra_first] - fra_first))
    (length, wait), fixing = months[:, fras // len(sub_dates)] / 12, sub_dates[fras % len(sub_dates)]
    maturity, reset = np.zeros(count), np.full(count, -1)
    maturity[:near_first], maturity[past_first:fra_first] = _with_midpoints(far), _with_midpoints(sub_dates)
    maturity[fra_first + fras], reset[fra_first + fras] = fixing + wait, np.arange(len(fras))

    order = np.argsort(time.astype(np.min_scalar_type(len(times))), kind="stable")
    entries, place = [], np.empty(count, np.int32)
    for own, chosen in zip(near, np.split(order, np.bincount(time, minlength=len(times)).cumsum()[:-1]), strict=True):
        maturity[near_first:past_first] = _with_midpoints(own)
        held = np.flatnonzero(np.bincount(own_assets := asset[chosen]))
        place[held] = np.arange(len(held))
        entries.append((row[chosen], place[own_assets], amount[chosen], Assets(maturity[held], reset[held])))
    return Resets(fixing, fixing + length, np.full(len(fras), -1)), entries


def _with_notionals(
    fras: Resets,
    dates: Sequence[_Entries],
    notionals: NotionalResets,
    values: Floats,
    currencies: Sequence[str],
    halves: Floats,
    settled: Floats,
) -> tuple[Resets, list[_Entries]]:
    """Each is held until its payment: from today at a fixed rate, else from its period's start. `halves` are by row."""
    since = np.where(notionals.is_fixed, -np.inf, notionals.time)
    is_reached = since <= settled.max(initial=0.0) + halves[notionals.row] + SAME_TIME
    notionals, values, since = notionals.where(is_reached), values[is_reached], since[is_reached]
    due = np.where(notionals.is_fixed, notionals.payment, notionals.end)
    distinct, number = np.unique([notionals.time, notionals.end, notionals.follows, due], axis=1, return_inverse=True)
    (fixing, end, follows, maturity), number = distinct, number.ravel()
    half, entries = halves[notionals.row], list[_Entries]()
    for now, (row, asset, amount, assets) in zip(settled, dates, strict=True):
        by_time = np.clip((np.array([since, notionals.payment]) - now) / np.maximum(2 * half, SAME_TIME) + 0.5, 0, 1)
        is_held = (since <= now + SAME_TIME) & (notionals.payment > now + SAME_TIME)
        share = np.where(half > 0, by_time[1] - by_time[0], is_held)
        live = np.flatnonzero(share)
        held, place = np.unique(number[live], return_inverse=True)
        cells, cell = np.unique(notionals.row[live] * len(held) + place, return_inverse=True)
        rows, places = np.divmod(cells, max(len(held), 1))
        order = np.argsort(np.append(row, rows), kind="stable")
        entries.append(
            (
                np.append(row, rows).astype(row.dtype)[order],
                np.append(asset, len(assets.maturity) + places).astype(asset.dtype)[order],
                np.append(amount, np.bincount(cell, (values * share)[live])).astype(float)[order],
                Assets(np.append(assets.maturity, maturity[held]), np.append(assets.reset, len(fras.end) + held)),
            )
        )
    follows = np.append(fras.follows, follows.astype(np.int64))
    return Resets(np.append(fras.fixing, fixing), np.append(fras.end, end), follows, currencies), entries


def _coupon_terms(coupons: FloatingCoupons, model: Model, spot: float) -> tuple[list[Floats], Ints, Ints]:
    """The kernel's columns; each coupon's kind of FRA; and each kind's months to its end and to its payment."""
    fixing = np.minimum(coupons.fixing, np.minimum(coupons.start, coupons.payment))
    notional, growth = spot * coupons.notional * model.discount(coupons.payment), coupons.growth(model.discount)
    years, is_term = coupons.end - coupons.start, ~coupons.overnight
    length = np.maximum(np.rint(12 * years), 1).astype(np.int64)
    codes = (length * _MOST_MONTHS + np.rint(12 * (coupons.payment - fixing)).astype(np.int64))[is_term]
    kinds, tenor = np.flatnonzero(np.bincount(codes)), np.full(len(coupons), -1)
    tenor[is_term] = np.searchsorted(kinds, codes)
    principal = notional * growth
    columns = [fixing, coupons.start, coupons.end, coupons.payment, principal - notional, principal]
    return [*columns, principal * (12 * years / length)], tenor, np.array(np.divmod(kinds, _MOST_MONTHS))


def _by_row(row: Ints, rows: int, columns: Sequence[Floats | Ints]) -> tuple[Ints, Floats]:
    """Where each row begins in a table that is in order of the row, and then of its first column."""
    order = np.lexsort((columns[0], row))
    table = np.empty((len(row), len(columns)))
    for place, column in enumerate(columns):
        table[:, place] = column[order]
    return np.append(0, np.bincount(row, minlength=rows).cumsum()), table


def _edges(nodes: Floats, times: Floats, half: float, kinks: Kinks | None) -> tuple[Floats, Floats, Ints]:
    """The far edges; and for each time its near edges, padded with the last, and their count."""
    gap, reach = nodes[-1] - nodes[-2], max(nodes[-1], times.max(initial=0.0)) + half
    far = np.append(nodes, nodes[-1] + gap * np.arange(1, (reach - nodes[-1]) / gap + 2))
    tenors = np.empty(0) if kinks is None else kinks.tenors[kinks.tenors < (_AVERAGED_KINKS if half else np.inf)]
    if kinks is not None:
        far = np.union1d(far, _apart_from(far, kinks.pillars))
    rows, boundary = [], 0
    for time in times:
        own = _apart_from(far, time + tenors)
        boundary = max(
            boundary, int(np.searchsorted(far, own.max(initial=time + max(half - 2 * SAME_TIME, 0.0)) + SAME_TIME))
        )
        rows.append(np.union1d(np.append(time, own), far[np.searchsorted(far, time + SAME_TIME) : boundary + 1]))
    counts = np.array([len(own) for own in rows], np.int64)
    near = np.empty((len(times), counts.max(initial=1)))
    for padded, own in zip(near, rows, strict=True):
        padded[:], padded[: len(own)] = own[-1], own
    return far, near, counts


def _apart_from(edges: Floats, times: Floats) -> Floats:
    """The times that lie between two edges."""
    times = times[times < edges[-1]]
    return np.extract(np.searchsorted(edges, times - SAME_TIME) == np.searchsorted(edges, times + SAME_TIME), times)


def _with_midpoints(edges: Floats) -> Floats:
    return np.interp(np.arange(2 * len(edges)) / 2, np.arange(len(edges)), edges)


def _joined(parts: Sequence[_Entries]) -> LadderAtDate:
    """One date's entries in each currency, as one matrix."""
    rows, places, amounts, assets = zip(*parts, strict=True)
    row, asset, amount = rows[0], places[0], amounts[0]
    if len(parts) > 1:
        offsets = accumulate([0, *(len(each.maturity) for each in assets[:-1])])
        order = np.argsort(np.concatenate(rows), kind="stable")
        places = tuple(own + first for own, first in zip(places, offsets, strict=True))
        row, asset, amount = (np.concatenate(columns)[order] for columns in (rows, places, amounts))
    firsts = np.flatnonzero(np.diff(row, prepend=-1))
    return LadderAtDate(row[firsts].astype(np.int64), np.append(firsts, len(row)), asset, amount, assets)
