"""Mapping a function over items on Dask, with the results in order and few in memory."""

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import cloudpickle
from distributed import Client
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_A_THREAD = 4


@cache
def _use_one_thread() -> None:
    threadpool_limits(1)


def _call(function: Callable[[Item], Result], item: Item) -> Result:
    _use_one_thread()
    return function(item)


def map_in_order(
    client: Client, label: str, function: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[Result]:
    """`function` may carry much data: it is sent once. Only a few tasks a worker are pending at a time."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, unlike scattered data, is computed again if the worker that held it is lost.
        shared = client.submit(pickle.loads, cloudpickle.dumps(function), pure=False)
    waiting = iter(items)
    pending: deque[Any] = deque()
    try:
        for done in range(len(items)):
            if done % 64 == 0:
                window = _TASKS_A_THREAD * max(sum(client.nthreads().values()), 1)
            for item in islice(waiting, max(window - len(pending), 0)):
                pending.append(
                    client.submit(_call, shared, item, key=f"{label}-{str(shared.key)[-32:]}{done + len(pending):08x}")
                )
            yield pending.popleft().result()
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))
