"""Tables as CSV files that read back exactly, and that a spreadsheet cannot take for formulas."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from tenorcube.reports.cell_texts import Texts, batches, distinct_texts, joined_rows, number_texts

# Spreadsheets pass over leading spaces, some take the full-width signs for the plain ones, and in many countries they
# start a new cell at a semicolon.
_FORMULA_START = re.compile(r"^(?=\s*[=+\-@＝＋－＠]|[\t\n'])|(?<=;)(?=[=+\-@＝＋－＠'])")
_GUARD = re.compile(r"(?:^|(?<=;))'")


def guarded(text: str) -> str:
    # A lone carriage return would not be quoted, and so would start a row.
    return _FORMULA_START.sub("'", re.sub(r"\r\n?", "\n", text))


def column_types(table: pd.DataFrame) -> dict[str, str]:
    kinds = {"f": "number", "i": "integer", "u": "integer", "b": "boolean", "M": "date"}
    return {name: kinds.get(table[name].infer_objects().dtype.kind, "text") for name in table.columns}


def to_csv(table: pd.DataFrame) -> str:
    """Text that starts as a formula does, or with an apostrophe, gets an apostrophe in front."""
    return b"".join(_pieces(table)).decode()


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """What `to_csv` gives, without holding it all in memory."""
    with path.open("wb") as file:
        file.writelines(_pieces(table))


def _pieces(table: pd.DataFrame) -> Iterator[bytes]:
    types = column_types(table)
    missing = '""' if len(types) == 1 else ""  # An empty line would not be read as a row.
    yield (",".join(_field(name) for name in types) + "\n").encode()
    for rows in batches(table) if types else ():
        columns = [_fields(rows[name], kind, missing).fill_null(missing) for name, kind in types.items()]
        separated = [piece for column in columns for piece in (column, ",")]
        yield joined_rows([*separated[:-1], "\n"])


def _fields(column: pd.Series, kind: str, missing: str) -> Texts:
    if kind == "number":
        return number_texts(column)
    if kind == "text":
        return distinct_texts(column.astype("str"), lambda text: _field(text) or missing)
    return distinct_texts(column, "{:%Y-%m-%d}".format if kind == "date" else str)


def _field(value: object) -> str:
    text = guarded(str(value))
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\n]', text) else text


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
