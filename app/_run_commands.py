"""The commands `run`, `check`, `init` and `schema`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from tenorcube.example import example_run_file, write_example

if TYPE_CHECKING:
    from tenorcube.schemas.loading import LoadedRun


def register(add: Callable[[str, str], ArgumentParser]) -> None:
    run = add("run", "Generate the scenario sets, run the studies and write the results.")
    _add_run_file(run)
    run.add_argument(
        "--out", metavar="DIR", type=Path, default=Path("out"), help="folder for the results (default: out)"
    )
    run.add_argument("--store", metavar="URL", help="folder or URL for scenario sets (default: DIR/store)")
    run.add_argument("--workers", metavar="N", type=int, help="local single-threaded workers (default: one a core)")
    run.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask scheduler, not local workers")
    run.add_argument("--cluster", metavar="FILE", type=Path, help="a cluster file: TLS, Slurm or Kubernetes")
    run.add_argument("--regulatory", action="store_true", help="keep a copy of the inputs, and never overwrite")
    run.add_argument("--direct", action="store_true", help="run the same steps without Prefect")
    run.set_defaults(command=_run)

    check = add(
        "check", "Show what was read and what would run, or every problem of every file. Computes no scenarios."
    )
    _add_run_file(check)
    check.set_defaults(command=_check)

    init = add("init", "Write a commented run file with its inputs, to edit.")
    init.add_argument("folder", metavar="DIR", type=Path)
    init.set_defaults(command=_init)

    add("schema", "Print the run file's JSON Schema, for editors.").set_defaults(command=_schema)


def _add_run_file(parser: ArgumentParser) -> None:
    parser.add_argument("run_file", metavar="RUN_FILE", nargs="?", help="a TOML file (default: the bundled example)")
    parser.add_argument(
        "--only", metavar="STUDY", action="append", default=[], help="just this study, and what it needs"
    )
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change a setting: scenarios.lmm.paths=500",
    )


@contextmanager
def _loaded(options: Namespace) -> Iterator["LoadedRun"]:
    from tenorcube.schemas.loading import load_run, parse_change

    with example_run_file() if options.run_file is None else nullcontext(options.run_file) as source:
        yield load_run(source, dict(map(parse_change, options.set)), options.only)


def _run(options: Namespace) -> None:
    with _loaded(options) as run:
        from tenorcube.flows.pipeline import RunOptions, run_pipeline
        from tenorcube.reports.terminal import print_outcome, progress_bars

        how = RunOptions(**{field.name: getattr(options, field.name) for field in fields(RunOptions)})
        with progress_bars() as progress:
            outcome = run_pipeline(run, how, progress)
    print_outcome(outcome, options.out)


def _check(options: Namespace) -> None:
    from tenorcube.flows.problems import checked_plan
    from tenorcube.schemas.loading import parse_change

    with example_run_file() if options.run_file is None else nullcontext(options.run_file) as source:
        print("\n".join(checked_plan(source, dict(map(parse_change, options.set)), options.only).describe()))


def _init(options: Namespace) -> None:
    run_file = write_example(options.folder)
    print(f"Wrote {run_file} and its inputs. Edit them, then: tenorcube run {run_file}")


def _schema(_: Namespace) -> None:
    from tenorcube.schemas.json_schema import run_file_schema

    print(run_file_schema(), end="")
