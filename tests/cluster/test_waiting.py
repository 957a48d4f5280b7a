from concurrent.futures import ThreadPoolExecutor

from tenorcube.cluster import dispatch
from tenorcube.cluster.clusters import cluster_for


def test_maps_side_by_side_survive_looking_up_while_results_are_in_transit(monkeypatch):
    monkeypatch.setattr(dispatch, "_LOOK_SECONDS", 0.002)
    with cluster_for(1, None) as connect, connect() as client, ThreadPoolExecutor(8) as threads:
        dispatcher = dispatch.Dispatcher(client)

        def sizes(number):
            return [len(result) for result in dispatcher.map(f"map{number}", bytes, [200_000] * 10)]

        assert list(threads.map(sizes, range(24))) == [[200_000] * 10] * 24
