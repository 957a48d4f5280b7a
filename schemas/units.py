"""Rates and periods as people write them: "2.5%", "40bp", "3M"."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Literal, Self, cast

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import PydanticSerializationUnexpectedValue, core_schema

RateUnit = Literal["%", "bp", "decimal"]
PER_UNIT: dict[RateUnit, int] = {"%": 100, "bp": 10_000, "decimal": 1}

_DOUBTFUL_RATE = 0.2
_FEWEST_LIKELY_BP = 20
_UNIT_WORDS = {"percent": "%", "pct": "%", "bps": "bp"}
_RATE = re.compile(r"(.+?)\s*(%|bps?)?", re.IGNORECASE)
_PERIOD = re.compile(r"(\d+(?:\.\d+)?)\s*([DWMY])")
_YEARS_AND_MONTHS = re.compile(r"(\d+)Y\s*(\d+)M")


def parse_rate(value: object) -> float:
    """A rate as a decimal. A bare number above one is refused: it is far likelier a percentage."""
    match = None if isinstance(value, bool) else _RATE.fullmatch(str(value).strip().replace("−", "-"))
    try:
        number = Decimal(match[1] if match else "")
    except InvalidOperation:
        raise ValueError(f'{value!r} is not a rate. Write it as "2.5%", "40bp" or 0.025') from None
    if match is None or not number.is_finite() or not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite rate")
    if match[2]:
        return float(number / (100 if match[2] == "%" else 10_000))
    if abs(number) > 1:
        examples = f'"{value}%"' + f' or "{value}bp"' * (abs(number) >= _FEWEST_LIKELY_BP)
        raise ValueError(f"{value} would be {number * 100:f}%. Give the unit, as in {examples}")
    return float(number)


def doubtful_rates(rates: Mapping[str, float]) -> list[str]:
    """Warnings for interest rates, by their keys, that look like percentages written without the sign."""
    return [
        f'{key} is {rate * 100:g}%. If you meant {rate:g}%, write "{rate:g}%".'
        for key, rate in rates.items()
        if abs(rate) >= _DOUBTFUL_RATE
    ]


def _unit(value: object) -> object:
    return _UNIT_WORDS.get(value.lower(), value.lower()) if isinstance(value, str) else value


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number")
    return value


Rate = Annotated[float, BeforeValidator(parse_rate, json_schema_input_type=float | str)]
Confidence = Annotated[Rate, Field(gt=0, lt=1)]
Share = Annotated[Rate, Field(ge=0, le=1)]
Number = Annotated[float, BeforeValidator(_number)]
Count = Annotated[int, BeforeValidator(_number)]
Unit = Annotated[RateUnit, BeforeValidator(_unit)]


@dataclass(frozen=True, eq=False)
class Period:
    """A length of time. It prints as it was written, and 12M equals 1Y."""

    count: int
    unit: str

    @classmethod
    def parse(cls, value: object) -> Self:
        if isinstance(value, cls):
            return value
        text = value.strip().upper() if isinstance(value, str) else ""
        if text in ("ON", "O/N"):
            return cls(1, "D")
        if match := _YEARS_AND_MONTHS.fullmatch(text):
            return cls(12 * int(match[1]) + int(match[2]), "M")
        if match := _PERIOD.fullmatch(text):
            count, unit = Decimal(match[1]), match[2]
            if count % 1 and unit == "Y":
                count, unit = 12 * count, "M"
            if count % 1 == 0:
                period = cls(int(count), unit)
                if period.count > 100_000 or period.years > 150:
                    raise ValueError(f"{value!r} is longer than the limit of 150 years")
                return period
        raise ValueError(f'{value!r} is not a period. Write it as "90D", "2W", "3M" or "10Y"')

    @property
    def years(self) -> float:
        """The nominal length: a month is a twelfth of a year, and a day a 365th."""
        days_or_months = self.count * {"D": 1, "W": 7, "M": 1, "Y": 12}[self.unit]
        return days_or_months / (365 if self.unit in "DW" else 12)

    @property
    def label(self) -> str:
        """The one spelling that names a series of this tenor."""
        if self.unit == "M" and self.count and self.count % 12 == 0:
            return f"{self.count // 12}Y"
        if self.unit == "D" and self.count and self.count % 7 == 0:
            return f"{self.count // 7}W"
        return "ON" if (self.count, self.unit) == (1, "D") else str(self)

    def halved(self) -> "Period":
        """For a grid's step. Half of an odd number of months or days, such as 1.5M, has a count that is not whole."""
        count, unit = {"Y": (12 * self.count, "M"), "W": (7 * self.count, "D")}.get(self.unit, (self.count, self.unit))
        return Period(cast(int, count / 2) if count % 2 else count // 2, unit)

    def times(self, factor: int) -> "Period":
        """A period that a calendar can add: in the nearest whole days, if it is not whole in its own unit."""
        count = self.count * factor
        return Period(round(365 * self.years * factor), "D") if count % 1 else Period(int(count), self.unit)

    def __str__(self) -> str:
        return f"{self.count}{self.unit}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Period) and self.years == other.years

    def __lt__(self, other: "Period") -> bool:
        return self.years < other.years

    def __hash__(self) -> int:
        return hash(self.years)

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, __: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        def as_text(value: object) -> str:
            # In a union, pydantic offers every value to each member in turn.
            if not isinstance(value, cls):
                raise PydanticSerializationUnexpectedValue("not a period")
            return str(value)

        serialization = core_schema.plain_serializer_function_ser_schema(as_text)
        return core_schema.no_info_plain_validator_function(cls.parse, serialization=serialization)

    @classmethod
    def __get_pydantic_json_schema__(cls, _: Any, __: GetJsonSchemaHandler) -> dict[str, str]:
        return {"type": "string", "description": 'A period, such as "3M" or "10Y"'}


def _positive(value: object) -> Period:
    period = Period.parse(value)
    if period.count == 0:
        raise ValueError(f"{value!r} must be longer than zero")
    return period


Tenor = Annotated[Period, BeforeValidator(_positive)]


def distinct_tenors(table: object) -> object:
    """Refuse a table keyed by tenor that gives one tenor twice, as 12M and 1Y: one would be lost."""
    if isinstance(table, dict):
        seen: dict[Period, object] = {}
        for key in table:
            if (first := seen.setdefault(Period.parse(key), key)) != key:
                raise ValueError(f"{first} and {key} are the same tenor")
    return table


RatesByTenor = Annotated[dict[Tenor, Rate], BeforeValidator(distinct_tenors), Field(min_length=1)]
