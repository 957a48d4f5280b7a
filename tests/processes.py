"""Real processes for tests: started on loopback or in a namespace of their own, and always ended."""

import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

PATIENCE = 900
"""Seconds. Only a test that fails waits this long."""
S3_LOGIN = {"AWS_ACCESS_KEY_ID": "id-of-the-test", "AWS_SECRET_ACCESS_KEY": "secret-of-the-test"}
_TAG = "TENORCUBE_TEST"


def until(condition, *watched, pause=0.01):
    """The first true value of `condition`, while all the watched processes live."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        for process in watched:
            assert process.poll() is None or condition(), process.log.read_text()
        assert time.monotonic() < deadline, [process.log.read_text()[-2000:] for process in watched]
        time.sleep(pause)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process(subprocess.Popen):
    log: Path

    def says(self, text):
        until(lambda: text in self.log.read_text(), self, pause=0.1)
        return self

    def ended(self):
        """Its exit status, and all that it printed."""
        return self.wait(PATIENCE), self.log.read_text()


class Processes:
    """All that it starts, and all that those start, carry a tag in their environment by which they are found."""

    def __init__(self, folder):
        self.folder, self._tag, self._started = folder, uuid.uuid4().hex, []
        unwanted = ("AWS_", "PREFECT_", "DASK_")
        kept = {k: v for k, v in os.environ.items() if not k.startswith(unwanted) and not k.lower().endswith("_proxy")}
        self.environment = kept | {
            _TAG: self._tag,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_DEFAULT_REGION": "us-east-1",
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_HOME": str(folder / "prefect"),
            "PYTHONUNBUFFERED": "1",
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.alive():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        for process in self._started:
            process.kill()
            process.wait()

    def alive(self):
        found = psutil.process_iter(["environ"])
        return [process for process in found if (process.info["environ"] or {}).get(_TAG) == self._tag]

    def start(self, *line, inside=(), cwd=None, **environment):
        log = self.folder / f"process-{len(self._started)}.log"
        with log.open("w") as output:
            process = Process(
                [*inside, *map(str, line)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=cwd or self.folder,
                env=self.environment | environment,
                start_new_session=True,
                # A test runner that was started in the background hands on an ignored Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        process.log = log
        self._started.append(process)
        return process

    def module(self, name, *arguments, **options):
        return self.start(sys.executable, "-m", name, *arguments, **options)

    def tenorcube(self, *arguments, **options):
        return self.module("tenorcube", *arguments, **options)

    def namespace(self, *kinds, setup="true"):
        """A process that holds new namespaces, such as "--net", which end with it. `entry` is the way into them."""
        if not os.environ.get("CI") and subprocess.run(["sh", "-c", "unshare --net --mount true"]).returncode:
            pytest.skip("Namespaces need Linux and root")
        holder = self.start("unshare", *kinds, "sh", "-c", f"{setup} && echo ready && exec sleep 3600").says("ready")
        holder.entry = ["nsenter", f"--target={holder.pid}", *kinds]
        return holder


def prefect_api(url):
    """Prefect's own client. When two writes meet in SQLite, the server answers 503 and hangs up: this retries."""
    from prefect.client.base import PrefectHttpxSyncClient

    return PrefectHttpxSyncClient(base_url=url, timeout=300, trust_env=False, raise_on_all_errors=False)


def make_bucket(processes, endpoint, **options):
    """The bucket "bank" on a moto server."""
    code = f"import urllib.request as r; r.urlopen(r.Request('{endpoint}/bank', method='PUT'))"
    status, output = processes.start(sys.executable, "-c", code, **options).ended()
    assert status == 0, output
