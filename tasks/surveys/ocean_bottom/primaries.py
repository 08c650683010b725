"""Each instrument's direct wave, its primaries as a shot's, and their image's merge with the virtual survey's."""

import numpy as np

from ....runtime.batch import Batch, stage_task
from ....science.reflection.conditioning import mute, resample
from ....science.reflection.deep_tow.statics import floor_picks
from ....science.reflection.ocean_bottom.merging import lit_by_primaries
from ....science.reflection.sea_floor import around
from ....science.reflection.shaping import mean_wavelet, shape
from ....storage.outputs import Output
from ....storage.surveys.gathers import GatherReader
from ....storage.surveys.line import Line
from ....storage.surveys.products import rows_of
from ..units import Part
from .units import DirectWaves, Merging, Primaries

# Farther out, in depths of water, refractions come before the direct wave.
_NEAR = 0.7
_LEAST_TRACES, _MOST_TRACES = 5, 64
# The direct wave is muted for so many periods after its peak.
_DIRECT = 1.5


@stage_task
def direct_waves(batch: Batch[Part[DirectWaves]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader, axis = GatherReader(store, job.gathers), job.gathers.axis
    line = reader.line
    for unit in batch.units:
        rows = line.traces_of(unit.rows)
        offset, receiver = line.headers(rows, "offset_m", "receiver_depth_m")
        count = int(np.clip(np.sum(offset < _NEAR * receiver), _LEAST_TRACES, _MOST_TRACES))
        near = np.sort(np.argsort(offset)[:count])
        samples, due_s = (
            reader.read(rows.start + near).samples,
            np.hypot(offset, receiver)[near] / job.water_m_s,
        )
        picks = floor_picks(samples, reader.time_s, due_s, 0.4 * due_s.min(), line.period_s)
        good, wavelet, measures = np.isfinite(picks), np.zeros(2 * job.half + 1), np.zeros(4)
        if good.sum() >= min(_LEAST_TRACES, len(near)):
            windows = around(samples[good], (picks[good] - axis.start_s) / axis.step_s, job.half, job.half)
            (wavelet, explained), late_s, x = mean_wavelet(windows, job.half), (picks - due_s)[good], offset[near][good]
            slowness = np.polyfit(x, late_s, 1)[0] if np.ptp(x) > 0.2 * receiver.mean() else np.nan
            size = np.median(np.abs(windows).max(axis=1) * due_s[good])
            measures = np.array([explained, np.median(late_s), slowness, size])
        named = dict(zip(("explained", "late_s", "slowness_s_m", "size"), measures[:, None], strict=True))
        unit.product.put(store, unit.number, wavelet=wavelet[None], **named)


@stage_task
def primaries(batch: Batch[Part[Primaries]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader, line, direct = GatherReader(store, job.gathers), Line(store, job.line), Output(store, job.direct_waves)
    wavelets, late_s, sizes = direct["wavelet"], direct["late_s"], direct["size"]
    for unit in batch.units:
        recorded, instruments, offset, depth_m = line.headers(
            unit.rows, "recorded_row", "instrument", "offset_m", "source_depth_m"
        )
        samples = np.empty((len(recorded), line.axis.count), np.float32)
        for instrument in np.unique(instruments):
            (own,) = np.nonzero(instruments == instrument)
            own = own[np.argsort(recorded[own])]
            shaped = shape(reader.read(recorded[own]).samples / sizes[instrument], wavelets[instrument])
            samples[own] = resample(shaped, reader.time_s - late_s[instrument], line.axis.time_s)
        start_s = np.hypot(offset, depth_m) / job.water_m_s + _DIRECT * line.period_s
        unit.product.put(store, unit.number, traces=mute(samples, line.axis.time_s, start_s, line.period_s / 2))


@stage_task
def merge(batch: Batch[Part[Merging]]) -> None:
    store, job = batch.store(), batch.units[0].job
    images = Output(store, job.virtual), Output(store, job.primaries)
    distance_m, depth_m = images[0]["distance_m"], images[0]["depth"]
    ramp = job.share * np.interp(depth_m, job.ramp_m, (0, 1))
    for unit in batch.units:
        own = distance_m[unit.rows.start : unit.rows.stop]
        share = ramp * lit_by_primaries(own, depth_m, np.array(job.instruments), job.max_offset_m, job.wavelength_m)
        virtual, direct = (rows_of(image, "amplitude", unit.rows) for image in images)
        unit.product.put(store, unit.number, amplitude=(1 - share) * virtual + share * job.scale * direct)
