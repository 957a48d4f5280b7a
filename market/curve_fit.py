"""The curve that reprices any instruments, by Newton's method, and how curves move with their quotes."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from tenorcube.market.curves import Curve
from tenorcube.market.dates import Timeline, day_of
from tenorcube.market.instruments import CurveKey, Instrument
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.errors import InputError

_TOLERANCE = 1e-8
"""Of a basis point or a forward point."""
_STEP = 1e-30


def implied_quotes(instruments: Sequence[Instrument], curves: Mapping[CurveKey, Curve]) -> Floats:
    logs = {key: curve.log_discount for key, curve in curves.items()}
    return np.array([instrument.implied(logs) for instrument in instruments], float)


def jacobian(instruments: Sequence[Instrument], curves: Mapping[CurveKey, Curve], key: CurveKey) -> Floats:
    """(instrument, pillar): each quote's derivative in the log discount factors of one curve, by a complex step."""

    def stepped(curve: Curve, times: Floats) -> Any:
        return curve.log_discount(times) + 1j * _STEP * curve.weights(times).T

    logs = {other: curve.log_discount for other, curve in curves.items()} | {key: partial(stepped, curves[key])}
    pillars = len(curves[key].times) - 1
    return np.array([np.broadcast_to(np.imag(each.implied(logs)) / _STEP, pillars) for each in instruments])


def fit_curve(
    key: CurveKey,
    instruments: Sequence[Instrument],
    known: Mapping[CurveKey, Curve],
    timeline: Timeline,
    interpolation: type[Curve],
) -> Curve:
    """A curve with a pillar on the last day of each of the `instruments`, which are in that order."""
    times = timeline.times(np.array([timeline.today, *(each.last_day for each in instruments)]))
    for (first, second), length in zip(pairwise(instruments), np.diff(times[1:]), strict=True):
        if length <= 0:
            raise InputError(
                f"the {first.kind} {first.label} and the {second.kind} {second.label} both end on "
                f"{day_of(second.last_day)}. Leave one of them out."
            )
    quotes, units = np.array([(each.quote, each.unit) for each in instruments]).T

    def trial(logs: Floats) -> tuple[dict[CurveKey, Curve], Floats]:
        curves = {**known, key: interpolation(times, np.append(0.0, logs))}
        return curves, (implied_quotes(instruments, curves) - quotes) / units

    logs = np.zeros(len(instruments))
    with np.errstate(all="ignore"):
        curves, misses = trial(logs)
        for _ in range(60):
            if np.abs(misses).max() < _TOLERANCE:
                return curves[key]
            slopes = jacobian(instruments, curves, key) / units[:, None]
            if not np.isfinite(slopes).all():
                break
            # Far from the answer, a full step would overshoot at the long end.
            logs = logs - np.clip(np.linalg.lstsq(slopes, misses, rcond=1e-14)[0], -1.0, 1.0)
            if not np.isfinite(logs).all():
                break
            curves, misses = trial(logs)
    worst = instruments[int(np.argmax(~(np.abs(misses) < 1e-3)))]
    raise InputError(f"no curve fits the {worst.kind} {worst.label} with the other quotes. Check them and their unit.")
