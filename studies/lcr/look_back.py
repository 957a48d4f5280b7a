"""The collateral that moved on each day of the look-back: from a file, or from a replay of today's book."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.readers.margin_call_files import read_margin_calls
from tenorcube.readers.records import refuse
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.file_format import TableFile
from tenorcube.schemas.studies import historical_risk
from tenorcube.schemas.studies.lcr import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.historical_risk.book import book_warnings, todays_book
from tenorcube.studies.inputs import Inputs
from tenorcube.valuation.var.rate_changes import covered_changes

_LONGEST_SILENCE = pd.Timedelta(days=31)
_ODD_SILENCE = 20
"""As a multiple of the median time between calls."""


@dataclass(frozen=True)
class CollateralFlows:
    daily: pd.Series
    """For every calendar day of the look-back, positive if received."""
    source: str
    """As a clause."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def collateral_flows(settings: Settings, inputs: Inputs, months: int) -> CollateralFlows | None:
    """None if the book has no variation margin, and no file says that it had any."""
    market = inputs.market
    today = pd.Timestamp(market.as_of)
    opening = today - pd.DateOffset(months=months)
    days = pd.date_range(opening, today)[1:]
    if settings.margin_calls is not None:
        return _recorded(settings.margin_calls, market, days)
    if not market.netting_sets.has_variation_margin.any():
        return None
    if settings.history is None:
        raise SettingError(
            "margin_calls",
            "is needed for the look-back, since netting sets have variation margin. Name a file of the last "
            f"{months} months' calls, or else give a history on which to replay the book.",
        )
    return _replayed(settings, inputs, (opening.date(), market.as_of), days)


def _recorded(file: TableFile, market: Market, days: pd.DatetimeIndex) -> CollateralFlows:
    records, read = read_margin_calls(file, market.files, market.settings.currency)
    first, last = days[0].date(), days[-1].date()
    if not (within := [record for record in records if first <= record.item.date <= last]):
        raise SettingError("margin_calls", f"{file.file} has no row from {first} to {last}.")
    refuse(
        [
            f"{record.place}: {record.item.currency} has no market to give its exchange rate. "
            f"Add [markets.{record.item.currency}], or give the amount in {market.currency}."
            for record in within
            if record.item.currency not in (None, *market.currencies)
        ]
    )
    calls = [record.item for record in within]
    foreign = {
        name: market.spot(name) for name in {call.currency or market.currency for call in calls} - {market.currency}
    }
    amounts = pd.Series(
        [call.net * foreign.get(call.currency or "", 1.0) for call in calls],
        pd.to_datetime([call.date for call in calls]),
    )
    notes, warnings = [f"{read.subject}: {'; '.join(read.facts)}."], list(read.warnings)
    if outside := len(records) - len(within):
        notes.append(f"Rows of margin calls that are not from {first} to {last} are left out: {outside:,}.")
    if foreign:
        warnings.append(f"Margin calls in {listed(sorted(foreign))} are converted at today's exchange rates.")
    opens, closes = (pd.Timestamp(pick(record.item.date for record in records)) for pick in (min, max))
    if max(opens - days[0], days[-1] - closes) > _LONGEST_SILENCE:
        warnings.append(
            f"The look-back runs from {first} to {last}, but {file.file} only from {opens:%Y-%m-%d} to "
            f"{closes:%Y-%m-%d}. No collateral is taken to have moved on the other days."
        )
    moved = pd.Series(amounts.index.unique().sort_values())
    if (silences := moved.diff()).max() > max(_LONGEST_SILENCE, _ODD_SILENCE * silences.median()):
        ends = moved[silences.idxmax()]
        warnings.append(
            f"{file.file} has no row between {ends - silences.max():%Y-%m-%d} and {ends:%Y-%m-%d}. No collateral is "
            "taken to have moved then: check that no part of the record is missing."
        )
    if len(amounts) > 1 and amounts.any() and (amounts.min() >= 0 or amounts.max() <= 0):
        warnings.append(
            f"All the calls in {file.file} go one way. Each row must be a flow, not a balance, with a sign or a "
            "direction."
        )
    return CollateralFlows(_by_day(amounts, days), f"the margin calls in {file.file}", notes, warnings)


def _replayed(settings: Settings, inputs: Inputs, window: tuple[date, date], days: pd.DatetimeIndex) -> CollateralFlows:
    market, sets = inputs.market, inputs.market.netting_sets
    shared = {name: getattr(settings, name) for name in ("history", "projection_history", "scenarios")}
    risk = historical_risk.Settings(type="historical_risk", holding_days=1, **shared)
    changes = covered_changes(risk, market, window, "history")
    book, count = todays_book(risk, inputs, changes.zeros), len(sets.terms)
    values, minimum_transfers = book.book.values()[:count], sets.array("minimum_transfer")
    balances, totals = np.zeros(count), []
    for row in range(len(changes.curves.days)):
        called = sets.called(values - book.loss_between(book.today, book.on_day(changes, row))[:count, 0])
        balances = np.where(np.abs(called - balances) >= minimum_transfers, called, balances) if row else called
        totals.append(balances.sum())
    flows = pd.Series(np.array(totals)[changes.last] - np.array(totals)[changes.first], changes.ends)
    estimate = (
        "The look-back is an estimate: the rules ask for the collateral that did move, and the replay gives the "
        "variation margin that today's trades, at their present times to payment, would have called on past days."
    )
    warnings = [estimate, *changes.warnings, *book_warnings(risk, market, book)]
    return CollateralFlows(_by_day(flows, days), "a replay of today's book", changes.notes, warnings)


def _by_day(flows: pd.Series, days: pd.DatetimeIndex) -> pd.Series:
    return flows.groupby(level=0).sum().reindex(days, fill_value=0.0)
