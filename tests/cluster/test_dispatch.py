import pytest

from tenorcube import RunError
from tenorcube.cluster.clusters import cluster_for
from tenorcube.cluster.dispatch import Dispatcher, batch_size


@pytest.fixture(scope="module")
def client():
    with cluster_for(1, None) as connect, connect() as connected:
        yield connected


def test_batched_items_come_back_one_by_one_in_order_and_untouched(client):
    items = [(len, [number]) for number in range(3000)]  # Dask would take each for a task of its own.
    before = client.cluster.scheduler.n_tasks
    assert list(Dispatcher(client).map("Same", lambda item: item, items)) == items
    assert client.cluster.scheduler.n_tasks - before < 300


def test_a_task_that_times_out_is_not_taken_for_a_slow_one(client):
    def fail(_):
        raise TimeoutError("its own")

    with pytest.raises(TimeoutError, match="its own"):
        list(Dispatcher(client).map("Failing", fail, [0]))


def test_a_stopped_map_ends(client):
    dispatcher = Dispatcher(client)
    results = dispatcher.map("Stopped", abs, range(1000))
    next(results)
    dispatcher.stopping.set()
    with pytest.raises(RunError, match="stopped"):
        next(results)


@pytest.mark.parametrize(
    ("item_seconds", "remaining", "threads", "size"),
    [
        (float("inf"), 10**6, 2, 1),
        (0.125, 10**6, 2, 4),
        (0.125, 10**6, 1000, 160),
        (0.125, 8000, 1000, 2),
        (0, 3, 2, 1),
    ],
)
def test_batches_grow_with_the_cluster_and_shrink_at_the_end(item_seconds, remaining, threads, size):
    assert batch_size(item_seconds, remaining, threads) == size
