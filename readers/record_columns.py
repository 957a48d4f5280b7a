"""Which column of a table fills which field of a model, and what kind of value each field takes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AliasChoices, BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from tenorcube.readers.tables import TextTable
from tenorcube.readers.titles import Renaming, key, title
from tenorcube.schemas.errors import InputError, suggestion
from tenorcube.schemas.file_format import IGNORE
from tenorcube.schemas.units import Period, parse_rate
from tenorcube.schemas.wording import listed

Kind = Literal["rate", "number", "date", "period", "word", "text"]

_KINDS: dict[object, Kind] = {float: "number", int: "number", date: "date", Period: "period", str: "text", bool: "word"}
_MISTYPED = 0.82


@dataclass(frozen=True)
class Vocabulary:
    """The titles that a model's fields go by, beside their own names and aliases."""

    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fallbacks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Titles that fill a field only where nothing else does, best first."""

    def names(self, model: type[BaseModel]) -> dict[str, list[str]]:
        return {
            name: [key(word) for word in (name, *_aliases(info), *self.synonyms.get(name, ()))]
            for name, info in model.model_fields.items()
        }

    def expected(self, model: type[BaseModel]) -> set[str]:
        return {key(word) for words in (*self.names(model).values(), *self.fallbacks.values()) for word in words}


def _aliases(info: FieldInfo) -> list[str]:
    choices = info.validation_alias.choices if isinstance(info.validation_alias, AliasChoices) else []
    return [alias for alias in (*choices, info.validation_alias, info.alias) if isinstance(alias, str)]


def kinds_of(info: FieldInfo) -> set[Kind]:
    return set(_kinds(info.annotation, info.metadata))


def _kinds(annotation: Any, metadata: Sequence[object] = ()) -> Iterator[Kind]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if any(isinstance(item, BeforeValidator) and item.func is parse_rate for item in metadata):
        yield "rate"
    elif origin is Annotated:
        yield from _kinds(parts[0], parts[1:])
    elif origin in (Union, UnionType):
        for part in parts:
            yield from _kinds(part)
    elif origin is Literal:
        yield "word"
    elif origin is None and annotation in _KINDS:
        yield _KINDS[annotation]


def match_columns(
    table: TextTable, model: type[BaseModel], vocabulary: Vocabulary, columns: Mapping[str, str] | None
) -> dict[str, int]:
    """The index of each field's column. `columns` is the user's mapping, or None where there is no such setting."""
    names = vocabulary.names(model)
    matched, free = _mapped(table, list(names), columns or {})
    titles = {index: (key(table.header[index]), title(table.header[index]).name) for index in free}
    owners = {word: name for name, words in reversed(names.items()) for word in words} | {key(n): n for n in names}
    claims: dict[str, list[int]] = {}
    for index, (whole, short) in titles.items():
        if (name := owners.get(whole) or owners.get(short)) and name not in matched:
            claims.setdefault(name, []).append(index)
    for name, indexes in claims.items():
        matched[name] = _one_of(table, model, name, indexes, columns is not None)
    spare = {i: spellings for i, spellings in titles.items() if not any(word in owners for word in spellings)}
    for name, words in vocabulary.fallbacks.items():
        indexes = [index for word in words for index, spellings in spare.items() if key(word) in spellings]
        if indexes and name not in matched:
            matched[name] = indexes[0]
            del spare[indexes[0]]
    _refuse_near_misses(table, {word: name for word, name in owners.items() if name not in matched}, spare, columns)
    return matched


def _mapped(table: TextTable, names: list[str], columns: Mapping[str, str]) -> tuple[dict[str, int], list[int]]:
    """The columns that the user has named, and those that are left."""
    for text, meaning in columns.items():
        if meaning not in (*names, IGNORE):
            hint = suggestion(meaning, [*names, IGNORE])
            raise InputError(f'{table.name}: columns maps the title "{text}" to "{meaning}", which is unknown. {hint}')
    renaming, matched, free = Renaming(columns), dict[str, int](), []
    for index, text in enumerate(table.header):
        if (name := renaming.of(text)) is None:
            free += [index] if text else []
        elif name != IGNORE and (first := matched.setdefault(name, index)) != index:
            raise InputError(f'{table.name}: columns maps both "{table.header[first]}" and "{text}" to {name}.')
    for text in renaming.unused():
        raise InputError(f'{table.name}: columns names "{text}", but the titles are {listed(table.header, 40)}.')
    return matched, free


def _one_of(table: TextTable, model: type[BaseModel], name: str, indexes: list[int], can_map: bool) -> int:
    """Two columns for one figure must agree. Of two that label a row, the one with the field's own name is taken."""
    first, *others = sorted(indexes, key=lambda i: (not any(table.column(i)), key(table.header[i]) != key(name)))
    is_label = kinds_of(model.model_fields[name]) == {"text"} and key(table.header[first]) == key(name)
    for other in others:
        is_same_title = key(table.header[other]) == key(table.header[first])
        if (is_same_title or not is_label) and any(cells := table.column(other)) and cells != table.column(first):
            mend = f'Choose, as in columns = {{ "{table.header[first]}" = "{name}" }}.'
            raise InputError(
                f'{table.name}: the columns "{table.header[first]}" and "{table.header[other]}" both mean {name}, '
                f"and differ. {mend if can_map and not is_same_title else 'Rename or remove one.'}"
            )
    return first


def _refuse_near_misses(
    table: TextTable, absent: dict[str, str], spare: dict[int, tuple[str, str]], columns: Mapping[str, str] | None
) -> None:
    """A mistyped title would otherwise be ignored, and its field would take the default."""
    for index, (_, short) in spare.items():
        if (near := get_close_matches(short, absent, 1, _MISTYPED)) and any(table.column(index)):
            text, name = table.header[index], absent[near[0]]
            mend = "Rename it." if columns is None else f'Set columns = {{ "{text}" = "{name}" }}, or "{IGNORE}".'
            raise InputError(f'{table.name}: the column "{text}" is not known. Did you mean "{name}"? {mend}')
