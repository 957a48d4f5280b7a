"""Lookup tables of tail moves by tenor and rate level (Kenyon and Green's third proposal): made, and used.

A table does not say which tenors move together. So a figure is the largest of three losses: all tenors up, all
down, and the sum of the losses from moving each tenor alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.market.instruments import CurveKey
from tenorcube.models.tidy import tidy
from tenorcube.readers.records import read_records, refuse
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.lookup import LookupRow
from tenorcube.schemas.risk import RiskSettings
from tenorcube.valuation.var.curve_shocks import CurveShocks, LevelScale, LevelTable, Shocks
from tenorcube.valuation.var.data_models import todays_rates
from tenorcube.valuation.var.estimators import MEASURES, estimator_of
from tenorcube.valuation.var.rate_changes import Changes
from tenorcube.valuation.var.risk_factors import DISCOUNT, PROJECTION, reach_by_currency

_LEVELS = {"discount": np.arange(-12, 81) / 400, "spread": np.arange(-20, 61) / 2000}
_SIGNS = {"up": 1.0, "down": -1.0}
_KEYS = ["data_model", "curve", "measure", "tenor", "level"]
_NO_OFFSET = (
    "Lookup tables allow no offset between tenors, so a book that is long at one and short at another gets a higher "
    "figure than its history would give."
)


@dataclass(frozen=True)
class LookupShocks:
    shocks: Sequence[Shocks]
    """By table, measure, direction, and whether the tenors move alone or together."""
    weights: Floats
    """They add up the losses that are positive, since each `Shocks` is padded with as many shocks of nothing."""
    notes: Sequence[str]
    warnings: Sequence[str]


def lookup_table(shocks: Shocks, changes: Changes, settings: RiskSettings) -> pd.DataFrame:
    """VaR and ES of each tenor's rise and fall, at each level that the data model can shock.

    It has the reporting currency's two curves alone.
    """
    estimator, parts = estimator_of(settings), []
    for curve, key in _curves(next(iter(shocks.curves))[0]).items():
        if key not in shocks.curves:
            continue
        own, history = shocks.curves[key], changes.zeros[key]
        levels, scales = _LEVELS[curve], np.ones(1)
        if isinstance(own.scale, LevelScale):
            levels = np.unique(np.maximum(levels, -own.scale.shift))
            scales = own.scale(levels)
        moves = own.moves.T[:, None] * scales[:, None]
        if own.floor is not None:
            moves = np.maximum(moves, np.minimum(own.floor - levels, 0.0)[:, None])
        columns = {name: np.maximum(np.moveaxis(estimator(sign * moves), -1, 0), 0.0) for name, sign in _SIGNS.items()}
        keys = [shocks.data_model], [curve], MEASURES, [tenor.label for tenor in history.tenors], levels
        columns["confidence"] = np.reshape([settings.var, settings.es], (2, 1, 1))
        parts.append(tidy(dict(zip(_KEYS, keys, strict=True)), columns).assign(holding_days=settings.holding_days))
    return pd.concat(parts, ignore_index=True)


def read_lookup(file: str, settings: RiskSettings, market: Market) -> LookupShocks:
    if others := [currency for currency in reach_by_currency(market) if currency != market.currency]:
        cause = f"has rates in {market.currency} alone, and the portfolio pays in {', '.join(others)}."
        raise SettingError("lookup", f"{cause} Give a history for each currency in its place.")
    rows, keys = _read_rows(file, settings, market), _curves(market.currency)
    depth = int(rows.drop_duplicates(_KEYS[:4]).groupby(["data_model", "measure"]).size().max())
    shocks: list[Shocks] = []
    notes, warnings = [], [_NO_OFFSET]
    for name, table in rows.groupby("data_model", sort=False):
        curves = ["discount", "spread"] if (table.curve == "spread").any() else ["discount"]
        parts = dict(list(table.groupby(["measure", "curve"])))
        for measure, curve in product(MEASURES, curves):
            if (measure, curve) not in parts:
                raise SettingError("lookup", f'{file}: table "{name}" has no {measure} rows for the {curve} curve.')
        for measure, direction in product(MEASURES, _SIGNS):
            scales = {keys[curve]: _level_table(parts[measure, curve], direction) for curve in curves}
            shocks += _table_shocks(name, scales, _SIGNS[direction], depth)
        notes.append(f'Lookup table "{name}" of {file}: {len(table):,} rows, for the {" and ".join(curves)} curve.')
        warnings += _reach_warnings(name, table, market)
    return LookupShocks(shocks, np.ones((2, depth)), notes, warnings)


def figures(weighted: Floats) -> Floats:
    """From (row, each of `LookupShocks.shocks`, 2, ...) to (row, table, VaR or ES, ...)."""
    losses = weighted[:, :, 0].reshape(len(weighted), -1, len(MEASURES), len(_SIGNS), 2, *weighted.shape[3:])
    alone, together = np.moveaxis(losses, 4, 0)
    return np.asarray(np.maximum(alone.sum(axis=3), together.max(axis=3)))


def _curves(currency: str) -> dict[str, CurveKey]:
    return {"discount": (currency, DISCOUNT), "spread": (currency, PROJECTION)}


def _read_rows(file: str, settings: RiskSettings, market: Market) -> pd.DataFrame:
    records = read_records(market.files.one(file), LookupRow)
    if not records:
        raise SettingError("lookup", f"{file} has no rows.")
    places: dict[tuple[object, ...], str] = {}
    faults = []
    for record in records:
        row = record.item
        for key, stated in ((row.measure, row.confidence), ("holding_days", row.holding_days)):
            if stated is not None and not np.isclose(stated, getattr(settings, key)):
                cause = f"is {getattr(settings, key):g}, but {record.place} is for {stated:g}. Make them the same."
                raise SettingError(key, cause)
        if (first := places.setdefault(tuple(getattr(row, key) for key in _KEYS), record.place)) != record.place:
            faults.append(f"{record.place}: has the measure, tenor and level of {first}.")
    refuse(faults)
    return pd.DataFrame([dict(record.item) | {"tenor": record.item.tenor.years} for record in records])


def _level_table(rows: pd.DataFrame, direction: str) -> LevelTable:
    """Each tenor may have levels of its own."""
    levels, by_tenor = np.unique(rows.level), rows.sort_values("level").groupby("tenor")
    values = [np.interp(levels, own.level, own[direction]) for _, own in by_tenor]
    return LevelTable(np.unique(rows.tenor), levels, np.array(values))


def _table_shocks(name: str, scales: Mapping[CurveKey, LevelTable], sign: float, depth: int) -> Iterator[Shocks]:
    """Each tenor alone, and then each curve as a whole."""
    counts = [len(scale.tenors) for scale in scales.values()]
    for pattern in (np.eye(sum(counts)), np.repeat(np.eye(len(counts)), counts, axis=1)):
        moves = np.split(np.pad(sign * pattern, ((0, depth), (0, 0))), np.cumsum(counts)[:-1], axis=1)
        each = zip(scales.items(), moves, strict=True)
        yield Shocks(name, {curve: CurveShocks(scale.tenors, own, scale) for (curve, scale), own in each})


def _reach_warnings(name: str, table: pd.DataFrame, market: Market) -> Iterator[str]:
    for curve, rows in table.groupby("curve"):
        subject, reach = f'The {curve} curve\'s table "{name}"', market.portfolio.by_trade.last_time
        if rows.tenor.max() + 1 < reach:
            yield (
                f"{subject} ends at {rows.tenor.max():g} years, and the book runs for {reach:.1f}. Later flows take "
                "the last tenor's move."
            )
        low, high = rows.level.min(), rows.level.max()
        rates = (
            todays_rates(market, _curves(market.currency)[str(curve)], reach)[1] if market.has_curve else np.empty(0)
        )
        if low < high and ((rates < low) | (rates > high)).any():
            yield (
                f"{subject} has levels from {low:z.2%} to {high:z.2%}, and today's run from {rates.min():z.2%} to "
                f"{rates.max():z.2%}. Outside the table, the nearest level's move is used."
            )
