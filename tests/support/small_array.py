"""Arrays of about ten sensors: a real one with its authors' curve, and simulated ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from codawatch.science.arrays.dispersion import analyse
from codawatch.science.arrays.gather import Gather
from codawatch.science.numerics.taper import band_window
from codawatch.science.simulation.array import Field

from . import DATA

WGHS = DATA / "wghs-array"
BAND, SPEEDS = (2, 20), (150, 1500)
_SEGMENTS = 300


def wghs_m_s(frequency_hz):
    """The authors' phase velocity."""
    known_hz, slowness, _ = np.loadtxt(WGHS / "nz_wghs_rayleigh_0.txt").T
    return np.exp(-np.interp(np.log(frequency_hz), np.log(known_hz), np.log(slowness)))


def wghs(project, source="all"):
    """`init` and `gather` on the files as they are, against the authors' curve. None if nothing is picked."""
    assert project.cli("init", WGHS, "--force") == 0
    if address := project.settings["cluster"]["address"]:
        with project.config.open("a") as file:
            file.write(f'[cluster]\naddress = "{address}"\n')
    if project.cli("gather", "--source", source, "--what", "dispersion", "-o", project.folder / "picks.csv"):
        return None
    picks = pd.read_csv(project.folder / "picks.csv")
    theirs = wghs_m_s(picks.frequency_hz)
    misfit, error = 100 * abs(picks.phase_velocity_m_s / theirs - 1), 100 * picks.error_m_s / theirs
    return {
        "picks": len(picks),
        "lowest_hz": picks.frequency_hz.min(),
        "highest_hz": picks.frequency_hz.max(),
        "octaves": np.log2(picks.frequency_hz.max() / picks.frequency_hz.min()),
        "median_misfit_percent": misfit.median(),
        "largest_misfit_percent": misfit.max(),
        "median_error_percent": error.median(),
        "within_error": (misfit < error).mean(),
    }


def simulated(seed, wave=1.0, shuffled=False):
    """All pairs of 7 to 13 sensors, in a ring or scattered, under one to three sectors, a background and local noise.

    With `shuffled`, no sensor is where its coordinates say.
    """
    rng, kind = np.random.default_rng(seed), seed // 2 % 3
    count, radius = rng.integers(7, 14), rng.uniform(25, 60)
    turns = np.linspace(0, 2 * np.pi, count - 1, endpoint=False) + rng.normal(0, 0.1, count - 1)
    ring = np.vstack([[0, 0], radius * np.column_stack([np.sin(turns), np.cos(turns)])])
    xy_m = ring if seed % 2 else rng.uniform(-radius, radius, (count, 2))
    azimuths = np.radians(np.arange(0, 360, 3))
    power = np.full(len(azimuths), (0, 0.3, 1)[kind] / len(azimuths))
    for _ in range(kind + 1):
        sector = np.exp((np.cos(azimuths - rng.uniform(0, 2 * np.pi)) - 1) / np.radians(rng.uniform(5, 40)) ** 2)
        power += sector / sector.sum() * rng.uniform(0.2, 1)
    frequency, local = np.fft.rfftfreq(300, 0.02), rng.uniform(0.3, 2)
    wavenumber = 2 * np.pi * frequency / Field.velocity_m_s(frequency)
    waves = np.exp(1j * wavenumber[:, None, None] * (xy_m @ [np.sin(azimuths), np.cos(azimuths)]))
    covariance = wave**2 * (waves * power / power.sum()) @ waves.conj().transpose(0, 2, 1) + local**2 * np.eye(count)
    motion = np.linalg.cholesky(covariance) @ (rng.standard_normal((len(frequency), count, _SEGMENTS, 2)) @ [1, 1j])
    motion /= np.abs(motion)
    ends = np.argwhere(~np.eye(count, dtype=bool))
    spectra = (motion.conj() @ motion.transpose(0, 2, 1))[:, ends[:, 0], ends[:, 1]].T * band_window(frequency, BAND)
    traces = np.roll(np.fft.irfft(spectra), 125, axis=1)[:, :251].astype(np.float32)
    if shuffled:
        order = rng.permutation(count)
        xy_m[order] = xy_m[np.roll(order, 1)]
    east, north = (xy_m[ends[:, 1]] - xy_m[ends[:, 0]]).T
    return Gather(traces, np.arange(-125, 126) / 50, np.hypot(east, north), np.degrees(np.arctan2(east, north)), ends)


def one_source(gather, source):
    return replace(gather.take(gather.ends[:, 0] == source), ends=None)


def scores(gathers):
    """Of simulated gathers: how many give picks, and how those compare with the truth."""
    found = [analyse(gather, BAND, SPEEDS) for gather in gathers]
    truth = Field.velocity_m_s(found[0].frequency_hz)
    misfit, error = np.array([(abs(each.picked_m_s - truth), each.error_m_s) for each in found]).swapaxes(0, 1) / truth
    if not (picked := np.isfinite(misfit)).any():
        return {"picked": 0}
    return {
        "picked": int(picked.any(axis=1).sum()),
        "median_misfit_percent": 100 * np.median(misfit[picked]),
        "within_error": np.mean((misfit < error)[picked]),
        "within_twice": np.mean((misfit < 2 * error)[picked]),
    }


def simulated_figures(count=30):
    """`scores` for each kind of gather, on this many arrays. About three minutes."""
    figures = {}
    for name, options in (("waves", {}), ("local noise alone", {"wave": 0}), ("shuffled", {"shuffled": True})):
        gathers = [simulated(seed, **options) for seed in range(count)]
        figures[f"{name}, all pairs"] = scores(gathers)
        figures[f"{name}, one source"] = scores(one_source(gather, seed % 7) for seed, gather in enumerate(gathers))
    return figures
