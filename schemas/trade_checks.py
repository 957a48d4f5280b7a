"""Which terms each type of trade needs, and which it may have. A term that would have no effect is an error."""

from typing import TYPE_CHECKING

from tenorcube.schemas.wording import listed

if TYPE_CHECKING:
    from tenorcube.schemas.trades import Trade

SIDES = ("pay", "receive")


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _of_legs(text: str) -> frozenset[str]:
    return frozenset(f"{side}_{name}" for side in SIDES for name in text.split())


_ANY = _names("id type maturity netting_set calendar adjustment fee fee_date fee_currency trade_date status mark")
_DATES = _names("start adjust_accrual roll stub first_regular_date last_regular_date payment_lag")
_ON_A_NOTIONAL = _ANY | _DATES | _names("direction notional currency amortisation final_notional notional_exchange")
_FIXED = _names("rate fixed_frequency fixed_day_count")
_BOUNDS = _names("cap floor")
_FLOATING = _names(
    "index spread gearing fixing next_fixing fixing_days in_arrears compounding averaging lookback observation_shift "
    "lockout float_frequency float_day_count"
)
_OPTION = _names("expiry position settlement exercise exercise_dates")
_FLOATING_LEG = "index spread gearing cap floor fixing averaging"
_LEGS = _of_legs(f"currency notional rate frequency day_count payment_lag {_FLOATING_LEG}")
_FX = _ANY | _of_legs("currency notional") | {"start"}
_SWAP = _ON_A_NOTIONAL | _FIXED | _FLOATING
_POSITION = _SWAP | _BOUNDS | _names("price behaviour commercial_margin")
_ALLOWED = {
    "swap": _SWAP | _BOUNDS | _LEGS | {"resetting_notional"},
    "swaption": _SWAP | _OPTION,
    "cap": _SWAP | {"cap"},
    "floor": _SWAP | {"floor"},
    "collar": _SWAP - {"rate"} | _BOUNDS,
    "fra": _ANY | _FIXED | _names("direction notional currency start index fixing fixing_days float_day_count")
    | {"float_frequency"},
    "bond": _POSITION,
    "loan": _POSITION,
    "deposit": _POSITION,
    "fx_forward": _FX,
    "fx_swap": _FX | _of_legs("near_notional"),
    "fx_option": _FX | _OPTION | {"direction"},
}  # fmt: skip
_WITHOUT_EFFECT: dict[str, object] = {"gearing": 1, "exercise": "european", "notional_exchange": "none"}
_WITHOUT_EFFECT |= dict.fromkeys(_of_legs("gearing"), 1) | dict.fromkeys(_of_legs("spread averaging"), 0)
_WITHOUT_EFFECT |= dict.fromkeys(_names("spread in_arrears averaging lookback observation_shift lockout"), 0)
_WITHOUT_EFFECT |= {"payment_lag": 0, "compounding": "none"}


def check_terms(trade: "Trade", given: set[str]) -> None:
    """Raise a ValueError for the first thing that is wrong. `given` names the fields that have a value."""
    kind = trade.type
    if trade.position == trade.direction and kind != "swaption":
        given = given - {"position"}
    if not given <= _ALLOWED[kind] and (stray := _with_effect(trade, given - _ALLOWED[kind])):
        if stray[0] in ("expiry", "position", "settlement"):
            raise ValueError(f"expiry, position and settlement belong to swaptions, not to a {kind}")
        raise ValueError(f"a {kind} has no {listed(stray)}")
    if not (trade.is_position or trade.netting_set):
        raise ValueError("netting_set is needed")
    if kind.startswith("fx_"):
        _check_fx(trade)
    elif not given.isdisjoint(_LEGS) and kind == "swap":
        _check_legs(trade, given)
    else:
        _check_by_direction(trade, given)
    if trade.final_notional is not None and trade.amortisation != "linear":
        raise ValueError('final_notional needs the amortisation "linear"')
    if trade.observation_shift and not trade.lookback:
        raise ValueError("an observation_shift needs a lookback, which says by how many days")
    if trade.exercise_dates and trade.exercise != "bermudan":
        raise ValueError('exercise_dates need the exercise "bermudan"')


def _with_effect(trade: "Trade", names: frozenset[str] | set[str]) -> list[str]:
    """A blotter fills its columns on every row, with a spread of 0 or a gearing of 1 where there is none."""
    return sorted(name for name in names if getattr(trade, name) not in (None, _WITHOUT_EFFECT.get(name)))


def _need(trade: "Trade", *names: str) -> None:
    for name in names:
        if getattr(trade, name) is None:
            raise ValueError(f"{name} is needed")


def _check_fixed_rate(name: str, rate: float | str | None) -> None:
    if isinstance(rate, float) and abs(rate) > 1:
        raise ValueError(f"{name}: {rate:.0%} cannot be the fixed rate of a swap")


def _check_by_direction(trade: "Trade", given: set[str]) -> None:
    kind = trade.type
    _need(trade, "direction", "notional")
    directions = ("pay", "receive") if kind in ("swap", "swaption", "fra") else ("long", "short")
    if trade.direction not in directions:
        raise ValueError(f"the direction of a {kind} is {' or '.join(directions)}, not {trade.direction}")
    if trade.is_position:
        if trade.rate is None and trade.index is None:
            raise ValueError(f"a {kind} needs a rate, or an index if it floats")
        floating = (_FLOATING | _BOUNDS) - {"float_frequency", "float_day_count"}
        if trade.rate is not None and (stray := _with_effect(trade, given & floating)):
            raise ValueError(f"a {kind} with a fixed rate has no {listed(stray)}. Leave the rate out if it floats")
        if trade.rate is None and (stray := sorted(given & {"behaviour", "commercial_margin"})):
            raise ValueError(f"a {kind} that floats has no {listed(stray)}: it reprices at each reset, at its spread")
        if trade.is_on_demand and (stray := sorted(given & {"amortisation", "price"})):
            raise ValueError(f"a deposit without maturity has no {listed(stray)}")
        if trade.notional_exchange == "none":
            raise ValueError(f"a {kind} repays its notional, so its notional_exchange is both or final")
    elif kind == "collar":
        _need(trade, "cap", "floor")
    elif kind in ("cap", "floor") and kind in given:
        if trade.rate not in (None, getattr(trade, kind)):
            raise ValueError(f"rate and {kind} give two different strikes")
    else:
        _need(trade, "rate")
    if kind == "swap":
        _check_fixed_rate("rate", trade.rate)
        if trade.resetting_notional:
            raise ValueError("resetting_notional belongs to a swap in two currencies")
    elif not trade.is_position and trade.notional_exchange not in (None, "none"):
        raise ValueError(f"a {kind} has no notional_exchange")
    if kind == "swaption":
        if trade.position is None:
            raise ValueError("a swaption needs a position, long or short")
        if trade.expiry is None and trade.start is None:
            raise ValueError("a swaption needs an expiry or a start")


def _check_legs(trade: "Trade", given: set[str]) -> None:
    if twice := sorted(given & {"direction", "rate"}):
        raise ValueError(f"a swap that is given leg by leg has no {listed(twice)}. Use pay_rate or receive_rate")
    floating = []
    for side in SIDES:
        if f"{side}_notional" not in given and trade.notional is None:
            raise ValueError(f"{side}_notional is needed")
        if f"{side}_rate" in given:
            _check_fixed_rate(f"{side}_rate", getattr(trade, f"{side}_rate"))
            if stray := _with_effect(trade, {f"{side}_{name}" for name in _FLOATING_LEG.split()}):
                raise ValueError(f"a leg with a {side}_rate is fixed, and has no {listed(stray)}")
        elif f"{side}_index" in given or trade.index is not None:
            floating.append(side)
        else:
            raise ValueError(f"the {side} leg needs a {side}_rate, or a {side}_index if it floats")
    if trade.pay_rate == trade.receive_rate == "par":
        raise ValueError("only one leg's rate can be par")
    if not floating and (stray := _with_effect(trade, given & (_FLOATING | _BOUNDS))):
        raise ValueError(f"both legs are fixed, so the swap has no {listed(stray)}")
    unclear = _with_effect(trade, given & _names("spread gearing cap floor fixing next_fixing"))
    if len(floating) == 2 and unclear:
        name = unclear[0]
        mend = "a history in market.fixings" if name == "next_fixing" else f"pay_{name} or receive_{name}"
        raise ValueError(f"both legs float, so {name} could be that of either. Use {mend}")


def _check_fx(trade: "Trade") -> None:
    _need(trade, "pay_currency", "pay_notional", "receive_currency", "receive_notional")
    if trade.pay_currency == trade.receive_currency:
        raise ValueError(f"an {trade.type} needs two currencies, and both are {trade.pay_currency}")
    if trade.type == "fx_option":
        stated = {trade.position, trade.direction} - {None}
        if stated not in ({"long"}, {"short"}):
            raise ValueError("an fx_option needs a position, long or short")
