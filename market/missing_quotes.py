"""Filling missing quotes, as in Appendix 1 of Kenyon and Green (2014).

Quotes are (trading day, series) arrays with NaN where one is missing. Each function returns a filled copy.
"""

import numpy as np
import pandas as pd

from tenorcube.schemas.arrays import Floats

_LONGEST_GAP = 2
_LONGEST_BRIDGE = np.timedelta64(10, "D")
"""Rows may be neighbours and still far apart, where a history has a hole or is not daily."""


def hyman_spline(x: Floats, y: Floats, at: Floats) -> Floats:
    """A natural cubic spline through each row of `y`, with slopes limited to keep it monotone (Hyman, 1983)."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    slopes = CubicSpline(x, y, axis=1, bc_type="natural")(x, 1)
    secants = np.pad(np.diff(y) / np.diff(x), ((0, 0), (1, 1)), mode="edge")
    left, right = secants[:, :-1], secants[:, 1:]
    limit = np.where(left * right > 0, 3 * np.sign(left) * np.minimum(np.abs(left), np.abs(right)), 0.0)
    return np.asarray(CubicHermiteSpline(x, y, np.clip(slopes, np.minimum(limit, 0), np.maximum(limit, 0)), axis=1)(at))


def across_tenors(quotes: Floats, years: Floats) -> Floats:
    """Between each day's quoted tenors."""
    filled = quotes.copy()
    patterns, of_day = np.unique(~np.isnan(quotes), axis=0, return_inverse=True)
    for number, known in enumerate(patterns):
        inside = ~known & np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
        if inside.any():
            rows = np.flatnonzero(of_day.ravel() == number)
            filled[np.ix_(rows, inside)] = hyman_spline(years[known], quotes[np.ix_(rows, known)], years[inside])
    return filled


def across_time(quotes: Floats, days: pd.DatetimeIndex) -> Floats:
    """Linear over gaps of one or two trading days."""
    filled, dates = quotes.copy(), days.to_numpy()
    for series in filled.T:
        known = np.flatnonzero(~np.isnan(series))
        steps = np.diff(known)
        for gap in np.flatnonzero(
            (steps > 1) & (steps <= _LONGEST_GAP + 1) & (np.diff(dates[known]) <= _LONGEST_BRIDGE)
        ):
            before, after = known[gap : gap + 2]
            series[before + 1 : after] = np.linspace(series[before], series[after], steps[gap] + 1)[1:-1]
    return filled


def at_constant_spread(quotes: Floats, base: Floats) -> Floats:
    """Each end of a curve keeps the spread over `base` of the nearest quoted tenor. A base of zero makes it flat."""
    spreads = pd.DataFrame(quotes - base).ffill(axis=1).bfill(axis=1).to_numpy()
    return np.where(np.isnan(quotes), base + spreads, quotes)
