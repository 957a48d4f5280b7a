"""`tenorcube.run`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path

from tenorcube._results import Results, open_results


def run(
    run_file: str | os.PathLike[str] | Mapping[str, object] | None = None,
    out: str | os.PathLike[str] = "out",
    *,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | os.PathLike[str] | None = None,
    direct: bool = False,
    regulatory: bool = False,
    only: str | Sequence[str] = (),
    overrides: Mapping[str, object] | None = None,
    progress: bool = False,
) -> Results:
    """Do what `tenorcube run` does, and return the results.

    Args:
        run_file: A TOML file, or a mapping with the same keys whose paths are relative to the working
            directory. By default, the bundled example.
        out: The folder for the results.
        store: A folder or URL for scenario sets; by default `store` inside `out`.
        workers: The number of local single-threaded workers; by default one a core.
        scheduler: The address of a Dask scheduler to use in place of local workers.
        cluster: A cluster file, for a scheduler with TLS, Slurm or Kubernetes.
        direct: Run the same steps without Prefect.
        regulatory: Keep a copy of the inputs with the results, and never overwrite.
        only: Run just these studies, and what they need.
        overrides: Settings to change, by dotted key: `{"scenarios.lmm.paths": 500}`.
        progress: Show progress on standard error.

    Raises:
        InputError: The run file, or a file that it names, cannot be used.
        RunError: The run could not be completed.
    """
    from tenorcube.example import example_run_file
    from tenorcube.flows.pipeline import RunOptions, run_pipeline
    from tenorcube.reports.terminal import progress_bars
    from tenorcube.schemas.loading import load_run
    from tenorcube.schemas.progress import Silent

    store, cluster = None if store is None else os.fspath(store), None if cluster is None else Path(cluster)
    options = RunOptions(Path(out), store, workers, scheduler, direct, cluster, regulatory)
    with example_run_file() if run_file is None else nullcontext(run_file) as source:
        loaded = load_run(source, overrides, [only] if isinstance(only, str) else only)
        with progress_bars() if progress else nullcontext(Silent()) as display:
            run_pipeline(loaded, options, display)
    return open_results(out)
