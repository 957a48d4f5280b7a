"""A Dask client on other hosts: a running scheduler, Slurm, or Kubernetes."""

import re
import ssl
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from typing import Any

from distributed import Client, Security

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


def _on_slurm(settings: Slurm) -> AbstractContextManager[Client]:
    _extra("dask_jobqueue", "slurm")
    from tenorcube.cluster.slurm import client_on_slurm

    return client_on_slurm(settings)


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
