"""The LCR's outflows for derivatives (Basel Framework LCR40.49-56, 40.91). Each rule set is a TOML file here."""

import tomllib
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.schemas.settings import Table
from tenorcube.schemas.units import Count, Share


class Factor(Table):
    factor: Share
    source: str
    checked: bool = True
    """Whether it has been compared with its source."""


class LcrRules(Table):
    title: str
    days: Count
    """Calendar days of stress."""
    look_back_months: Count
    downgrade_notches: Count | None = None
    """None if every trigger counts."""
    nets_collateral_received: bool
    """Whether collateral below Level 1 that is received lowers the charge on that posted to the same counterparty."""
    factors: dict[str, Factor]


@cache
def lcr_rules(name: str) -> LcrRules:
    return LcrRules.model_validate(tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")))


def window_flows(daily: Floats, days: int, inner_runs: bool = False) -> Floats:
    """The net flow in every window of `days` that lies within `daily`, which has one flow a calendar day.

    With `inner_runs`, it is that of the run of days within the window whose net flow is largest in size.
    """
    totals = np.concatenate([[0.0], np.cumsum(daily)])
    if not inner_runs:
        return np.asarray(totals[days:] - totals[:-days])
    windows = sliding_window_view(totals, days + 1)
    return np.asarray(np.ptp(windows, axis=1) * np.sign(windows.argmax(axis=1) - windows.argmin(axis=1)))


def downgrade_call(values: Floats, own_thresholds: Floats, lowered: Floats, amounts: Floats) -> Floats:
    """The further collateral that the bank posts when its thresholds fall to `lowered`, and `amounts` fall due."""
    before, after = np.maximum(-values - own_thresholds, 0.0), np.maximum(-values - lowered, 0.0)
    return np.asarray(np.maximum(after - before, 0.0) + amounts)


def unsettled_collateral(balances: Floats, called: Floats, minimum_transfers: Floats) -> tuple[Floats, Floats]:
    """What the bank holds beyond its due, and what it has yet to post. Less than the minimum transfer is not owed."""
    is_owed = balances - called >= minimum_transfers
    excess = np.maximum(np.maximum(balances, 0.0) - np.maximum(called, 0.0), 0.0)
    due = np.maximum(np.minimum(balances, 0.0) - np.minimum(called, 0.0), 0.0)
    return is_owed * excess, is_owed * due


def net_posted(posted: Floats, received: Floats, counterparties: Ints) -> Floats:
    """Collateral posted less that received, by counterparty, and shared among its netting sets as they post."""
    gross, offset = np.bincount(counterparties, posted), np.bincount(counterparties, received)
    shares = np.divide(np.maximum(gross - offset, 0.0), gross, out=np.zeros(len(gross)), where=gross > 0)
    return np.asarray(posted * shares[counterparties])
