"""The command `read`."""

import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from tenorcube.schemas.errors import InputError


def register(add: Callable[[str, str], ArgumentParser]) -> None:
    read = add("read", "Print a history as understood: CSV of date,series,value, with rates as decimals.")
    read.epilog = "Each flag is also a key of a [histories.NAME] table. What was understood goes to standard error."
    read.add_argument("files", metavar="FILE", nargs="+", help="paths, globs or URLs")
    read.add_argument("--kind", help="swap, ois, deposit, par, zero or series")
    read.add_argument("--currency", help="USD, EUR, GBP or JPY")
    read.add_argument("--unit", help="%%, bp or decimal")
    read.add_argument("--sheet", help="the sheet of a workbook")
    read.add_argument(
        "--columns",
        metavar="TITLE=MEANING",
        action="append",
        help="a column's tenor or name, or ignore, date, series or value: IUDSNPY=5Y; may be repeated",
    )
    read.add_argument("--date-order", help="dmy, mdy or ymd, for dates such as 01/02/2024")
    read.add_argument("--decimal-mark", help=". or ,")
    read.add_argument("--separator", help=", ; | tab or space")
    read.add_argument("--encoding", help="the code page, such as cp1250 or cp932")
    read.add_argument("--missing", action="append", help="a further mark for a missing quote: --missing=-999")
    read.set_defaults(command=_read)


def _read(options: Namespace) -> None:
    from pydantic import ValidationError

    from tenorcube.market.joined_histories import read_history
    from tenorcube.readers.sources import Files
    from tenorcube.reports.csv_tables import to_csv
    from tenorcube.schemas.faults import describe
    from tenorcube.schemas.histories import HistorySettings

    given = {key: value for key, value in vars(options).items() if key != "command" and value is not None}
    given["columns"] = dict(map(_mapping, options.columns or ()))
    try:
        settings = HistorySettings.model_validate({"kind": "series"} | given)
    except ValidationError as error:
        faults = (line.partition(":") for line in describe(error, given))
        raise InputError("\n".join(f"--{key.replace('_', '-')}:{cause}" for key, _, cause in faults)) from None
    files = Files(Path.cwd())
    sources = [source for pattern in settings.files for source in files.matching(pattern)]
    try:
        history = read_history("read", sources, settings, options.kind, settings.currency)
    except InputError as error:
        raise InputError(_in_flags(str(error))) from None
    note = history.describe()
    print(*note.facts[1:], *(f"Warning: {warning}" for warning in note.warnings), sep="\n", file=sys.stderr)
    quotes = history.quotes.rename_axis(index="date", columns="series").stack().dropna()
    sys.stdout.write(to_csv(quotes.rename("value").reset_index()))


def _in_flags(message: str) -> str:
    """A message that asks for settings, with the flags in their place."""
    message = re.sub(r'columns = \{ "(.*?)" = "(\w+)" \}', r'--columns "\1=\2"', message)
    settings = r"(?<=[Ss]et )(unit|sheet|encoding|date_order|decimal_mark)\b|(?<=the setting )missing"
    return re.sub(settings, lambda match: f"--{match[0].replace('_', '-')}", message)


def _mapping(text: str) -> tuple[str, str]:
    title, equals, meaning = text.rpartition("=")
    if not (title and equals and meaning):
        raise InputError(f"--columns {text}: write TITLE=MEANING, as in IUDSNPY=5Y.")
    return title, meaning
