"""Overnight benchmarks and their compounded indices, known by their administrators' codes or by name."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenorcube.readers.titles import key, title

_LONGEST_HOLIDAY = 11
"""Days from one business day to the next: Tokyo's Golden Week of 2019."""


@dataclass(frozen=True)
class Benchmark:
    name: str
    currency: str
    days_a_year: int
    titles: str
    """A pattern for a whole title, without its spaces and punctuation."""
    rate_codes: str
    level_codes: str = "(?!)"


BENCHMARKS = (
    Benchmark("SOFR", "USD", 360, "sofr|securedovernightfinancing", "SOFRRATE", "SOFRINDE?X"),
    Benchmark("FED-FUNDS", "USD", 360, "effr|(effective)?fed(eral)?funds(effective)?", r"DFF|FEDL01|RIFSPFF_N\.[BD]"),
    Benchmark("ESTR", "EUR", 360, "€?e?stre?|ester|euroshortterm", r"EU000A2X2A25\.WT|ESTRON", r"EU000A2QQF08\.CI"),
    Benchmark("EONIA", "EUR", 360, "eonia", r"EONIA_TO\.RATE"),
    Benchmark("SONIA", "GBP", 365, "sonia", "IUDSOIA", "IUDZOS2"),
    Benchmark("TONA", "JPY", 365, "tonar?", "STRDCLUCON|MUTKCALM"),
    Benchmark("SARON", "CHF", 360, "saron", "CH0049613687", "CH0100517157|SAION"),
    Benchmark("CORRA", "CAD", 365, "corra", r"AVG\.INTWO"),
    Benchmark("AONIA", "AUD", 365, "aonia|interbankovernightcash", "FIRMMCRID"),
)


@dataclass(frozen=True)
class Published:
    """What a series is of a benchmark: its daily fixings, or the level of its compounded index."""

    benchmark: Benchmark
    is_level: bool
    is_percent: bool
    """Whether it has a publisher's code, under which rates are always in percent."""


def published(names: Iterable[str]) -> Published | None:
    """By a series' title, and the codes and descriptions that stand over it."""
    texts = [text for text in names if text]
    for benchmark in BENCHMARKS:
        for codes, is_level in ((benchmark.rate_codes, False), (benchmark.level_codes, True)):
            if any(re.search(rf"(?<![A-Z0-9])({codes})(?![A-Z0-9])", text) for text in texts):
                return Published(benchmark, is_level, not is_level)
    heading = title(texts[0] if texts else "")
    for benchmark in BENCHMARKS if not heading.period_unit else ():
        own = rf"({benchmark.currency.lower()})?({benchmark.titles})"
        if re.fullmatch(rf"(compounded)?{own}(compounded)?index(level|value)?", heading.name):
            return Published(benchmark, True, False)
        is_plain = key(heading.remark) in ("", benchmark.name.lower(), "effr", "str")
        if is_plain and re.fullmatch(rf"{own}(on|overnight)?(rate|fixings?)?", heading.name):
            return Published(benchmark, False, False)
    return None


def implied_fixings(levels: pd.Series, days_a_year: int) -> pd.Series:
    """The rate of each day that grows the index to its next level. Compounding these gives the levels back."""
    levels = levels.dropna()
    levels = levels[levels.index.day_of_week < 5]
    days = np.diff(levels.index.to_numpy("datetime64[D]")).astype(float)
    rates = (levels.to_numpy()[1:] / levels.to_numpy()[:-1] - 1) * days_a_year / days
    return pd.Series(rates, levels.index[:-1])[days <= _LONGEST_HOLIDAY]
