"""A result folder, as pandas and xarray objects."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from tenorcube.flows.privacy import own_network_only
from tenorcube.schemas.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from tenorcube.store.objects import Objects

Result = TypeVar("Result")


class _Sets(Mapping[str, "xr.Dataset"]):
    """Each is opened when it is asked for, so one that has been removed does not hide the others."""

    def __init__(self, places: "Mapping[str, Objects]") -> None:
        self._places = places

    def __getitem__(self, name: str) -> "xr.Dataset":
        from tenorcube.cluster.datasets import open_dataset

        with own_network_only():
            return open_dataset(self._places[name])

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"<scenario sets: {', '.join(self) or 'none'}>"


class Results:
    """The results of one run. Get them from `run` or `open_results`; the constructor is internal."""

    def __init__(self, folder: Path, store: str | None) -> None:
        from tenorcube.reports.csv_tables import from_csv
        from tenorcube.reports.records import SUMMARY
        from tenorcube.schemas.manifest import Manifest

        self._folder, self._store, self._manifest = folder, store, Manifest.read(folder)
        try:
            self._summary: Mapping[str, Any] = json.loads((folder / SUMMARY).read_bytes())
            self._tables = {name: from_csv(folder / name, types) for name, types in self._manifest.columns.items()}
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{folder}: the results cannot be read: {error}.") from None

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

    @property
    def scenarios(self) -> "Mapping[str, xr.Dataset]":
        """Each stored scenario set by its name, read lazily: `results.scenarios["lmm"].forward`."""
        return _Sets(self._places)

    def map_blocks(
        self,
        scenarios: str,
        function: "Callable[[xr.Dataset], Result]",
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        cluster: str | os.PathLike[str] | None = None,
    ) -> list[Result]:
        """Call a function on each block of a stored set, on Dask workers, and give its results in path order.

        Args:
            scenarios: The set's name in the run file.
            function: It gets a dataset in memory with some consecutive paths, numbered by the coordinate `path`.
            workers: The number of local single-threaded workers; by default one a core.
            scheduler: The address of a Dask scheduler to use in place of local workers.
            cluster: A cluster file, for a scheduler with TLS, Slurm or Kubernetes.

        Raises:
            InputError: There is no such set, or a block of it is missing or damaged.
            RunError: The cluster failed. An error of `function` itself is raised as it is.
        """
        from tenorcube.cluster.datasets import map_blocks
        from tenorcube.flows.pipeline import RunOptions

        if scenarios not in self._places:
            raise InputError(f'There is no scenario set "{scenarios}". {suggestion(scenarios, self._places)}')
        where = RunOptions(self.folder, None, workers, scheduler, cluster=None if cluster is None else Path(cluster))
        with own_network_only():
            return map_blocks(self._places[scenarios], function, workers, where.remote())

    @cached_property
    def _places(self) -> "dict[str, Objects]":
        from tenorcube.reports.audit.verification import place_of_set

        return {name: place_of_set(self.folder, own, self._store) for name, own in self._manifest.scenarios.items()}

    def _under(self, top: str) -> "dict[str, dict[str, pd.DataFrame]]":
        found: dict[str, dict[str, pd.DataFrame]] = {}
        for name, table in self._tables.items():
            if (path := Path(name)).parts[0] == top:
                found.setdefault(path.parent.name, {})[path.stem] = table
        return found


def open_results(folder: str | os.PathLike[str], *, store: str | os.PathLike[str] | None = None) -> Results:
    """Read the results that a run left in a folder.

    Args:
        folder: The run's `out`.
        store: Where its scenario sets are now, if they have been moved apart from it.

    Raises:
        InputError: The folder holds no results, or those of a later release.
    """
    return Results(Path(folder).absolute(), None if store is None else os.fspath(store))
