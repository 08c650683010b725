"""Each importer, on files that its tool has just written. About 3 minutes, once the tools are installed.

A wave reaches B seven seconds after A. With a file name as argument, the tools' files are also zipped into it;
that is how tests/sources/other_tools/other-tools.zip is made.
"""

import contextlib
import io
import sys
import zipfile
from datetime import date

import common
import numpy as np
import obspy
import other_tools

from codawatch.cli.main import main
from support.imports import DELAY_S, WRITTEN, imported_peak_s
from support.services import inventory

DAY, POSITIONS = date(2020, 3, 1), {"A": (35.0, 139.0), "B": (35.1, 139.1)}

if __name__ == "__main__":
    with common.scratch(1) as folder:
        noise = obspy.Trace(np.random.default_rng(0).normal(0, 999, 865_000), {"sampling_rate": 10})
        counts = noise.filter("bandpass", freqmin=0.1, freqmax=0.9).data.astype(np.int32)
        for station, first in (("A", 10 * DELAY_S), ("B", 0)):
            header = {"network": "XX", "station": station, "channel": "HHZ", "sampling_rate": 10}
            trace = obspy.Trace(counts[first:][:864_000].copy(), header | {"starttime": obspy.UTCDateTime(DAY)})
            trace.write(common.sds_path(folder / "sds", station, DAY), format="MSEED")
        stations = inventory(POSITIONS, 10, "HHZ")
        for station in stations[0]:
            station[0].start_date = obspy.UTCDateTime(2000, 1, 1)
        stations.write(folder / "stations.xml", format="STATIONXML")

        given = {"day": DAY, "sds": folder / "sds", "stations": POSITIONS, "inventory": folder / "stations.xml"}
        given |= vars(other_tools.MONITORING)
        other_tools.yam_correlate(folder / "yam", folder / "sds", folder / "stations.xml", [DAY], [("A", "B")])
        other_tools.msnoise_correlate(folder / "msnoise", folder / "sds", POSITIONS, [DAY], [("A", "B")])
        for tool in ("noisepy", "seismic"):
            other_tools.script(tool, folder / tool, f"{tool}_correlate", **given)
        if sys.argv[1:]:
            with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive:
                for tool, name in WRITTEN.items():
                    for path in filter(
                        lambda p: p.is_file(), [folder / tool / name, *(folder / tool / name).rglob("*")]
                    ):
                        archive.write(path, path.relative_to(folder))
        for tool, name in WRITTEN.items():
            with contextlib.redirect_stdout(io.StringIO()):
                main(["import", tool, str(folder / tool / name), "-c", str(folder / tool / "codawatch.toml")])
            error_s = abs(imported_peak_s(folder / tool) - DELAY_S)
            common.verdict(f"{tool}: the arrival's distance from +{DELAY_S} s", 1000 * error_s, "<=", 20, " ms")
