"""Settings and comparisons for the public recordings."""

import warnings

import numpy as np
import obspy
from scipy import fft, signal

from codawatch.science.outliers import UNTRUSTED

from . import DATA

CALIFORNIA = DATA / "california-2005"
PITON = DATA / "piton-2010"
PLANTED_FROM = obspy.UTCDateTime("2005-05-11")
WELL_PAIRED = [f"TA.{code}..LHZ" for code in ("BNLO", "Q04C", "R04C", "S05C")]
BEFORE_PLANTING = {"reference": "absolute", "reference_start": "2005-04-01", "reference_end": "2005-05-10"}
# The coda that `init` writes for this spacing.
ADVISED = {"coda_speed_km_s": 2, "coda_length_s": 150}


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


def each_day():
    """California's volumes: each one's name, midnight and traces."""
    for path in sorted((CALIFORNIA / "seed").iterdir()):
        with warnings.catch_warnings(action="ignore"):
            stream = obspy.read(path)
        for trace in stream:
            trace.data = trace.data.astype(np.float32)
        yield path.name, obspy.UTCDateTime((stream[0].stats.starttime + 60).date), stream


def write(stream, path, start, seconds=86_400):
    if stream := stream.slice(start, start + seconds - 0.001, nearest_sample=False):
        stream.write(path, format="MSEED", encoding="FLOAT32", reclen=4096)


def rewritten(project):
    return california(project, project.waveforms, CALIFORNIA / "stations_converted.xml")


def shuffled(project, seed=0):
    """Each station's days in an order of its own, so that no two stations share any signal."""
    rng, orders = np.random.default_rng(seed), {}
    for number, (name, midnight, stream) in enumerate(each_day()):
        for station in sorted({trace.stats.station for trace in stream}):
            late_s = 86_400 * int(orders.setdefault(station, rng.permutation(61))[number] - number)
            for trace in (own := stream.select(station=station)):
                trace.stats.starttime += late_s
            write(own, project.waveforms / f"{station}.{name}", midnight + late_s)
    return rewritten(project)


def halved(first, second, by="hours"):
    """Two projects that share no sample: of alternate three hours, or of alternate days."""
    span_s = {"hours": 10_800, "days": 86_400}[by]
    for name, midnight, stream in each_day():
        for start in range(int(midnight.timestamp), int(midnight.timestamp) + 86_400, span_s):
            project = (first, second)[start // span_s % 2]
            write(stream, project.waveforms / f"{name}.{start}", obspy.UTCDateTime(start), span_s)
    return [rewritten(each).set(velocity={"min_fill": 0.4}) for each in (first, second)]


def against_their_errors(first, second):
    """The RMS difference of two results' trusted pair values, over what their errors predict; and their count."""
    a, b = (each.pairs.compute() for each in (first, second))
    a, b = (each.where(each.flag & int(UNTRUSTED) == 0) for each in (a, b))
    apart = a.dvv_percent - b.dvv_percent
    expected = (a.error_percent**2 + b.error_percent**2).where(apart.notnull())
    return float(np.sqrt((apart**2).sum() / expected.sum())), int(apart.count())


def plant(folder, dvv):
    """Write the recordings again, with every day from PLANTED_FROM on slowed by one factor about its midnight."""
    for name, midnight, stream in each_day():
        for trace in stream:
            if midnight >= PLANTED_FROM and len(trace) > 10:
                length = fft.next_fast_len(len(trace), real=True)
                fine = 32 * fft.irfft(fft.rfft(trace.data - trace.data.mean(), length), 32 * length)[: 32 * len(trace)]
                trace.data = np.interp(np.arange(0, len(fine) - 32, 32 / (1 - dvv)), np.arange(len(fine)), fine).astype(
                    np.float32
                )
                trace.stats.starttime = midnight + (trace.stats.starttime - midnight) * (1 - dvv)
        write(stream, folder / f"{name}.mseed", midnight)


def planted_change(planted, untouched):
    """Each near pair's change in the windows wholly after the planting, less that in the untouched record.

    Only values that are `ok` in both count, and a pair with none is NaN.
    """
    ours, theirs = (each.pairs.dvv_percent.where(each.pairs.flag == 0) for each in (planted, untouched))
    difference = (ours - theirs).compute()
    difference = difference[difference.distance_km < 200]
    return difference.sel(date=slice("2005-05-21", None)).mean("date") - difference.sel(
        date=slice(None, "2005-05-10")
    ).mean("date")


def sharp_change(planted, untouched):
    """The same for the stations' day-by-day series, from a week after the planting against up to a week before it."""
    difference = (planted.stations.sharp_percent - untouched.stations.sharp_percent).compute()
    before, after = (
        difference.sel(date=days).mean("date") for days in (slice("2005-05-03"), slice("2005-05-18", None))
    )
    return (after - before).dropna("station")


def planted_autocorrelations(project):
    """Piton's day, and then the same played 0.5% slower. Gives each station's own dv/v at 1-2 Hz, and its flag."""
    for path in sorted(PITON.glob("YA.*")):
        (trace,) = obspy.read(path)
        first = signal.resample_poly(trace.data - trace.data.mean(), 1, 10)
        for day, samples in enumerate((first, signal.resample_poly(first, 201, 200)[: len(first)])):
            header = {"sampling_rate": 10, "starttime": obspy.UTCDateTime(2010, 9, 1 + day)}
            made = obspy.Trace(samples.astype(np.float32), header)
            made.id = trace.id
            made.write(project.waveforms / f"{trace.id}.{day}", format="MSEED")
    reference = {"reference": "absolute", "reference_start": "2010-09-01", "reference_end": "2010-09-01"}
    project.set(
        source={"stations": str(PITON / "stations.csv"), "epsg": 32740},
        preprocess={"band_hz": [1, 2], "segment_s": 1800},
        correlate={"components": [], "single_station": ["ZZ"]},
        velocity=reference | {"coda_length_s": 20, "current_days": 1, "baseline_days": 1},
        outliers={"median_days": 1},
    ).run()
    pairs = project.open().pairs.isel(date=1)
    return pairs.dvv_percent.values, pairs.flag.values
