"""Cleaning a history: the rules in their order, a log of every change, and a hash of the result."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tenorcube.market import false_quotes, missing_quotes
from tenorcube.market.histories import History
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.histories import Cleaning

_DIGITS = 12
"""Of a new quote. Rounding keeps the hash from depending on the processor."""


@dataclass(frozen=True)
class Cleaned:
    history: History
    changes: pd.DataFrame
    """`date, series, before, after, rule`. A quote that two rules changed has both, joined by +."""
    tests: pd.DataFrame
    """The tail test of each series that is long enough: `series, sd_ratio, sd_ratio_limit, large_change, bad_data`."""
    sha256: str
    """Of `long_form(history)` as CSV."""


class _Log:
    """Quotes as they are being cleaned, with the rules that have changed each."""

    def __init__(self, quotes: pd.DataFrame) -> None:
        self.values = quotes.to_numpy(dtype=float, copy=True)
        self.has_quotes = ~np.isnan(self.values).all(axis=1)
        self.rules = np.full(quotes.shape, "", dtype=object)

    def write(self, rule: str, cells: Ints | tuple[Ints, int], values: Floats) -> None:
        old = self.values[cells]
        is_new = ~np.isnan(values) & (values != old)
        self.values[cells] = np.where(is_new, values.round(_DIGITS), old)
        rules = self.rules[cells]
        rules[is_new] = [f"{earlier}+{rule}".lstrip("+") for earlier in rules[is_new]]
        self.rules[cells] = rules


def clean(history: History, rules: Cleaning, base: History | None = None) -> Cleaned:
    """`base` is the history that `rules.spread_to` names."""
    quotes, log = history.quotes, _Log(history.quotes)
    if base is not None and ("series" in (history.kind, base.kind) or not rules.fill):
        raise SettingError("clean.spread_to", "extends curves, so it needs fill, and two histories of curves.")
    if rules.fill:
        _fill(history, base, log)
    is_lone = history.kind == "series" and quotes.shape[1] == 1
    spike_days = 5 * is_lone if rules.spike_days is None else rules.spike_days
    tests = [
        (name, test.ratio, test.limit, test.large, test.finds_bad_data)
        for column, name in enumerate(quotes.columns)
        if (test := _replace_false(quotes.index, column, rules, spike_days, log))
    ]
    rows, columns = np.nonzero((log.rules != "") & (log.values != quotes.to_numpy()))
    changes = pd.DataFrame(
        {
            "date": quotes.index[rows],
            "series": quotes.columns[columns],
            "before": quotes.to_numpy()[rows, columns],
            "after": log.values[rows, columns],
            "rule": pd.Series(log.rules[rows, columns], dtype="str"),
        }
    )
    cleaned = replace(history, quotes=pd.DataFrame(log.values, quotes.index, quotes.columns))
    text = long_form(cleaned).to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%d")
    sha256 = hashlib.sha256(text.encode()).hexdigest()
    counts = ", ".join(f"{count:,} {rule}" for rule, count in changes.rule.value_counts().items())
    notes = [*history.notes, f"Quotes changed by cleaning: {counts or 'none'}", f"SHA-256 of the cleaned set: {sha256}"]
    cleaned = replace(cleaned, notes=notes, warnings=[*history.warnings, *extension_warnings(cleaned, changes)])
    table = pd.DataFrame(tests, columns=["series", "sd_ratio", "sd_ratio_limit", "large_change", "bad_data"])
    return Cleaned(cleaned, changes, table, sha256)


def long_form(history: History) -> pd.DataFrame:
    """`date, series, value`."""
    values = history.quotes.rename_axis(index="date", columns="series").stack().dropna()
    return (values + 0.0).rename("value").reset_index()


def extension_warnings(cleaned: History, changes: pd.DataFrame) -> Iterator[str]:
    """Where extension starts or stops, a rate moves though the market did not."""
    extended = changes[changes.rule.str.contains("flat|constant_spread")]
    if len(extended):
        days = cleaned.trading_days()
        is_extended = extended.pivot(index="date", columns="series", values="after").reindex_like(days).notna()
        jumps = days.diff().abs().where(is_extended != is_extended.shift(fill_value=False)).stack().dropna()
        text = (
            f"Cleaning extended the curve over {len(extended):,} missing quotes, which makes moves that never happened"
        )
        if len(jumps):
            day, series = jumps.idxmax()
            text += f": the largest is {jumps.max() * 1e4:,.0f}bp, in {series} on {day:%Y-%m-%d}"
        yield text + "."


def _fill(history: History, base: History | None, log: _Log) -> None:
    days = history.trading_days().index
    rows = history.quotes.index.get_indexer(days)
    if history.kind == "series":
        log.write("time_gap", rows, missing_quotes.across_time(log.values[rows], days))
        return
    years = _years(history)
    log.write("tenor_spline", rows, missing_quotes.across_tenors(log.values[rows], years))
    log.write("time_gap", rows, missing_quotes.across_time(log.values[rows], days))
    log.write("tenor_spline", rows, missing_quotes.across_tenors(log.values[rows], years))
    if history.kind == "swap" and years[-1] >= 1:
        # A deposit rate held flat for thirty years is not a swap curve.
        rows = rows[~np.isnan(log.values[rows][:, years >= 1]).all(axis=1)]
    under = np.zeros((len(rows), len(years))) if base is None else _base_curves(base, history.quotes.index[rows], years)
    log.write(
        "flat" if base is None else "constant_spread", rows, missing_quotes.at_constant_spread(log.values[rows], under)
    )


def _years(history: History) -> Floats:
    return np.array([history.tenors[name].years for name in history.quotes.columns])


def _base_curves(base: History, days: pd.DatetimeIndex, years: Floats) -> Floats:
    """Its quotes at these tenors: flat beyond its own shortest and longest, and missing where it lacks an end."""
    own = _years(base)
    wanted = np.clip(years, own[0], own[-1])
    tenors = np.union1d(own, wanted)
    quotes = base.quotes.set_axis(own, axis=1).reindex(index=days, columns=tenors).to_numpy()
    return missing_quotes.across_tenors(quotes, tenors)[:, np.searchsorted(tenors, wanted)]


def _replace_false(
    days: pd.DatetimeIndex, column: int, rules: Cleaning, spike_days: int, log: _Log
) -> false_quotes.TailTest | None:
    is_quoted = ~np.isnan(log.values[:, column])
    is_copy = (days.day_of_week >= 5) & (np.diff(log.values[:, column], prepend=np.nan) == 0)
    rows = np.flatnonzero(is_quoted & ~is_copy)
    if len(rows) < false_quotes.FEWEST_QUOTES:
        return None
    cells, places = (rows, column), np.cumsum(log.has_quotes & ~is_copy)[rows]
    test = false_quotes.tail_test(log.values[cells], rules.share, rules.seed)
    local, overall = false_quotes.noise(log.values[cells])

    def apply(rule: str, is_false: false_quotes.IsFalse, longest: int, noise: Floats) -> None:
        least_jumps = rules.noise * noise if rules.noise else None
        log.write(rule, cells, false_quotes.without_runs(log.values[cells], places, is_false, longest, least_jumps))

    # In years when spikes came weekly, they would pass for the local noise.
    apply("spike", false_quotes.is_spike, spike_days, np.minimum(local, overall))
    if rules.outliers and test.finds_bad_data:
        apply("outlier", false_quotes.is_outlier(test.large), 2, local)
    # A weekend row that repeats Friday's quote goes on repeating it.
    copies = np.flatnonzero(is_copy)
    log.write("weekend_copy", (copies, column), log.values[rows[np.searchsorted(rows, copies) - 1], column])
    return test
