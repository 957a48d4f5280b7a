"""An amount through time, with its quantiles across paths, as a table and as a chart."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tenorcube.models.tails import Tails
from tenorcube.models.tidy import tidy
from tenorcube.schemas.arrays import Floats
from tenorcube.schemas.charts import YEARS, Axis, Band, Chart, Line


def quantile_table(keys: Mapping[str, object], tails: Tails) -> pd.DataFrame:
    """With the further key `level`, and the columns `value` and `value_se`."""
    values, errors = np.stack([(tail.quantile, tail.quantile_error) for tail in tails.values()], axis=-1)
    return tidy({**keys, "level": list(tails)}, {"value": values, "value_se": errors})


def profile_chart(title: str, times: Floats, mean: Floats, tails: Tails | None) -> Chart:
    marks: list[Line | Band] = [Line("Mean", times, mean)]
    if tails and len(tails) > 1:
        low, high = min(tails), max(tails)
        marks.append(Band(f"{low * 100:g}% to {high * 100:g}%", times, tails[low].quantile, tails[high].quantile))
    return Chart(title, YEARS, Axis(title, "money"), marks)
