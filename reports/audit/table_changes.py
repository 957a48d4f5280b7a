"""What moved between two versions of one tidy table."""

from collections.abc import Iterator

import pandas as pd
from pandas.api.types import is_bool_dtype, is_float_dtype, is_numeric_dtype


def table_changes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[str]:
    """Rows are matched by their key, and each column that changed is shown by its largest move."""
    for table, other, word in ((new, old, "added"), (old, new, "removed")):
        if columns := [column for column in table.columns if column not in other.columns]:
            yield f"columns {word}: {', '.join(columns)}"
    shared = [column for column in old.columns if column in new.columns]
    key = _key(old[shared], new[shared])
    before, after = _keyed(old[shared], key), _keyed(new[shared], key)
    for table, other, word in ((after, before, "added"), (before, after, "removed")):
        if len(rows := table.index.difference(other.index, sort=False)):
            yield f"{len(rows):,} of {len(table):,} rows {word}, first {rows[0]}"
    rows = before.index.intersection(after.index, sort=False)
    before, after = before.loc[rows], after.loc[rows]
    for column in before.columns:
        was, now = before[column], after[column]
        moved = (was.isna() != now.isna()) | (was.notna() & (was != now).fillna(False).astype(bool))
        if not moved.any() or (column.endswith("_se") and column.removesuffix("_se") in shared):
            continue
        was, now = was[moved], now[moved]
        if all(is_numeric_dtype(values) and not is_bool_dtype(values) for values in (was, now)):
            row = (now - was).astype(float).abs().fillna(float("inf")).idxmax()
            example = f"most at {row}: {move(was[row], now[row])}"
        else:
            example = f"first at {was.index[0]}: {was.iloc[0]} -> {now.iloc[0]}"
        yield f"{column}: {moved.sum():,} of {len(rows):,} rows moved, {example}"


def _key(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """A tidy table has its key first: the fewest leading columns that tell all rows apart. Else rows go by number."""
    columns = list(old.columns)
    if not columns or (max(len(old), len(new)) == 1 and is_float_dtype(old[columns[0]])):
        return []
    for count in range(1, len(columns)):
        if not any(table.duplicated(columns[:count]).any() for table in (old, new)):
            return columns[:count]
    return []


def _keyed(table: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    labels = [
        ", ".join(f"{column}={value}".removesuffix(" 00:00:00") for column, value in zip(key, row, strict=True))
        for row in table[key].itertuples(index=False)
    ]
    return table.drop(columns=key).set_axis(labels if key else [f"row {n + 1}" for n in range(len(table))])


def figure(value: float, digits: int = 6) -> str:
    """With at least so many significant digits, and large amounts in whole units."""
    if pd.isna(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:,.{digits}g}"


def move(old: float, new: float) -> str:
    """With as many digits as it takes to tell the two apart."""
    digits = next((digits for digits in range(6, 17) if figure(old, digits) != figure(new, digits)), 17)
    return f"{figure(old, digits)} -> {figure(new, digits)}"
