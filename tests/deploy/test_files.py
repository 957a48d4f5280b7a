"""What deploy/ holds, against the schemas of the tools that read it."""

import json
import re
import shutil
import subprocess
from datetime import date, datetime
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import yaml

from support import findings
from tenorcube import InputError
from tenorcube.cluster.kubernetes import kubernetes_resource
from tenorcube.cluster.remote import remote_client
from tenorcube.flows.deployments.dated_run import options_for, run_for
from tenorcube.schemas.clusters import ExistingScheduler, load_cluster
from tenorcube.schemas.deployments import load_deployments

DEPLOY = Path(__file__).parents[2] / "deploy"


def test_the_compose_file_follows_the_compose_specification():
    schema = json.loads((files("check_jsonschema") / "builtin_schemas/vendor/compose-spec.json").read_bytes())
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    jsonschema.validate(compose, schema)
    services = compose["services"]
    assert set(services) == {"postgres", "prefect", "scheduler", "worker", "serve"}
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service.get("ports", []))
    assert set(services["worker"]["volumes"]) < set(services["serve"]["volumes"])
    assert (DEPLOY.parent / services["serve"]["build"]["dockerfile"]).is_file()


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="Needs docker-compose on the PATH")
def test_compose_itself_accepts_the_file(monkeypatch):
    """The schema does not see a volume or a service that is used and not declared."""
    monkeypatch.setenv("POSTGRES_PASSWORD", "one")
    monkeypatch.setenv("PREFECT_PASSWORD", "two")
    line = "docker-compose", "--file", DEPLOY / "compose.yaml", "config", "--format", "json"
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    variables = {name: service.get("environment") for name, service in json.loads(done.stdout)["services"].items()}
    logins = variables["prefect"]["PREFECT_SERVER_API_AUTH_STRING"], variables["serve"]["PREFECT_API_AUTH_STRING"]
    assert logins == ("treasury:two", "treasury:two")


def test_every_prefect_variable_of_the_image_and_the_compose_file_is_a_setting():
    from prefect.settings import Settings
    from prefect.settings.legacy import _get_valid_setting_names

    text = (DEPLOY / "compose.yaml").read_text() + (DEPLOY / "Dockerfile").read_text()
    assert set(re.findall(r"PREFECT_\w+", text)) - _get_valid_setting_names(Settings) == {"PREFECT_PASSWORD"}


def closed(schema):
    """Kubernetes drops a key that its schema does not name. Here that is an error."""
    if not isinstance(schema, dict):
        return schema
    return {key: closed(value) for key, value in schema.items()} | (
        {"additionalProperties": False} if "properties" in schema and schema.get("type") == "object" else {}
    )


def test_the_cluster_that_is_sent_to_kubernetes_follows_the_operators_schema():
    path = files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator/crds/daskcluster.yaml"
    definition = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))["spec"]
    settings = load_cluster(DEPLOY / "clusters/kubernetes.toml")
    resource, [version] = kubernetes_resource(settings), definition["versions"]
    assert resource["apiVersion"] == f"{definition['group']}/{version['name']}"
    schema = closed(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    jsonschema.Draft4Validator(schema).validate(resource["spec"])
    name = resource["metadata"]["name"]
    assert resource["spec"]["scheduler"]["service"]["selector"]["dask.org/cluster-name"] == name
    assert (resource["spec"]["worker"]["replicas"], resource["metadata"]["namespace"]) == (64, "treasury")
    assert kubernetes_resource(settings)["metadata"]["name"] != name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('kind = "slurn"', 'Did you mean "slurm"'),
        ('kind = "slurm"\njobs = 1\ncores = 1', "memory is needed"),
        ((DEPLOY / "clusters/scheduler.toml").read_text(), "tls.ca: there is no file"),
        ('kind = "scheduler"\naddress = "tcp://a:1"\ntls = {ca = "c.toml", certificate = "c.toml"}', "begin with tls"),
    ],
)
def test_a_bad_cluster_file_is_explained(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=rf"c\.toml: .*{cause}"):
        load_cluster(tmp_path / "c.toml")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"address": "http://127.0.0.1:1"}, "is not the address of a scheduler"),
        ({"address": "127.0.0.1"}, "is not the address of a scheduler"),
        ({"address": "tls://127.0.0.1:1"}, "needs certificates"),
        ({"address": "tls://127.0.0.1:1", "tls": {"ca": __file__, "certificate": __file__}}, "must be PEM files"),
    ],
)
def test_a_scheduler_that_could_never_be_reached_is_bad_input(settings, cause):
    with pytest.raises(InputError, match=cause):
        remote_client(ExistingScheduler(**settings))


@pytest.mark.parametrize(
    ("due", "as_of"),
    [
        ("2025-03-12T10:30Z", "2025-03-11"),
        ("2025-03-10T10:30Z", "2025-03-07"),  # A Monday.
        ("2025-03-12T02:00Z", "2025-03-10"),  # Still Tuesday in New York.
        ("2025-07-07T10:30Z", "2025-07-03"),  # After Independence Day.
        ("2025-04-22T10:30Z", "2025-04-21"),  # Easter Monday is London's holiday,
        ("2026-09-01T10:30Z", "2026-08-31"),  # and so is this month-end.
        ("2028-01-03T10:30Z", "2027-12-31"),  # New Year's Day on a Saturday closes no Friday.
    ],
)
def test_a_scheduled_run_is_as_of_the_last_business_day(due, as_of):
    nightly = load_deployments(DEPLOY / "deployments.toml").deployments["nightly"]
    assert run_for(nightly, datetime.fromisoformat(due), None).settings.as_of == date.fromisoformat(as_of)


@pytest.mark.parametrize(
    ("changes", "as_of"),
    [
        ({"calendar": "new_york+london"}, "2026-08-28"),
        ({"changes": {"market.conventions.calendar": "london+new_york"}}, "2026-08-31"),
        ({"changes": {"market.conventions.calendar": "new_york+london+2026-08-31"}}, "2026-08-28"),
        ({"changes": {"currency": "JPY"}}, "2026-08-31"),
        ({"changes": {"currency": "GBP"}}, "2026-08-28"),
    ],
)
def test_the_business_days_are_those_of_the_banks_own_centre_unless_they_are_given(changes, as_of):
    nightly = load_deployments(DEPLOY / "deployments.toml").deployments["nightly"].model_copy(update=changes)
    run = run_for(nightly, datetime.fromisoformat("2026-09-01T10:30Z"), None)
    assert run.settings.as_of == date.fromisoformat(as_of)


def test_parameters_come_before_the_deployment_and_every_run_has_its_own_folder():
    deployments = load_deployments(DEPLOY / "deployments.toml").deployments
    due = datetime.fromisoformat("2025-03-12T10:30Z")
    run = run_for(deployments["nightly"], due, date(2024, 12, 31), ["scenarios.lmm.seed=7"], ["exposure"])
    assert (run.settings.scenarios["lmm"].seed, list(run.settings.studies)) == (7, ["exposure"])
    options = options_for(deployments["nightly"], run, due, "0123456789ab", "tcp://scheduler:8786")
    assert options.out == DEPLOY / "results/nightly/2024-12-31/20250312-063000-456789ab"
    assert (options.store, options.scheduler) == (str(DEPLOY / "results/store"), "tcp://scheduler:8786")
    assert run_for(deployments["capital"], due, None).settings.as_of == date(2014, 10, 24)


def test_the_capital_study_gives_the_costs_of_margin_and_capital():
    figures = findings(DEPLOY / "runs/capital.toml", {"scenarios.lmm.paths": 64})["lifetime"].headlines
    assert [figure.value > 0 for figure in figures if figure.key in ("mva", "kva")] == [True, True]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("30 5 * * mon-fri", "at dawn", "deployments.nightly: .* is not a cron schedule"),
        ("America/New_York", "New York", "nightly.timezone: .* is not a time zone"),
        ("runs/capital.toml", "capital.toml", "capital.run_file: there is no file"),
        ("exposure.peak_pfe", "exposures.peak_pfe", 'deployments.nightly: .* Did you mean "exposure"'),
        ("regulatory = true", 'work_queue = "fast"', "need a work_pool"),
        ("regulatory = true", "set = { scenarios.lmm.path = 5 }", 'deployments.regulatory: .* Did you mean "paths"'),
    ],
)
def test_a_bad_deployment_is_refused_before_it_is_served(tmp_path, old, new, cause):
    from tenorcube.flows.deployments.registration import checked_file

    shutil.copytree(DEPLOY / "runs", tmp_path / "runs")
    (tmp_path / "d.toml").write_text((DEPLOY / "deployments.toml").read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        checked_file(tmp_path / "d.toml")
