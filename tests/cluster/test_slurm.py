"""Slurm jobs that end before the run does. Slurm's commands are stand-ins, and the test starts the jobs' workers."""

import asyncio
import os
import re

import pytest
from distributed import Worker

from processes import until
from tenorcube import RunError
from tenorcube.cluster import dispatch, slurm, worker_watch
from tenorcube.cluster.dispatch import Dispatcher
from tenorcube.schemas.clusters import Slurm

pytestmark = pytest.mark.skipif(os.name == "nt", reason="The stand-ins are shell scripts")

COMMANDS = {
    "sbatch": 'id=$$; cp "$1" "{0}/job-$id"; [ -e "{0}/dying" ] || touch "{0}/queue/$id"; echo "Submitted job $id"',
    "squeue": 'ls "{0}/queue"',
    "scancel": 'rm -f "{0}/queue/$1"',
}


@pytest.fixture
def site(tmp_path, monkeypatch):
    (tmp_path / "queue").mkdir()
    for name, line in COMMANDS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line.format(tmp_path)}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    for module in (dispatch, slurm, worker_watch):
        monkeypatch.setattr(module, "_LOOK_SECONDS", 0.0 if module is slurm else 0.02)
    return tmp_path


def two_jobs():
    options = {"scheduler_options": {"host": "127.0.0.1"}}
    return slurm.client_on_slurm(Slurm(kind="slurm", jobs=2, cores=2, memory="2GB", options=options))


def queue(site):
    return {path.name for path in site.glob("queue/*")}


def start_worker(site, cluster, job):
    """The first of the job's workers, under the name that its script gives it."""
    name = re.search(r"--name (\S+)", (site / f"job-{job}").read_text())[1]

    async def start():
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0, "nthreads": 1}
        return await Worker(cluster.scheduler.address, name=f"{name}-0", security=cluster.security, **options)

    return asyncio.run_coroutine_threadsafe(start(), cluster.loop.asyncio_loop).result()


@pytest.mark.parametrize("squeue_answers", [True, False])
def test_a_job_that_reaches_its_walltime_is_replaced_and_one_that_waits_is_not(site, squeue_answers):
    if not squeue_answers:
        (site / "squeue").write_text("#!/bin/sh\nexit 1\n")
    with two_jobs() as client:
        cluster, (running, waiting), dispatcher = client.cluster, queue(site), Dispatcher(client)
        worker = start_worker(site, cluster, running)
        cluster.replace_ended_jobs()
        assert queue(site) == {running, waiting}

        cluster.sync(worker.close)
        until(lambda: not cluster.scheduler.workers)
        (site / "queue" / running).unlink()
        for _ in range(3):
            cluster.replace_ended_jobs()
        [new] = queue(site) - {waiting}
        assert len(list(site.glob("job-*"))) == 3
        worker = start_worker(site, cluster, new)
        assert list(dispatcher.map("Work", abs, [-1, -2])) == [1, 2]
        cluster.sync(worker.close)
    assert not queue(site)


def test_jobs_that_die_as_they_start_fail_the_run_with_the_cause(site):
    (site / "dying").touch()
    cause = r"6 Slurm jobs in a row ended with no work done\. Their workers never reached the driver.* job \d+"
    with two_jobs() as client, pytest.raises(RunError, match=cause):
        list(Dispatcher(client, patience=12 * 3600).map("Work", abs, [1]))
