"""What to say of the days that a history's zero curves leave out."""

from tenorcube.market.histories import History
from tenorcube.market.zero_history import ZeroHistory


def why_dropped(history: History, curves: ZeroHistory) -> str:
    """Such as "260 days were left out because they have no 15Y quote"."""
    quotes, count = history.trading_days().reindex(curves.dropped), len(curves.dropped)
    shortest, longest = curves.tenors[0], curves.tenors[-1]
    reaching = {
        shortest.label: [name for name, tenor in history.tenors.items() if tenor.years <= shortest.years],
        longest.label: [name for name, tenor in history.tenors.items() if tenor.years >= longest.years],
    }
    lacking = [label for label, names in reaching.items() if quotes[names].isna().all(axis=1).any()]
    subject = "1 day was left out because it has" if count == 1 else f"{count:,} days were left out because they have"
    return f"{subject} no {' or no '.join(lacking)} quote"


def dropped_warnings(history: History, curves: ZeroHistory, figure: str) -> list[str]:
    """`figure` names what the curves were read for."""
    if curves.dropped.empty:
        return []
    first, last = (f"{day:%Y-%m-%d}" for day in curves.dropped[[0, -1]])
    setting = f"histories.{history.name}.clean"
    mend = (
        f"To bring them back by extending the ends of their curves, set {setting} = true, or "
        f"{setting} = {{ outliers = false }} to change no quote."
        if curves.dropped.isin(history.trading_days().index).any()
        else f"To bring them back, add their quotes to histories.{history.name}.files."
    )
    when = first if first == last else f"between {first} and {last}"
    return [f'History "{history.name}", for {figure}: {why_dropped(history, curves)} ({when}). {mend}']
