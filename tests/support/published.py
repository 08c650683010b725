"""A result whose values and flags are given, as an imported series' are, with its site. No flow is run."""

from dataclasses import asdict

import numpy as np

from codawatch.config.days import days_of_year, overlap, to_date, to_day
from codawatch.config.loading import load
from codawatch.config.request import Request
from codawatch.flows.project import Project
from codawatch.flows.stages.site import publish_site
from codawatch.publish.grid import Grid
from codawatch.publish.variables import MAPPED, PAIR_VALUES, STATION_VALUES
from codawatch.runtime.batch import Batch
from codawatch.science.outliers import UNTRUSTED, Flag
from codawatch.storage.identity import science_settings
from codawatch.storage.layout import dates, labels, whole
from codawatch.storage.outputs import OutputWriter
from codawatch.storage.results import Manifest, write_manifest
from codawatch.storage.store import Store

from .project import POSITIONS


class Inline:
    """In place of a dispatcher."""

    def __init__(self, config):
        self.config = config

    def for_settings(self, _):
        return self

    def complete(self, work, units):
        return work.task.fn(Batch(self.config, None, "", "", units))


def monthly():
    """A value every 30 days, which is a thousandth of the day's number. Three are lacking, and D's end on day 120."""
    days = np.arange(430)
    dvv = np.tile(np.where((days % 30 == 0) & ((days < 130) | (days > 220)), days / 1000, np.nan), (4, 3, 1))
    dvv[3, :, 130:] = np.nan
    return dvv


def publish(project, first, dvv, flags=0, **manifest):
    """`dvv[station, pair, day]` are the raw values of the components EN, EZ and NZ at stations A to D."""
    project.settings["source"] = {"kind": "series"}
    opened = Project.of(Request(config := load(project.set().config)), Store(config.store))
    opened.store.write_root(latest=opened.identities.result)
    days, names = range(to_day(first), to_day(first) + dvv.shape[2]), list(POSITIONS)[: len(dvv)]
    flags = np.where(np.isnan(dvv), Flag.NO_DATA, flags).astype(np.uint16)
    own = np.repeat(np.arange(len(dvv), dtype=np.int32), dvv.shape[1])
    ends = [[f"XX.{name}..{end}" for end in pair] for name in names for pair in ("EN", "EZ", "NZ")[: dvv.shape[1]]]
    latitude, longitude = np.array([POSITIONS[name] for name in names]).T
    by_pair = {"pair": ["_".join(pair) for pair in ends], "side": ["both"] * len(ends)}
    by_pair |= {"source": [pair[0] for pair in ends], "receiver": [pair[1] for pair in ends]}
    by_pair |= dict.fromkeys(("distance_km", "coda_start_s", "coda_end_s"), np.zeros(len(ends)))
    by_station = {"station": [f"XX.{name}" for name in names], "latitude": latitude, "longitude": longitude}
    axes = {"pair": by_pair, "station": by_station}

    def write(name, filled):
        OutputWriter(opened.store, path := f"results/{opened.identities.result}/{name}").finish({}, filled)
        groups.setdefault(name.partition("-")[0], []).append(path)

    def labelled(dim):
        return {name: labels(dim, values) for name, values in axes[dim].items()}

    def table(variables, dims, given):
        shape = given["dvv"].shape
        empty = {v.key: np.full(shape, np.nan if v.dtype == "float32" else 0) for v in variables}
        full = {v.name: (empty | given)[v.key].astype(v.dtype) for v in variables}
        named = {"coordinates": " ".join(list(axes.get(dims[0], ()))[1:])}
        return {name: (whole(dims, values, **named), values) for name, values in full.items()}

    groups = {}
    indices = {"row": np.arange(len(ends)), "source_station": own, "receiver_station": own}
    write("network", labelled("pair") | labelled("station") | {n: labels("pair", v) for n, v in indices.items()})
    used = ~np.isnan(dvv) & (flags & UNTRUSTED == 0)
    mean = np.where(used, dvv, 0).sum(axis=1) / np.where(used.any(axis=1), used.sum(axis=1), np.nan)
    grid = Grid(latitude, longitude, None, 20)
    for year in range(first.year, to_date(days[-1]).year + 1):
        some = overlap(days, days_of_year(year))
        at, when = slice(some.start - days.start, some.stop - days.start), {"date": dates(some)}
        raw, flag = (values[..., at].reshape(len(ends), -1) for values in (dvv, flags))
        given = {"raw": raw, "dvv": np.where(flag & Flag.REMOVED, np.nan, raw), "error": 0 * raw + 0.02, "flag": flag}
        write(f"pairs-{year}", table(PAIR_VALUES, ("pair", "date"), given) | labelled("pair") | when)
        given = {"dvv": mean[:, at], "error": 0 * mean[:, at] + 0.02, "pairs": used.sum(axis=1)[:, at]}
        write(f"stations-{year}", table(STATION_VALUES, ("station", "date"), given) | labelled("station") | when)
        cells = {name: labels(name, getattr(grid, name)) for name in ("latitude", "longitude")}
        write(f"maps-{year}", table(MAPPED, ("date", *cells), {"dvv": grid.interpolate(mean[:, at])}) | cells | when)

    result = Manifest(
        *(
            opened.identities.result,
            science_settings(config),
            asdict(opened.identities),
            None,
            "2024-01-01T00:00:00+00:00",
        ),
        *(days[0], days[-1], len(names), len(ends)),
        groups=groups,
        **manifest,
    )
    write_manifest(opened.store, result)
    publish_site({"main": (opened, result)}, {}, Inline(config))
    return project
