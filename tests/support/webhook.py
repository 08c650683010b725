"""What receives alerts and heartbeats, and a network that has an alert to send."""

import json
from datetime import date

import numpy as np

from codawatch.science.simulation.network import Scattering

from .correlations import Seeded, band_noise
from .project import POSITIONS
from .services import StandIn

MARKUP = "<img src=x onerror=alert(1)>"
FIRST, DROP = date(2021, 11, 20), 70


class Webhook(StandIn):
    """`bodies` are the POSTs that it took, and `beats` counts the GETs."""

    def __init__(self, status=200, **options):
        super().__init__(**options)
        self.status, self.bodies, self.beats = status, [], 0

    def answer(self, handler, path, query):
        if self.status == 200 and handler.command == "POST":
            self.bodies.append(json.loads(handler.body))
        self.beats += self.status == 200 and handler.command == "GET"
        handler.reply(self.status)

    def environment(self):
        return {f"CODAWATCH_{name}_URL": f"{self.url}/secret-xyzzy" for name in ("WEBHOOK", "HEARTBEAT")}

    def of_kind(self, kind):
        return [body for body in self.bodies if body["kind"] == kind]


def seed(project, days):
    """Every pair slows by 0.3% on day DROP."""
    names = {"A": "A", "B": "B", "C": "C", "D": MARKUP}
    seeded = Seeded(project.config, {f"XX.{names[name]}..BHZ": where for name, where in POSITIONS.items()})

    def make(rows, numbers):
        media = [Scattering.random(np.random.default_rng(row), 10, max_lag_s=90) for row in rows]
        noise = np.stack([band_noise(np.random.default_rng(n), (len(rows),), seeded.lag_s) for n in numbers], axis=1)
        return 0.003 * (
            np.array([medium.at(seeded.lag_s, -3e-3 * (numbers >= DROP)) for medium in media]) + 0.3 * noise
        )

    seeded.write(FIRST, days, make)
    return project
