"""Known answers for the day-by-day series, short stacks, wavelets and the weather. Benchmarks share them."""

import numpy as np
import obspy
import pandas as pd
from scipy import fft, signal

from . import DATA, accuracy, real, sitkin
from .project import POSITIONS, RATE_HZ, day, simulate, trace

UTAH = DATA / "utah"
UTAH_COLUMNS = ("temp", "SM_EWT", "snow_EWT", "GSL", "UL")
DROP_DAY, NOON = 70, 12
HOURLY = {"correlate": {"stack_s": 3600}, "velocity": {"current_days": None, "baseline_days": 10}}


def healing(days, size=-2e-3, at=DROP_DAY):
    after = np.arange(days) - at
    return accuracy.season(days) + size * (after >= 0) * (1 - 0.2 * np.log1p(np.maximum(after, 0) / 3))


def healing_drop(project, side=5, days=130, daily_cc=0.4):
    """By station: the RMS errors of the sharp series and of the stacks, the days by which the step is late, its size
    over the true one, and the share of the values that lie within their error."""
    truth = healing(days)
    accuracy.seed_network(project, side, days, (1 / daily_cc**2 - 1) ** 0.5, truth).set(site={"enabled": True}).run()
    stations = project.open().stations.compute()
    truth = 100 * (truth[10:] - np.convolve(truth, np.ones(11) / 11, "valid")[:30].mean())
    steps, at = np.diff(stations.sharp_percent.values), DROP_DAY - 11
    return pd.DataFrame(
        {
            "sharp": np.sqrt(((stations.sharp_percent - truth) ** 2).mean("date")),
            "stacked": np.sqrt(((stations.dvv_percent - truth) ** 2).mean("date")),
            "late": np.nanargmin(steps, axis=1) - at,
            "size": steps[:, at] / np.diff(truth)[at],
            "within": (abs(stations.sharp_percent - truth) < stations.sharp_error_percent).mean("date"),
            "pairs": stations.pairs.max("date"),
        }
    )


def hours(count, drop_hour, size=-5e-3, positions=POSITIONS):
    """Each station's samples, slower from that hour on."""
    each = [simulate(positions, 1000 + n, lambda _, n=n: size * (n >= drop_hour), hours=1) for n in range(count)]
    return {name: np.concatenate([hour[name] for hour in each]) for name in positions}


def write_hours(project, samples, count):
    """The first so many, as day files that grow."""
    for name, values in samples.items():
        for number in range(-(-count // 24)):
            own = values[: round(count * 3600 * RATE_HZ)][round(number * 86_400 * RATE_HZ) :][: round(86_400 * RATE_HZ)]
            path = project.path(name, number)
            if len(own) < 86_400 * RATE_HZ or not path.exists() or len(obspy.read(path)[0]) < len(own):
                trace(name, number, own).write(path, format="MSEED")
    return project


def piton_hours(project, dvv, band_hz=(1, 4)):
    """Piton's day at 10 Hz, played at another speed from noon on. Gives the stations' hourly values."""
    for path in sorted(real.PITON.glob("YA.*")):
        (recorded,) = obspy.read(path)
        samples = signal.resample_poly(recorded.data - recorded.data.mean(), 1, 10)[:864_000]
        fine = 16 * fft.irfft(fft.rfft(samples[432_000:]), 16 * 432_000)
        samples[432_000:] = np.interp(16 * np.arange(432_000) / (1 - dvv), np.arange(len(fine)), fine)
        made = obspy.Trace(
            samples.astype(np.float32), {"sampling_rate": 10, "starttime": obspy.UTCDateTime(2010, 9, 1)}
        )
        made.id = recorded.id
        made.write(project.waveforms / recorded.id, format="MSEED")
    project.set(**HOURLY).set(
        source={"stations": str(real.PITON / "stations.csv"), "epsg": 32740},
        preprocess={"band_hz": band_hz, "segment_s": 300},
        correlate={"single_station": ["ZZ"], "max_lag_s": 60},
        velocity={"coda_length_s": 20},
    )
    return project.open(result=project.run().result).stations.compute()


def mao_spectrum(band_hz=(0.5, 3.0), coda_s=(10, 35)):
    import codawatch

    traces = np.array(accuracy.mao(band_hz, coda_s)[2:])
    settings = {"coda_start_s": coda_s[0], "coda_length_s": coda_s[1] - coda_s[0], "side": "causal", "median_days": 1}
    days = {"current_days": 1, "baseline_days": 1, "band_hz": band_hz, "method": "wavelet"}
    return codawatch.measure(traces, lag_s=np.arange(-1000, 1001) / 20, **settings, **days).isel(date=1)


def utah(project, columns=UTAH_COLUMNS, shuffled=None, stations=None):
    """The six series and their weather, through `import series`. `shuffled` seeds an order for the weather."""
    tables = [pd.read_csv(path).assign(station=f"UU.{path.stem[7:]}") for path in sorted(UTAH.glob("INTERP_*.csv"))]
    if shuffled is not None:
        rng = np.random.default_rng(shuffled)
        tables = [t.assign(**{name: rng.permutation(t[name]) for name in columns}) for t in tables]
    rows = pd.concat([t for t in tables if not stations or t.station[0] in stations])
    rows[["date", "station", *columns]].to_csv(project.folder / "weather.csv", index=False)
    places = pd.read_csv(UTAH / "sta.loc", index_col=False).rename(columns={"stnm": "station"})[
        ["station", "lat", "lon"]
    ]
    places.replace("HVU1", "HVU").assign(network="UU").to_csv(project.folder / "places.csv", index=False)
    series = rows[["date", "station", "dv", "err"]].rename(columns={"dv": "dvv_percent", "err": "error_percent"})
    more = '[explain]\nweather = "weather.csv"\n[maps]\ncell_km = 50\n'
    sitkin.alerts_of(project, series, project.folder / "places.csv", more)
    return project.open()


def when(number):
    return np.datetime64(day(0), "s") + np.timedelta64(number, "h")
