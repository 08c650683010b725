"""Runs in yam's environment: its stretching function on the traces in traces.npz."""

import json
import sys
import time

import numpy as np
import obspy
from yam.stretch import stretch

options, given = json.loads(sys.argv[1]), np.load("traces.npz")
codes = {
    f"{key}{end}": value
    for end in "12"
    for key, value in zip(("network", "station", "location", "channel"), "NS0Z", strict=True)
}
header = {"sampling_rate": options["rate_hz"], **codes}
stream = obspy.Stream(
    [obspy.Trace(row, header | {"starttime": 86_400 * day}) for day, row in enumerate(given["currents"])]
)
started = time.process_time()
found = stretch(stream, 2.5, options["trials"], options["coda_s"], reftr=obspy.Trace(given["reference"], header))
np.savez("found.npz", dvv_percent=found["velchange_vs_time"], cpu_s=time.process_time() - started)
