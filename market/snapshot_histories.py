"""A file of quotes without dates, named as a history: its one row is that of `as_of`."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from tenorcube.market.curve_quotes import CurveQuotes
from tenorcube.market.histories import History
from tenorcube.readers.snapshots import is_snapshot, read_snapshot
from tenorcube.readers.sources import Source
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.histories import HistorySettings


def snapshot_history(
    name: str, sources: Sequence[Source], settings: HistorySettings, as_of: date | None, currency: str | None
) -> History | None:
    """None unless the history is one curve's snapshot."""
    if settings.kind == "series" or as_of is None or len(sources) > 1 or not is_snapshot(sources[0], settings):
        return None
    quotes = CurveQuotes.of_snapshot(settings.kind, read_snapshot(sources[0], settings, as_of))
    if (rates := quotes.by_tenor) is None:
        raise InputError(
            f"{sources[0].name}: a history holds only quotes by tenor. For futures, FRAs and basis swaps, write "
            f'curve = {{ kind = "{settings.kind}", file = "…" }} in the market.'
        )
    tenors = {tenor.label: tenor for tenor in sorted(rates)}
    days = pd.DatetimeIndex(np.array([as_of], "datetime64[s]"))
    table = pd.DataFrame([[rates[tenor] for tenor in tenors.values()]], days, list(tenors))
    notes = ["It has no dates, so its quotes are taken as those of as_of", *quotes.facts]
    return History(name, settings.kind, currency, table, tenors, notes, quotes.warnings)
