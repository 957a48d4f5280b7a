"""manifest.json: what a run read, and what it wrote."""

import hashlib
import json
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError

from tenorcube.schemas.errors import InputError
from tenorcube.schemas.results import FORMAT, InputFile

MANIFEST = "manifest.json"


class DamagedManifest(InputError):
    """A folder has results, but not the manifest that was written with them."""


class SetRecord(BaseModel):
    url: str
    folder: str | None
    """Relative to the results, if the set is stored among them. It holds when they are moved."""
    digest: str
    """A hash of the checksums of all its chunks."""
    documents: dict[str, str]
    """The SHA-256 of each of its Zarr documents and coordinates."""


class Manifest(BaseModel):
    format: int = FORMAT
    created: str
    regulatory: bool
    failed: list[str]
    """The steps that did not finish."""
    run_file: dict[str, Any]
    inputs: list[InputFile]
    scenarios: dict[str, SetRecord]
    outputs: dict[str, str]
    """The SHA-256 of each other file, by its path in the folder."""
    columns: dict[str, dict[str, str]]
    versions: dict[str, str]

    @property
    def seal(self) -> str:
        """A hash of all the rest. Filed elsewhere, it vouches for the inputs, the results and the scenarios."""
        return _seal(self.model_dump(mode="json"))

    def text(self) -> str:
        return json.dumps(self.model_dump(mode="json") | {"seal": self.seal}, indent=2, ensure_ascii=False) + "\n"

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / MANIFEST
        try:
            content = json.loads(path.read_bytes())
            is_later = content["format"] > FORMAT
            if not is_later and content.pop("seal") == _seal(content):
                return cls.model_validate(content)
        except (FileNotFoundError, NotADirectoryError):
            if (folder / "summary.json").exists():
                raise DamagedManifest(f"{path} is missing.") from None
            raise InputError(f"{folder}: there are no results here: it has no {MANIFEST}.") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        except (ValidationError, ValueError, KeyError, TypeError):
            is_later = False
        if is_later:
            raise InputError(f"{path}: has format {content['format']}, from a later release of tenorcube.")
        raise DamagedManifest(f"{path} has been changed since it was written.")


def _seal(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
