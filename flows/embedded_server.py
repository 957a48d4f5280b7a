"""A private Prefect server for one run, on loopback.

Prefect's own temporary server gives up after twenty seconds, which a first start can take, writes to
the user's terminal, and shares one database between runs. This one starts while the market is read.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tenorcube.flows.privacy import NO_TELEMETRY
from tenorcube.schemas.errors import RunError

_START_SECONDS = 600


@dataclass(frozen=True)
class EmbeddedServer:
    port: int
    process: "subprocess.Popen[bytes]"
    log: Path

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}/api"

    def wait(self) -> None:
        """Until it takes connections."""
        deadline = time.monotonic() + _START_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.05)
        raise RunError(
            f"Prefect's server did not start; --direct runs without it. Its log ends:\n{self.log.read_text()[-2000:]}"
        )


def _bypass_proxies() -> None:
    """Prefect's clients would send even a request for loopback to the proxy that the environment names."""
    from urllib.request import getproxies

    proxies = getproxies()
    if proxies.keys() - {"no"} and proxies.get("no") != "*" and "127.0.0.1" not in proxies.get("no", ""):
        os.environ["no_proxy"] = ",".join(filter(None, [proxies.get("no"), "127.0.0.1"]))


@contextmanager
def embedded_server() -> Iterator[EmbeddedServer]:
    """Starts it, and does not wait for it."""
    _bypass_proxies()
    with tempfile.TemporaryDirectory(prefix="tenorcube-prefect-", ignore_cleanup_errors=True) as folder:
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
        own = {"PREFECT_HOME": folder, "PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_UI_ENABLED": "false"}
        log = Path(folder, "server.log")
        with socket.socket() as listener, log.open("w") as output:
            listener.bind(("127.0.0.1", 0))
            port = listener.getsockname()[1]
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tenorcube.flows.server_process", str(listener.fileno()), folder],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                cwd=folder,
                env=inherited | NO_TELEMETRY | own | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                pass_fds=[listener.fileno()],
                start_new_session=True,
            )
        with process:
            try:
                yield EmbeddedServer(port, process, log)
            finally:
                process.kill()
