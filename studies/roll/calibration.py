"""Equation 6: the momentum parameters that would have saved most, on the start dates realised by a given day.

The objective is a step function of all three parameters, so a local optimiser is of no use. The search is
exhaustive over a grid of decays and scales, and exact in the threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, takewhile

import numpy as np
import pandas as pd

from tenorcube.kernels.roll import TIE, best_thresholds, cheapest
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.studies.roll import Ewma, Settings
from tenorcube.schemas.units import Period
from tenorcube.studies.roll import predictors
from tenorcube.studies.roll.funding import Curves, Funding
from tenorcube.studies.roll.samples import Record, after

DECAY_DAYS = np.union1d(np.rint(np.geomspace(1, 3650, 120)), [90]).astype(int)
SCALES = np.arange(101) / 100
_FEWEST_STARTS = 26


@dataclass(frozen=True)
class Window:
    """The start dates, of all markets, that a fit made on `day` may learn from."""

    day: pd.Timestamp
    calibration_only: bool

    def members(self, record: Record) -> Bools:
        return np.asarray(record.realised_by(self.day) & (record.is_calibration | (not self.calibration_only)))

    def weights(self, records: Sequence[Record]) -> Floats:
        """By start date. Markets count equally, as in equation 6, so one with only a few dates is left out."""
        by_market = [own * (own.sum() >= _FEWEST_STARTS) / max(own.sum(), 1) for own in map(self.members, records)]
        return np.asarray(np.concatenate(by_market) / max(sum(own.any() for own in by_market), 1))


@dataclass(frozen=True)
class Schedule:
    """The fits that one market uses."""

    first: Window | None
    """For the ewma strategy, if it is calibrated."""
    today: Window | None
    """The same, unless the recommendation's date comes before it."""
    walk: Sequence[Window]

    @property
    def windows(self) -> list[Window]:
        return [window for window in (self.first, self.today, *self.walk) if window]


@dataclass(frozen=True)
class Fit:
    ewma: Ewma
    starts: int
    saving: float
    """The objective: Q's realised cost less EWMA's, averaged over each market's dates and then over markets."""


def schedule(settings: Settings, record: Record, records: Sequence[Record]) -> Schedule:
    first = today = None
    if settings.ewma == "calibrate":
        first, today = Window(record.split, True), Window(min(record.split, record.today), True)
        for window, remedy in ((first, "Lengthen calibration"), (today, "Choose a later as_of")):
            if (starts := window.members(record).sum()) < _FEWEST_STARTS:
                raise SettingError(
                    "ewma",
                    f'"{record.name}" has too little history to calibrate on: {starts} start dates have their whole '
                    f"horizon of {settings.horizon} behind them on {window.day:%Y-%m-%d}, and {_FEWEST_STARTS} are "
                    f"needed. {remedy}, or give the parameters.",
                )
    if not settings.runs("walk_forward"):
        return Schedule(first, today, [])
    last = max(record.starts[-1], record.today)
    days = takewhile(lambda day: day <= last, (after(record.split, settings.recalibrate, n) for n in count()))
    walk, known = [], 0
    for window in (Window(day, False) for day in days):
        if (starts := int(np.count_nonzero(window.weights(records)))) > known:
            walk.append(window)
            known = starts
    return Schedule(first, today, walk)


def _costs(settings: Settings, record: Record, curves: Curves) -> tuple[Floats, Floats, Floats]:
    """By start date: the costs that the search needs, the lowest gradient, and what a scale of zero saves over Q."""
    funding = Funding.of(settings, record.plans, curves)
    realised, at_start = funding.realised(record.dates), funding.on(record.dates[0])
    slope, lowest = at_start.trend_terms(predictors.steady)
    hedged, constant = (
        np.take_along_axis(realised, cheapest(expected)[None], 0) for expected in (at_start.hedged(), at_start.constant)
    )
    costs = np.concatenate(np.broadcast_arrays(at_start.constant, slope, realised), axis=2)
    return costs.swapaxes(0, 1), lowest.ravel(), (hedged - constant).ravel()


def calibrate(settings: Settings, records: Sequence[Record], windows: Sequence[Window]) -> dict[Window, Fit]:
    """Of equally good parameters, those with the shortest decay, then the least scale, then the highest threshold."""
    if not windows:
        return {}
    curves = [Curves.of(record.history) for record in records]
    parts = [_costs(settings, record, own) for record, own in zip(records, curves, strict=True)]
    costs, lowest, unscaled = (np.ascontiguousarray(np.concatenate(arrays)) for arrays in zip(*parts, strict=True))
    weights = np.column_stack([window.weights(records) for window in windows])
    used, found = np.flatnonzero(weights.any(axis=1)), []
    for days in DECAY_DAYS:
        gradient = np.concatenate(
            [predictors.raw_gradient(own, days / 365)[r.dates[0], 0] for r, own in zip(records, curves, strict=True)]
        )
        order = used[np.argsort(-np.abs(gradient[used]), kind="stable")]
        found.append(best_thresholds(order, gradient, lowest, costs, weights, SCALES))
    fits = {}
    by_window = np.array(found).transpose(2, 1, 0, 3)
    for window, own, (gains, thresholds) in zip(windows, weights.T, by_window, strict=True):
        decay, scale = np.argwhere(gains >= gains.max() - TIE)[0]
        ewma = Ewma(decay=Period(int(DECAY_DAYS[decay]), "D"), threshold=thresholds[decay, scale], scale=SCALES[scale])
        fits[window] = Fit(ewma, int(np.count_nonzero(own)), (own * unscaled).sum() + gains[decay, scale])
    return fits
