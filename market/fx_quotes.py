"""The quotes of a table `fx`, and the signs that a pair is upside down."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from tenorcube.market.curve_quotes import decimals
from tenorcube.market.curves import Curve
from tenorcube.market.fx import Pair
from tenorcube.market.histories import History
from tenorcube.readers.numerals import CURRENCIES
from tenorcube.readers.quote_labels import Term
from tenorcube.readers.snapshots import Snapshot, read_snapshot
from tenorcube.readers.sources import Files
from tenorcube.readers.titles import key
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.market import FxSettings, QuoteFile
from tenorcube.schemas.units import PER_UNIT, Period
from tenorcube.schemas.wording import listed

_POSSIBLE_VOLATILITIES = (0.001, 1.5)
_WIDEST_BASIS, _WIDE_BASIS = 0.015, 0.01
_LARGEST_USUAL_MOVE = 0.1
_DEARER_THAN_THE_YEN = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD"}


@dataclass(frozen=True)
class FxQuotes:
    points: Mapping[Term, float]
    basis: Mapping[Period, float]
    volatilities: Mapping[Period, float]
    facts: list[str]
    warnings: list[str]


def read_fx_quotes(settings: FxSettings, files: Files, as_of: date) -> FxQuotes:
    found: dict[str, dict[Term, float]] = {}
    facts, warnings = list[str](), list[str]()
    for name in ("forward_points", "basis", "volatility"):
        source = getattr(settings, name)
        if not isinstance(source, QuoteFile):
            found[name] = {Term(t.label, t): q for t, q in source.items()} if isinstance(source, dict) else {}
            continue
        try:
            snapshot = read_snapshot(files.one(source.file), source, as_of)
        except SettingError as error:
            raise SettingError(f"{name}.{error.key}", error.cause) from None
        values, of_unit = _values(name, snapshot)
        found[name] = {}
        for quoted, value in zip(snapshot.quotes, values, strict=True):
            if quoted.term.instrument in ("fra", "future"):
                raise InputError(f'{quoted.place}: "{quoted.term.label}" is not a tenor, such as 6M.')
            if found[name].setdefault(Term(quoted.term.label, quoted.term.tenor), value) != value:
                raise InputError(f"{quoted.place}: {quoted.term.label} is given twice, and differently.")
        facts += [f"{snapshot.name}: {fact}" for fact in (*snapshot.facts, *of_unit)]
        warnings += snapshot.warnings
    if len(points := found["forward_points"].values()) > 2 and all(
        0.8 < each / settings.spot < 1.25 for each in points
    ):
        raise SettingError("forward_points", "look like outright forwards. Give each less spot, in points.")
    low, high = _POSSIBLE_VOLATILITIES
    for term, value in found["volatility"].items():
        if not low <= value <= high:
            raise SettingError("volatility", f"{value:.3%} at {term.label} cannot be a volatility. Check the unit.")
    basis, volatilities = ({term.tenor: q for term, q in found[name].items()} for name in ("basis", "volatility"))
    return FxQuotes(found["forward_points"], basis, volatilities, facts, warnings)


def _values(name: str, snapshot: Snapshot) -> tuple[list[float], list[str]]:
    if name == "basis":
        return decimals(snapshot.name, snapshot.quotes, is_spread=True)
    mids = [quoted.mid for quoted in snapshot.quotes]
    if name == "forward_points":
        return [mid.value for mid in mids], []
    is_percent = np.median([mid.value for mid in mids]) > 0.75
    return [mid.value / PER_UNIT[mid.unit or ("%" if is_percent else "decimal")] for mid in mids], []


def _upside_down(pair: Pair, sign: str) -> SettingError:
    return SettingError(
        "pair",
        f"{pair.name} seems to be upside down: {sign}. {pair.name} is the price of one {pair.base} in {pair.quote}. "
        f'Write "{pair.quote}{pair.base}" if the quotes are of that pair.',
    )


def check_spot(pair: Pair) -> None:
    both = {pair.base, pair.quote}
    if "JPY" in both and both & _DEARER_THAN_THE_YEN and (pair.spot > 1) == (pair.base == "JPY"):
        raise _upside_down(pair, f"at a spot of {pair.spot:g}, one yen would be worth more than the other unit")


def check_forward(pair: Pair, label: str, time: float, points: float, curves: Mapping[str, Curve]) -> list[str]:
    """Against the difference between the currencies' own rates. `points` is a difference of prices."""
    ends = np.array([pair.spot_time, time])
    years = time - pair.spot_time
    own = float(np.diff(curves[pair.base].log_discount(ends) - curves[pair.quote].log_discount(ends))[0]) / years
    implied = float(np.log1p(points / pair.spot)) / years
    sign = (
        f"its {label} forward puts {pair.quote} rates {implied:+.2%} from {pair.base} rates, "
        f"but the curves put them {own:+.2%}"
    )
    if abs(implied - own) > max(_WIDEST_BASIS, 3 * abs(implied + own)):
        raise _upside_down(pair, sign)
    advice = f"Check the pair's direction, and that the points are in 1/{1 / pair.point:,.0f}."
    is_doubtful = abs(implied - own) > min(_WIDE_BASIS, max(_WIDE_BASIS / 2, 3 * abs(implied + own)))
    return [f"{pair.name}: {sign}. {advice}"] if is_doubtful else []


def past_rates(pair: Pair, history: History) -> pd.Series:
    """The pair's rate on each day: a column named for it, a lone column, or a ratio of the ECB's prices of a euro."""
    quotes = history.quotes
    names = {key(name).upper(): name for name in quotes.columns}
    per_euro = {code: quotes[names[code]] if code in names else 1.0 for code in (pair.base, pair.quote)}
    if direct := _named_for(pair.name, names, history):
        rates = quotes[direct]
    elif inverse := _named_for(pair.quote + pair.base, names, history):
        rates = 1 / quotes[inverse]
    elif all(code in names or code == "EUR" for code in per_euro):
        rates = per_euro[pair.quote] / per_euro[pair.base]
    elif len(names) == 1 and _currencies_in(quotes.columns[0]) <= {pair.base, pair.quote}:
        rates = quotes.iloc[:, 0]
    else:
        cause = f'"{history.name}" has no series of {pair.name}. It has: {listed(quotes.columns)}.'
        raise SettingError("history", f'{cause} Name one, as in columns = {{ "{quotes.columns[0]}" = "{pair.name}" }}.')
    rates = rates.dropna()
    if (wrong := rates[~((rates > 0) & np.isfinite(rates))]).size:
        cause = f'"{history.name}" has no positive {pair.name} on {wrong.index[0]:%Y-%m-%d}.'
        raise SettingError("history", f'{cause} If a mark stands for no quote, name it, as in missing = ["0"].')
    return rates


def _named_for(pair: str, names: Mapping[str, str], history: History) -> str | None:
    """The column whose title is the pair, or else the only one whose title holds it."""
    found = [names[pair]] if pair in names else [name for code, name in names.items() if pair in code]
    if len(found) > 1:
        cause = f'"{history.name}" has several series of {pair}: {listed(found)}.'
        raise SettingError("history", f'{cause} Name that of spot, as in columns = {{ "{found[0]}" = "{pair}" }}.')
    return found[0] if found else None


def _currencies_in(title: str) -> set[str]:
    """The codes that stand in a title as words, or as the halves of a pair."""
    words = re.findall("[a-z]+", title.lower())
    halves = [half for word in words if len(word) == 6 for half in (word[:3], word[3:])]
    return {CURRENCIES[word] for word in (*words, *halves) if word in CURRENCIES}


def spike_warnings(pair: Pair, rates: pd.Series) -> list[str]:
    """Of a quote that is far from both its neighbours, on one side of them. A devaluation does not come back."""
    moves = np.diff(np.log(rates.to_numpy()))
    is_large = np.abs(moves) > _LARGEST_USUAL_MOVE
    spikes = rates.iloc[1 + np.flatnonzero(is_large[:-1] & is_large[1:] & (moves[:-1] * moves[1:] < 0))]
    days = listed((f"{rate:.6g} on {day:%Y-%m-%d}" for day, rate in spikes.items()), 3)
    text = f"{pair.name}: its history jumps by over {_LARGEST_USUAL_MOVE:.0%} and back, to {days}."
    return [f"{text} Correct or remove a quote that is wrong, since it is used as it stands."] * len(spikes[:1])


def check_history(pair: Pair, rates: pd.Series, as_of: date) -> list[str]:
    """Against the last rate up to `as_of`, if that is recent."""
    recent = rates.loc[pd.Timestamp(as_of) - pd.Timedelta(days=31) : pd.Timestamp(as_of)]
    if recent.empty:
        return []
    last = float(recent.iloc[-1])
    sign = f"spot is {pair.spot:g}, but its history has {last:.6g} on {recent.index[-1]:%Y-%m-%d}"
    gap, inverted = abs(np.log(pair.spot / last)), abs(np.log(pair.spot * last))
    if gap > max(0.03, 3 * inverted):
        raise _upside_down(pair, sign)
    return [f"{pair.name}: {sign}."] if gap > 0.05 else []
