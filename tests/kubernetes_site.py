"""A real Kubernetes control plane and the real Dask operator, in a network namespace with no way out."""

import json
import socket
import sys
from importlib.resources import files
from pathlib import Path

import trustme

from processes import S3_LOGIN, make_bucket, until
from runs import write_run

PROGRAMS = "etcd", "kube-apiserver", "kube-controller-manager", "kubectl"
SHIPPED = Path(__file__).parents[1] / "deploy/clusters"
IMAGE, BUCKETS = "registry.bank.example/tenorcube:0.2.0", "http://127.0.0.1:5000"
LOGIN = S3_LOGIN | {"AWS_ENDPOINT_URL": BUCKETS}
USERS = "admin", "driver", "insider", "guest"
"""The driver has the role in deploy/. The insider may not forward ports, and the guest may do nothing."""


class Site:
    def __init__(self, processes):
        self.processes, self.folder = processes, processes.folder
        for name in ("inside", "outside"):
            (self.folder / name).write_text(f"127.0.0.1 localhost {socket.gethostname()}\n")
        setup = f"ip link set lo up && mount --bind {self.folder}/inside /etc/hosts"
        self.entry = processes.namespace("--net", "--mount", setup=setup).entry
        processes.environment |= {"KUBECONFIG": f"{self.folder}/admin.json", "KUBECACHEDIR": f"{self.folder}/cache"}
        moto = self.start(sys.executable, "-m", "moto.server")
        certificate = self.write_logins()
        self.start_control_plane(certificate)
        self.furnish()
        kubelet = Path(__file__).with_name("kubelet.py")
        self.node = self.start(sys.executable, kubelet, "treasury", IMAGE, self.folder / "inside", certificate)
        operator = "run", "--module", "dask_kubernetes.operator.controller", "--standalone", "--namespace", "treasury"
        self.operator = self.start(sys.executable, "-m", "kopf", *operator).says("Initial authentication has finished")
        moto.says("Running on")
        make_bucket(processes, BUCKETS, inside=self.entry)

    def write_logins(self):
        authority, ca, certificate = trustme.CA(), self.folder / "ca.pem", self.folder / "server.pem"
        authority.cert_pem.write_to_path(ca)
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(certificate)
        tokens = [f"{user},{user},{user}{',system:masters' * (user == 'admin')}" for user in USERS]
        (self.folder / "tokens.csv").write_text("\n".join(tokens))
        server = {"server": "https://127.0.0.1:6443", "certificate-authority": str(ca)}
        for user in USERS:
            settings = {
                "clusters": [{"name": "site", "cluster": server}],
                "users": [{"name": user, "user": {"token": user}}],
                "contexts": [{"name": "site", "context": {"cluster": "site", "user": user, "namespace": "treasury"}}],
                "current-context": "site",
            }
            (self.folder / f"{user}.json").write_text(json.dumps(settings))
        return certificate

    def start_control_plane(self, key):
        self.start("etcd", "--data-dir", self.folder / "etcd").says("ready to serve client requests")
        server = self.start(
            "kube-apiserver", "--etcd-servers=http://127.0.0.1:2379", "--bind-address=127.0.0.1",
            "--advertise-address=192.0.2.1", "--endpoint-reconciler-type=none", "--authorization-mode=RBAC",
            f"--tls-cert-file={key}", f"--tls-private-key-file={key}", f"--token-auth-file={self.folder}/tokens.csv",
            f"--service-account-key-file={key}", f"--service-account-signing-key-file={key}",
            "--service-account-issuer=site",
        )  # fmt: skip
        until(lambda: self.start("kubectl", "get", "--raw=/readyz").ended()[0] == 0, server, pause=1)
        definitions = files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator/crds"
        self.kubectl("create", "--filename", definitions)
        until(lambda: self.start("kubectl", "get", "daskclusters,daskworkergroups").ended()[0] == 0, server, pause=1)
        self.start(
            "kube-controller-manager", "--kubeconfig", self.folder / "admin.json", "--secure-port=0",
            "--leader-elect=false", "--controllers=deployment,replicaset,garbagecollector,serviceaccount",
        )  # fmt: skip

    def furnish(self):
        self.kubectl("create", "namespace", "treasury")
        self.kubectl("create", "--filename", SHIPPED / "driver-role.yaml")
        self.kubectl("create", "role", "insider", "--verb=create,delete,get,list", "--resource=daskclusters,pods")
        for user, role in {"driver": "tenorcube-driver", "insider": "insider"}.items():
            self.kubectl("create", "rolebinding", user, "--role", role, "--user", user)
        secrets = (f"--from-literal={name}={value}" for name, value in LOGIN.items())
        self.kubectl("create", "secret", "generic", "tenorcube-store", *secrets)

    def start(self, *line):
        return self.processes.start(*line, inside=self.entry)

    def kubectl(self, *arguments):
        status, output = self.start("kubectl", *arguments).ended()
        assert status == 0, output
        return output

    def holds(self, kinds="daskclusters,daskworkergroups,deployments,pods,services"):
        return self.kubectl("get", kinds, "--output=name").split()

    def empties(self):
        return until(lambda: not self.holds(), self.operator, self.node, pause=1)

    def run(self, folder, user="driver", place="inside", image=IMAGE, minutes=15):
        """A driver with the files of deploy/. One that is "outside" does not know the cluster's names."""
        (folder / "dask-cluster.yaml").write_text((SHIPPED / "dask-cluster.yaml").read_text().replace(IMAGE, image))
        settings = (SHIPPED / "kubernetes.toml").read_text().replace("workers = 64", "workers = 2")
        (folder / "cluster.toml").write_text(f"{settings}wait_minutes = {minutes}\n")
        names = "unshare", "--mount", "sh", "-c", f'mount --bind {self.folder / place} /etc/hosts && exec "$@"', "sh"
        return self.processes.tenorcube(
            "run", write_run(folder, 4), "--cluster", folder / "cluster.toml", "--store", f"s3://bank/{folder.name}",
            "--out", folder / "out", "--direct",
            inside=[*self.entry, *names], KUBECONFIG=f"{self.folder}/{user}.json", **LOGIN,
        )  # fmt: skip
