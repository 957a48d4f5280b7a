"""Whole objects in a folder or a bucket. A reader sees all of an object or none of it."""

import io
import os
import shutil
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tenorcube.schemas.errors import InputError

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Objects:
    url: str
    """An absolute path, or a URL that fsspec knows."""

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> Self:
        text = os.fspath(location).removeprefix("file://")
        if "://" not in text:
            return cls(str(Path(text).expanduser().resolve()))
        objects = cls(text.rstrip("/"))
        try:
            objects._remote()
        except (ValueError, ImportError) as error:
            raise InputError(f"The store {text} cannot be used: {error}.") from None
        return objects

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    def __truediv__(self, name: str) -> Self:
        return type(self)(f"{self.url}/{name}")

    def _remote(self) -> tuple[Any, str]:
        from fsspec.core import url_to_fs

        filesystem, path = url_to_fs(self.url, use_listings_cache=False)
        return filesystem, path

    def put(self, pieces: Iterable[bytes | Bytes]) -> None:
        if not self.is_local:
            filesystem, path = self._remote()
            filesystem.pipe_file(path, b"".join(piece if isinstance(piece, bytes) else piece.data for piece in pieces))
            return
        target = Path(self.url)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.partial")
        try:
            with draft.open("wb") as file:
                for piece in pieces:
                    file.write(piece if isinstance(piece, bytes) else piece.data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    def get(self, start: int = 0, size: int | None = None) -> bytes:
        """Raises `FileNotFoundError` if there is no such object."""
        if not self.is_local:
            filesystem, path = self._remote()
            return bytes(filesystem.cat_file(path, start or None, None if size is None else start + size))
        with Path(self.url).open("rb") as file:
            file.seek(start)
            return file.read(size)

    def fill(self, buffers: Iterable[Bytes]) -> bool:
        """Read the object into consecutive buffers. False unless it fills them exactly."""
        with Path(self.url).open("rb") if self.is_local else io.BytesIO(self.get()) as file:
            return all(file.readinto(buffer.data) == len(buffer) for buffer in buffers) and not file.read(1)

    def names(self) -> list[str]:
        """Of the objects and folders directly inside this one."""
        try:
            if self.is_local:
                return sorted(path.name for path in Path(self.url).iterdir())
            filesystem, path = self._remote()
            return sorted(name.rstrip("/").rpartition("/")[2] for name in filesystem.ls(path, detail=False))
        except FileNotFoundError:
            return []

    def remove(self) -> None:
        """This folder and all that it holds."""
        try:
            if self.is_local:
                shutil.rmtree(self.url)
            else:
                filesystem, path = self._remote()
                filesystem.rm(path, recursive=True)
        except FileNotFoundError:
            pass
