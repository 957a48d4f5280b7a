"""A stand-in for a Kubernetes node and the cluster's DNS: `python kubelet.py NAMESPACE IMAGE HOSTS_FILE CERTIFICATE`.

A pod of IMAGE runs as a process, with its own arguments, variables and readiness probe. No other image can be pulled.
"""

import asyncio
import base64
import os
import re
import signal
import ssl
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import httpx
import kr8s
from aiohttp import web
from kr8s.objects import Node

NODE = {"name": "node"}


def launch(pod, container):
    variables = {}
    for source in container.get("envFrom", []):
        [secret] = kr8s.get("secrets", source["secretRef"]["name"], namespace=pod.namespace)
        variables |= {name: base64.b64decode(value).decode() for name, value in secret.raw["data"].items()}
    variables |= {variable["name"]: variable["value"] for variable in container.get("env", [])}
    line = [re.sub(r"\$\((\w+)\)", lambda found: variables[found[1]], word) for word in container["args"]]
    return subprocess.Popen([sys.executable, "-m", *line], env=os.environ | variables, start_new_session=True)


def is_ready(container):
    if not (probe := container.get("readinessProbe", {}).get("httpGet")):
        return True
    [port] = [port["containerPort"] for port in container["ports"] if port["name"] == probe["port"]]
    try:
        return httpx.get(f"http://127.0.0.1:{port}{probe['path']}").is_success
    except httpx.TransportError:
        return False


def status_of(pod, image, running):
    [container] = pod.raw["spec"]["containers"]
    if container["image"] != image:
        waiting = {"reason": "ImagePullBackOff", "message": f'Back-off pulling image "{container["image"]}"'}
        unpulled = {"name": container["name"], "image": container["image"], "imageID": "", "restartCount": 0}
        return {"phase": "Pending", "containerStatuses": [unpulled | {"ready": False, "state": {"waiting": waiting}}]}
    if pod.name not in running:
        running[pod.name] = launch(pod, container)
    conditions = [{"type": kind, "status": str(is_ready(container))} for kind in ("Ready", "ContainersReady")]
    return {"phase": "Running", "conditions": conditions}


def bind(pod):
    binding = {"apiVersion": "v1", "kind": "Binding", "metadata": {"name": pod.name}, "target": NODE}
    kr8s.objects.new_class("Binding", "v1")(binding, namespace=pod.namespace).create()


async def forward(request):
    """Each frame begins with its channel, 0 for data and 1 for errors. A channel's first frame holds the port."""
    socket, port = web.WebSocketResponse(), int(request.query["port"])
    await socket.prepare(request)
    for channel in (b"\0", b"\1"):
        await socket.send_bytes(channel + port.to_bytes(2, "little"))
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    print("Forwarding to", port)

    async def answer():
        while data := await reader.read(32768):
            await socket.send_bytes(b"\0" + data)

    answering = asyncio.create_task(answer())
    async for frame in socket:
        writer.write(frame.data[1:])
    answering.cancel()
    writer.close()
    return socket


def serve_forwards(certificate):
    (application := web.Application()).router.add_get("/portForward/{namespace}/{pod}", forward)
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate)
    web.run_app(application, host="127.0.0.1", port=10250, ssl_context=tls, handle_signals=False)


def main(namespace, image, hosts, certificate):
    threading.Thread(target=serve_forwards, args=[certificate], daemon=True).start()
    Node({"metadata": NODE, "status": {"addresses": [{"type": "InternalIP", "address": "127.0.0.1"}]}}).create()
    running, reported, named = {}, {}, set()
    while True:
        pods = list(kr8s.get("pods", namespace=namespace))
        for cluster in {pod.labels["dask.org/cluster-name"] for pod in pods} - named:
            service = f"{cluster}-scheduler.{namespace}"
            with Path(hosts).open("a") as file:
                print(f"127.0.0.1 {service} {service}.svc {service}.svc.cluster.local", file=file)
            named.add(cluster)
        for pod in pods:
            # A pod may be deleted at any moment.
            with suppress(kr8s.NotFoundError, kr8s.ServerError):
                if "deletionTimestamp" in pod.metadata:
                    if process := running.pop(pod.name, None):
                        os.killpg(process.pid, signal.SIGKILL)
                        process.wait()
                    pod.delete(force=True)
                elif "nodeName" not in pod.spec:
                    bind(pod)
                elif (status := status_of(pod, image, running)) != reported.get(pod.name):
                    pod.patch({"status": status}, subresource="status")
                    reported[pod.name] = status
        time.sleep(0.5)


if __name__ == "__main__":
    main(*sys.argv[1:])
