"""Artifacts' keys, and the choice of a server, without one."""

import re
from contextlib import nullcontext

from hypothesis import given
from hypothesis import strategies as st

from tenorcube.flows import server_choice
from tenorcube.flows.artifact_keys import keys_for, signed


def publish(server, names):
    keys = keys_for(names, server)
    server |= {key: signed("A table", name) for name, key in keys.items()}
    return keys


@given(st.lists(st.lists(st.text("aAb_- ü資金", min_size=1, max_size=3), unique=True, max_size=6), max_size=5))
def test_each_name_keeps_one_key_of_its_own_from_run_to_run(runs):
    server, found = {}, {}
    for names in runs:
        for name, key in publish(server, [f"{name}/results" for name in names]).items():
            assert re.fullmatch("[a-z0-9-]+", key)
            assert found.setdefault(name, key) == key
    assert len(set(found.values())) == len(found)


def test_a_name_keeps_the_key_that_an_earlier_release_gave_it():
    server = {"nightly-study-roll-scenarios": "`tables/roll_scenarios/summary.csv`"}
    assert list(publish(server, ["nightly/study/roll_scenarios"]).values()) == list(server)


def test_a_run_goes_on_with_its_own_server_if_that_of_the_settings_is_away(monkeypatch):
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    from processes import free_port

    class Said(list):
        say = list.append

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(server_choice, "embedded_server", lambda: nullcontext("its own"))
    away, said = {PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api", PREFECT_CLIENT_MAX_RETRIES: 0}, Said()
    with temporary_settings(away), server_choice.server_for_a_run(said) as server:
        assert server == "its own"
    assert "cannot be used" in said[0]
