"""A copy of a run's inputs, with a run file that reads them."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import takewhile
from numbers import Integral, Real
from pathlib import PurePosixPath
from typing import Any

import tomli_w

from tenorcube.readers.sources import Files, Source
from tenorcube.schemas.credentials import redacted_settings
from tenorcube.schemas.loading import LoadedRun

FOLDER, RUN_FILE, _COPIES = "inputs", "run.toml", "files"
_HEADER = "# The settings of this run, with every file that it read. To repeat it: tenorcube run run.toml --out NEW\n"


def kept_inputs(run: LoadedRun, files: Files) -> dict[str, bytes]:
    """By path in the result folder. The copies are of the bytes that were read, not of the files as they are now."""
    contents, moved = {}, dict[str, str]()
    for pattern, sources in files.fetched.items():
        # A bare name stays as it is, since the same word may be a history's or a study's name too.
        if re.fullmatch(r"[\w. -]+", pattern) and pattern.casefold() not in (RUN_FILE, _COPIES):
            contents[pattern] = sources[0].content
            continue
        folder, names = f"{_COPIES}/{len(moved) + 1}", _names(sources)
        contents |= {f"{folder}/{name}": source.content for name, source in zip(names, sources, strict=True)}
        moved[pattern] = f"{folder}/{names[0] if len(names) == 1 else '**/*'}"
    document = dict(run.document)
    for table in {"scenarios", "studies"} & set(document):
        given: Any = document[table]
        document[table] = {name: given[name] for name in getattr(run.settings, table)}
    if "limits" in document:
        document["limits"] = {key: limit.model_dump() for key, limit in run.settings.limits.items()}
    contents[RUN_FILE] = (_HEADER + tomli_w.dumps(redacted_settings(_rewritten(document, moved)))).encode()
    return {f"{FOLDER}/{name}": content for name, content in contents.items()}


def _names(sources: Sequence[Source]) -> list[str]:
    """Files keep their names, which may name their series, and their order."""
    paths = [
        PurePosixPath(s.name.partition("://")[2].partition("?")[0] if "://" in s.name else s.name) for s in sources
    ]
    folders = zip(*(path.parts[:-1] for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    return ["/".join("up" if part == ".." else part for part in path.parts[shared:]) for path in paths]


def _rewritten(value: object, moved: Mapping[str, str]) -> Any:
    """As TOML values: settings that were given in Python may hold None, and NumPy's numbers."""
    if isinstance(value, Mapping):
        return {str(key): _rewritten(item, moved) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_rewritten(item, moved) for item in value]
    if isinstance(value, bool | date):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return moved.get(str(value), str(value))
