"""Five years with a trend, seasons, an earthquake and a lasting change in the scatterers."""

from datetime import date

import numpy as np

from codawatch.science.simulation.network import Scattering

from .correlations import Seeded, band_noise
from .project import POSITIONS

FIRST, DAYS, EARTHQUAKE = date(2015, 3, 1), 1826, 800


def seed_five_years(project, count=DAYS, change_day=1100):
    """On `change_day`, scatterers with 30% of the coda's energy are replaced. A day's C is about 0.6."""
    project.set(
        preprocess={"segment_s": 1800},
        correlate={"max_lag_s": 200},
        velocity={"coda_length_s": 100, "current_days": 11, "baseline_days": 30},
    )
    seeded = Seeded(project.config, {f"XX.{name}..BHZ": where for name, where in POSITIONS.items()})
    number = np.arange(DAYS)
    after = np.maximum(number - EARTHQUAKE, 0)
    truth = 4e-4 * number / 365 + 5e-4 * np.sin(2 * np.pi * number / 365.25)
    truth -= 3e-3 * (number >= EARTHQUAKE) * (0.3 + 0.7 * np.exp(-after / 200))
    rng = np.random.default_rng(5)
    media = [[Scattering.random(rng, distance) for _ in range(2)] for distance in seeded.distance_km]

    def make(rows, days):
        new = 0.3 * (days >= change_day)[:, None]
        signal = [
            (1 - new) ** 0.5 * media[r][0].at(seeded.lag_s, truth[days])
            + new**0.5 * media[r][1].at(seeded.lag_s, truth[days])
            for r in rows
        ]
        noise = [band_noise(np.random.default_rng([6, day]), (len(rows),), seeded.lag_s) for day in days]
        return 0.003 * (np.array(signal) + 1.3 * np.stack(noise, axis=1))

    seeded.write(FIRST, count, make)
    return seeded, truth, make


def misfit_percent(results, truth):
    """RMS against the truth, averaged over each current window and put on the same baseline."""
    days = results.pairs.sizes["date"]
    window = DAYS - days + 1
    expected = 100 * np.convolve(truth, np.ones(window) / window, "valid")
    expected -= expected[:30].mean()
    return {
        name: float(np.sqrt(((getattr(results, name).dvv_percent - expected) ** 2).mean()))
        for name in ("pairs", "stations")
    }
