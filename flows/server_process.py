"""The program that holds an embedded Prefect server: `python -m tenorcube.flows.server_process FOLDER`.

It serves on a free port of loopback, which it writes to a file in FOLDER, and ends when its standard
input closes. Replaying Prefect's migrations takes longer than all the rest of its start, so the
empty database that they make is kept in the user's cache, and later servers begin from a copy.
"""

import asyncio
import gc
import os
import shutil
import socket
import sqlite3
import sys
import threading
import traceback
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

from tenorcube.cluster.subprocesses import input_from_driver
from tenorcube.flows.embedded_server import PORT_FILE


def _end_with_input(driver: BinaryIO, folder: str) -> None:
    driver.read(1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _copied(source: Path, target: Path) -> bool:
    """Whole and sound, or not at all: a cache that is missing, damaged or read-only only costs time."""
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.execute("SELECT version_num FROM alembic_version").fetchall()
            database.execute("VACUUM INTO ?", [str(draft)])
        draft.replace(target)
    except (OSError, sqlite3.Error):
        with suppress(OSError):
            draft.unlink()
        return False
    return True


async def _serve(listener: socket.socket, database: Path) -> None:
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    empty = cache / "tenorcube" / f"prefect-{version('prefect')}.db"
    if not _copied(empty, database):
        await provide_database_interface().create_db()
        _copied(database, empty)
    config = uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on")
    await uvicorn.Server(config).serve(sockets=[listener])


def main(folder: str) -> None:
    threading.Thread(target=_end_with_input, args=(input_from_driver(), folder), daemon=True).start()
    gc.set_threshold(100_000)
    os.environ.update(PREFECT_API_DATABASE_MIGRATE_ON_START="false", PREFECT_API_BLOCKS_REGISTER_ON_START="false")
    try:
        listener, draft = socket.socket(), Path(folder, f".{PORT_FILE}")
        listener.bind(("127.0.0.1", 0))
        draft.write_bytes(b"%d" % listener.getsockname()[1])
        draft.replace(Path(folder, PORT_FILE))
        asyncio.run(_serve(listener, Path(folder, "prefect.db")))
    except Exception:
        traceback.print_exc()
    # The database's threads would keep a server that has failed alive, and its driver waiting.
    os._exit(1)


if __name__ == "__main__":
    main(sys.argv[1])
