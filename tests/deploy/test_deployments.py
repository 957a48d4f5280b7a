"""The deployments in deploy/, on a real Prefect server."""

import json
import os
import shutil
import signal
import socket
import sys
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
import QuantLib as ql
import tomli_w

from processes import PATIENCE, Processes, free_port, listens, prefect_api, until
from runs import write_run
from support import table_bytes

pytestmark = pytest.mark.slow

ENDS = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
QUICK = {"PREFECT_RUNNER_POLL_FREQUENCY": "2", "TENORCUBE_RETRY_SECONDS": ""}


class Server:
    def __init__(self, processes):
        self.processes, port = processes, free_port()
        self.process = processes.module(
            "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui",
            PREFECT_SERVER_DATABASE_TIMEOUT="120", PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT="120",
        )  # fmt: skip
        processes.environment["PREFECT_API_URL"] = self.url = f"http://127.0.0.1:{port}/api"
        self.api = prefect_api(self.url)
        until(lambda: listens(port), self.process, pause=0.2)

    def find(self, things, **filters):
        return self.api.post(f"/{things}/filter", json=filters).raise_for_status().json()

    def of_run(self, things, run):
        by_run = {"flow_run_id": {"any_": [run["id"]]}}
        return self.find(things, **{things: by_run})

    def ended(self, *watched, **filters):
        def runs():
            return [run for run in self.find("flow_runs", **filters) if run["state_type"] in ENDS]

        return until(runs, self.process, *watched, pause=1)[0]

    def tasks(self, run, count):
        """A task's states reach the server as events, some time after its flow's."""

        def ended():
            found = {task["name"]: task for task in self.of_run("task_runs", run) if task["state_type"] in ENDS}
            return len(found) == count and found

        return until(ended, self.process, pause=0.5)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("prefect")) as processes:
        yield Server(processes)


def test_a_scheduled_and_a_triggered_deployment_run_to_completion(server, tmp_path):
    site = shutil.copytree(Path(__file__).parents[2] / "deploy", tmp_path / "deploy", ignore=lambda *_: ["results"])
    text = (site / "deployments.toml").read_text().replace("30 5 * * mon-fri", "* * * * *")
    small = '\nworkers = 1\nset = { scenarios.lmm.paths = 256 }\nrun_file = "'
    (site / "deployments.toml").write_text(text.replace('\nrun_file = "', small))
    serving = server.processes.tenorcube("serve", site / "deployments.toml", **QUICK)
    until(lambda: len(server.find("deployments")) == 3, serving, pause=0.5)
    ids = {deployment["name"]: deployment["id"] for deployment in server.find("deployments")}

    def trigger(name, **parameters):
        return server.api.post(
            f"/deployments/{ids[name]}/create_flow_run", json={"name": name, "parameters": parameters}
        )

    assert trigger("regulatory").is_client_error  # It has no date.
    trigger("capital", changes=["portfolio=http://treasury:open-sesame@127.0.0.1:1/book.csv"]).raise_for_status()
    line = "deployment", "run", "tenorcube/regulatory", "--param", "as_of=2025-12-31", "--param", 'only=["exposure"]'
    status, output = server.processes.module("prefect", *line).ended()
    assert status == 0, output

    nightly = {"deployments": {"name": {"any_": ["nightly"]}}}
    until(
        lambda: any(run["state_type"] != "SCHEDULED" for run in server.find("flow_runs", **nightly)), serving, pause=1
    )
    server.api.post(f"/deployments/{ids['nightly']}/pause_deployment").raise_for_status()
    runs = {name: server.ended(serving, deployments={"name": {"any_": [name]}}) for name in ids}
    states = {name: (run["state_type"], run["run_count"]) for name, run in runs.items()}
    assert states == {"nightly": ("COMPLETED", 1), "regulatory": ("COMPLETED", 1), "capital": ("FAILED", 1)}, (
        serving.log.read_text()
    )

    assert runs["nightly"]["auto_scheduled"]
    due = datetime.fromisoformat(runs["nightly"]["expected_start_time"]).astimezone(ZoneInfo("America/New_York"))
    holidays = ql.UnitedStates(ql.UnitedStates.FederalReserve)
    as_of = holidays.advance(ql.Date(due.day, due.month, due.year), -1, ql.Days).ISO()
    [manifest] = site.glob(f"results/nightly/{as_of}/*-{runs['nightly']['id'][-8:]}/manifest.json")
    assert json.loads(manifest.read_text())["run_file"]["as_of"] == as_of
    steps = {"scenarios.lmm", "validation.lmm", "studies.exposure", "studies.funding", "report"}
    assert set(server.tasks(runs["nightly"], 5)) == steps

    [out] = site.glob(f"results/regulatory/{date(2025, 12, 31)}/*")
    assert (out / "inputs/book.csv").read_bytes() == (site / "runs/book.csv").read_bytes()
    assert {name.split("/")[1] for name in table_bytes(out)} == {"exposure"}
    artifacts = {artifact["key"]: artifact["data"] for artifact in server.of_run("artifacts", runs["regulatory"])}
    assert set(artifacts) == {"regulatory-headlines", "regulatory-study-exposure", "regulatory-results"}
    assert json.loads((out / "manifest.json").read_text())["seal"] in artifacts["regulatory-results"]
    shown, written = (
        json.loads(artifacts["regulatory-study-exposure"]),
        pd.read_csv(out / "tables/exposure/summary.csv"),
    )
    pd.testing.assert_frame_equal(pd.DataFrame(shown), written, check_dtype=False)

    assert "book.csv: cannot be read" in runs["capital"]["state"]["message"]
    logs = until(lambda: server.of_run("logs", runs["capital"]), pause=0.5)
    assert "open-sesame" not in f"{logs} {runs['capital']['state']} {serving.log.read_text()}"

    serving.send_signal(signal.SIGINT)
    serving.ended()
    until(lambda: all("server" in process.cmdline() for process in server.processes.alive()), pause=0.5)


HARMED = """
import sys, threading, tenorcube
from tenorcube.cluster.engine import Engine
from tenorcube.schemas.errors import TransientError, SettingError

run, faults, together = Engine.run, [TransientError("Away.")] * 2, threading.Barrier(2, timeout=600)

def harmed(engine, name):
    if name == "passing" and faults:
        raise faults.pop()
    if name in ("bad", "sound"):
        together.wait()
    if name == "bad":
        raise SettingError("pfe", "is wrong.")
    return run(engine, name)

Engine.run = harmed
tenorcube.run(sys.argv[1], sys.argv[2], workers=1)
"""


def test_studies_run_side_by_side_and_only_passing_faults_are_retried(server, tmp_path):
    studies = {name: {"type": "exposure", "scenarios": "rates"} for name in ("passing", "bad", "sound", "a_b", "a-b")}
    run_file = write_run(tmp_path, 1, studies=studies).rename(tmp_path / "harmed {run}.toml")
    line = sys.executable, "-c", HARMED, run_file, tmp_path / "out"
    # The server is named by a profile alone.
    profile = {"active": "bank", "profiles": {"bank": {"PREFECT_API_URL": server.url}}}
    (tmp_path / "profiles.toml").write_text(tomli_w.dumps(profile))
    own = {"PREFECT_PROFILES_PATH": str(tmp_path / "profiles.toml"), "TENORCUBE_RETRY_SECONDS": "0,0,0"}
    status, output = server.processes.start("env", "-u", "PREFECT_API_URL", *line, **own).ended()
    assert (status, "studies.bad.pfe: is wrong" in output) == (1, True), output
    run = server.ended(flow_runs={"name": {"like_": "harmed"}})
    assert run["state_type"] == "FAILED"
    tasks = server.tasks(run, 8)
    tries = {name: (tasks[f"studies.{name}"]["state_type"], tasks[f"studies.{name}"]["run_count"]) for name in studies}
    assert tries == dict.fromkeys(studies, ("COMPLETED", 1)) | {"passing": ("COMPLETED", 3), "bad": ("FAILED", 1)}
    assert sorted(path.name for path in (tmp_path / "out/tables").iterdir()) == ["a-b", "a_b", "passing", "sound"]
    keys = [artifact["key"] for artifact in server.of_run("artifacts", run) if artifact["key"]]
    assert len(set(keys)) == len(keys) == 6
    assert "harmed-run-study-a-b" in keys


def deployments_file(folder, **deployments):
    """Each is a small run, with the given keys."""
    usual = {"run_file": write_run(folder, 1).name, "out": "results", "workers": 1, "as_of": "run_file"}
    tables = {name: usual | own for name, own in deployments.items()}
    (folder / "deployments.toml").write_text(tomli_w.dumps({"deployments": tables}))
    return folder / "deployments.toml"


def test_a_restart_loses_no_run_and_follows_the_file(server, tmp_path):
    def deployment(name):
        return server.api.get(f"/deployments/name/tenorcube/{name}").raise_for_status().json()

    def new_run(name, **more):
        return server.api.post(f"/deployments/{deployment(name)['id']}/create_flow_run", json=more).json()

    def state(run):
        return server.api.get(f"/flow_runs/{run['id']}").json()["state_type"]

    yearly, flow = {"cron": "0 0 29 2 *"}, server.api.post("/flows/", json={"name": "tenorcube"}).json()
    other = {
        "name": "of another file",
        "flow_id": flow["id"],
        "tags": ["file:other"],
        "schedules": [{"schedule": yearly}],
    }
    server.api.post("/deployments/", json=other).raise_for_status()
    with socket.create_server(("127.0.0.1", 0)) as silent:  # A publisher that never answers holds the run.
        silent.settimeout(PATIENCE)
        held = {"set": {"portfolio": f"http://127.0.0.1:{silent.getsockname()[1]}/book.csv"}}
        file = deployments_file(tmp_path, held=held | yearly, removed=yearly)
        serving = server.processes.tenorcube("serve", file, **QUICK | {"TENORCUBE_RETRY_SECONDS": "86400"}).says(
            "Serving"
        )
        stopped = new_run("held")
        with silent.accept()[0]:
            os.killpg(serving.pid, signal.SIGTERM)
            assert (serving.ended()[0], state(stopped)) == (0, "SCHEDULED"), serving.log.read_text()

    # What a power cut leaves, beside a run that is going on at another host.
    killed, elsewhere = (new_run("held", state={"type": "RUNNING"}) for _ in range(2))
    (folder := tmp_path / f"results/2014-10-24/20250101-000000-{killed['id'][-8:]}").mkdir(parents=True)
    (folder / ".running").touch()
    limits = {"exposure": {"peak_pfe": {"max": 1}, "value": {"max": "1bn"}, "pfe": {"max": 1}}}
    serving = server.processes.tenorcube("serve", deployments_file(tmp_path, held={"limits": limits}), **QUICK)
    for run in (stopped, killed):
        ended = server.ended(serving, flow_runs={"id": {"any_": [run["id"]]}})
        assert ended["state_type"] == "COMPLETED", serving.log.read_text()
        assert ended["expected_start_time"] == run["expected_start_time"]
    assert state(elsewhere) == "RUNNING"
    assert deployment("held")["schedules"] == deployment("removed")["schedules"] == []
    assert deployment("of another file")["schedules"]
    assert not server.find("flow_runs", deployments={"name": {"any_": ["removed"]}})

    def events():
        wanted = {"event": {"prefix": ["tenorcube."]}, "related": {"id": [f"prefect.flow-run.{stopped['id']}"]}}
        found = server.api.post("/events/filter", json={"filter": wanted}).raise_for_status().json()["events"]
        return len(found) >= 2 and {event["event"]: event for event in found}

    raised = until(events, server.process, pause=0.5)
    assert {name: event["resource"]["prefect.resource.id"] for name, event in raised.items()} == {
        "tenorcube.limit.breached": "tenorcube.limit.held.exposure.peak_pfe",
        "tenorcube.limit.unchecked": "tenorcube.limit.held.exposure.pfe",
    }
    payload = raised["tenorcube.limit.breached"]["payload"]
    summary = json.loads(Path(payload["report"]).with_name("summary.json").read_text())
    assert (payload["value"], payload["max"]) == (summary["studies"]["exposure"]["figures"]["peak_pfe"], 1)
    serving.terminate()
    serving.ended()


def test_a_worker_of_a_work_pool_carries_out_a_run(server, tmp_path):
    file = deployments_file(tmp_path, pooled={"work_pool": "treasury", "work_queue": "nights"})
    server.api.post("/work_pools/", json={"name": "treasury", "type": "process"}).raise_for_status()
    status, output = server.processes.tenorcube("deploy", file).ended()
    assert (status, "Registered tenorcube/pooled" in output) == (0, True), output
    [made] = server.find("deployments", deployments={"name": {"any_": ["pooled"]}})
    assert (made["work_pool_name"], made["work_queue_name"]) == ("treasury", "nights")
    run = server.api.post(f"/deployments/{made['id']}/create_flow_run", json={}).json()
    worker = server.processes.module("prefect", "worker", "start", "--pool", "treasury", "--run-once")
    ended = server.ended(worker, flow_runs={"id": {"any_": [run["id"]]}})
    assert ended["state_type"] == "COMPLETED", worker.ended()[1]
    assert list(tmp_path.glob(f"results/2014-10-24/*-{run['id'][-8:]}/report.html"))
