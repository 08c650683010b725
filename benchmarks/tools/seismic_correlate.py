"""Runs in SeisMIC's environment: its own correlation of one day, into HDF5 files in corr/."""

import json
import sys
from datetime import date, timedelta

from seismic.correlate.correlate import Correlator

options = json.loads(sys.argv[1])
day = date.fromisoformat(options["day"])
correlation = {
    "subdir": "corr",
    "read_start": f"{day} 00:00:00.0",
    "read_end": f"{day + timedelta(1)} 00:00:00.0",
    "read_len": options["seconds"] - 2,
    "read_inc": 86_400,
    "sampling_rate": options["rate_hz"],
    "remove_response": False,
    "combination_method": "betweenStations",
    "preProcessing": [],
    "subdivision": {
        "corr_inc": 900 if "pairs" in options else 1800,
        "corr_len": 1800,
        "recombine_subdivision": True,
        "delete_subdivision": False,
    },
    "corr_args": {
        "TDpreProcessing": [],
        "FDpreProcessing": [],
        "lengthToSave": options["max_lag_s"],
        "center_correlation": True,
        "normalize_correlation": True,
        "combinations": [],
    },
}
if "pairs" in options:
    correlation["xcombinations"] = [f"XX-XX.{a}-{b}" for a, b in options["pairs"]]
project = {"proj_dir": ".", "log_subdir": "log", "log_level": "WARNING", "sds_dir": options["sds"]}
network = {"network": "XX", "station": list(options["stations"]), "component": "Z", "location": "*"}
Correlator(project | {"stationxml_file": options["inventory"], "net": network, "co": correlation}).pxcorr()
