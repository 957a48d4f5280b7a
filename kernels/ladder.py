"""Gathering each row's cash flows onto a few assets, at each valuation time. See `valuation.ladder` for the assets.

Assets are numbered in four ranges: the far maturities, the near maturities, the bonds that matured on each
sub-date, and the standard FRAs by tenor and sub-date. Maturity 2j of a range is its edge j, and 2j + 1 the midpoint
after that edge.
"""

import math
from typing import cast

import numba
import numpy as np

from tenorcube.kernels.jit import Function, inlined, kernel
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.cube import SAME_TIME

Sums = tuple[Floats, Bools, Ints]
"""The amount of each asset, whether it is held, and the count of those held followed by their numbers."""
_TIME, _VALUE = range(2)
_FIXING, _START, _END, _PAYMENT, _EXPECTED, _PRINCIPAL, _FRA = range(7)


def _borrowing(function: Function) -> Function:
    """A piece that makes no array, and so need not count references to those that it is given."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))


@inlined
def _empty(assets: int) -> Sums:
    return np.zeros(assets), np.zeros(assets, np.bool_), np.zeros(assets + 1, np.int64)


@_borrowing
def _clear(sums: Sums) -> None:
    amounts, is_held, held = sums
    for n in range(1, held[0] + 1):
        amounts[held[n]], is_held[held[n]] = 0.0, False
    held[0] = 0


@_borrowing
def _add(sums: Sums, asset: int, amount: float) -> None:
    amounts, is_held, held = sums
    if not is_held[asset]:
        held[0] += 1
        is_held[asset], held[held[0]] = True, asset
    amounts[asset] += amount


@_borrowing
def _add_all(sums: Sums, more: Sums) -> None:
    amounts, _, held = more
    for n in range(1, held[0] + 1):
        _add(sums, held[n], amounts[held[n]])


@_borrowing
def _split(sums: Sums, edges: Floats, first: int, is_quadratic: bool, maturity: float, value: float) -> None:
    """A present value, shared among the maturities around it by their weights in an interpolation."""
    edge = max(int(np.searchsorted(edges, maturity + SAME_TIME)) - 1, 0)
    left = first + 2 * edge
    if maturity - edges[edge] <= SAME_TIME or edge == len(edges) - 1:
        _add(sums, left, value)
        return
    u = (maturity - edges[edge]) / (edges[edge + 1] - edges[edge])
    if is_quadratic:
        _add(sums, left, value * (1 - u) * (1 - 2 * u))
        _add(sums, left + 1, value * 4 * u * (1 - u))
        _add(sums, left + 2, value * u * (2 * u - 1))
    else:
        _add(sums, left, value * (1 - u))
        _add(sums, left + 2, value * u)


@_borrowing
def _reset(sums: Sums, first: int, place: float, value: float) -> None:
    """A rate that fixes `place` sub-dates from today, from the rates at the ends and the middle of its piece.

    A Brownian motion at the share u of a piece is the line between its ends, plus 2 √(u (1 - u)) times
    the midpoint's distance from that line. So one fixing has its exact variance, wherever it falls.
    """
    if abs(place - round(place)) < 1e-6:
        _add(sums, first + round(place), value)
        return
    piece = int(place / 2)
    u = place / 2 - piece
    bulge = math.sqrt(u * (1 - u))
    _add(sums, first + 2 * piece, value * (1 - u - bulge))
    _add(sums, first + 2 * piece + 1, value * 2 * bulge)
    _add(sums, first + 2 * piece + 2, value * (u - bulge))


@_borrowing
def _share(now: float, half: float, until: float) -> float:
    """Of the time from now - half to now + half, the share that lies before `until`, or at it."""
    if half:
        return min(max((until - now + half) / (2 * half), 0.0), 1.0)
    return 1.0 if until >= now - SAME_TIME else 0.0


@_borrowing
def _hold(
    sums: Sums,
    edges: tuple[Floats, Floats, Floats, int, int, bool],
    half: float,
    maturity: float,
    value: float,
    until: float,
) -> None:
    """A bond, at the first near edge. In an average it counts until `until`, at its mean time to maturity."""
    own, near, sub_dates, near_first, past_first, is_quadratic = edges
    share, first = _share(near[0], half, until) if half else 1.0, 0
    maturity += (1 - share) * half
    if maturity < near[0] - SAME_TIME:
        own, first, is_quadratic = sub_dates, past_first, False
    elif maturity < near[-1] - SAME_TIME:
        own, first = near, near_first
    if share:
        _split(sums, own, first, is_quadratic, maturity, share * value)


@kernel
def gather(
    flow_rows: Ints,
    flows: Floats,
    coupon_rows: Ints,
    coupons: Floats,
    tenor: Ints,
    lives: Floats,
    times: Floats,
    settled: Floats,
    far_edges: Floats,
    near_edges: Floats,
    near_counts: Ints,
    sub_dates: Floats,
    assets: int,
    is_quadratic: bool,
) -> tuple[Ints, Ints, Ints, Floats]:
    """The valuation time, the row, the asset and the present value of every holding, by row.

    Row r has the flows from `flow_rows[r]` up to `flow_rows[r + 1]`, in order of payment, and likewise the coupons,
    in order of fixing. A flow is (payment, value). A coupon is (fixing, start, end, payment, its expected value,
    the value of its principal with interest, its amount of the standard FRA); its `tenor` is -1 if it is overnight.
    `lives` is (row, 3): the row is held after the first time and until the second, and is averaged over the
    third either side of each valuation time.

    Time t's near edges run from t to one of the far edges. What neither fixes nor is paid before that edge is
    the same for all earlier times, so it is added up once, from the last time back.
    """
    near_first = 2 * len(far_edges)
    past_first = near_first + 2 * near_edges.shape[1]
    fra_first = past_first + 2 * len(sub_dates)
    far_flows, far_coupons, sums = _empty(near_first), _empty(near_first), _empty(assets)
    at_time, of_row, of_asset, values = [np.int32(0)][:0], [np.int32(0)][:0], [np.int32(0)][:0], [0.0][:0]

    for row in range(len(lives)):
        _clear(far_flows)
        _clear(far_coupons)
        flow, coupon, half = flow_rows[row + 1], coupon_rows[row + 1], lives[row, 2]
        last, longest = flows[flow - 1, _TIME] if flow > flow_rows[row] else 0.0, 0.0
        for c in range(coupon_rows[row], coupon):
            last, longest = max(last, coupons[c, _PAYMENT]), max(longest, coupons[c, _PAYMENT] - coupons[c, _FIXING])

        for t in range(len(times) - 1, -1, -1):
            now, paid = times[t], settled[t] - half + SAME_TIME
            if last <= paid or not lives[row, 0] + SAME_TIME < now <= lives[row, 1] + SAME_TIME:
                continue
            near = near_edges[t, : near_counts[t]]
            boundary = near[-1] - SAME_TIME
            while flow > flow_rows[row] and flows[flow - 1, _TIME] >= boundary:
                flow -= 1
                _split(far_flows, far_edges, 0, is_quadratic, flows[flow, _TIME], flows[flow, _VALUE])
            while coupon > coupon_rows[row] and coupons[coupon - 1, _FIXING] >= boundary:
                coupon -= 1
                _split(far_coupons, far_edges, 0, is_quadratic, coupons[coupon, _START], coupons[coupon, _PRINCIPAL])
                _split(far_coupons, far_edges, 0, is_quadratic, coupons[coupon, _END], -coupons[coupon, _PRINCIPAL])
                _split(far_coupons, far_edges, 0, is_quadratic, coupons[coupon, _PAYMENT], coupons[coupon, _EXPECTED])
            _clear(sums)
            _add_all(sums, far_flows)
            _add_all(sums, far_coupons)

            edges = far_edges, near, sub_dates, near_first, past_first, is_quadratic
            for f in range(flow - 1, flow_rows[row] - 1, -1):
                if flows[f, _TIME] <= paid:
                    break
                _hold(sums, edges, half, flows[f, _TIME], flows[f, _VALUE], flows[f, _TIME])
            for c in range(coupon - 1, coupon_rows[row] - 1, -1):
                fixing, payment, is_term = coupons[c, _FIXING], coupons[c, _PAYMENT], tenor[c] >= 0
                if fixing + longest <= paid - SAME_TIME:
                    break
                if payment <= paid:
                    continue
                _hold(sums, edges, half, payment, coupons[c, _EXPECTED], payment)
                unfixed = _share(now, half, fixing) if is_term else 1.0
                for leg in range(_START, _END + 1 if unfixed else _START):
                    value = coupons[c, _PRINCIPAL] if leg == _START else -coupons[c, _PRINCIPAL]
                    _hold(sums, edges, half, coupons[c, leg], value, fixing if is_term else coupons[c, leg])
                if unfixed < 1:
                    running = (_share(now, half, payment) if half else 1.0) - unfixed
                    first = fra_first + tenor[c] * len(sub_dates)
                    _reset(sums, first, fixing / sub_dates[1], running * coupons[c, _FRA])

            amounts, _, held = sums
            for n in range(1, held[0] + 1):
                at_time.append(np.int32(t))
                of_row.append(np.int32(row))
                of_asset.append(np.int32(held[n]))
                values.append(amounts[held[n]])
    return np.array(at_time), np.array(of_row), np.array(of_asset), np.array(values)
