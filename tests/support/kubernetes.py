"""Kubernetes' own control plane and the Dask operator, with a stand-in for the node that runs the pods."""

import base64
import contextlib
import json
import re
import secrets
import ssl
import subprocess
import threading
from importlib.resources import files

import httpx
from dask.utils import parse_bytes

from .containers import Container, write_hosts
from .lan import HOST
from .servers import BIN, Service, wait_until
from .services import certificate

PROGRAMS = ("etcd", "kube-apiserver", "kube-controller-manager")
_ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount"
_API = {"KUBERNETES_SERVICE_HOST": HOST, "KUBERNETES_SERVICE_PORT": "6443"}


class Kubernetes:
    """It runs on the hub of the `lan`, and ends with it. Access rights and pod security are enforced."""

    def __init__(self, engine, lan, folder, operator_image):
        self._folder, token, url = folder, secrets.token_hex(), f"https://{HOST}:6443"
        key = certificate(folder / "key.pem", HOST)
        self.authority = key.read_text().partition("-----BEGIN PRIVATE")[0]
        (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
        named = {"cluster": {"server": url, "certificate-authority": str(key)}, "user": {"token": token}}
        named["context"] = {"cluster": "test", "user": "test"}
        config = {f"{kind}s": [{"name": "test", kind: value}] for kind, value in named.items()}
        (folder / "kubeconfig").write_text(json.dumps(config | {"current-context": "test"}))
        server = [f"--{name}-file={key}" for name in ("tls-cert", "tls-private-key", "service-account-key")]
        server += [f"--service-account-signing-key-file={key}", f"--service-account-issuer={url}"]
        server += [f"--bind-address={HOST}", f"--advertise-address={HOST}", "--etcd-servers=http://127.0.0.1:2379"]
        server += [
            "--authorization-mode=RBAC",
            "--token-auth-file=tokens.csv",
            "--service-cluster-ip-range=10.0.0.0/24",
        ]
        manager = ["--kubeconfig=kubeconfig", "--leader-elect=false", "--secure-port=0", f"--root-ca-file={key}"]
        manager += ["--controllers=deployment,replicaset,garbagecollector,serviceaccount"]
        trust = ssl.create_default_context(cadata=self.authority)
        self.client = httpx.Client(base_url=url, verify=trust, headers={"Authorization": f"Bearer {token}"}, timeout=60)
        for command in (["etcd"], ["kube-apiserver", *server]):
            lan.callback(Service(command, folder).stop)
        wait_until(self._is_ready, "Kubernetes", pause_s=0.5)
        chart = files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator"
        self.kubectl("create", "-f", chart / "crds")
        wait_until(self._has_definitions, "the operator's resource definitions", pause_s=0.2)
        lan.callback(Service(["kube-controller-manager", *manager], folder).stop)
        self.node = Node(self, engine, lan, folder)
        account = [
            (self.node.volume({"token": token, "ca.crt": self.authority, "namespace": "default"}), _ACCOUNT, True)
        ]
        command = ["kopf", "run", "-m", "dask_kubernetes.operator.controller", "--all-namespaces"]
        Container(engine, lan, "operator", operator_image, command, _API, self.node.hosts, folder, account).start()

    def _is_ready(self):
        with contextlib.suppress(httpx.HTTPError):
            return self.client.get("/readyz").is_success

    def _has_definitions(self):
        """`kubectl wait` fails on a definition that is too new to have any conditions."""
        listed = self.get("/apis/apiextensions.k8s.io/v1/customresourcedefinitions")["items"]
        conditions = [one.get("status", {}).get("conditions") or () for one in listed]
        return listed and all(("Established", "True") in {(c["type"], c["status"]) for c in own} for own in conditions)

    def kubectl(self, *arguments, given=None):
        command = [
            BIN / "kubectl",
            "--kubeconfig=kubeconfig",
            "--cache-dir=kubectl",
            *arguments,
        ]
        done = subprocess.run(command, cwd=self._folder, input=given, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def get(self, route):
        return self.client.get(route).raise_for_status().json()


class Node:
    """What the kubelet and the cluster's DNS do for pods of one container. `containers` has them by pod name."""

    def __init__(self, kubernetes, engine, lan, logs):
        self._api, self._engine, self._lan, self._logs = kubernetes, engine, lan, logs
        self.hosts, self.containers, self.pods = write_hosts(logs / "hosts", {}), {}, {}
        self.error, self._ending = None, threading.Event()
        (thread := threading.Thread(target=self._work, daemon=True)).start()
        lan.callback(thread.join)
        lan.callback(self._ending.set)

    def _work(self):
        try:
            while not self._ending.wait(0.5):
                self._reconcile()
        except Exception as error:
            self.error = error
            raise

    def _reconcile(self):
        pods = {pod["metadata"]["name"]: pod for pod in self._api.get("/api/v1/pods")["items"]}
        for name in self.containers.keys() - pods.keys():
            self.containers.pop(name).stop()
        self.pods |= pods
        for name, pod in pods.items():
            if name not in self.containers and self._engine.image(pod["spec"]["containers"][0]["image"]):
                self.containers[name] = self._container(pod)
        names = {name: each.address for name, each in self.containers.items()}
        for service in self._api.get("/api/v1/services")["items"]:
            selector, own = service["spec"].get("selector", {"no": "pod"}), service["metadata"]
            chosen = [name for name in self.containers if selector.items() <= pods[name]["metadata"]["labels"].items()]
            full = f"{own['name']}.{own['namespace']}"
            # A service with no pod has a name too, and refuses connections.
            names |= dict.fromkeys(
                (own["name"], full, f"{full}.svc.cluster.local"), names[chosen[0]] if chosen else HOST
            )
        write_hosts(self.hosts, names)
        for name, pod in pods.items():
            if (container := self.containers.get(name)) and not container.is_started:
                container.start()
            if {"type": "Ready", "status": "True"}.items() - pod["status"].get("conditions", [{}])[0].items():
                self._report(pod, container)

    def _report(self, pod, container):
        (spec,) = pod["spec"]["containers"]
        probes = [spec[kind] for kind in ("startupProbe", "readinessProbe", "livenessProbe") if kind in spec]
        is_ready = bool(container) and all(passes(probe["httpGet"], spec, container) for probe in probes)
        state = {"running": {}} if container else {"waiting": {"reason": "ErrImagePull", "message": "no such image"}}
        own = {"name": spec["name"], "image": spec["image"], "imageID": "", "ready": is_ready, "restartCount": 0}
        status = {
            "phase": "Running" if container else "Pending",
            "conditions": [{"type": kind, "status": str(is_ready)} for kind in ("Ready", "ContainersReady")],
            "containerStatuses": [own | {"state": state}],
        }
        route = "/api/v1/namespaces/{namespace}/pods/{name}/status".format(**pod["metadata"])
        merge = {"Content-Type": "application/merge-patch+json"}
        reply = self._api.client.patch(route, content=json.dumps({"status": status}), headers=merge)
        assert reply.status_code in (200, 404), reply.text

    def volume(self, content):
        (folder := self._engine.folder()).chmod(0o777)
        for name, text in content.items():
            (folder / name).write_text(text)
        return folder

    def _container(self, pod):
        own, (spec,) = pod["metadata"], pod["spec"]["containers"]
        home = f"/api/v1/namespaces/{own['namespace']}"

        def secret(name):
            found = self._api.get(f"{home}/secrets/{name}")["data"]
            return {key: base64.b64decode(value).decode() for key, value in found.items()}

        def value(variable):
            match variable.get("valueFrom"):
                case {"secretKeyRef": {"name": name, "key": key}}:
                    return secret(name)[key]
                case {"fieldRef": {"fieldPath": path}}:
                    return own["annotations"][re.fullmatch(r"metadata\.annotations\['(.*)'\]", path)[1]]
            return variable["value"]

        def content(volume):
            match volume:
                case {"emptyDir": _}:
                    return {}
                case {"configMap": {"name": name}}:
                    return self._api.get(f"{home}/configmaps/{name}")["data"]
            route = f"{home}/serviceaccounts/{pod['spec']['serviceAccountName']}/token"
            token = self._api.client.post(route, json={"spec": {}}).json()["status"]["token"]
            return {"token": token, "ca.crt": self._api.authority, "namespace": own["namespace"]}

        environment = dict(_API)
        for source in spec.get("envFrom", ()):
            environment |= secret(source["secretRef"]["name"])
        environment |= {variable["name"]: value(variable) for variable in spec.get("env", ())}
        command = [re.sub(r"\$\((\w+)\)", lambda found: environment[found[1]], word) for word in spec["args"]]
        volumes = {volume["name"]: self.volume(content(volume)) for volume in pod["spec"].get("volumes", ())}
        mounts = [(volumes[m["name"]], m["mountPath"], m.get("readOnly", False)) for m in spec.get("volumeMounts", ())]
        options = {
            "user": pod["spec"].get("securityContext", {}).get("runAsUser"),
            "read_only": spec.get("securityContext", {}).get("readOnlyRootFilesystem", False),
            "memory": parse_bytes(spec["resources"]["limits"]["memory"] + "B"),
        }
        image, where = self._engine.image(spec["image"]), (self.hosts, self._logs, mounts)
        return Container(self._engine, self._lan, own["name"], image, command, environment, *where, **options)


def passes(probe, spec, container):
    ports = {port["name"]: port["containerPort"] for port in spec["ports"]}
    with contextlib.suppress(httpx.HTTPError):
        url = f"http://{container.address}:{ports.get(probe['port'], probe['port'])}{probe['path']}"
        return httpx.get(url, timeout=5, verify=False, trust_env=False).is_success
    return False
