"""Runs that are harmed while they compute. Each recovers or fails clearly, and goes on from what was stored."""

import os
import signal
import socket
import threading
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import tenorcube
from processes import S3_LOGIN, free_port, listens, make_bucket, until
from runs import receipts, stored_set, write_run
from support import table_bytes

pytestmark = pytest.mark.slow

BLOCKS = 64


@pytest.fixture(scope="module")
def unharmed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unharmed")
    run_file = write_run(folder, BLOCKS)
    tenorcube.run(run_file, folder / "out", direct=True, workers=1)
    return run_file, table_bytes(folder / "out")


def under_way(processes, run_file, store, *options, **more):
    driver = processes.tenorcube("run", run_file, "--out", processes.folder / "out", *options, **more)
    until(lambda: len(receipts(store)) >= 3, driver, pause=0.002)
    return driver


def goes_on(processes, unharmed, store, *options, **more):
    """Nothing is left running, and the same command computes just what is missing."""
    until(lambda: not processes.alive() or [p.name() for p in processes.alive()] == ["sleep"], pause=0.1)
    out, stored = processes.folder / "out", {path: path.stat().st_mtime_ns for path in receipts(store)}
    assert 3 <= len(stored) < BLOCKS
    assert not (out / "summary.json").exists()
    line = "run", unharmed[0], "--out", out, "--direct", "--workers", 1, *options
    status, output = processes.tenorcube(*line, **more).ended()
    assert status == 0, output
    assert stored_set(out)["computed_blocks"] == BLOCKS - len(stored)
    assert stored == {path: path.stat().st_mtime_ns for path in stored}
    assert table_bytes(out) == unharmed[1]
    assert not [*store.glob("scratch/*"), *store.rglob("*.partial"), *out.glob(".*")]


def test_a_run_outlives_a_killed_worker(processes, unharmed, tmp_path):
    driver = under_way(processes, unharmed[0], tmp_path / "out/store", "--direct", "--workers", 2)
    [pool] = psutil.Process(driver.pid).children()
    pool.children()[0].kill()
    assert len(receipts(tmp_path / "out/store")) < BLOCKS
    status, output = driver.ended()
    assert status == 0, output
    assert table_bytes(tmp_path / "out") == unharmed[1]
    assert not processes.alive()


def test_a_killed_driver_leaves_no_process_and_the_next_run_goes_on(processes, unharmed, tmp_path):
    under_way(processes, unharmed[0], tmp_path / "out/store", "--workers", 2).kill()
    assert list(tmp_path.glob("out/store/scratch/*"))
    goes_on(processes, unharmed, tmp_path / "out/store")


@pytest.mark.parametrize(
    ("number", "options"),
    [(signal.SIGINT, ["--workers", 2]), (signal.SIGTERM, ["--direct", "--workers", 1])],
    ids=["Ctrl-C in a flow", "SIGTERM"],
)
def test_an_interrupted_run_stops_at_once(processes, unharmed, tmp_path, number, options):
    driver = under_way(processes, unharmed[0], tmp_path / "out/store", *options)
    os.killpg(driver.pid, number)
    status, output = driver.ended()
    assert (status, output.splitlines()[-1][:12]) == (1, "Interrupted."), output
    assert "Traceback" not in output
    goes_on(processes, unharmed, tmp_path / "out/store")


def test_a_disk_that_fills_up_fails_the_run_clearly(processes, unharmed, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    host = processes.namespace("--mount", setup=f"mount -t tmpfs -o size=1g tmpfs {disk}")
    seen = Path(f"/proc/{host.pid}/root{disk}")
    driver = under_way(processes, unharmed[0], seen, "--store", disk, "--direct", "--workers", 1, inside=host.entry)
    driver.send_signal(signal.SIGSTOP)
    with (seen / "ballast").open("wb") as ballast:
        room = os.statvfs(seen)
        os.posix_fallocate(ballast.fileno(), 0, room.f_bavail * room.f_frsize - 10**6)
    driver.send_signal(signal.SIGCONT)
    status, output = driver.ended()
    assert status == 1
    assert "The store's disk is full" in output
    assert "Traceback" not in output
    assert "Trying again" not in output
    (seen / "ballast").unlink()
    goes_on(processes, unharmed, seen, "--store", disk, inside=host.entry)


class Gate:
    """A way to a port on loopback. Once it has let some bytes in, it drops every connection until it is opened."""

    def __init__(self, target, allowance):
        self._target, self.allowance = target, allowance
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while client := self.listener.accept()[0]:
                server = socket.create_connection(("127.0.0.1", self._target))
                for ends in ((client, server, True), (server, client, False)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target, is_counted):
        with source, suppress(OSError):
            while (data := source.recv(1 << 16)) and self.allowance > 0:
                self.allowance -= len(data) * is_counted
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)


def test_a_store_that_is_unreachable_for_a_while(processes, tmp_path):
    run_file, port = write_run(tmp_path, 8), free_port()
    moto = processes.module("moto.server", "--host", "127.0.0.1", "--port", port)
    tenorcube.run(run_file, tmp_path / "local", direct=True, workers=1)
    until(lambda: listens(port), moto, pause=0.1)
    make_bucket(processes, f"http://127.0.0.1:{port}")
    gate = Gate(port, allowance=10e6)  # Two blocks and a half.
    processes.environment |= S3_LOGIN | {"AWS_ENDPOINT_URL": gate.url, "AWS_MAX_ATTEMPTS": "1"}
    line = "run", run_file, "--out", tmp_path / "out", "--store", "s3://bank/store", "--direct", "--workers", 1

    with gate.listener:
        status, output = processes.tenorcube(*line, TENORCUBE_RETRY_SECONDS="").ended()
        assert status == 1
        assert "scenarios.rates failed: The store does not answer" in output
        assert "Traceback" not in output

        gate.allowance = 10e6
        driver = processes.tenorcube(*line, TENORCUBE_RETRY_SECONDS="1,1,1").says("Trying again in 1 s")
        gate.allowance = float("inf")
        status, output = driver.ended()
        assert status == 0, output
        assert 0 < stored_set(tmp_path / "out")["computed_blocks"] <= 6
        assert table_bytes(tmp_path / "out") == table_bytes(tmp_path / "local")

        assert processes.tenorcube("verify", tmp_path / "out").ended()[0] == 0
        key, *_, size, _, state = (
            processes.tenorcube("store", "list", "s3://bank/store").ended()[1].split("\n")[1].split()
        )
        assert (float(size), state) == (pytest.approx(8 * 2048 * 121 * 16 / 1e6, abs=0.1), "finished")
        assert processes.tenorcube("store", "remove", "s3://bank/store", key).ended() == (0, f"Removed {key}\n")
        assert "is missing" in processes.tenorcube("verify", tmp_path / "out").ended()[1]
    assert [process.pid for process in processes.alive()] == [moto.pid]
    written = [path.read_bytes() for path in [*tmp_path.glob("out/*.*"), *tmp_path.glob("*.log")]]
    assert not any(secret.encode() in content for secret in S3_LOGIN.values() for content in written)


def test_two_runs_share_a_set_but_not_a_folder(processes, unharmed, tmp_path):
    options = "--store", tmp_path / "store", "--direct", "--workers", 1
    drivers = [processes.tenorcube("run", unharmed[0], "--out", tmp_path / name, *options) for name in "ab"]
    for driver in drivers:  # Each is held as it begins the set, so that both then write it together.
        until(lambda driver=driver: "Scenarios rates" in driver.log.read_text(), driver, pause=0.002)
        driver.send_signal(signal.SIGSTOP)
    with pytest.raises(tenorcube.RunError, match="another run is writing its results there"):
        tenorcube.run(unharmed[0], tmp_path / "a", direct=True, workers=1)
    for driver in drivers:
        driver.send_signal(signal.SIGCONT)
    assert [driver.ended()[0] for driver in drivers] == [0, 0]
    assert table_bytes(tmp_path / "a") == table_bytes(tmp_path / "b") == unharmed[1]
    assert processes.tenorcube("verify", tmp_path / "a").ended()[0] == 0
