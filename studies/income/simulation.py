"""A strategy and its rules, run forward along paths. It is shown one date's curves at a time, so never the future."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tenorcube.models.model import Paths
from tenorcube.schemas.arrays import Bools, Floats
from tenorcube.schemas.strategies import Sequel
from tenorcube.studies.income.holdings import Holdings
from tenorcube.studies.income.schedule import Curves, Schedule
from tenorcube.studies.income.terms import Terms

ROUNDING = 1e-12
"""Of the notional: an amount that passes a bound by less than this has not passed it."""

_SHIFT = 1e-6
"""Of the zero rates, for duration."""


@dataclass(frozen=True)
class Record:
    """A strategy's course for a notional of one: arrays of (date, path), after each date's trades."""

    income: Floats
    """Accrued over the step that ends on the date, plus what closing realises on it."""
    value: Floats
    mark_to_market: Floats
    duration: Floats
    closed: Bools
    """Whether a rule closed anything."""
    discounted_value: Floats
    """(path): all income and the final mark-to-market, over the numeraire."""


class Account:
    """A strategy's holdings under its rules. A mix holds an account for each part."""

    def __init__(self, terms: Terms, horizon: int, today: Curves) -> None:
        self._rules = terms.rules
        self._parts: list[tuple[float, Account | Holdings]] = [
            (weight, Account(part, horizon, today)) for weight, part in terms.parts
        ] or [(1.0, Holdings(terms, horizon, today))]

    def marks(self, curves: Curves) -> Floats:
        return self._total(lambda part: part.marks(curves))

    def accrue(self, curves: Curves) -> Floats:
        return self._total(lambda part: part.accrue(curves))

    def close(self, curves: Curves, share: Floats, then: Sequel) -> None:
        for _, part in self._parts:
            part.close(curves, share, then)

    def trade(self, curves: Curves) -> tuple[Floats, Bools]:
        """Settle, then apply the parts' rules and the account's own: what that realises, and where it closes."""
        realised, closed = np.zeros(curves.bonds.shape[1]), np.zeros(curves.bonds.shape[1], dtype=bool)
        for weight, part in self._parts:
            if isinstance(part, Holdings):
                part.settle(curves)
            else:
                gain, where = part.trade(curves)
                realised, closed = realised + weight * gain, closed | where
        for share, gain, then in self._closings(curves):
            if share.any():
                self.close(curves, share, then)
                realised, closed = realised + share * gain, closed | (share > 0)
        return realised, closed

    def _closings(self, curves: Curves) -> Iterator[tuple[Floats, Floats, Sequel]]:
        """Each rule's share to close, the mark-to-market that it met, and what follows."""
        rules = self._rules
        if rules.sequels:
            gain = self.marks(curves)[1]
            for rule, sign in ((rules.take_profit, 1.0), (rules.stop_loss, -1.0)):
                if rule:
                    yield rule.share * (sign * gain >= rule.level), gain, rule.then
        if (limit := rules.collateral_limit) is not None:
            # Marked afresh: the limit is on what the rules above have left.
            value, gain = self.marks(curves)
            excess = -value - limit
            yield np.divide(excess, -value, out=np.zeros(len(value)), where=excess > ROUNDING), gain, "floating"

    def _total(self, figure: "Callable[[Account | Holdings], Floats]") -> Floats:
        return np.asarray(sum(weight * figure(part) for weight, part in self._parts))


def duration(account: Account, curves: Curves, value: Floats) -> Floats:
    """The fall from `value` as all zero rates rise, per unit of rise. The floating notional itself has none."""
    return np.asarray((value - account.marks(curves.shifted(_SHIFT))[0]) / _SHIFT)


def simulate(terms: Terms, schedule: Schedule, horizon: int, paths: Paths) -> Record:
    def curves_on(date: int) -> Curves:
        maturities = schedule.times[date : min(date + terms.span, max(terms.last, horizon)) + 1]
        return Curves(schedule, date, paths.bonds(date, maturities))

    numeraire = paths.numeraire[: horizon + 1]
    income, value, gain, durations = np.zeros((4, *numeraire.shape))
    closed, discounted = np.zeros(numeraire.shape, dtype=bool), np.zeros(numeraire.shape[1])
    account = Account(terms, horizon, curves_on(0))
    for date in range(horizon + 1):
        curves = curves_on(date)
        realised, closed[date] = account.trade(curves)
        income[date] += realised
        discounted += realised / numeraire[date]
        value[date], gain[date] = account.marks(curves)
        durations[date] = duration(account, curves, value[date])
        if date < horizon:
            income[date + 1], worth = account.accrue(curves)
            discounted += worth / numeraire[date]
    return Record(income, value, gain, durations, closed, discounted + gain[-1] / numeraire[-1])
