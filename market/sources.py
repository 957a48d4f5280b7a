"""Fetching the files that a run names, with a record of exactly what was read."""

import glob
import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import InputFile


@dataclass(frozen=True)
class Source:
    """The bytes of one file, and what messages call it."""

    name: str
    content: bytes = field(repr=False)


class Files:
    """Reads paths, globs and URLs relative to a folder. Each is read once, so a run sees one version."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.fetched: dict[str, list[Source]] = {}
        """By the pattern as the run file has it."""

    def matching(self, pattern: str) -> list[Source]:
        """Every file that a pattern names, in order of name; one at least."""
        if pattern not in self.fetched:
            self.fetched[pattern] = self._download(pattern) if "://" in pattern else self._open(pattern)
        return self.fetched[pattern]

    def one(self, pattern: str) -> Source:
        first, *others = self.matching(pattern)
        if others:
            raise InputError(f"{pattern}: names {len(others) + 1} files, where one is needed.")
        return first

    def record(self) -> list[InputFile]:
        sources = {source.name: source.content for found in self.fetched.values() for source in found}
        return [InputFile(name, hashlib.sha256(data).hexdigest(), len(data)) for name, data in sorted(sources.items())]

    def _open(self, pattern: str) -> list[Source]:
        expanded = str(Path(pattern).expanduser())
        # A name that exists is taken as it is, even if it holds [ or *.
        is_literal = (self._folder / expanded).exists()
        names = [expanded] if is_literal else sorted(glob.glob(expanded, root_dir=self._folder, recursive=True))
        if not names:
            raise InputError(f"{pattern}: there is no such file (looked in {self._folder}).")
        try:
            return [Source(name, (self._folder / name).read_bytes()) for name in names]
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None

    def _download(self, url: str) -> list[Source]:
        import fsspec

        try:
            with fsspec.open(url, expand=False) as file:
                return [Source(url, file.read())]
        except (OSError, ValueError, ImportError) as error:
            raise InputError(f"{url}: cannot be read: {type(error).__name__}: {error}.") from None
