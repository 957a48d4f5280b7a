"""From the run file's strategies to their terms on a set's grid. Whatever cannot be run is refused here."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from tenorcube.market.inputs import Market
from tenorcube.models.scenario_set import ScenarioSet
from tenorcube.schemas import strategies as given
from tenorcube.schemas.cube import SAME_TIME
from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.strategies import Rule
from tenorcube.schemas.strikes import Strike
from tenorcube.studies.income.options import Dynamics, Protection
from tenorcube.studies.income.schedule import Curves, Schedule
from tenorcube.valuation.option_strips import SAME_RATE

_Optioned = given.Swaption | given.Collar | given.CapOrFloor | given.CapFloorCollar
_LONGEST = 450
"""Years: a horizon, an expiry and a tenor, each at the limit of a period."""


@dataclass(frozen=True)
class Rules:
    take_profit: Rule | None = None
    stop_loss: Rule | None = None
    collateral_limit: float | None = None

    @property
    def sequels(self) -> set[given.Sequel]:
        return {rule.then for rule in (self.take_profit, self.stop_loss) if rule}


@dataclass(frozen=True)
class Terms:
    """A strategy in steps of the grid. It holds swaps, or options, or parts; or nothing, and floats."""

    rules: Rules = field(default_factory=Rules)
    rungs: Sequence[int] = ()
    """The tenors of the equal swaps that it starts with."""
    rolls: bool = False
    protection: Protection | None = None
    parts: Sequence[tuple[float, "Terms"]] = ()
    span: int = 1
    """How far ahead of any date it needs the curve."""
    last: int = 0
    """The last date on which anything that it may come to hold pays."""


def resolve(
    strategies: Mapping[str, given.Strategy], scenarios: ScenarioSet, horizon: int, market: Market
) -> tuple[Schedule, dict[str, Terms]]:
    grid = scenarios.grid
    resolver = _Resolver(strategies, scenarios, horizon, Schedule.on(grid, math.ceil(_LONGEST / grid.step), market))
    terms = {name: resolver.terms(name) for name in strategies}
    return Schedule.on(grid, max(horizon, *(own.last for own in terms.values())), market), terms


@dataclass(frozen=True)
class _Resolver:
    strategies: Mapping[str, given.Strategy]
    scenarios: ScenarioSet
    horizon: int
    schedule: Schedule

    def terms(self, name: str, mixes: Sequence[str] = (), sequels: frozenset[given.Sequel] = frozenset()) -> Terms:
        """`mixes` are those that hold the strategy, outermost first, and `sequels` what follows their rules."""
        strategy, key = self.strategies[name], f"strategies.{name}"
        if isinstance(strategy, given.Floating):
            return Terms()
        rules = Rules(_rule(strategy.take_profit), _rule(strategy.stop_loss), strategy.collateral_limit)
        sequels |= rules.sequels
        if isinstance(strategy, given.Mix):
            parts = self._parts(strategy, [*mixes, name], sequels)
            span, last = max(part.span for _, part in parts), max(part.last for _, part in parts)
            return Terms(rules, parts=parts, span=span, last=last)

        tenor, expiry = self.scenarios.whole_steps(strategy.tenor, f"{key}.tenor"), 0
        rungs, every = [tenor], 0
        if isinstance(strategy, given.Ladder):
            every = self.scenarios.whole_steps(strategy.rungs[0], f"{key}.spacing")
            rungs = list(range(every, tenor + 1, every))
        elif isinstance(strategy, given.OnSwaptions):
            expiry = self.scenarios.whole_steps(strategy.expiry, f"{key}.expiry")
            every = expiry if strategy.unexercised == "renew" else 0
        every = 1 if "restart" in sequels else every
        trades = range(0, max(self.horizon - expiry, 1), every) if every else range(1)
        last, span = trades[-1] + expiry + tenor, max(expiry + tenor, self.horizon if "lock" in sequels else 0)
        try:
            self._check_reach(expiry + tenor, last)
            if isinstance(strategy, given.Swap | given.Ladder):
                return Terms(rules, rungs, isinstance(strategy, given.Ladder), span=span, last=last)
            protection = self._protection(strategy, expiry, tenor, trades)
        except SettingError as error:
            within = f' within the mix "{mixes[0]}"' if mixes else ""
            renewals = " Its later trades count, so a shorter horizon for the study helps too." * (len(trades) > 1)
            cause = f'outlives the set "{self.scenarios.name}"{within}: {error.cause}{renewals}'
            raise SettingError(key, cause) from None
        _check_strikes(protection, Curves.today(self.schedule, self.scenarios.model, expiry + tenor), key)
        return Terms(rules, protection=protection, span=span, last=last)

    def _parts(self, mix: given.Mix, mixes: list[str], sequels: frozenset[given.Sequel]) -> list[tuple[float, Terms]]:
        key, total = f"strategies.{mixes[-1]}.weights", sum(mix.weights.values())
        for name in mix.weights:
            if name not in self.strategies:
                hint = suggestion(name, set(self.strategies) - set(mixes))
                raise SettingError(key, f'there is no strategy "{name}". {hint}')
            if name in mixes:
                raise SettingError(key, f"a mix cannot hold itself: {' holds '.join([*mixes, name])}.")
        return [(weight / total, self.terms(name, mixes, sequels)) for name, weight in mix.weights.items()]

    def _check_reach(self, first_end: int, last: int) -> None:
        """Today's trades must end within the set. Later ones need only a curve that reaches them."""
        model, times = self.scenarios.model, self.schedule.times
        model.nodes(times[last])
        if times[first_end] > (end := model.nodes(0.0)[-1]) + SAME_TIME:
            cause = f"it runs for {times[first_end]:g} years, and the set for {end:g}. Lengthen the set's horizon."
            raise SettingError("", cause)

    def _protection(self, strategy: _Optioned, expiry: int, tenor: int, trades: range) -> Protection:
        if expiry:
            legs = {date + expiry: self.schedule.swap(date + expiry, date + expiry + tenor) for date in trades}
        else:
            legs = {date: self.schedule.caplet(date) for date in range(trades[-1] + tenor)}
        lower: Strike | None
        upper: Strike | Literal["zero_cost"] | None
        if isinstance(strategy, given.Collar | given.CapFloorCollar):
            lower, upper = strategy.lower, "zero_cost" if strategy.upper is None else strategy.upper
        elif strategy.kind in ("receiver_swaption", "floor"):
            lower, upper = strategy.strike, None
        else:
            lower, upper = None, strategy.strike
        unexercised = strategy.unexercised if isinstance(strategy, given.OnSwaptions) else "floating"
        return Protection(expiry, tenor, lower, upper, unexercised, Dynamics.of(self.scenarios.model, legs))


def _rule(trigger: Rule | float | None) -> Rule | None:
    return Rule(level=trigger) if isinstance(trigger, float) else trigger


def _check_strikes(protection: Protection, today: Curves, key: str) -> None:
    if protection.lower is None or protection.upper is None:
        return
    lower = protection.strike(protection.lower, -1.0, today)
    if protection.upper == "zero_cost":
        if not (rates := protection.underlying(today, 0)).has_zero_cost(lower).item():
            raise SettingError(f"{key}.lower", f"the collar has no zero-cost strike: {rates.why_no_zero_cost(lower)}")
    elif (upper := protection.strike(protection.upper, 1.0, today).item()) < lower.item() - SAME_RATE:
        raise SettingError(f"{key}.upper", f"{upper:.3%} is below the lower strike, {lower.item():.3%}.")
