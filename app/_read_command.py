"""The command `read`."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from tenorcube.schemas.errors import InputError


def register(add: Callable[[str, str], ArgumentParser]) -> None:
    read = add("read", "Print a history as understood: CSV of date,series,value, with rates as decimals.")
    read.add_argument("files", metavar="FILE", nargs="+", help="paths, globs or URLs")
    read.add_argument("--kind", help="swap, ois, deposit, par, zero or series")
    read.add_argument("--currency", help="USD, EUR, GBP or JPY")
    read.add_argument("--unit", help="%%, bp or decimal")
    read.add_argument("--sheet", help="the sheet of a workbook")
    read.set_defaults(command=_read)


def _read(options: Namespace) -> None:
    from pydantic import ValidationError

    from tenorcube.market.histories import read_history
    from tenorcube.market.sources import Files
    from tenorcube.reports.csv_tables import to_csv
    from tenorcube.schemas.faults import describe
    from tenorcube.schemas.histories import HistorySettings

    given = {key: value for key, value in vars(options).items() if key != "command" and value is not None}
    try:
        settings = HistorySettings.model_validate({"kind": "series"} | given)
    except ValidationError as error:
        raise InputError("\n".join(f"--{line}" for line in describe(error, given))) from None
    files = Files(Path.cwd())
    sources = [source for pattern in settings.files for source in files.matching(pattern)]
    history = read_history("read", sources, settings, options.kind, settings.currency)
    quotes = history.quotes.rename_axis(index="date", columns="series").stack().dropna()
    sys.stdout.write(to_csv(quotes.rename("value").reset_index()))
