"""Known answers for the errors, the clocks and the two methods. The tests and benchmarks/validation.py share them."""

from datetime import date

import numpy as np
from scipy.io import loadmat

from codawatch.science.bandpass import bandpass
from codawatch.science.coda import Coda
from codawatch.science.mwcs import mwcs
from codawatch.science.simulation.network import Scattering
from codawatch.science.stretch import measure, trial_stretches
from codawatch.science.traces import Trace

from . import DATA
from .correlations import Seeded, band_noise

FIRST = date(2019, 1, 1)
PAPER = {
    "preprocess": {"segment_s": 1800},
    "correlate": {"max_lag_s": 200, "max_distance_km": 17, "min_neighbours": 0},
    "velocity": {"coda_length_s": 100, "current_days": 11, "baseline_days": 30},
    "site": {"enabled": False},
}
KILAUEA_VARIANTS = '[[variants]]\nname = "wide"\nband_hz = [0.1, 0.9]\n[[variants]]\nname = "mwcs"\nmethod = "mwcs"\n'


def grid(side):
    return {f"XX.S{i:03d}..BHZ": (35 + 0.1 * (i // side), 139 + 0.12 * (i % side)) for i in range(side**2)}


def seed_network(project, side, days, noise, truth, clock=None, shared=0.0):
    """`noise` is the daily noise against the coda, one value or one a station. `shared` is the part of its power
    that pairs with the same source have in common; they then also have the same scatterers."""
    seeded = Seeded(project.set(**PAPER).config, grid(side))
    ends = np.array([[int(end[4:7]) for end in pair] for pair in seeded.pairs])
    lag, level = seeded.lag_s, np.broadcast_to(noise, side**2)[ends].mean(axis=1)
    media = [Scattering.random(np.random.default_rng(int(a if shared else 1000 * a + b)), 13) for a, b in ends]
    sizes = [medium.at(lag, 0.0)[(np.abs(lag) > 13) & (np.abs(lag) < 113)].std() for medium in media]

    def make(rows, numbers):
        rng = np.random.default_rng([rows[0], numbers[0]])
        common = band_noise(np.random.default_rng(numbers[0]), (side**2, len(numbers)), lag)[ends[rows, 0]]
        mixed = (1 - shared) ** 0.5 * band_noise(rng, (len(rows), len(numbers)), lag) + shared**0.5 * common
        late = np.zeros((side**2, len(numbers))) if clock is None else clock[:, numbers]
        signal = [
            media[r].at(lag - (late[ends[r, 1]] - late[ends[r, 0]])[:, None], truth[numbers]) / sizes[r] for r in rows
        ]
        return 0.003 * (np.array(signal) + level[rows, None, None] * mixed)

    seeded.write(FIRST, days, make)
    return project


def within_one_sigma(results, truth):
    """For pairs and stations: the share of values within their error of the truth, and the mean C."""
    expected = 100 * np.convolve(truth, np.ones(11) / 11, "valid")
    tables = {name: getattr(results, name).compute() for name in ("pairs", "stations")}
    return {
        name: (
            float(
                (abs(t.dvv_percent - (expected - expected[:30].mean())) < t.error_percent).sum() / t.dvv_percent.count()
            ),
            float(t.cc.mean()),
        )
        for name, t in tables.items()
    }


def short_record(project, daily_cc, method="stretching", side=10):
    """A step of -0.2% halfway through 60 days. Gives the share of it that the median pair reads, and the share of
    pairs' and stations' values within their error of the truth."""
    truth = -2e-3 * (np.arange(60) >= 30)
    seed_network(project, side, 60, (1 / daily_cc**2 - 1) ** 0.5, truth).set(velocity={"method": method}).run()
    dvv = project.open().pairs.dvv_percent.compute()
    share = float((dvv[:, 30:].mean("date") - dvv[:, :20].mean("date")).median() / -0.2)
    return share, *(within for within, _ in within_one_sigma(project.open(), truth).values())


def season(days):
    return 5e-4 * np.sin(2 * np.pi * np.arange(days) / 365)


def clock_jump(new_project):
    """The middle station of nine is 0.3 s ahead from day 70 of 120. Gives its measured jump, the largest at any
    other station, and the most that any station's dv/v is moved, without and with the correction."""
    clock, truth = np.zeros((9, 120)), season(120)
    clock[4, 70:] = 0.3
    good, bad = (seed_network(new_project(), 3, 120, 1.0, truth, each) for each in (None, clock))
    expected = good.open(result=good.run().result).stations.dvv_percent
    warnings, plain = bad.run().warnings, bad.open().stations.compute()
    corrected = bad.open(result=bad.set(clock={"correct": True}).run().result).stations
    jump = plain.clock_s[:, 60:].median("date") - plain.clock_s[:, :60].median("date")
    moved = [float(abs(table.dvv_percent - expected).max()) for table in (plain, corrected)]
    return float(jump[4]), float(abs(jump.drop_sel(station="XX.S004")).max()), *moved, warnings


def mao(band_hz=(0.5, 3.0), coda_s=(10, 35)):
    """dv/v in percent by stretching and by MWCS, and the traces, at 20 Hz and with zeros for the negative lags."""
    given = loadmat(DATA / "mao-2020/synthetic_dvov_0.05percent.mat")
    start_s = float(given["time"][0, 0])
    filtered = [
        bandpass(Trace(start_s, 500.0, given[name][0].copy()), band_hz, 20.0)
        for name in ("ori_waveform", "new_waveform")
    ]
    lag = np.arange(-1000, 1001) / 20
    reference, current = (np.pad(values, (1000 + first, 0))[:2001] for first, values in filtered)
    trials = trial_stretches(0.025, 5e-4, band_hz[1], coda_s[1])
    stretching = measure(reference, current[None], lag, Coda.of(lag, *coda_s, "causal"), trials).stretch[0, 0]
    spectral = mwcs(reference, current[None], lag, np.array([coda_s]), "causal", band_hz)[0, 0]
    return -100 * stretching, -100 * spectral, reference, current


def kilauea(project, start_s=3, length_s=9, band_hz=(0.2, 0.5), variants=KILAUEA_VARIANTS):
    """Each variant's change from before the eruption to after, and its share of flagged days after."""
    velocity = {
        "band_hz": band_hz,
        "current_days": 1,
        "baseline_days": 20,
        "coda_start_s": start_s,
        "coda_length_s": length_s,
    }
    project.set(correlate={"max_lag_s": 200})
    project.set(
        source={"kind": "imported", "path": None, "stations": None}, velocity=velocity | {"max_stretch_percent": 4}
    )
    project.config.write_text(project.config.read_text() + variants)
    pair = ("--pair", "HV.JOKA..HHZ", "HV.STCD..HHZ")
    assert project.cli("import", "sac", DATA / "kilauea-2018/daily", *pair, "--first-date", "2018-03-28") == 0
    project.run()
    found = {}
    for result in project.status()["results"]:
        pairs = project.open(result=result["id"]).pairs.isel(pair=0).compute()
        change = pairs.dvv_percent[38:].mean() - pairs.dvv_percent[:20].mean()
        found[result["variant"]] = float(change), float((pairs.flag[38:] > 0).mean())
    return found
