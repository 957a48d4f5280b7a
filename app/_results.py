"""A result folder, as pandas and xarray objects."""

import json
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tenorcube.schemas.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Results:
    """The results of one run. Get them from `run` or `open_results`."""

    def __init__(self, folder: Path, summary: Mapping[str, Any], tables: "Mapping[str, pd.DataFrame]") -> None:
        self._folder, self._summary, self._tables = folder, summary, tables

    def __repr__(self) -> str:
        return f"<tenorcube.Results of {', '.join(self.studies) or 'no study'} in {self.folder}>"

    @property
    def folder(self) -> Path:
        """Where report.html and the other files are."""
        return self._folder

    @property
    def summary(self) -> Mapping[str, Any]:
        """The content of summary.json."""
        return self._summary

    @cached_property
    def studies(self) -> "Mapping[str, Mapping[str, pd.DataFrame]]":
        """Each study's tables: `results.studies["exposure"]["profile"]`."""
        return self._under("tables")

    @cached_property
    def validation(self) -> "Mapping[str, Mapping[str, pd.DataFrame]]":
        """The tables of each scenario set's validation."""
        return self._under("validation")

    @cached_property
    def scenarios(self) -> "Mapping[str, xr.Dataset]":
        """Each stored scenario set, opened lazily: `results.scenarios["lmm"].forward`."""
        from tenorcube.cluster.zarr_layout import open_dataset

        return {name: open_dataset(stored["url"]) for name, stored in self._summary["scenarios"].items()}

    def _under(self, top: str) -> "dict[str, dict[str, pd.DataFrame]]":
        found: dict[str, dict[str, pd.DataFrame]] = {}
        for name, table in self._tables.items():
            if (path := Path(name)).parts[0] == top:
                found.setdefault(path.parent.name, {})[path.stem] = table
        return found


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Read the results that a run left in a folder.

    Raises:
        InputError: The folder holds no results, or those of a later release.
    """
    from tenorcube.reports.csv_tables import from_csv
    from tenorcube.schemas.results import FORMAT

    root = Path(folder).absolute()
    try:
        summary, manifest = (json.loads((root / name).read_bytes()) for name in ("summary.json", "manifest.json"))
        if manifest["format"] > FORMAT:
            raise ValueError(f"they have format {manifest['format']}, from a later release of tenorcube")
        return Results(
            root, summary, {name: from_csv(root / name, types) for name, types in manifest["columns"].items()}
        )
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{folder}: the results cannot be read: {error}.") from None
