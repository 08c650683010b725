"""Settings and comparisons for the public recordings."""

import warnings

import numpy as np
import obspy
from scipy import fft

from . import DATA

CALIFORNIA = DATA / "california-2005"
PITON = DATA / "piton-2010"
PLANTED_FROM = obspy.UTCDateTime("2005-05-11")
BEFORE_PLANTING = {"reference": "absolute", "reference_start": "2005-04-01", "reference_end": "2005-05-10"}


def california(project, path=CALIFORNIA / "seed", stations=None):
    return project.set(
        source={"path": str(path), "stations": stations and str(stations)},
        preprocess={"band_hz": [0.1, 0.3], "segment_s": 1800, "response": True},
        correlate={"max_distance_km": 200, "max_lag_s": 600},
        velocity={"coda_length_s": 100, "current_days": 11, "baseline_days": 10},
    )


def against_the_authors(correlations):
    """For each pair under 200 km: r with the authors' stack over +-150 s, and r if ours is reversed."""
    found = {}
    for name in correlations.pair.values[correlations.distance_km.values < 200]:
        pair = correlations.sel(pair=name)
        ours = pair.correlation.mean("date").sel(lag=np.arange(-150, 151)).values
        stations = [".".join(end.item().split(".")[:2]) for end in (pair.source, pair.receiver)]
        theirs = obspy.read(CALIFORNIA / "authors_ccf" / f"COR_{stations[0]}_{stations[1]}.SAC")[0]
        theirs = theirs.filter("bandpass", freqmin=0.1, freqmax=0.3, zerophase=True).data[3450:3751]
        found["-".join(stations)] = np.corrcoef(ours, theirs)[0, 1], np.corrcoef(ours[::-1], theirs)[0, 1]
    return found


def plant(folder, dvv):
    """Write the recordings again, with every day from PLANTED_FROM on slowed by one factor about its midnight."""
    for path in sorted((CALIFORNIA / "seed").iterdir()):
        with warnings.catch_warnings(action="ignore"):
            stream = obspy.read(path)
        midnight = obspy.UTCDateTime((stream[0].stats.starttime + 60).date)
        for trace in stream:
            trace.data = trace.data.astype(np.float32)
            if midnight >= PLANTED_FROM and len(trace) > 10:
                length = fft.next_fast_len(len(trace), real=True)
                fine = 32 * fft.irfft(fft.rfft(trace.data - trace.data.mean(), length), 32 * length)[: 32 * len(trace)]
                trace.data = np.interp(np.arange(0, len(fine) - 32, 32 / (1 - dvv)), np.arange(len(fine)), fine).astype(
                    np.float32
                )
                trace.stats.starttime = midnight + (trace.stats.starttime - midnight) * (1 - dvv)
        stream.trim(endtime=midnight + 86_399.999, nearest_sample=False)
        stream.write(folder / f"{path.name}.mseed", format="MSEED", encoding="FLOAT32", reclen=4096)


def planted_change(planted, untouched):
    """Each near pair's change in the windows wholly after the planting, less that in the untouched record."""
    difference = (planted.pairs.dvv_percent - untouched.pairs.dvv_percent).compute()
    difference = difference[difference.distance_km < 200]
    return difference.sel(date=slice("2005-05-21", None)).mean("date") - difference.sel(
        date=slice(None, "2005-05-10")
    ).mean("date")
