"""What libraries are told, so that they reach no host that the user did not name."""

import os
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_OWN_NETWORK = NO_TELEMETRY | {"AWS_EC2_METADATA_DISABLED": "true"}

_lock, _holders, _before = threading.Lock(), Counter[str](), dict[str, str | None]()


def keep_to_own_network() -> None:
    """No library reports to its maker, or looks for a cloud's metadata service, unless the environment says so.

    This lasts, so it is for the command line's own process.
    """
    for name, value in _OWN_NETWORK.items():
        os.environ.setdefault(name, value)


def own_network_only() -> AbstractContextManager[None]:
    """The same until the block ends, for a process that is the user's."""
    return temporary_environment(_OWN_NETWORK, keeps_given=True)


@contextmanager
def temporary_environment(values: Mapping[str, str], keeps_given: bool = False) -> Iterator[None]:
    """Of runs on several threads, the last to end puts back what was there before the first."""
    with _lock:
        for name, value in values.items():
            if not _holders[name]:
                _before[name] = os.environ.get(name)
            _holders[name] += 1
            os.environ[name] = os.environ.get(name, value) if keeps_given else value
    try:
        yield
    finally:
        with _lock:
            _holders.subtract(values.keys())
            for name in (name for name in values if not _holders[name]):
                if (before := _before.pop(name)) is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = before
