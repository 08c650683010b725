"""One kernel of seiskit, PyLops or Devito on one core. It prints its best processor time."""

import json
import os
import sys
import time
from collections.abc import Callable

os.environ.update(NUMBA_NUM_THREADS="1", DEVITO_LANGUAGE="C", DEVITO_LOGGING="ERROR")

import numpy as np


def seiskit_semblance(traces: int, samples: int, velocities: int) -> Callable[[], object]:
    import pandas as pd
    from seiskit import SeismicData
    from seiskit.proc.velocity import semblance

    data = np.random.default_rng(0).normal(size=(traces, samples)).astype(np.float32)
    gather = SeismicData(data, dt=0.004, headers=pd.DataFrame({"offset": 100 + 25 * np.arange(traces)}))
    return lambda: semblance(gather, 1400, 1400 + 10 * (velocities - 1), velocities)


def pylops_kirchhoff(shots: int, channels: int, samples: int, positions: int) -> Callable[[], object]:
    from pylops.waveeqprocessing import Kirchhoff

    time_s, across = 0.004 * np.arange(samples), 12.5 * np.arange(positions)
    sources, receivers = (np.stack([np.linspace(0, across[-1], n), np.zeros(n)]) for n in (shots, channels))
    operator = Kirchhoff(
        1000 * time_s + 1, across, time_s, sources, receivers, 2000.0, np.ones(1), 0, mode="analytic", dynamic=True,
        engine="numba", dtype="float32",
    )  # fmt: skip
    data = np.random.default_rng(0).normal(size=(shots, channels, samples)).astype(np.float32)
    return lambda: operator.H @ data


def devito_waves(across: int, down: int, steps: int) -> Callable[[], object]:
    """With no sponge and no source, which is its fastest."""
    from devito import Eq, Function, Grid, Operator, TimeFunction, solve

    grid = Grid((across, down), extent=(5.0 * (across - 1), 5.0 * (down - 1)), dtype=np.float32)
    field, speed2 = TimeFunction(name="p", grid=grid, time_order=2, space_order=8), Function(name="v", grid=grid)
    speed2.data[:] = 2000.0**2
    field.data[:] = np.random.default_rng(0).normal(size=(across, down))
    operator = Operator(Eq(field.forward, solve(field.dt2 - speed2 * field.laplace, field.forward)))
    return lambda: operator.apply(time_m=1, time_M=steps, dt=0.001)


options = json.loads(sys.argv[1])
kernel = globals()[options.pop("kernel")](**options)
times = []
for _ in range(6):
    started = time.process_time()
    kernel()
    times.append(time.process_time() - started)
print(min(times))
