"""Tables as CSV files that read back exactly, and that a spreadsheet cannot take for formulas."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

# Spreadsheets pass over leading spaces, some take the full-width signs for the plain ones, and in many countries they
# start a new cell at a semicolon.
_FORMULA_START = re.compile(r"^(?=\s*[=+\-@＝＋－＠]|[\t\n'])|(?<=;)(?=[=+\-@＝＋－＠'])")
_GUARD = re.compile(r"(?:^|(?<=;))'")


def _guarded(text: str) -> str:
    # A lone carriage return would not be quoted, and so would start a row.
    return _FORMULA_START.sub("'", re.sub(r"\r\n?", "\n", text))


def column_types(table: pd.DataFrame) -> dict[str, str]:
    kinds = {"f": "number", "i": "integer", "u": "integer", "b": "boolean", "M": "date"}
    return {name: kinds.get(table[name].infer_objects().dtype.kind, "text") for name in table.columns}


def to_csv(table: pd.DataFrame) -> str:
    """Text that starts as a formula does, or with an apostrophe, gets an apostrophe in front."""
    safe = table.infer_objects()
    for name, kind in column_types(table).items():
        if kind == "text":
            texts = safe[name].astype("str")
            safe[name] = texts.map({text: _guarded(text) for text in texts.dropna().unique()})
        elif kind == "number":
            safe[name] = safe[name] + 0.0  # No negative zeros.
    safe.columns = [_guarded(str(name)) for name in safe.columns]
    return str(safe.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%d"))


def from_csv(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    dtypes = {"number": np.float64, "integer": "Int64", "boolean": "boolean", "date": "str", "text": "str"}
    options = {"keep_default_na": False, "na_values": [""]}
    names = [_GUARD.sub("", str(name)) for name in pd.read_csv(path, nrows=0).columns]
    table = pd.read_csv(
        path, header=0, names=names, dtype={name: dtypes[kind] for name, kind in types.items()}, **options
    )
    for name, kind in types.items():
        if kind == "date":
            table[name] = pd.to_datetime(table[name])
        elif kind == "text":
            table[name] = table[name].str.replace(_GUARD, "", regex=True)
        elif kind in ("integer", "boolean") and not table[name].hasnans:
            table[name] = table[name].astype(int if kind == "integer" else bool)
    return table
