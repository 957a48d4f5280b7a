import pytest

from processes import prefect_api
from tenorcube.flows.embedded_server import embedded_server


@pytest.mark.slow
def test_the_cached_database_is_mended_if_damaged_and_keeps_nothing_of_a_run(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    for start in ("new", "cached", "damaged"):
        if start == "damaged":
            cached = next(tmp_path.glob("tenorcube/*.db"))
            cached.write_bytes(cached.read_bytes()[:500_000])
        with embedded_server() as server, prefect_api(server.url) as client:
            server.wait()
            assert client.post("/flows/filter").json() == []
            assert client.post("/flows/", json={"name": start}).status_code == 201
