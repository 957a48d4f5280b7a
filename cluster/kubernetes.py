"""A run's own Dask cluster on Kubernetes, made by the Dask operator and deleted after the run.

The operator's own client, `KubeCluster`, is not used. It waits without end for a pod that cannot start, and it waits
for a phase of the resource that a race in the operator can leave at "Pending" while every pod is ready.
"""

import logging
import socket
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import kr8s
import yaml
from kr8s.objects import new_class

from tenorcube.schemas.clusters import Kubernetes
from tenorcube.schemas.credentials import cause_of
from tenorcube.schemas.errors import InputError, RunError

_DaskCluster: Any = new_class("DaskCluster", "kubernetes.dask.org/v1")
_AccessReview: Any = new_class("SelfSubjectAccessReview", "authorization.k8s.io/v1", namespaced=False)
_PORT = 8786
"""The operator gives its workers this port, whatever the resource says."""


def kubernetes_resource(settings: Kubernetes) -> dict[str, Any]:
    """The user's resource under a name of its own, so that runs neither share a cluster nor delete each other's."""
    try:
        resource: dict[str, Any] = yaml.safe_load(settings.spec.read_bytes())
        name = resource["metadata"]["name"] = f"{resource['metadata']['name']}-{uuid.uuid4().hex[:8]}"
        resource["spec"]["scheduler"]["service"]["selector"]["dask.org/cluster-name"] = name
        if settings.workers:
            resource["spec"]["worker"]["replicas"] = settings.workers
        if settings.namespace:
            resource["metadata"]["namespace"] = settings.namespace
    except (yaml.YAMLError, KeyError, TypeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{settings.spec}: is not a DaskCluster resource: {cause}.") from None
    return resource


@contextmanager
def scheduler_on_kubernetes(settings: Kubernetes) -> Iterator[str]:
    """Its address, once it is ready."""
    resource = kubernetes_resource(settings)
    with ExitStack() as stack:
        try:
            cluster = _DaskCluster(resource)
            try:
                cluster.create()
            except KeyboardInterrupt:
                # The request may have arrived.
                _delete(cluster)
                raise
            stack.callback(_delete, cluster)
            address = stack.enter_context(_reached(_ready_scheduler(cluster, settings.wait_minutes)))
        except Exception as error:  # Kubernetes' client has errors of many kinds.
            raise RunError(f"Kubernetes did not start the cluster: {cause_of(error)}") from None
        yield address


def _ready_scheduler(cluster: Any, minutes: float) -> Any:
    labels = {"dask.org/cluster-name": cluster.name, "dask.org/component": "scheduler"}
    deadline = time.monotonic() + 60 * minutes
    while True:
        pods: list[Any] = list(kr8s.get("pods", namespace=cluster.namespace, label_selector=labels))
        if ready := [pod for pod in pods if pod.ready()]:
            return ready[0]
        if time.monotonic() > deadline:
            cause = _hindrance(pods[0]) if pods else "It has no pod. Is the Dask operator running, and the quota free?"
            raise RunError(f"its scheduler was not ready after {minutes:g} minutes. {cause}")
        time.sleep(1)


def _hindrance(pod: Any) -> str:
    status = pod.raw.get("status", {})
    waiting = [
        state for container in status.get("containerStatuses", []) if (state := container["state"].get("waiting"))
    ]
    unmet = [condition for condition in status.get("conditions", []) if condition["status"] == "False"]
    causes = [" ".join(filter(None, (state.get("reason"), state.get("message")))) for state in waiting + unmet]
    return ": ".join([f"The pod {pod.name} is {status.get('phase', 'Pending')}", *filter(None, causes[:1])])


@contextmanager
def _reached(pod: Any) -> Iterator[str]:
    """By its service's name from inside the cluster, and else through a port on loopback."""
    host = f"{pod.labels['dask.org/cluster-name']}-scheduler.{pod.namespace}.svc"
    if _resolves(host):
        yield f"tcp://{host}:{_PORT}"
        return
    # A forward that is refused would be tried again without end.
    right = {"verb": "get", "resource": "pods", "subresource": "portforward", "namespace": pod.namespace}
    review = _AccessReview({"metadata": {}, "spec": {"resourceAttributes": right}})
    review.create()
    if not review.status.allowed:
        raise RunError(f"a driver outside the cluster needs the right to pods/portforward in {pod.namespace}.")
    with pod.portforward(_PORT, local_port="auto") as port:
        yield f"tcp://127.0.0.1:{port}"


def _resolves(host: str) -> bool:
    try:
        return bool(socket.getaddrinfo(host, _PORT))
    except socket.gaierror:
        return False


def _delete(cluster: Any) -> None:
    """A failure here must hide neither the run's results nor its own error."""
    try:
        with suppress(kr8s.NotFoundError):
            cluster.delete()
    except Exception as error:
        logging.getLogger(__name__).warning("Delete the DaskCluster %s by hand: %s", cluster.name, cause_of(error))
