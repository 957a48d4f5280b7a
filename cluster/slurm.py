"""Workers as Slurm jobs. A job that ends before the run does, as at its walltime, is replaced."""

import getpass
import logging
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Client, Security, Status

from tenorcube.schemas.clusters import Slurm
from tenorcube.schemas.errors import InputError, RunError

_LOOK_SECONDS = 15.0
_MOST_ROUNDS = 3
"""How often every job may end with no work done."""


class _Job(SLURMJob):  # type: ignore[misc]
    refusal = ""

    async def start(self) -> None:
        # Dask would only log a refusal, and the run would wait for workers that never come.
        try:
            await super().start()
        except (RuntimeError, ValueError, OSError) as error:
            self.refusal, self.status = str(error).strip(), Status.running

    async def close(self) -> None:
        await super().close()
        self.status = Status.closed


class _Cluster(SLURMCluster):  # type: ignore[misc]
    def __init__(self, jobs: int, **options: Any) -> None:
        self._jobs, self._looked, self._fault = jobs, monotonic(), ""
        self._connected, self._lost = set[str](), set[str]()
        """The jobs that have had workers, and those of them that had none at the last look."""
        self._tasks, self._ended_in_vain = 0, 0
        super().__init__(job_cls=_Job, **options)

    async def submit(self, in_place_of: frozenset[str] = frozenset()) -> list[str]:
        """Gives Slurm's refusals. New jobs get new names, so they are added before the old are taken away."""
        self.scale(jobs=self._jobs + len(in_place_of))
        for name in in_place_of:
            del self.worker_spec[name]
        await self
        return [job.refusal for job in self.workers.values() if job.refusal]

    def replace_ended_jobs(self) -> None:
        if not self._fault and monotonic() - self._looked > _LOOK_SECONDS:
            self._replace()
            self._looked = monotonic()
        if self._fault:
            raise RunError(self._fault)

    def _replace(self) -> None:
        without_workers, tasks = self.sync(self._survey)
        if tasks != self._tasks:
            self._tasks, self._ended_in_vain = tasks, 0
        if not (ended := self._ended(without_workers)):
            return
        self._ended_in_vain += len(ended)
        if len(without_workers) < self._jobs or self._ended_in_vain < _MOST_ROUNDS * self._jobs:
            self.sync(self.submit, frozenset(ended))
            return
        last = ended[-1]
        if (job := self.workers.get(last)) and job.refusal:
            cause = f"Slurm does not take new ones: {job.refusal}"
        elif last in self._connected:
            cause = "Their walltime may be too short for one task, or their memory too small."
        else:
            cause = f"Their workers never reached the driver. See the output of the job {without_workers[last]}."
        self._fault = f"{self._ended_in_vain} Slurm jobs in a row ended with no work done. {cause}"

    async def _survey(self) -> tuple[dict[str, str | None], int]:
        """The ID of each job that has no worker now, by its name; and how many tasks the scheduler has been given."""
        names = [str(worker.name) for worker in self.scheduler.workers.values()]
        working = {*names, *(name.rpartition("-")[0] for name in names)} & set(self.worker_spec)
        self._connected |= working
        missing = [name for name in self.worker_spec if name not in working]
        return {name: getattr(self.workers.get(name), "job_id", None) for name in missing}, self.scheduler.n_tasks

    def _ended(self, without_workers: dict[str, str | None]) -> list[str]:
        lost_before, self._lost = self._lost, self._connected & set(without_workers)
        queued = _queued_jobs() if without_workers else None
        if queued is None:
            # With no word from Slurm, workers that stay away for longer than a restart takes are the only sign.
            return [name for name, job in without_workers.items() if not job or name in lost_before]
        return [name for name, job in without_workers.items() if job not in queued]


def _queued_jobs() -> set[str] | None:
    """The user's jobs that wait or run. None if Slurm does not answer."""
    try:
        line = ["squeue", "--noheader", "--all", f"--user={getpass.getuser()}", "--format=%i"]
        return set(subprocess.run(line, capture_output=True, text=True, check=True, timeout=60).stdout.split())
    except (OSError, KeyError, subprocess.SubprocessError):
        return None


@contextmanager
def client_on_slurm(settings: Slurm) -> Iterator[Client]:
    options = {
        **settings.model_dump(include={"cores", "memory", "walltime", "queue", "account", "interface"}),
        "processes": settings.cores,
        "job_name": "tenorcube",
        "silence_logs": logging.CRITICAL,
        **settings.options,
    }
    no_pages = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options["scheduler_options"] = no_pages | options.get("scheduler_options", {})
    with ExitStack() as stack:
        try:
            security = stack.enter_context(_own_keys(Path(options.get("shared_temp_directory", ".")).expanduser()))
            cluster = stack.enter_context(_Cluster(settings.jobs, security=security, **options))
        except (ValueError, TypeError, OSError) as error:
            raise InputError(f"The Slurm settings cannot be used: {error}") from None
        if refusals := cluster.sync(cluster.submit):
            raise RunError(f"Slurm did not take the workers' jobs: {refusals[0]}")
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def _own_keys(shared: Path) -> Iterator[Security]:
    """TLS keys for one run, in a private folder on a disk that the nodes share."""
    made = Security.temporary()
    with tempfile.TemporaryDirectory(prefix=".tenorcube-", dir=shared.absolute()) as folder:
        certificate, key = Path(folder, "certificate.pem"), Path(folder, "key.pem")
        certificate.write_text(made.tls_worker_cert, encoding="ascii")
        key.write_text(made.tls_worker_key, encoding="ascii")
        roles, parts = ("client", "scheduler", "worker"), {"cert": certificate, "key": key}
        files = {f"tls_{role}_{part}": str(path) for role in roles for part, path in parts.items()}
        yield Security(require_encryption=True, tls_ca_file=str(certificate), **files)
