"""A Dask client on other hosts: a running scheduler, Slurm, or Kubernetes."""

import logging
import re
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from distributed import Client, Security, Status

from tenorcube.schemas.clusters import ClusterSettings, ExistingScheduler, Kubernetes, Slurm
from tenorcube.schemas.errors import InputError, RunError, TransientError


def remote_client(settings: ClusterSettings) -> AbstractContextManager[Client]:
    match settings:
        case ExistingScheduler():
            return _on_scheduler(settings)
        case Slurm():
            return _on_slurm(settings)
        case Kubernetes():
            return _on_kubernetes(settings)


def _on_scheduler(settings: ExistingScheduler) -> Client:
    address, security = settings.address, _checked_security(settings)
    try:
        return Client(address, security=security, set_as_default=False)
    except OSError as error:
        if isinstance(error, ssl.SSLError) or "TLS" in str(error):
            raise RunError(
                f"No secure connection to {address} could be made. Check the certificates: {error}"
            ) from None
        raise TransientError(f"No Dask scheduler answers at {address}: {error}") from None


def _checked_security(settings: ExistingScheduler) -> Security:
    """A client that fails on its address or its certificates is left half made, and complains as it is collected."""
    address, security = settings.address, Security()
    if not (parts := re.fullmatch(r"(?:(tcp|tls|ws|wss)://)?[^/@]+:(\d+)", address)) or int(parts[2]) > 65535:
        raise InputError(f"{address} is not the address of a scheduler, such as tcp://host:8786.")
    if tls := settings.tls:
        files = {"tls_ca_file": tls.ca, "tls_client_cert": tls.certificate, "tls_client_key": tls.key}
        security = Security(require_encryption=True, **{key: str(path) for key, path in files.items() if path})
    try:
        has_certificates = security.get_connection_args("client")["ssl_context"] is not None
    except OSError as error:
        raise InputError(f"The certificates for {address} cannot be read. They must be PEM files: {error}") from None
    if parts[1] == "tls" and not has_certificates:
        raise InputError(f"{address} needs certificates. Name them in a cluster file, and give it with --cluster.")
    return security


@contextmanager
def _on_slurm(settings: Slurm) -> Iterator[Client]:
    jobqueue, refusals = _extra("dask_jobqueue", "slurm"), list[str]()

    class Job(jobqueue.slurm.SLURMJob):  # type: ignore[misc, name-defined]
        async def start(self) -> None:
            # Dask would only log a refusal, and the run would wait for workers that never come.
            try:
                await super().start()
            except (RuntimeError, ValueError, OSError) as error:
                refusals.append(str(error).strip())
                self.status = Status.running

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    async def submit() -> None:
        cluster.scale(jobs=settings.jobs)
        await cluster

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
            cluster = stack.enter_context(jobqueue.SLURMCluster(job_cls=Job, security=security, **options))
        except (ValueError, TypeError, OSError) as error:
            raise InputError(f"The Slurm settings cannot be used: {error}") from None
        cluster.sync(submit)
        if refusals:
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


@contextmanager
def _on_kubernetes(settings: Kubernetes) -> Iterator[Client]:
    _extra("kr8s", "kubernetes")
    from tenorcube.cluster.kubernetes import scheduler_on_kubernetes

    with scheduler_on_kubernetes(settings) as address, _on_scheduler(ExistingScheduler(address=address)) as client:
        yield client


def _extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f'This cluster needs the extra "{extra}": pip install ".[{extra}]".') from None
