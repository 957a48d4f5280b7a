"""What every table of the run file has in common."""

import pkgutil
import re
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from functools import cache, reduce
from importlib import import_module
from operator import or_
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    WrapValidator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from tenorcube.schemas.errors import suggestion


class Table(BaseModel):
    """A table of settings: immutable, finite, and without unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                context = {"key": key, "hint": suggestion(str(key), known)}
                raise PydanticCustomError("unknown_key", "{key} is not a setting. {hint}", context)
        return given


def _name(name: str) -> str:
    # Names become folders and sheets, so they may hold nothing that a file system reads as a path.
    if not re.fullmatch(r"\w([\w -]{0,62}\w)?", name):
        raise ValueError(f"the name {name!r} may hold only letters, digits, _, - and spaces, 64 at most")
    return name


def _day(value: object) -> date:
    if isinstance(value, datetime):
        if value.time() != time():
            raise ValueError(f"{value} has a time of day. Write the date alone")
        value = value.date()
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value.strip()):
        value = date.fromisoformat(value.strip())
    if not isinstance(value, date):
        raise ValueError(f"{value!r} is not a date. Write it as 2014-10-24")
    if not 1902 <= value.year <= 2150:
        raise ValueError(f"{value} is outside the years 1902 to 2150")
    return value


def one_or_many(value: object) -> object:
    """Let a single item stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables as one, by dotted key."""
    found: dict[str, Any] = {}
    for key, value in table.items():
        found |= {f"{key}.{k}": v for k, v in dotted(value).items()} if isinstance(value, Mapping) else {key: value}
    return found


def distinct(items: list[Any]) -> list[Any]:
    for index, item in enumerate(items):
        if item in items[:index]:
            raise ValueError(f"{item} is given twice")
    return items


def is_text(value: object) -> bool:
    return isinstance(value, str)


def is_word(value: object) -> bool:
    """As against a number, which may be written as text too."""
    return isinstance(value, str) and value.strip()[:1].isalpha()


def is_table(value: object) -> bool:
    return isinstance(value, dict | Table)


def either(is_first: Callable[[object], bool], first: Any, second: Any) -> Any:
    """Annotation for a union whose errors come from the one member that the user meant."""

    @cache
    def adapter(of_first: bool) -> TypeAdapter[object]:
        return TypeAdapter(first if of_first else second)

    def validate(value: object, _: object) -> object:
        return adapter(is_first(value)).validate_python(value)

    return WrapValidator(validate)


def kinds(package: str, tag: str) -> Any:
    """The union of the `Settings` classes of a package's modules, told apart by the key `tag`."""
    modules = pkgutil.iter_modules(import_module(package).__path__)
    found = [getattr(import_module(f"{package}.{module.name}"), "Settings", None) for module in modules]
    return Annotated[reduce(or_, filter(None, found)), Field(discriminator=tag)]


Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[list[str], BeforeValidator(one_or_many), AfterValidator(distinct)]
Day = Annotated[date, BeforeValidator(_day)]
