"""Whole objects in a folder or a bucket. A reader sees all of an object or none of it."""

import io
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tenorcube.schemas.credentials import redacted
from tenorcube.schemas.errors import InputError
from tenorcube.schemas.file_format import without_credentials
from tenorcube.store.errors import explained

Bytes = NDArray[np.uint8]
_KEYS_A_REQUEST = 1000


@dataclass(frozen=True)
class Objects:
    """A missing object raises `FileNotFoundError`, and any other fault of the store a `RunError`."""

    url: str
    """An absolute path, or a URL that fsspec knows."""
    drafts: str | None = None
    """The local folder in which files are written before they take their place; by default their own."""

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> Self:
        text = os.fspath(location).removeprefix("file://")
        if sys.platform == "win32":
            text = re.sub(r"^/(?=[A-Za-z]:)", "", text)  # file:///C:/store
        if "://" not in text:
            return cls(str(Path(text).expanduser().resolve()))
        # The store's URL is written into the results, and sent to every worker.
        if "@" in text or "?" in text:
            address = f"{text.partition('://')[0]}://{without_credentials('://' + text.rpartition('@')[2])[3:]}"
            raise InputError(
                f"The store {address} has credentials or options in its URL. Give them in the environment of the "
                "driver and the workers: AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_ENDPOINT_URL."
            )
        if text.startswith("memory://"):
            raise InputError(f"The store {text} cannot be used: workers do not share the driver's memory.")
        objects = cls(text.rstrip("/"))
        try:
            objects._remote()
        except (ValueError, ImportError) as error:
            raise InputError(f"The store {text} cannot be used: {redacted(str(error))}.") from None
        return objects

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    def __truediv__(self, name: str) -> Self:
        return replace(self, url=f"{self.url}/{name}")

    def drafting_in(self, folder: "Objects") -> Self:
        """The same place, with whatever a killed writer leaves half written gathered in one folder."""
        if not self.is_local:
            return self
        # A rename cannot cross file systems, and a folder of the store may be a link to another.
        devices = {path.stat().st_dev for path in (Path(folder.url), *Path(self.url).iterdir()) if path.exists()}
        return replace(self, drafts=folder.url) if len(devices) == 1 else self

    def _remote(self) -> tuple[Any, str]:
        from fsspec.core import url_to_fs

        filesystem, path = url_to_fs(self.url, use_listings_cache=False)
        return filesystem, path

    def put(self, pieces: Iterable[bytes | Bytes]) -> None:
        contents = (piece if isinstance(piece, bytes) else piece.data for piece in pieces)
        with explained(self.url, "written"):
            if not self.is_local:
                filesystem, path = self._remote()
                filesystem.pipe_file(path, b"".join(contents))
                return
            target = Path(self.url)
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(self.drafts or target.parent, f".{target.name}.{uuid.uuid4().hex}.partial")
            try:
                with draft.open("wb") as file:
                    file.writelines(contents)
                _replace(draft, target)
            finally:
                draft.unlink(missing_ok=True)

    def get(self, start: int = 0, size: int | None = None) -> bytes:
        with explained(self.url, "read"):
            if not self.is_local:
                filesystem, path = self._remote()
                return bytes(filesystem.cat_file(path, start=start or None, end=None if size is None else start + size))
            with Path(self.url).open("rb") as file:
                file.seek(start)
                return file.read(size)

    def fill(self, buffers: Iterable[Bytes]) -> bool:
        """Read the object into consecutive buffers. False unless it fills them exactly."""
        with (
            explained(self.url, "read"),
            Path(self.url).open("rb") if self.is_local else io.BytesIO(self.get()) as file,
        ):
            return all(file.readinto(buffer.data) == len(buffer) for buffer in buffers) and not file.read(1)

    def exists(self) -> bool:
        """A bucket has no empty folders, so there it is enough that the bucket exists."""
        with explained(self.url, "read"):
            if self.is_local:
                return Path(self.url).is_dir()
            filesystem, path = self._remote()
            return bool(self.names() or filesystem.exists(path.partition("/")[0]))

    def names(self) -> list[str]:
        """Of the objects and folders directly inside this one."""
        with suppress(FileNotFoundError), explained(self.url, "read"):
            if self.is_local:
                return sorted(path.name for path in Path(self.url).iterdir())
            filesystem, path = self._remote()
            return sorted(name.rstrip("/").rpartition("/")[2] for name in filesystem.ls(path, detail=False))
        return []

    def size(self) -> int:
        """The bytes in this folder and below."""
        return sum(size for size, _ in self._files())

    def last_written(self) -> float:
        """When anything in this folder was, in seconds since 1970."""
        return max((written for _, written in self._files()), default=time.time())

    def _files(self) -> list[tuple[int, float]]:
        found = []
        with explained(self.url, "read"):
            if not self.is_local:
                filesystem, path = self._remote()
                for about in filesystem.find(path, detail=True).values():
                    written = about.get("LastModified")
                    found.append((about["size"], written.timestamp() if written else time.time()))
                return found
            for top, _, names in os.walk(self.url):
                with suppress(FileNotFoundError):
                    found.append((0, Path(top).stat().st_mtime))
                    found += [(file.st_size, file.st_mtime) for file in (Path(top, name).stat() for name in names)]
        return found

    def free_bytes(self) -> int | None:
        """None for a bucket, and for a file system that does not say."""
        if not self.is_local:
            return None
        usage = shutil.disk_usage(next(path for path in (Path(self.url), *Path(self.url).parents) if path.exists()))
        return usage.free if usage.total else None

    def remove(self) -> None:
        """This object, or this folder and all that it holds."""
        with suppress(FileNotFoundError), explained(self.url, "removed"):
            if not self.is_local:
                _remove_remote(*self._remote())
            elif Path(self.url).is_dir():
                shutil.rmtree(self.url)
            else:
                Path(self.url).unlink()


def _remove_remote(filesystem: Any, path: str) -> None:
    """Not `rm`, which reads the path as a glob, and on S3 passes over the keys that were refused."""
    names = filesystem.find(path)
    if not hasattr(filesystem, "call_s3"):
        for name in names:
            filesystem.rm_file(name)
        if filesystem.isdir(path):  # A file system with true folders.
            for folder in sorted({path, *filesystem.find(path, withdirs=True)}, reverse=True):
                filesystem.rmdir(folder)
        return
    for first in range(0, len(names), _KEYS_A_REQUEST):
        keys = [{"Key": filesystem.split_path(name)[1]} for name in names[first : first + _KEYS_A_REQUEST]]
        request = {"Bucket": filesystem.split_path(path)[0], "Delete": {"Objects": keys, "Quiet": True}}
        if refused := filesystem.call_s3("delete_objects", **request).get("Errors"):
            key, code, message = (refused[0].get(part, "") for part in ("Key", "Code", "Message"))
            kind = OSError if code in ("InternalError", "ServiceUnavailable", "SlowDown") else PermissionError
            raise kind(f"S3 answered {code} for {key}: {message}")


def _replace(draft: Path, target: Path) -> None:
    """Windows refuses while another run, or a virus scanner, has either file open."""
    for seconds in (0.01, 0.1, 0.5, 2, 5) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(seconds)
    draft.replace(target)
