"""What the noise spectra and the health findings cost, and what they find in real noise. About three minutes."""

import time
from datetime import date, timedelta
from itertools import product
from unittest.mock import patch

import common
import numpy as np
import obspy

from codawatch.config.loading import load
from codawatch.science.health.noise_meter import NoiseMeter
from codawatch.science.spectra import day_spectra
from codawatch.science.traces import Trace
from codawatch.storage.identity import segments_of
from support.noise import Recorded, california_levels, faults_in
from support.project import Project
from support.real import PITON

PLANTED = (("gain", 6), ("gain", -6), ("gain", 20), ("noise", 12), ("noise", 20), ("dead", -40))


def share_of_preprocessing(project: Project) -> None:
    """Of decoding a real day at 100 Hz and making its spectra."""
    spent = {"meter": 0.0}

    def timed(name: str) -> object:
        method = getattr(NoiseMeter, name)

        def call(*arguments: object) -> object:
            started = time.thread_time()
            result = method(*arguments)
            spent["meter"] += time.thread_time() - started
            return result

        return call

    segments = segments_of(load(project.set(preprocess={"segment_s": 1800}).config))
    with patch.multiple(NoiseMeter, **{name: timed(name) for name in ("add_spectrum", "add_samples", "result")}):
        for _ in range(2):
            started, spent["meter"] = time.thread_time(), 0.0
            for path in 10 * sorted(PITON.glob("YA.*")):
                day_spectra([Trace(0, 100.0, trace.data) for trace in obspy.read(path, "MSEED")], segments, 1)
    common.verdict(
        "The noise's share of preprocessing", 100 * spent["meter"] / (time.thread_time() - started), "<=", 2, "%"
    )


def daily_cost(project: Project) -> None:
    """On a period's last day, when it is fullest, after three years."""
    recorded, rng, first = Recorded(project.config, 767), np.random.default_rng(0), date(2021, 1, 1)
    levels = rng.normal(0, 4, (3, 3 * 365 + 48)) + rng.normal(0, 1.5, (767, 3, 3 * 365 + 48))
    levels += 20 * (rng.random(levels[:, :1].shape) < 0.01)
    recorded.write(first, levels[..., :-1])
    for name in ("The whole record", "One more day"):
        started = time.process_time()
        findings = recorded.health()
        print(f"{name}: {time.process_time() - started:.2f} s of CPU, for {len(findings):,} findings")
        recorded.write(first + timedelta(levels.shape[2] - 16), levels[..., -16:])
    stored = sum(path.stat().st_size for path in project.store.glob("records/spectra/*/noise/*"))
    print(f"A channel-day's noise takes {stored / levels[:, 0].size:.0f} B, in its two copies")


def in_california() -> None:
    for band_hz in ((0.1, 0.3), (0.2, 0.4), (0.02, 0.1)):
        levels, shares = california_levels(band_hz), []
        for kind, db in PLANTED:
            found = []
            for channel, day in product((0, 1, 4, 5), range(12, 52, 4)):
                planted = levels.copy()
                planted[channel, :, day : day + 3 if kind == "noise" else None] += db
                found.append(any(f[1:3] == (channel, kind) and abs(f.day - day) <= 2 for f in faults_in(planted)))
            shares.append(f"{kind} {db:+} dB: {np.mean(found):.0%}")
        print(f"{band_hz} Hz: {len(faults_in(levels))} of {np.isfinite(levels[:, 0]).sum()} days blamed;", *shares)


if __name__ == "__main__":
    with common.scratch(1) as folder:
        share_of_preprocessing(Project(folder / "one"))
        daily_cost(Project(folder / "national"))
        in_california()
