"""yam's and MSNoise's stretching of given traces, over +-2.5% in steps of 1e-5. Each gives dv/v in percent."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from other_tools import call, script

TRIALS = 5001
Coda = tuple[float, float]


def yam(
    folder: Path, reference: np.ndarray, currents: np.ndarray, rate_hz: float, coda_s: Coda
) -> tuple[np.ndarray, float]:
    """Also returns the processor time of the stretching alone."""
    folder.mkdir(parents=True, exist_ok=True)
    np.savez(folder / "traces.npz", reference=reference, currents=currents)
    script("yam", folder, "yam_stretch", rate_hz=rate_hz, trials=TRIALS, coda_s=coda_s)
    found = np.load(folder / "found.npz")
    return found["dvv_percent"], float(found["cpu_s"])


def msnoise(
    folder: Path, reference: np.ndarray, currents: np.ndarray, rate_hz: float, coda_s: Coda
) -> tuple[np.ndarray, float]:
    """Its time is that of `compute_stretching`, less that of the same command with nothing to do."""
    days = [date(2010, 1, 1) + timedelta(number) for number in range(len(currents))]
    files = {f"001_DAYS/ZZ/XX_A_XX_B/{day}": row for day, row in zip(days, currents, strict=True)}
    for name, row in (files | {"REF/ZZ/XX_A_XX_B": reference}).items():
        (path := folder / "STACKS/01" / f"{name}.MSEED").parent.mkdir(parents=True, exist_ok=True)
        obspy.Trace(row.astype(np.float32), {"sampling_rate": rate_hz}).write(path, format="MSEED")
    settings = {"cc_sampling_rate": rate_hz, "maxlag": len(reference) // 2 / rate_hz, "mov_stack": 1}
    settings |= {"dtt_minlag": coda_s[0], "dtt_width": coda_s[1] - coda_s[0]}
    settings |= {"stretching_max": 0.025, "stretching_nsteps": TRIALS}
    call("msnoise", folder, "msnoise", "db", "init", "--tech", "1")
    options = {"stations": {"A": (0, 0), "B": (0, 0.1)}, "band": (0.1, 0.9), "kind": "MWCS"}
    script(
        "msnoise", folder, "msnoise_project", settings=settings, jobs=[(day, "XX.A:XX.B") for day in days], **options
    )
    busy, idle = (call("msnoise", folder, "msnoise", "compute_stretching") for _ in range(2))
    table = pd.read_csv(folder / "STR/01/001_DAYS/ZZ/XX_A_XX_B.csv").sort_values("Date")
    return 100 * (table.Delta.to_numpy() - 1), busy - idle
