"""Runs in MSNoise's environment: fills a new project's database."""

import json
import sys

from msnoise import api

options = json.loads(sys.argv[1])
database = api.connect()
for name, value in options["settings"].items():
    api.update_config(database, name, str(value))
for name, (latitude, longitude) in options["stations"].items():
    api.update_station(database, "XX", name, longitude, latitude, 0, "DEG")
low, high = options["band"]
api.update_filter(database, 1, low, low, high, high, 0, 20, 10, True)
for day, pair in options["jobs"]:
    api.update_job(database, day, pair, options["kind"], "T")
