"""Moves of single curves and of their quotes, as shifts of the whole market."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tenorcube.market.curve_fit import jacobian
from tenorcube.market.curve_set import QuotedCurve
from tenorcube.market.curves import Curve
from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey, Instrument
from tenorcube.market.shifts import BASIS_POINT, LogChange, Shifts, ZeroShift
from tenorcube.schemas.arrays import Floats


def quoted_curves(market: Market) -> dict[CurveKey, QuotedCurve]:
    """All the curves of a run."""
    sets = {currency: market.of(currency).curves for currency in market.currencies}
    return {(currency, name): curves[name] for currency, curves in sets.items() for name in curves.names}


def curve_shifts(market: Market, moves: Mapping[CurveKey, LogChange], cases: int) -> Shifts:
    """Each curve that is named moves by itself, and every other stays, as do today's exchange rates."""
    discounts, spreads = {}, dict[CurveKey, LogChange]()
    for currency in market.currencies:
        curves = market.of(currency).curves
        if discount := moves.get((currency, curves.discount)):
            discounts[currency] = discount
        for name in market.curve_names:
            own = moves.get((currency, curves.own_discount if name == "discount" else name))
            if own is not discount:
                spreads[currency, name] = partial(_difference, own, discount)
    return Shifts(cases, discounts, spreads)


def key_rate_shifts(market: Market, curve: CurveKey, tenors: Floats) -> Shifts:
    """A case for each tenor: +1bp in that zero rate, fading linearly to its neighbours."""
    return curve_shifts(market, {curve: ZeroShift(tenors, BASIS_POINT * np.eye(len(tenors)))}, len(tenors))


def quote_shifts(market: Market) -> tuple[Sequence[tuple[CurveKey, Instrument]], Shifts]:
    """A case for each quote: +1bp, or one forward point, with all other quotes held. Curves follow to first order."""
    quoted = quoted_curves(market)
    curves = {key: each.curve for key, each in quoted.items()}
    dated = {key: each.dated() for key, each in quoted.items()}
    blocks = [
        [
            jacobian(own, curves, other)
            if other == key or other in quoted[key].built_on
            else np.zeros((len(own), len(dated[other])))
            for other in quoted
        ]
        for key, own in dated.items()
    ]
    quotes = [(key, instrument) for key, own in dated.items() for instrument in own]
    pillars = np.linalg.solve(np.block(blocks), np.diag([instrument.unit for _, instrument in quotes]))
    parts = np.split(pillars, np.cumsum([len(own) for own in dated.values()])[:-1])
    moves = {key: partial(_of_pillars, curves[key], part) for key, part in zip(curves, parts, strict=True)}
    shifts = curve_shifts(market, moves, len(quotes))
    spots = {currency: np.zeros(len(quotes)) for currency in market.currencies}
    for currency, change in spots.items():
        # Spot is held as quoted, for its spot date, so today's rate moves a little.
        for pair in market.fx.chain(currency):
            own, other = (shifts.discounts[each](np.array([pair.spot_time]))[0] for each in (pair.currency, pair.other))
            change += other - own
    return quotes, replace(shifts, spots=spots)


def _of_pillars(curve: Curve, changes: Floats, times: Floats) -> Floats:
    return curve.weights(times) @ changes


def _difference(first: LogChange | None, second: LogChange | None, times: Floats) -> Floats:
    return np.asarray((first(times) if first else 0.0) - (second(times) if second else 0.0))
