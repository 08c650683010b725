"""`docker compose up`: Compose's own program reads the file, and its services run as it describes them."""

import json
import os
import subprocess
from pathlib import Path

from .containers import Container, write_hosts
from .servers import wait_until


def read(folder):
    """With the folder's .env, and nothing from this process's environment."""
    command, environment = ["docker-compose", "config", "--format", "json"], {"PATH": os.environ["PATH"]}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return json.loads(done.stdout)["services"]


def up(engine, lan, services, logs):
    """The containers of each service. A service's name resolves only on the networks that it has joined."""
    containers, volumes = {}, {}
    for name, service in services.items():
        assert service["restart"] == "unless-stopped"
        mounts = [
            (
                Path(each["source"]) if each["type"] == "bind" else volumes.setdefault(each["source"], engine.folder()),
                each["target"],
                each.get("read_only", False),
            )
            for each in service.get("volumes", ())
        ]
        deploy = service.get("deploy", {})
        environment = {key: value for key, value in service.get("environment", {}).items() if value is not None}
        common = engine.image(service["image"]), service.get("command"), environment, logs / f"{name}.hosts", logs
        memory = deploy.get("resources", {}).get("limits", {}).get("memory")
        containers[name] = [
            Container(engine, lan, f"{name}-{number}", *common, mounts, memory=memory)
            for number in range(1, deploy.get("replicas", 1) + 1)
        ]
    for name, service in services.items():
        near = [other for other in services if service["networks"].keys() & services[other]["networks"].keys()]
        own = {f"{name}-{number}": each.address for number, each in enumerate(containers[name], 1)}
        write_hosts(logs / f"{name}.hosts", own | {other: containers[other][0].address for other in near})

    def depth(name):
        return max((depth(other) + 1 for other in services[name].get("depends_on", ())), default=0)

    for name in sorted(services, key=depth):
        for other, wanted in services[name].get("depends_on", {}).items():
            assert wanted["condition"] == "service_healthy"
            kind, *check = services[other]["healthcheck"]["test"]
            assert kind == "CMD"
            wait_until(lambda other=other, check=check: containers[other][0].succeeds(check), other, pause_s=1)
        for container in containers[name]:
            container.start()
    return containers
