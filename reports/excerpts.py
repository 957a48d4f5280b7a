"""The rows to show of a table that is too long to show whole."""

import numpy as np
import pandas as pd

from tenorcube.schemas.results import Findings

_RANKED = {"id": "trades", "netting_set": "netting sets", "counterparty": "counterparties"}


def excerpt(table: pd.DataFrame, findings: Findings, most: int) -> tuple[pd.DataFrame, str]:
    """At most so many rows, and which they are, in words. Those are empty if the table is whole.

    Trades, netting sets and counterparties come largest first, by absolute value, each with its rows in their order.
    """
    if len(table) <= most:
        return table, ""
    numbers = list(table.select_dtypes("number"))
    sizes = [name for name in findings.ranked_by if name in numbers]
    sizes += [name for name in numbers if findings.scales.get(name) == "money"]
    key = next((name for name in _RANKED if name in table), None)
    if key is None or not sizes or table[key].nunique() < 2:
        return table.head(most), f"The first {most} of {len(table):,} rows"
    owners = pd.factorize(table[key], use_na_sentinel=False)[0]
    largest = table[sizes[0]].astype(float).abs().groupby(owners).transform("max").fillna(-1).to_numpy()
    rows = table.iloc[np.lexsort((owners, -largest))[:most]]
    return rows, f"{most} of {len(table):,} rows: the largest {_RANKED[key]} by {sizes[0]}"
