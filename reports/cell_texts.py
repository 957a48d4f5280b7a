"""A table's cells as text, a column at a time, for files of millions of cells."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Texts = Any
"""An Arrow array of strings, which is null where a value is missing."""

_CELLS_AT_ONCE = 1 << 17


def batches(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    typed, rows = table.infer_objects(), max(_CELLS_AT_ONCE // max(len(table.columns), 1), 1)
    return (typed.iloc[first : first + rows] for first in range(0, len(table), rows))


def number_texts(column: pd.Series) -> Texts:
    """As `repr` writes them, with the fewest digits that read back exactly, and without negative zeros."""
    values = column.to_numpy(float, na_value=np.nan) + 0.0
    # orjson finds the digits many times faster than Python, but spells exponents and infinities in its own way.
    listed = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] + b","
    ends = np.flatnonzero(np.frombuffer(listed, np.uint8) == ord(",")) - np.arange(len(values))
    offsets = np.concatenate([[0], ends], dtype=np.int32)
    texts = pa.StringArray.from_buffers(len(values), pa.py_buffer(offsets), pa.py_buffer(listed.replace(b",", b"")))
    sizes = np.abs(values)
    if (unusual := ((sizes < 1e-4) & (sizes > 0)) | (sizes >= 1e16)).any():
        texts = pc.replace_with_mask(texts, unusual, pa.array(map(repr, values[unusual].tolist()), pa.string()))
    return pc.if_else(missing, None, texts) if (missing := np.isnan(values)).any() else texts


def integer_texts(column: pd.Series) -> Texts:
    return pa.array(column).cast(pa.string())


def distinct_texts(column: pd.Series, text_of: Callable[[Any], str]) -> Texts:
    """`text_of` is called once for each distinct value."""
    codes, distinct = pd.factorize(column)
    return pa.array([text_of(value) for value in distinct.tolist()], pa.string()).take(pa.array(codes, mask=codes < 0))


def joined(pieces: Sequence[Texts | str]) -> Texts:
    """Row by row. A plain string is the same in every row."""
    return pc.binary_join_element_wise(*pieces, "")


def joined_rows(pieces: Sequence[Texts | str]) -> bytes:
    """Row after row, in UTF-8."""
    rows = joined(pieces)
    _, offsets, characters = rows.buffers()
    return bytes(characters[: np.frombuffer(offsets, np.int32)[len(rows)]])
