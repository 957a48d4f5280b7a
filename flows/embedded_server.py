"""A private Prefect server for one run, on loopback.

Prefect's own temporary server gives up after twenty seconds, which a first start can take, writes to
the user's terminal, and shares one database between runs. This one starts while the market is read.
"""

import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tenorcube.cluster.subprocesses import end_of_log, start_module
from tenorcube.flows.privacy import NO_TELEMETRY, temporary_environment
from tenorcube.schemas.errors import RunError

PORT_FILE, _LOG = "port", "server.log"
_START_SECONDS = 600


@dataclass(frozen=True)
class EmbeddedServer:
    process: "subprocess.Popen[bytes]"
    folder: Path

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self._port}/api"

    @cached_property
    def _port(self) -> int:
        """The server chooses it, so no other program can take it in between."""
        self._until((self.folder / PORT_FILE).exists)
        return int((self.folder / PORT_FILE).read_bytes())

    def wait(self) -> None:
        """Until it takes connections."""

        def listens() -> bool:
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self._port)) == 0

        self._until(listens)

    def _until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            if condition():
                return
            time.sleep(0.05)
        raise RunError(
            f"Prefect's server did not start; --direct runs without it. Its log ends:\n{end_of_log(self.folder / _LOG)}"
        )


def _bypassing_proxies() -> AbstractContextManager[None]:
    """Prefect's clients would send even a request for loopback to the proxy that the environment names."""
    from urllib.request import getproxies

    proxies = getproxies()
    if not proxies.keys() - {"no"} or proxies.get("no") == "*":
        return nullcontext()
    hosts = dict.fromkeys([*proxies.get("no", "").split(","), "127.0.0.1"])
    # A proxy of Windows' or macOS's own settings is no longer seen once the environment has any of these.
    named = {f"{scheme}_proxy": proxy for scheme, proxy in proxies.items()}
    return temporary_environment(named | {"no_proxy": ",".join(filter(None, hosts))})


@contextmanager
def embedded_server() -> Iterator[EmbeddedServer]:
    """Starts it, and does not wait for it."""
    with (
        _bypassing_proxies(),
        tempfile.TemporaryDirectory(prefix="tenorcube-prefect-", ignore_cleanup_errors=True) as folder,
    ):
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
        own = {"PREFECT_HOME": folder, "PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_UI_ENABLED": "false"}
        environment = inherited | NO_TELEMETRY | own
        with start_module(
            "tenorcube.flows.server_process", [folder], Path(folder, _LOG), environment, folder
        ) as process:
            try:
                yield EmbeddedServer(process, Path(folder))
            finally:
                process.kill()
