"""Runs on schedulers and workers that the driver did not fork."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import tomli_w
import trustme
import xarray as xr

import tenorcube
from processes import S3_LOGIN, free_port, make_bucket, until
from runs import receipts, write_run
from support import table_bytes

pytestmark = pytest.mark.slow

WORKER = "worker", "--nthreads", 1, "--no-nanny", "--no-dashboard", "--memory-limit", 0


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("driver")
    run_file = write_run(folder, 8)
    tenorcube.run(run_file, folder / "out", direct=True, workers=1)
    return run_file, table_bytes(folder / "out")


def hosts_on_a_bridge(processes, names, hidden):
    """Namespaces with no way out. Only the driver's sees the folders in `hidden`."""
    switch = processes.namespace("--net", setup="ip link add bridge type bridge && ip link set bridge up")
    hosts = {}
    for number, name in enumerate(names, start=1):
        mounts = [] if name == "driver" else [f"mount -t tmpfs tmpfs {folder}" for folder in hidden]
        hosts[name] = host = processes.namespace("--net", "--mount", setup=" && ".join(["ip link set lo up", *mounts]))
        host.address = f"192.0.2.{number}"
        for place, line in [
            (switch, f"link add port{number} master bridge up type veth peer name eth0 netns {host.pid}"),
            (host, f"address add {host.address}/24 dev eth0"),
            (host, "link set eth0 up"),
        ]:
            subprocess.run([*place.entry, "ip", *line.split()], check=True)
    return hosts


def certificates(folder, name):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / f"{name}-ca.pem")
    authority.issue_cert("cluster.example").private_key_and_cert_chain_pem.write_to_path(folder / f"{name}.pem")
    return str(folder / f"{name}-ca.pem"), str(folder / f"{name}.pem")


def test_four_hosts_with_tls_and_only_a_bucket_in_common_give_the_local_tables(processes, local, tmp_path):
    (private := tmp_path / "private").mkdir()
    names = ["store", "scheduler", "first", "second", "driver"]
    hosts = hosts_on_a_bridge(processes, names, hidden=[local[0].parent, private])
    ca, certificate = certificates(tmp_path, "bank")
    endpoint, address = f"http://{hosts['store'].address}:5000", f"tls://{hosts['scheduler'].address}:8786"
    processes.environment |= S3_LOGIN | {"AWS_ENDPOINT_URL": endpoint}

    def start(name, module, *arguments):
        return processes.module(module, *arguments, "--host", hosts[name].address, inside=hosts[name].entry)

    tls = "--tls-ca-file", ca, "--tls-cert", certificate, "--tls-key", certificate
    moto = start("store", "moto.server")
    start("scheduler", "dask", "scheduler", "--no-dashboard", "--port", 8786, *tls).says("Scheduler at")
    workers = [start(name, "dask", *WORKER, address, *tls) for name in ("first", "second")]
    moto.says("Running on")
    make_bucket(processes, endpoint, inside=hosts["driver"].entry)
    for worker in workers:
        worker.says("Registered to")

    def run(store, certificate=certificate):
        (private / "cluster.toml").write_text(
            tomli_w.dumps({"kind": "scheduler", "address": address, "tls": {"ca": ca, "certificate": certificate}})
        )
        options = "--out", private / "out", "--store", store, "--cluster", private / "cluster.toml", "--direct"
        return processes.tenorcube("run", local[0], *options, inside=hosts["driver"].entry).ended()

    status, output = run("s3://bank/store")
    assert status == 0, output
    assert table_bytes(private / "out") == local[1]
    writers = {line.split()[0] for line in moto.log.read_text().splitlines() if "PUT" in line and "/receipts/" in line}
    assert writers == {hosts["first"].address, hosts["second"].address}

    status, output = run(private / "store")
    assert status == 1
    assert f"does not see the store {private / 'store'}" in output

    processes.environment["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = "3s"
    status, output = run("s3://bank/store", certificates(tmp_path, "stranger")[1])
    assert (status, address in output, "certificate" in output, "Traceback" in output) == (1, True, True, False), output


def test_a_worker_with_another_version_is_refused_whenever_it_joins(processes, local, tmp_path):
    (other := tmp_path / "other/tenorcube-0.0.9.dist-info").mkdir(parents=True)
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: tenorcube\nVersion: 0.0.9\n")
    port, loopback = free_port(), ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
    processes.module("dask", "scheduler", "--no-dashboard", "--port", port, *loopback).says("Scheduler at")
    line = "run", local[0], "--out", tmp_path / "out", "--scheduler", f"tcp://127.0.0.1:{port}", "--direct"

    before_the_worker = processes.tenorcube(*line).says("Waiting for workers")
    processes.module("dask", *WORKER, f"tcp://127.0.0.1:{port}", *loopback, cwd=other.parent)
    for status, output in (before_the_worker.ended(), processes.tenorcube(*line).ended()):
        assert status == 1
        assert "is refused, as its versions are not the driver's: tenorcube 0.0.9, not " in output
    assert not receipts(tmp_path / "out/store")


def test_a_users_function_is_mapped_on_the_workers_of_a_scheduler(processes, local):
    port, loopback = free_port(), ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
    processes.module("dask", "scheduler", "--no-dashboard", "--port", port, *loopback).says("Scheduler at")
    worker = processes.module("dask", *WORKER, f"tcp://127.0.0.1:{port}", *loopback).says("Registered to")
    results = tenorcube.open_results(local[0].parent / "out")
    mapped = results.map_blocks("rates", lambda block: (os.getpid(), block.numeraire), scheduler=f"127.0.0.1:{port}")
    assert [pid for pid, _ in mapped] == [worker.pid] * 8
    xr.testing.assert_equal(
        xr.concat([part for _, part in mapped], "path").drop_vars("path"), results.scenarios["rates"].numeraire
    )


def test_a_run_without_workers_or_without_its_scheduler_fails_clearly(processes, local, tmp_path):
    port, loopback = free_port(), ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
    scheduler = processes.module("dask", "scheduler", "--no-dashboard", "--port", port, *loopback).says("Scheduler at")
    (tmp_path / "cluster.toml").write_text(f'kind = "scheduler"\naddress = "127.0.0.1:{port}"\nwait_minutes = 0.02')
    with pytest.raises(tenorcube.RunError, match=r"has had no worker for 0\.02 minutes"):
        tenorcube.run(local[0], tmp_path / "out", cluster=tmp_path / "cluster.toml", direct=True)

    impatient = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "8s", "TENORCUBE_RETRY_SECONDS": "1"}
    driver = processes.tenorcube("run", local[0], "--scheduler", f"127.0.0.1:{port}", "--direct", **impatient)
    driver.says("Scenarios rates")
    scheduler.kill()
    status, output = driver.ended()
    assert (status, "failed: The connection to Dask's scheduler" in output, "Traceback" in output) == (
        1,
        True,
        False,
    ), output


SBATCH = """#!/bin/sh
script=$(mktemp "{folder}/job-XXXXXX.sh"); cat "$1" > "$script"
setsid bash "$script" > "$script.log" 2>&1 < /dev/null &
echo "Submitted batch job $!"
"""


def test_slurm_jobs_are_submitted_do_the_work_and_are_cancelled(processes, local, tmp_path):
    """Slurm's two commands are stand-ins. dask-jobqueue, its job scripts and their workers are real."""
    for name, script in {"sbatch": SBATCH.format(folder=tmp_path), "scancel": '#!/bin/bash\nkill -9 -- "-$1"'}.items():
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    host = processes.namespace("--net", setup="ip link set lo up")
    shipped = Path(__file__).parents[2].joinpath("deploy/clusters/slurm.toml").read_text()
    small = shipped.replace("jobs = 8", "jobs = 2").replace("cores = 32", "cores = 1")
    (tmp_path / "slurm.toml").write_text(f'{small}interface = "lo"\noptions = {{ nanny = false }}\n')
    line = "run", local[0], "--cluster", "slurm.toml", "--direct"
    path = f"{tmp_path}:{processes.environment['PATH']}"
    status, output = processes.tenorcube(*line, inside=host.entry, PATH=path).ended()
    assert (status, "Traceback" in output) == (0, False), output
    assert table_bytes(tmp_path / "out") == local[1]
    scripts = [script.read_text() for script in tmp_path.glob("job-*.sh")]
    assert len(scripts) == 2
    for words in ("#SBATCH -p compute", "#SBATCH -A treasury", "--nthreads 1", "tls://127.0.0.1", sys.executable):
        assert words in scripts[0]
    until(lambda: [process.pid for process in processes.alive()] == [host.pid], pause=0.1)
    assert not list(tmp_path.glob(".tenorcube-*"))

    (tmp_path / "sbatch").write_text('#!/bin/sh\necho "invalid account" >&2; exit 1')
    status, output = processes.tenorcube(*line, inside=host.entry, PATH=path).ended()
    assert (status, "Slurm did not take" in output, "invalid account" in output) == (1, True, True), output
    assert "Traceback" not in output
