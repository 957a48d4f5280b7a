"""Fetching the files that a run names, with a record of exactly what was read."""

import glob
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from tenorcube.readers.retries import with_retries
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import without_credentials
from tenorcube.schemas.results import InputFile

MOST_BYTES = 250_000_000
_PATIENCE_SECONDS = 60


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
            self.fetched[pattern] = _download(pattern) if "://" in pattern else self._open(pattern)
        return self.fetched[pattern]

    def one(self, pattern: str) -> Source:
        first, *others = self.matching(pattern)
        if others:
            raise InputError(f"{without_credentials(pattern)}: names {len(others) + 1} files, where one is needed.")
        return first

    def record(self) -> list[InputFile]:
        sources = {source for found in self.fetched.values() for source in found}
        files = [InputFile(s.name, hashlib.sha256(s.content).hexdigest(), len(s.content)) for s in sources]
        return sorted(files, key=lambda file: (file.location, file.sha256))

    def _open(self, pattern: str) -> list[Source]:
        try:
            expanded = Path(pattern).expanduser().as_posix()
            # A name that exists is taken as it is, even if it holds [ or *.
            names = [expanded] if (self._folder / expanded).exists() else self._matches(expanded)
            if names:
                return [self._read(name) for name in names]
        except OSError as error:
            raise InputError(f"{error.filename or pattern}: cannot be read: {error.strerror}.") from None
        except RuntimeError as error:  # A ~ that is nobody's home.
            raise InputError(f"{pattern}: cannot be read: {error}") from None
        raise InputError(f"{pattern}: there is no such file (looked in {self._folder}).")

    def _matches(self, pattern: str) -> list[str]:
        # With / on Windows too, so that names and their order are the same everywhere.
        names = [Path(name).as_posix() for name in glob.glob(pattern, root_dir=self._folder, recursive=True)]
        # Excel keeps a file ~$NAME beside each workbook that is open.
        return sorted(name for name in names if (self._folder / name).is_file() and Path(name).name[:2] != "~$")

    def _read(self, name: str) -> Source:
        path = self._folder / name
        with path.open("rb") as file:
            return read_limited(name, file.read, path.stat().st_size)


def read_limited(name: str, read: Callable[[int], bytes], size: int | None = None) -> Source:
    """All that `read` gives. A file over the limit is refused by its stated size, or as soon as it passes it."""
    chunks, total = list[bytes](), 0
    while max(total, size or 0) <= MOST_BYTES:
        if not (chunk := read(1 << 20)):
            return Source(name, b"".join(chunks))
        chunks.append(chunk)
        total += len(chunk)
    raise InputError(f"{name}: is larger than the limit of {MOST_BYTES / 1e6:g} MB for one file. Split it.")


def _download(url: str) -> list[Source]:
    is_web = url.lower().startswith(("http://", "https://"))
    return with_retries(url, lambda: [_from_web(url)] if is_web else _from_file_system(url))


def _from_web(url: str) -> Source:
    from base64 import b64encode
    from urllib.error import URLError
    from urllib.parse import quote, unquote_to_bytes, urlsplit
    from urllib.request import Request, urlopen

    parts, name = urlsplit(url), without_credentials(url)
    login, _, host = parts.netloc.rpartition("@")
    address = quote(parts._replace(netloc=host).geturl(), safe="%/:=&?~#+!$,;'@()*[]")
    request = Request(address, headers={"User-Agent": "tenorcube"})
    if login:
        # Unredirected, so that the password never goes to another host.
        request.add_unredirected_header("Authorization", f"Basic {b64encode(unquote_to_bytes(login)).decode()}")
    with urlopen(request, timeout=_PATIENCE_SECONDS) as response:
        size = response.length
        source = read_limited(name, response.read, size)
    if size is not None and len(source.content) < size:
        raise URLError(ConnectionError(f"the download broke off after {len(source.content):,} of {size:,} bytes"))
    return source


def _from_file_system(url: str) -> list[Source]:
    import fsspec

    # A file system lives as long as the process, and would remember each file's size and each folder's files.
    # On S3 the option also gives an instance of our own, whose credentials are not the user's program's.
    options = {"use_listings_cache": False} if url.startswith(("s3://", "s3a://")) else {}
    system, path = fsspec.core.url_to_fs(url, **options)
    system.invalidate_cache()
    name = without_credentials(url)
    if "*" in path:
        paths = {without_credentials(system.unstrip_protocol(match)): match for match in sorted(system.glob(path))}
    else:
        paths = {name: path}
    if not paths:
        raise InputError(f"{name}: there is no such file.")
    sources = []
    for shown, match in paths.items():
        with system.open(match) as file:
            sources.append(read_limited(shown, file.read, system.size(match)))
    return sources
