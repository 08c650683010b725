"""From receiver gathers to the virtual survey."""

import numpy as np

from ....runtime.batch import Batch, stage_task
from ....science.operators import Operator
from ....science.reflection.conditioning import butterworth
from ....science.reflection.gathers import unmuted
from ....science.reflection.ocean_bottom import redatuming
from ....storage.surveys.gathers import GatherReader
from ....storage.surveys.line import Line
from ..units import Part
from .units import BEYOND_BAND, Redatuming

# Of spectra.
_HELD_BYTES = 256 << 20


@stage_task
def redatum(batch: Batch[Part[Redatuming]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader, line, step = GatherReader(store, job.gathers), Line(store, job.line), job.step
    recorded, axis = reader.line, job.gathers.axis
    every, operator = round(line.axis.step_s / axis.step_s), Operator(step.operator, step.water_level)
    edge = np.minimum(np.arange(axis.count), np.arange(axis.count)[::-1]) * axis.step_s / recorded.period_s
    taper = (np.sin(np.pi / 2 * (edge / 2).clip(0, 1)) ** 2 / recorded.facts["size"]).astype(np.float32)
    shot_of, instrument_of, offset_m = recorded.columns("shot", "cmp_index", "offset_m")

    def response(cycles: np.ndarray) -> np.ndarray:
        """The bounce at the surface reverses the sign, and a sum along a line turns the phase."""
        hz = cycles / axis.step_s
        return -np.sqrt(-1j * hz * recorded.period_s) * butterworth(hz, job.band_hz)

    def spectra(summing: redatuming.Redatuming, first: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The power is that of the whole records. Or else what the mute leaves of one would be raised to full size."""
        samples = np.zeros((summing.shots, axis.count), np.float32)
        samples[shot_of[rows] - first] = unmuted(reader.read(rows).samples) * taper
        whole, degrees = summing.spectra(samples), step.max_angle_degrees or 90
        power = redatuming.smoothed_power(whole, round((step.smooth_hz or 0) * summing.length * axis.step_s))
        if degrees == 90:
            return whole, power
        samples[shot_of[rows] - first] *= redatuming.narrow_angles(
            offset_m[rows], axis.time_s, job.water_m_s, degrees, recorded.period_s
        )
        return summing.spectra(samples), power

    for unit in batch.units:
        source, receiver = line.headers(unit.rows, "shot", "channel")
        first, top = int(min(source.min(), receiver.min())), BEYOND_BAND * job.band_hz[1] * axis.step_s
        summing = redatuming.Redatuming(
            source - first, receiver - first, operator, axis.count, line.axis.count, every, top, response
        )
        (rows,) = np.nonzero(
            (shot_of >= first) & (shot_of < first + summing.shots) & (offset_m <= (step.aperture_m or np.inf))
        )
        gathers = np.split(rows, np.flatnonzero(np.diff(instrument_of[rows])) + 1) if len(rows) else []
        for at in range(0, len(gathers), most := max(1, _HELD_BYTES // (12 * summing.shots * summing.frequencies))):
            some = gathers[at : at + most]
            summing.add((spectra(summing, first, own) for own in some), len(some))
        unit.product.put_rows(store, unit.number, traces=summing.traces)
