"""A small network whose stations have histories: what they record, and StationXML that may or may not say so."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
import obspy
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from scipy import fft

from .project import POSITIONS, day

RATE_HZ, SECONDS = 2.5, 3600
_HZ = fft.rfftfreq(int(RATE_HZ * SECONDS), 1 / RATE_HZ)
POLES = {"broadband": -0.037 + 0.037j, "geophone": -4.4 + 4.4j, "five seconds": -0.9 + 0.9j}
SETTINGS = {
    "source": {"stations": "stations.xml"},
    "preprocess": {"response": True},
    "velocity": {"current_days": 3, "baseline_days": 8},
}


@dataclass(frozen=True)
class Setup:
    """How a station stands from the day `since`. Each `site` has a coda of its own, and lies 1 km further north."""

    since: int = -30
    site: int = 0
    dip: float = -90
    azimuth: float = 0
    sensor: str = "broadband"
    location: str = "00"
    band: str = "BH"
    letters: str = "ZNE"
    late_s: float = 0


@cache
def _path(station, site, axis, dvv):
    rng = np.random.default_rng([ord(station), site, axis])
    times, coarse = rng.uniform(5, 150, 300), fft.rfftfreq(1024, 1 / RATE_HZ)
    arrivals = np.exp(-2j * np.pi * np.outer(coarse, times * (1 - dvv))) @ (rng.normal(size=300) * np.exp(-times / 60))
    spectrum = fft.rfft(fft.irfft(arrivals * np.exp(-(coarse**8))), int(RATE_HZ * SECONDS))
    return spectrum / np.abs(spectrum).std()


def _noise(*key):
    return np.random.default_rng(key).normal(size=2 * len(_HZ)).view(complex)


def _ground(station, site, axis, number, dvv):
    shared = _noise(number) * _path(station, site, axis, dvv)
    return shared + 0.3 * _noise(number, ord(station), axis, 9) * np.exp(-(_HZ**8))


def record(project, histories, days, dvv=lambda number: 0.0, components=1):
    """An hour a day. `histories` has the `Setup`s of some stations, oldest first, after the default."""
    for station in POSITIONS:
        for number in days:
            setup = [s for s in (Setup(), *histories.get(station, ())) if s.since <= number][-1]
            up, *level = (_ground(station, setup.site, axis, number, dvv(number)) for axis in range(components))
            motions = [up * -np.sign(setup.dip)]
            for angle in np.radians([setup.azimuth, setup.azimuth + 90]) if level else ():
                motions.append(np.cos(angle) * level[0] + np.sin(angle) * level[1])
            s, pole = 2j * np.pi * _HZ, POLES[setup.sensor]
            transfer = s**2 / ((s - pole) * (s - pole.conjugate())) * np.exp(-s * setup.late_s)
            header = {"sampling_rate": RATE_HZ, "starttime": obspy.UTCDateTime(day(number))}
            stream = obspy.Stream()
            for letter, motion in zip(setup.letters, motions, strict=False):
                stream += obspy.Trace((1e5 * fft.irfft(motion * transfer)).astype(np.int32), header)
                stream[-1].id = f"XX.{station}.{setup.location}.{setup.band}{letter}"
            stream.write(project.path(station, number), format="MSEED")
    return project


def describe(project, histories, responses=lambda station, setup: True, ends=None):
    """Writes the StationXML. `ends` gives the day on which some stations' last epochs end."""
    stations = []
    for name, (latitude, longitude) in POSITIONS.items():
        setups, channels = (Setup(), *histories.get(name, ())), []
        for setup, following in pairwise([*setups, Setup(since=(ends or {}).get(name, 999))]):
            times = {
                "start_date": obspy.UTCDateTime(day(setup.since)),
                "end_date": obspy.UTCDateTime(day(following.since)),
            }
            aims = (0, setup.dip), (setup.azimuth % 360, 0), ((setup.azimuth + 90) % 360, 0)
            for letter, aim in zip(setup.letters, aims, strict=True):
                response = _response(setup.sensor) if responses(name, setup) else None
                where = latitude + setup.site * 0.009, longitude, 0, 0, *aim
                channels.append(
                    Channel(
                        setup.band + letter, setup.location, *where, sample_rate=RATE_HZ, response=response, **times
                    )
                )
        stations.append(Station(name, channels[-1].latitude, longitude, 0, channels))
    Inventory([Network("XX", stations)]).write(project.folder / "stations.xml", "STATIONXML")
    return project


@cache
def _response(sensor):
    poles = [POLES[sensor], POLES[sensor].conjugate()]
    return Response.from_paz([0j, 0j], poles, 1e9, input_units="M/S", output_units="COUNTS")


def random_histories(seed, days):
    """Up to three events at each station, each of one or two kinds."""
    rng, histories = np.random.default_rng(seed), {}
    for station in POSITIONS:
        setups = [Setup()]
        for since in sorted(rng.choice(range(4, days - 3, 2), rng.integers(1, 4), replace=False).tolist()):
            last = setups[-1]
            changes = [
                {"dip": -last.dip},
                {"site": last.site + 1},
                {"azimuth": float(rng.integers(360))},
                {"sensor": rng.choice(sorted(POLES.keys() - {last.sensor})).item()},
                {"location": f"{int(last.location) + 10}"},
                {"band": "HH" if last.band == "BH" else "EH", "letters": "312"},
            ]
            chosen = [changes[index] for index in rng.choice(len(changes), rng.integers(1, 3), replace=False)]
            setups.append(replace(last, since=since, **chosen[0] | chosen[-1]))
        histories[station] = setups[1:]
    return histories


def with_history(new_project, histories, days, dvv=lambda number: 0.0, **settings):
    """Recorded and described, on ZZ and TT."""
    project = new_project().set(**SETTINGS, correlate={"components": ["ZZ", "TT"]}).set(**settings)
    return describe(record(project, histories, range(days), dvv, components=3), histories)


def misfit(found, expected):
    """Each station value's difference from that of the uneventful network, in percent and over their joint error."""
    apart = (found.dvv_percent - expected.dvv_percent).values
    in_errors = apart / np.hypot(found.error_percent, expected.error_percent).values
    return apart[~np.isnan(apart)], in_errors[~np.isnan(apart)]
