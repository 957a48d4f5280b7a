"""The command `read`."""

import csv
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from tenorcube.schemas.errors import InputError

if TYPE_CHECKING:
    from tenorcube.schemas.file_format import FileFormat

Settings = TypeVar("Settings", bound="FileFormat")


def register(add: Callable[[str, str], ArgumentParser]) -> None:
    read = add("read", "Print a history as understood, as CSV of date,series,value in decimals; or a file of trades.")
    read.epilog = "Each flag is also a key of a history or of portfolio. What was understood goes to standard error."
    read.add_argument("files", metavar="FILE", nargs="+", help="paths, globs or URLs")
    read.add_argument("--trades", action="store_true", default=None, help="print trades, in tenorcube's own layout")
    read.add_argument("--kind", help="swap, ois, deposit, par, zero or series")
    read.add_argument("--currency", help="such as USD or EUR")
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
    trades = read.add_argument_group("with --trades")
    trades.add_argument("--party", help="your own party in FpML")
    trades.add_argument("--netting-set", help="for trades that name none")
    trades.add_argument("--words", metavar="WORD=MEANING", action="append", help="as in VERIFIED_BO=live")
    trades.add_argument("--unsupported", help="stop, or leave_out")
    trades.add_argument("--as-of", type=date.fromisoformat, help="leave out the trades that were dealt later")
    read.set_defaults(command=lambda options: _read_trades(options) if options.trades else _read_history(options))


def _settings(model: type["Settings"], options: Namespace, **others: object) -> "Settings":
    """The flags as a table of the run file. One that is None in `others` is no key of it."""
    from pydantic import ValidationError

    from tenorcube.schemas.faults import describe

    flags: dict[str, Any] = vars(options) | {"command": None, "trades": None} | others
    given = {key: value for key, value in flags.items() if value is not None}
    given |= {key: dict(_mapping(key, text) for text in given[key]) for key in ("columns", "words") if key in given}
    if stray := [key for key in given if key not in model.model_fields]:
        raise InputError(f"--{stray[0].replace('_', '-')} is for {'histories' if options.trades else '--trades'} only.")
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = (line.partition(":") for line in describe(error, given))
        raise InputError("\n".join(f"--{key.replace('_', '-')}:{cause}" for key, _, cause in faults)) from None


def _read_trades(options: Namespace) -> None:
    """The trades that were understood are printed even if others were not."""
    from tenorcube.market.booked_trades import BookedTrades, adjusted
    from tenorcube.readers.records import refuse
    from tenorcube.readers.sources import Files
    from tenorcube.readers.trades.drafts import Reading
    from tenorcube.readers.trades.own_layout import cells_of
    from tenorcube.reports.csv_tables import guarded
    from tenorcube.schemas.trades import PortfolioFile

    sources = [_settings(PortfolioFile, options, file=f, files=None, currency=None, as_of=None) for f in options.files]
    reading = Reading(adjusted, options.currency and options.currency.upper(), options.as_of)
    booked = BookedTrades.of(sources, Files(Path.cwd()), reading)
    for line in (*booked.facts, *(f"Warning: {warning}" for warning in booked.warnings)):
        print(_in_flags(line), file=sys.stderr)
    if trades := [record.item for file, _ in booked.read if not file.problems for record in file.records]:
        columns = cells_of(trades)
        columns |= {name: list(map(guarded, columns[name])) for name in ("id", "netting_set") if name in columns}
        csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    refuse([_in_flags(fault) for fault in booked.faults])


def _read_history(options: Namespace) -> None:
    from tenorcube.market.joined_histories import read_history
    from tenorcube.readers.sources import Files
    from tenorcube.reports.csv_tables import to_csv
    from tenorcube.schemas.histories import HistorySettings

    settings = _settings(HistorySettings, options, kind=options.kind or "series")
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

    def flags(table: re.Match[str]) -> str:
        return " ".join(f'--{table[1]} "{text}={to}"' for text, to in re.findall(r'"(.*?)" = "(\w+)"', table[2]))

    message = re.sub(r"(columns|words) = \{ (.*?) \}", flags, message)
    message = re.sub(
        r'(netting_set|unsupported) = "(\w+)" beside the file', lambda m: f"--{m[1].replace('_', '-')} {m[2]}", message
    )
    settings = r"(?<=[Ss]et )(unit|party|sheet|encoding|date_order|decimal_mark)\b|(?<=the setting )missing"
    return re.sub(settings, lambda match: f"--{match[0].replace('_', '-')}", message)


def _mapping(flag: str, text: str) -> tuple[str, str]:
    title, equals, meaning = text.rpartition("=")
    if not (title and equals and meaning):
        raise InputError(f"--{flag} {text}: write TITLE=MEANING, as in IUDSNPY=5Y.")
    return title, meaning
