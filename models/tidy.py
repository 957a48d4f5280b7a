"""From arrays to tidy tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tenorcube.models.estimates import Estimated


def tidy(keys: Mapping[str, Any], columns: Mapping[str, ArrayLike | Estimated]) -> pd.DataFrame:
    """One row for each combination of the keys, which are the arrays' axes in order.

    A mean gives two columns, NAME and NAME_se.
    """
    table = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    shape = tuple(np.size(values) for values in keys.values())
    for name, column in columns.items():
        parts = {name: column.value, f"{name}_se": column.error} if isinstance(column, Estimated) else {name: column}
        for title, values in parts.items():
            table[title] = np.broadcast_to(values, shape).ravel()
    return table
