"""The size of changes against the level of rates, and the level functions fitted to it (Figures 3 and 4)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial

from tenorcube.schemas.arrays import Floats

BUCKET = 0.0025
FEWEST_IN_BUCKET = 20


def level_buckets(names: Sequence[str], before: Floats, after: Floats, shift: float = 0.0) -> pd.DataFrame:
    """The standard deviation of the changes that start in each 25bp bucket, a row for each series and bucket.

    `before` and `after` are (change, series). A change that has no relative size, at or below -shift, is in no bucket.
    """
    rows, columns = np.nonzero((before + shift > 0) & (after + shift > 0))
    level, change = before[rows, columns], (after - before)[rows, columns]
    changes = pd.DataFrame({"level": level, "absolute": change, "relative": change / (level + shift)})
    buckets = changes.groupby([columns, np.floor(level / BUCKET + 1e-9)]).agg(
        level=("level", "median"),
        changes=("level", "size"),
        sd_relative=("relative", "std"),
        sd_absolute=("absolute", "std"),
    )
    buckets = buckets[(buckets.changes >= FEWEST_IN_BUCKET) & (buckets.sd_relative > 0)]
    buckets.insert(0, "series", np.array(names, dtype=object)[buckets.index.get_level_values(0)])
    return buckets.reset_index(drop=True)


def can_fit(buckets: pd.DataFrame, degree: int) -> bool:
    return len(np.unique(np.floor(buckets.level / BUCKET + 1e-9))) > degree


def fit_level_function(buckets: pd.DataFrame, degree: int) -> tuple[float, float, float]:
    """(a, b, c) of a + b l + c l², by least squares on the relative standard deviations of all series together.

    A standard deviation errs in proportion to its size, so each bucket is weighted by the inverse of its fitted value.
    Unweighted, the large values at low rates settle the fit, and it can reach zero at high ones, where it divides.
    """
    levels, sizes = buckets.level.to_numpy(), buckets.sd_relative.to_numpy()
    terms = np.array([sizes.mean(), 0.0, 0.0])
    for _ in range(200):
        fitted = polynomial.polyval(levels, terms)
        step = (np.append(polynomial.polyfit(levels, sizes, degree, w=1 / fitted), 0.0)[:3] - terms) / 2
        while polynomial.polyval(levels, terms + step).min() <= 0:
            step /= 2
        terms += step
        if np.abs(polynomial.polyval(levels, step) / fitted).max() < 1e-12:
            break
    a, b, c = terms.tolist()
    return a, b, c
