"""The series of one or more files, named, scaled and joined by date into a history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tenorcube.market.histories import History
from tenorcube.readers.grids import MOST_CELLS
from tenorcube.readers.histories.benchmarks import implied_fixings
from tenorcube.readers.histories.dated_tables import OpenDateOrderError
from tenorcube.readers.histories.history_files import FileContents, FileSeries, read_series
from tenorcube.readers.histories.history_units import LARGEST_DECIMAL, SET_UNIT, scaled
from tenorcube.readers.histories.rate_checks import Piece, check_rates
from tenorcube.readers.records import refuse
from tenorcube.readers.sources import Source
from tenorcube.readers.tenor_names import bare_tenor
from tenorcube.readers.titles import Renaming
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import FileFormat
from tenorcube.schemas.units import Period
from tenorcube.schemas.wording import listed


def read_history(
    name: str, sources: Sequence[Source], settings: FileFormat, kind: str | None, currency: str | None = None
) -> History:
    """Join files into one history. Without a `kind`, series with a tenor are taken for rates."""
    is_curve, renaming = kind not in (None, "series"), Renaming(settings.columns)
    files = _read_files(sources, settings, renaming, is_curve)
    every = [series for contents in files.values() for series in contents.series]
    if unused := renaming.unused():
        titles = listed(dict.fromkeys(series.title for series in every))
        raise InputError(
            f'{listed(s.name for s in sources)}: columns names "{unused[0]}", but the titles are {titles}.'
        )
    for source, contents in files.items():
        _check_file(source.name, contents, settings, is_curve)
    found = _told_apart([series for series in every if _has_quotes(series)], kind)
    numbers = scaled(found, settings.unit, may_guess=kind != "series")

    parts: dict[str, list[Piece]] = {}
    for series, values in sorted(zip(found, numbers.values, strict=True), key=lambda piece: _years(piece[0])):
        parts.setdefault(_label(series), []).append((series, values))
    quotes = _joined(parts)
    warnings = [warning for contents in files.values() for warning in contents.warnings] + numbers.warnings
    if is_curve:
        warnings += check_rates([piece for pieces in parts.values() for piece in pieces], quotes, currency)
    notes = [*numbers.facts, *_reading_notes(files, found)]
    if empty := {series.title: None for series in every if _label(series) not in parts and not _has_quotes(series)}:
        notes.append(f"Left out, having no quotes: {listed(empty)}")
    tenors = {_label(series): series.tenor for series in found if series.tenor}
    unscaled = frozenset(_label(series) for series, has in zip(found, numbers.has_unit, strict=True) if not has)
    for label in unscaled & {_label(series) for series, has in zip(found, numbers.has_unit, strict=True) if has}:
        names = listed(dict.fromkeys(series.file for series, _ in parts[label]))
        raise InputError(f"{names}: only some of these state the unit of {label}. {SET_UNIT}")
    labels = {series.title: _label(series) for series in found}
    history = History(name, kind or "series", currency, quotes, tenors, notes, warnings, unscaled, labels)
    return _with_benchmarks(history, found, is_currency_set=is_curve or bool(getattr(settings, "currency", None)))


def _with_benchmarks(history: History, found: Sequence[FileSeries], is_currency_set: bool) -> History:
    """Name the overnight indices among the series. A compounded index gives the fixings that no series has."""
    known = {_label(series): series.published for series in found if series.published}
    rates = {what.benchmark.name: label for label, what in known.items() if not what.is_level}
    if len({series.published.benchmark for series in found if series.published}) > len(known):
        names = listed(dict.fromkeys(series.file for series in found if series.published))
        return replace(history, warnings=[*history.warnings, f"{names}: different overnight rates are joined."])
    quotes, notes = history.quotes, [f"{label} holds the fixings of {index}" for index, label in rates.items()]
    for label, what in known.items():
        index = what.benchmark.name
        if what.is_level and index not in rates and (quotes[label].dropna() > 0).all():
            quotes = quotes.assign(**{index: implied_fixings(quotes[label], what.benchmark.days_a_year)})
            rates[index] = index
            notes.append(f"The fixings of {index} are implied by the levels of {label}")
    currencies = {what.benchmark.currency for what in known.values()}
    is_all_known = len(known) == len(history.quotes.columns) or any(w.is_percent or w.is_level for w in known.values())
    currency = currencies.pop() if len(currencies) == 1 and is_all_known and not is_currency_set else history.currency
    return replace(history, currency=currency, quotes=quotes, benchmarks=rates, notes=[*history.notes, *notes])


def _read_files(
    sources: Sequence[Source], settings: FileFormat, renaming: Renaming, rates: bool
) -> dict[Source, FileContents]:
    """A file with only the first days of a year takes its date order from the others, if they agree."""
    files, undecided, faults = {}, {}, []
    for source in sources:
        try:
            files[source] = read_series(source, settings, renaming, rates=rates)
        except OpenDateOrderError as error:
            undecided[source] = error
        except InputError as error:
            faults.append(str(error))
    refuse(faults)
    orders = {contents.date_order for contents in files.values()} - {None}
    for source, error_of_source in undecided.items():
        if len(orders) != 1:
            raise error_of_source
        (order,) = orders
        contents = read_series(source, settings.model_copy(update={"date_order": order}), renaming, rates=rates)
        warning = f'{source.name}: dates are read in the order "{order}", as in the other files.'
        files[source] = replace(contents, warnings=[*contents.warnings, warning])
    return {source: files[source] for source in sources}


def _has_quotes(series: FileSeries) -> bool:
    return any(not np.isnan(part).all() for part in series.values.values())


def _years(series: FileSeries) -> float:
    return series.tenor.years if series.tenor else np.inf


def _label(series: FileSeries) -> str:
    return series.tenor.label if series.tenor and not series.is_titled else series.title


def _check_file(name: str, contents: FileContents, settings: FileFormat, is_curve: bool) -> None:
    quoted = [series for series in contents.series if _has_quotes(series)]
    if not quoted:
        raise InputError(f"{name}: there are no quotes.")
    if is_curve and (unnamed := [series.title for series in quoted if series.tenor is None]):
        raise InputError(
            f"{quoted[0].file}: no tenor, such as 3M or 10Y, is known for {listed(map(repr, unnamed))}. "
            f'Give it, as in columns = {{ "{unnamed[0]}" = "10Y" }}, or write "ignore" in its place.'
        )
    said = [s.values[None] for s in quoted if s.unit == "%" and None in s.values]
    if contents.hides_percent and said and not settings.unit and np.nanmax(np.abs(np.hstack(said))) <= LARGEST_DECIMAL:
        raise InputError(f"{name}: says percent, but its cells may be decimals that are shown as percent. {SET_UNIT}")


def _told_apart(found: list[FileSeries], kind: str | None) -> list[FileSeries]:
    """Series that share a tenor but not a title are an error in a curve, and elsewhere go by their titles.

    Files of a curve are joined by tenor whatever their titles, since publishers change them.
    """
    titles: dict[tuple[str, Period | None], dict[str, FileSeries]] = {}
    for series in found:
        scope = "" if kind == "series" else series.file
        spelling = _label(series) if bare_tenor(series.title) else series.title
        titles.setdefault((scope, series.tenor), {})[spelling] = series
    shared = [list(group.values()) for (_, tenor), group in titles.items() if tenor and len(group) > 1]
    if shared and kind not in (None, "series"):
        first, second, *_ = shared[0]
        raise InputError(
            f'{first.file}: "{first.title}" and "{second.title}" are both {_label(first)}. '
            f'Keep one, as in columns = {{ "{second.title}" = "ignore" }}.'
        )
    if kind == "series" and (shared or any(series.tenor is None for series in found)):
        return [series if bare_tenor(series.title) else replace(series, tenor=None) for series in found]
    clashes = {(group[0].file, group[0].tenor) for group in shared}
    return [replace(series, is_titled=(series.file, series.tenor) in clashes) for series in found]


def _joined(parts: Mapping[str, Sequence[Piece]]) -> pd.DataFrame:
    every = np.concatenate([series.days for pieces in parts.values() for series, _ in pieces])
    days = every.min() + np.flatnonzero(np.bincount((every - every.min()).astype(np.int64)))
    if len(days) * len(parts) > MOST_CELLS:
        raise InputError(f"{len(parts):,} series on {len(days):,} dates are over the limit of {MOST_CELLS:,} quotes.")
    table = np.full((len(parts), len(days)), np.nan)
    for column, (label, pieces) in zip(table, parts.items(), strict=True):
        places = [np.searchsorted(days, series.days[~np.isnan(values)]) for series, values in pieces]
        rows, quoted = np.concatenate(places), np.concatenate([values[~np.isnan(values)] for _, values in pieces])
        column[rows] = quoted
        if (clashes := np.flatnonzero(column[rows] != quoted)).size:
            raise _conflict(label, pieces, days[rows[clashes].min()], len(set(rows[clashes])))
    return pd.DataFrame(table.T, pd.DatetimeIndex(days.astype("datetime64[s]")), list(parts))


def _conflict(label: str, pieces: Sequence[Piece], day: np.datetime64, count: int) -> InputError:
    quotes: dict[float, str] = {}
    for series, values in pieces:
        for row in np.flatnonzero((series.days == day) & ~np.isnan(values)):
            quotes.setdefault(values[row], f"{series.file}, {series.line} {series.lines[row]}")
    (first, here), (second, there), *_ = quotes.items()
    more = f" So have {count - 1:,} more dates. If these are different series, name them in columns." * (count > 1)
    return InputError(f"{here} and {there}: {label} has two quotes for {day}, {first:.10g} and {second:.10g}.{more}")


def _reading_notes(files: Mapping[Source, FileContents], found: Sequence[FileSeries]) -> list[str]:
    renamed = {
        f"{s.title[:60]} is {_label(s)}": None for s in found if _label(s) != s.title and not bare_tenor(s.title)
    }
    notes = [f"Tenors: {listed(renamed)}"] if renamed else []
    by_fact: dict[str, list[str]] = {}
    for source, contents in files.items():
        for fact in contents.facts:
            by_fact.setdefault(fact, []).append(source.name)
    return notes + [fact + f" (in {listed(names, 3)})" * (len(names) < len(files)) for fact, names in by_fact.items()]
