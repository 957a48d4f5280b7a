"""Which column of a table fills which field of a model, and what kind of value each field takes."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from functools import lru_cache
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AliasChoices, BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from tenorcube.readers.date_spellings import is_date, is_serial
from tenorcube.readers.numerals import is_missing, is_number
from tenorcube.readers.tables import TextTable
from tenorcube.readers.tenor_names import bare_tenor, frequency
from tenorcube.readers.titles import Renaming, Title, key, title
from tenorcube.schemas.errors import suggestion
from tenorcube.schemas.file_format import IGNORE
from tenorcube.schemas.units import Period, parse_rate
from tenorcube.schemas.wording import listed

Kind = Literal["rate", "number", "date", "period", "word", "text"]

_KINDS: dict[object, Kind] = {float: "number", int: "number", date: "date", Period: "period", str: "text", bool: "word"}
_MISTYPED, _SAMPLE = 0.82, 200


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The titles that a model's fields go by, beside their own names and aliases."""

    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fallbacks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Titles that fill a field only where nothing else does, best first."""
    fits: Callable[[str, Title, Sequence[str]], bool] = lambda name, heading, cells: True
    """Whether a column that only may be a field, by a fallback or a near miss, holds what that field holds."""
    single: Collection[str] = ()
    """The fields for which no fallback is better than another, so that two which differ are a question."""

    def names(self, model: type[BaseModel]) -> dict[str, list[str]]:
        return _names(self, model)

    def expected(self, model: type[BaseModel]) -> set[str]:
        return {key(word) for words in self.fallbacks.values() for word in words}.union(*self.names(model).values())


@lru_cache(32)
def _names(vocabulary: Vocabulary, model: type[BaseModel]) -> dict[str, list[str]]:
    return {
        name: [key(word) for word in (name, *_aliases(info), *vocabulary.synonyms.get(name, ()))]
        for name, info in model.model_fields.items()
    }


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


@dataclass
class Matching:
    indexes: dict[str, int] = field(default_factory=dict)
    """Of each field's column."""
    problems: list[str] = field(default_factory=list)
    advice: dict[str, str] = field(default_factory=dict)
    """The entries of `columns` that would settle the problems."""


def sample(cells: Sequence[str]) -> list[str]:
    """Some of a column's different values."""
    return [cell for cell in list(dict.fromkeys(cells))[:_SAMPLE] if cell and not is_missing(cell)]


def mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def _is_of(kinds: set[Kind], cell: str) -> bool:
    if is_date(cell):
        return not kinds.isdisjoint({"date", "text"}) or (is_number(cell) and "number" in kinds)
    if is_number(cell):
        return not kinds.isdisjoint({"rate", "number", "text", "period"}) or ("date" in kinds and is_serial(cell))
    return not kinds.isdisjoint({"word", "text"}) or ("period" in kinds and bool(bare_tenor(cell) or frequency(cell)))


def match_columns(
    table: TextTable, model: type[BaseModel], vocabulary: Vocabulary, columns: Mapping[str, str] | None
) -> Matching:
    """Each field's column. `columns` is the user's mapping, or None where there is no such setting."""
    names, found = vocabulary.names(model), Matching()
    free = _map(found, table, list(names), columns or {})
    titles = {index: (key(table.header[index]), title(table.header[index]).name) for index in free}
    owners = {word: name for name, words in reversed(names.items()) for word in words} | {key(n): n for n in names}
    claims: dict[str, list[int]] = {}
    for index, (whole, short) in titles.items():
        if (name := owners.get(whole) or owners.get(short)) and name not in found.indexes:
            claims.setdefault(name, []).append(index)
    for name, indexes in claims.items():
        _choose(found, table, model, name, indexes, columns is not None)
    spare = {i: spellings for i, spellings in titles.items() if not any(word in owners for word in spellings)}

    def fits(name: str, index: int) -> bool:
        cells, kinds = sample(table.column(index)), kinds_of(model.model_fields[name])
        is_of_kind = not kinds or mostly(lambda cell: _is_of(kinds, cell), cells)
        return is_of_kind and vocabulary.fits(name, title(table.header[index]), cells)

    for name, words in vocabulary.fallbacks.items():
        named = dict.fromkeys(index for word in map(key, words) for index in spare if word in spare[index])
        if name not in found.indexes and (indexes := [index for index in named if fits(name, index)]):
            _choose(found, table, model, name, indexes[: None if name in vocabulary.single else 1], columns is not None)
            del spare[found.indexes[name]]
    # A mistyped title would otherwise be ignored, and its field would take the default.
    absent = {word: name for word, name in owners.items() if name not in found.indexes}
    for index, (_, short) in spare.items():
        # However long a title is, a slip of the hand changes only a letter or two.
        cutoff = max(_MISTYPED, 1 - 2 / max(len(short), 1))
        letters = set(short)
        alike = [
            word for word in absent if abs(len(word) - len(short)) < 3 and len(letters.symmetric_difference(word)) < 5
        ]
        near = get_close_matches(short, alike, 1, cutoff)
        if near and not short[-1].isdigit() and sample(table.column(index)) and fits(absent[near[0]], index):
            text, name = table.header[index], absent[near[0]]
            mend = "Rename it." if columns is None else f'Set columns = {{ "{text}" = "{name}" }}, or "{IGNORE}".'
            found.problems.append(f'{table.name}: the column "{text}" is not known. Did you mean "{name}"? {mend}')
            found.advice[text] = name
    return found


def _map(found: Matching, table: TextTable, names: list[str], columns: Mapping[str, str]) -> list[int]:
    """Take the columns that the user has named, and give those that are left."""
    for text, meaning in columns.items():
        if meaning not in (*names, IGNORE):
            hint = suggestion(meaning, [*names, IGNORE])
            found.problems.append(
                f'{table.name}: columns maps the title "{text}" to "{meaning}", which is unknown. {hint}'
            )
    renaming, free = Renaming(columns), list[int]()
    for index, text in enumerate(table.header):
        if (name := renaming.of(text)) is None:
            free += [index] if text else []
        elif name in names and (first := found.indexes.setdefault(name, index)) != index:
            found.problems.append(f'{table.name}: columns maps both "{table.header[first]}" and "{text}" to {name}.')
    for text in renaming.unused():
        found.problems.append(f'{table.name}: columns names "{text}", but the titles are {listed(table.header, 40)}.')
    return free


def _choose(
    found: Matching, table: TextTable, model: type[BaseModel], name: str, indexes: list[int], can_map: bool
) -> None:
    """Two columns for one figure must agree. Of two that label a row, the one with the field's own name is taken."""
    first, *others = sorted(indexes, key=lambda i: (not any(table.column(i)), key(table.header[i]) != key(name)))
    is_label = kinds_of(model.model_fields[name]) == {"text"} and key(table.header[first]) == key(name)
    found.indexes[name] = first
    for other in others:
        is_same_title = key(table.header[other]) == key(table.header[first])
        if (is_same_title or not is_label) and any(cells := table.column(other)) and cells != table.column(first):
            mend = f'Choose, as in columns = {{ "{table.header[first]}" = "{name}" }}.'
            found.problems.append(
                f'{table.name}: the columns "{table.header[first]}" and "{table.header[other]}" both mean {name}, '
                f"and differ. {mend if can_map and not is_same_title else 'Rename or remove one.'}"
            )
            found.advice |= {} if is_same_title else {table.header[first]: name, table.header[other]: IGNORE}
