"""The parameters of counterparty, CVA and leverage capital. Each rule set is a TOML file in this folder."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files

import pandas as pd

from tenorcube.schemas.errors import SettingError, suggestion
from tenorcube.schemas.units import parse_rate
from tenorcube.schemas.wording import listed

Value = bool | float | str | list[float | str]
"""As a file has it."""


@dataclass(frozen=True)
class Parameter:
    value: bool | tuple[float, ...]
    source: str
    checked: bool = True


@dataclass(frozen=True)
class CapitalRules:
    """A rule set, which remembers what it was asked for, so that a warning names only what a figure rests on."""

    title: str
    parameters: Mapping[str, Parameter]
    _used: set[str] = field(default_factory=set)

    def numbers(self, name: str) -> tuple[float, ...]:
        self._used.add(name)
        value = self.parameters[name].value
        return value if isinstance(value, tuple) else (float(value),)

    def number(self, name: str) -> float:
        return self.numbers(name)[0]

    def holds(self, name: str) -> bool:
        return bool(self.number(name))

    def warnings(self) -> list[str]:
        unchecked = [name for name, entry in self.parameters.items() if name in self._used and not entry.checked]
        text = (
            f"These {self.title} parameters have not been checked against the rules' own text: {listed(unchecked, 40)}."
        )
        return [f"{text} The table parameters has their values and sources."] if unchecked else []

    def table(self) -> pd.DataFrame:
        rows = [
            (name, _shown(entry.value), entry.source, entry.checked, name in self._used)
            for name, entry in self.parameters.items()
        ]
        return pd.DataFrame(rows, columns=["name", "value", "source", "checked", "used"])


def capital_rules(name: str, overrides: Mapping[str, Value] | None = None) -> CapitalRules:
    """A rule set, with the run file's values in place of its own."""
    sections = tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))
    title = sections.pop("title")
    parameters = {
        key: Parameter(**entry | {"value": _parsed(entry["value"])})
        for entries in sections.values()
        for key, entry in entries.items()
    }
    overrides = dict(overrides or {})
    if "alpha" in overrides and parameters["alpha"].value == parameters["end_user_alpha"].value:
        # These rules have one α for all counterparties.
        overrides.setdefault("end_user_alpha", overrides["alpha"])
    for key, given in overrides.items():
        if key not in parameters:
            raise SettingError(f"parameters.{key}", f"the rules have no such parameter. {suggestion(key, parameters)}")
        try:
            parameters[key] = Parameter(_in_place_of(parameters[key].value, key, given), "The run file")
        except ValueError as error:
            raise SettingError(f"parameters.{key}", f"{error}.") from None
    return CapitalRules(title, parameters)


def _parsed(value: Value) -> bool | tuple[float, ...]:
    if isinstance(value, bool):
        return value
    items = value if isinstance(value, list) else [value]
    return tuple(parse_rate(item) if isinstance(item, str) else float(item) for item in items)


def _in_place_of(own: bool | tuple[float, ...], key: str, given: Value) -> bool | tuple[float, ...]:
    value = _parsed(given)
    if isinstance(own, bool) != isinstance(value, bool):
        raise ValueError("is true or false" if isinstance(own, bool) else "is a number")
    if isinstance(own, tuple) and isinstance(value, tuple):
        if len(value) != len(own):
            raise ValueError(f"needs {len(own)} values, as in {_shown(own)}")
        is_divisor = key.endswith(("alpha", "_volatility", "_rate"))
        if min(value) < 0 or (is_divisor and min(value) == 0):
            raise ValueError("must be above zero")
        if not key.endswith(("alpha", "_days")) and not key.startswith("most_"):
            most = 12.5 if key.endswith("_weights") else 0.99 if key == "multiplier_floor" else 1.0
            if max(value) > most:
                raise ValueError(f'would be {max(value):.0%}. Give the unit, as in "{max(value):g}%"')
    return value


def _shown(value: bool | tuple[float, ...]) -> str:
    return ", ".join(f"{item:g}" for item in value) if isinstance(value, tuple) else str(value).lower()
