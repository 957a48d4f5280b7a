"""From a run file's text, and the changes given with `--set`, to its settings."""

import codecs
import copy
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from tenorcube.schemas.errors import InputError
from tenorcube.schemas.faults import describe
from tenorcube.schemas.limits import too_long
from tenorcube.schemas.run_file import RunFile

Loaded = TypeVar("Loaded")

_USUAL_FAULTS = {
    "[\u00a0\u200b\u202f\u3000]": "The line has a no-break or invisible space. Type it again.",
    "[“”‘’„]": 'The line has curly quotation marks. Use straight ones: ".',
    r'"[^"]*\\': "Write a path with / in place of \\, or between single quotation marks.",
    r"=\s*\d\d?[./]\d\d?[./]\d": "Write a date as 2014-10-24.",
    r"=\s*-?\d+,\d": "Write a number with a decimal point, and with _ between thousands.",
    r"=\s*\[?\s*(-?[\d.]+ ?)?[A-Za-z%]": 'Text, rates and periods need quotation marks, as in "2.5%" and "3M".',
}


@dataclass(frozen=True)
class LoadedRun:
    """A run's settings, and where they came from."""

    name: str
    """What messages call the run file."""
    folder: Path
    """What its paths are relative to."""
    document: Mapping[str, object]
    """As written, with the changes applied. Unlike `settings`, it can be loaded again."""
    settings: RunFile


def load_run(
    source: str | os.PathLike[str] | Mapping[str, object],
    changes: Mapping[str, object] | None = None,
    only: Sequence[str] = (),
) -> LoadedRun:
    """Read and check a run file, or a mapping with the same keys. `changes` has dotted keys."""
    run = load_settings(source, changes)
    if not run.settings.scenarios and not run.settings.studies:
        raise InputError(f"{run.name}: there is nothing to run. Add a [scenarios.NAME] or [studies.NAME] table.")
    return replace(run, settings=run.settings.only(only)) if only else run


def load_settings(
    source: str | os.PathLike[str] | Mapping[str, object], changes: Mapping[str, object] | None = None
) -> LoadedRun:
    """The same for a file that need not ask for any work."""
    if isinstance(source, Mapping):
        name, folder, document = "run settings", Path.cwd(), _plain(source)
    else:
        path = Path(source)
        name, folder, document = str(path), path.absolute().parent, _read(path)
    for key, value in (changes or {}).items():
        _assign(document, key, _plain(value))
    if faults := list(too_long(document)):
        raise InputError("\n".join(f"{name}: {line}" for line in faults))
    try:
        settings = RunFile.model_validate(document)
    except ValidationError as error:
        raise InputError("\n".join(f"{name}: {line}" for line in describe(error, document))) from None
    return LoadedRun(name, folder, document, settings)


def load_file(path: Path, kind: TypeAdapter[Loaded]) -> Loaded:
    """Another TOML file of settings. Its validators get its folder as their context."""
    document = _read(path)
    try:
        return kind.validate_python(document, context=path.absolute().parent)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in describe(error, document))) from None


def parse_change(text: str) -> tuple[str, object]:
    """KEY=VALUE, where the value is TOML, or plain text whose quotes the shell has taken."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text}: write KEY=VALUE, as in scenarios.lmm.paths=500.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError as error:
        if value[0] in "[{\"'":
            raise InputError(f"--set {key}: {value} is not a TOML value: {error}.") from None
        return key, value


def _plain(value: object) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else copy.copy(value)


def _read(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
        return tomllib.loads(text)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}.{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    """The usual cause of a fault in the line that TOML's error names. The line may hold a password, so is not shown."""
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    return next((f" {hint}" for pattern, hint in _USUAL_FAULTS.items() if re.search(pattern, line)), "")


def _assign(document: dict[str, Any], key: str, value: object) -> None:
    *tables, last = (part.strip("\"' ") for part in key.split("."))
    for name in tables:
        document = document.setdefault(name, {})
        if not isinstance(document, dict):
            raise InputError(f"--set {key}: {name} is not a table.")
    document[last] = value
