"""The bundled example: a run file, a made-up book, and a synthetic history that is generated on demand."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from tenorcube.schemas.errors import InputError

RUN_FILE = "run.toml"


def write_example(folder: Path) -> Path:
    """Put the example in a folder, without overwriting anything, and give the path of its run file."""
    from tenorcube.example.synthetic import synthetic_history

    bundled = [file for file in files(__name__).iterdir() if file.name.endswith((".toml", ".csv"))]
    contents = {file.name: file.read_bytes() for file in bundled}
    contents["synthetic-usd-history.csv"] = synthetic_history().encode()
    if taken := sorted(name for name in contents if (folder / name).exists()):
        raise InputError(f"{folder}: already holds {', '.join(taken)}. Nothing was written; choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
    return folder / RUN_FILE


@contextmanager
def example_run_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="tenorcube-") as folder:
        run_file = write_example(Path(folder))
        yield run_file.rename(run_file.with_name("Example on a synthetic history.toml"))
