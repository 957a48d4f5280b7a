"""A Dask client: on this machine's cores, or on other hosts."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING

from tenorcube.cluster.local import local_workers
from tenorcube.schemas.clusters import ClusterSettings

if TYPE_CHECKING:
    from distributed import Client

Connect = Callable[[], AbstractContextManager["Client"]]


@contextmanager
def cluster_for(workers: int | None, remote: ClusterSettings | None) -> Iterator[Connect]:
    """Begins what can be got ready in the background. No cluster starts until the result is called."""
    with nullcontext(partial(_remote, remote)) if remote else local_workers(workers) as connect:
        yield partial(_quietly, connect)


@contextmanager
def _quietly(connect: Connect) -> Iterator["Client"]:
    import distributed  # noqa: F401  # It sets its loggers' levels as it is imported.

    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        with connect() as client:
            yield client
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _remote(settings: ClusterSettings) -> AbstractContextManager["Client"]:
    from tenorcube.cluster.remote import remote_client

    return remote_client(settings)
