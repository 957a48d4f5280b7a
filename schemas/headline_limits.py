"""Limits on headline figures, each under the key STUDY.HEADLINE."""

import math
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Annotated, Self

from pydantic import BeforeValidator, ValidationError, model_validator

from tenorcube.schemas.faults import describe
from tenorcube.schemas.settings import Table

_SIZES = {"%": "0.01", "bp": "0.0001", "k": "1e3", "m": "1e6", "bn": "1e9", "": "1"}
_FIGURE = re.compile(r"([+-]?\d+(?:\.\d+)?)\s*(%|bp|k|m|bn|)")


def parse_bound(given: object) -> tuple[float, str]:
    """The number, and the unit that it was written with."""
    if isinstance(given, int | float) and not isinstance(given, bool) and math.isfinite(given):
        return float(given), ""
    if isinstance(given, str) and (match := _FIGURE.fullmatch(given.strip().replace("−", "-"))):
        return float(Decimal(match[1]) * Decimal(_SIZES[match[2]])), match[2]
    raise ValueError(f'{given!r} is not a figure. Write it as 50_000_000, "50m", "1.2bn", "105%" or "40bp"')


def _as_written(given: object) -> object:
    parse_bound(given)
    return given


Bound = Annotated[float | str, BeforeValidator(_as_written)]


class Limit(Table):
    """A figure that equals its limit is within it."""

    max: Bound | None = None
    min: Bound | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.max is None and self.min is None:
            raise ValueError("give max, min or both")
        if self.max is not None and self.min is not None and parse_bound(self.min)[0] > parse_bound(self.max)[0]:
            raise ValueError(f"min {self.min} is above max {self.max}")
        return self


def _flat(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """By dotted key. An empty table is kept, as it would be a limit that limits nothing."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _by_headline(given: object) -> object:
    """TOML reads an unquoted STUDY.HEADLINE as nested tables, and `--set` makes them too."""
    if not isinstance(given, Mapping):
        return given
    found: dict[str, dict[str, object]] = {}
    for key, value in _flat(given):
        headline, _, side = key.rpartition(".")
        if "." not in headline or side not in Limit.model_fields:
            raise ValueError(f'{key} is not a limit. Write one as STUDY.HEADLINE = {{ max = "50m" }}, or with min')
        found.setdefault(headline, {})[side] = value
    limits = {}
    for headline, sides in found.items():
        try:  # Here, since the place of a fault is looked up in the document, where the key may be nested.
            limits[headline] = Limit.model_validate(sides)
        except ValidationError as error:
            raise ValueError(f"{headline}: {describe(error, sides)[0]}") from None
    return limits


Limits = Annotated[
    dict[str, Limit], BeforeValidator(_by_headline, json_schema_input_type=dict[str, Limit | dict[str, Limit]])
]
