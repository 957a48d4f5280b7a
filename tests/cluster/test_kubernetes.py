"""Runs through Kubernetes and the Dask operator. Only the node is a stand-in."""

import shutil
import signal

import pytest

import tenorcube
from kubernetes_site import PROGRAMS, Site
from processes import Processes, until
from support import table_bytes

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not all(map(shutil.which, PROGRAMS)), reason=f"Needs {', '.join(PROGRAMS)} on the PATH"),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("kubernetes")) as processes:
        yield Site(processes)


@pytest.mark.parametrize(("user", "place"), [("insider", "inside"), ("driver", "outside")])
def test_pods_give_the_local_tables_and_are_removed(site, tmp_path, user, place):
    status, output = site.run(tmp_path, user, place).ended()
    assert (status, "Traceback" in output) == (0, False), output
    tenorcube.run(tmp_path / "run.toml", tmp_path / "local", direct=True, workers=1)
    assert table_bytes(tmp_path / "out") == table_bytes(tmp_path / "local")
    assert place == "inside" or "Forwarding to 8786" in site.node.log.read_text()
    assert site.empties()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"user": "guest"}, 'User "guest" cannot create resource "daskclusters"'),
        ({"user": "insider", "place": "outside"}, "needs the right to pods/portforward in treasury"),
        ({"image": "absent:1", "minutes": 0.4}, 'is Pending: ImagePullBackOff Back-off pulling image "absent:1"'),
    ],
)
def test_a_cluster_that_cannot_serve_is_explained_and_removed(site, tmp_path, options, cause):
    status, output = site.run(tmp_path, **options).ended()
    assert (status, cause in output, "Traceback" in output) == (1, True, False), output
    assert site.empties()


def test_a_run_that_is_stopped_while_its_pods_are_pending_removes_them(site, tmp_path):
    driver = site.run(tmp_path, image="absent:1")
    until(lambda: site.holds("pods"), driver, pause=1)
    driver.send_signal(signal.SIGTERM)
    assert "Traceback" not in driver.ended()[1]
    assert site.empties()
