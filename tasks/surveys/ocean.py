"""Taking out the direct wave, and the sea's sound speed from what is left."""

import numpy as np
from scipy.ndimage import median_filter

from ...runtime.batch import Batch, stage_task
from ...science.reflection.field import between
from ...science.reflection.gathers import unmuted
from ...science.reflection.water_column import fit_profile, water_picks
from ...science.rocks.sea_water import temperature
from ...storage.outputs import Output
from ...storage.surveys.gathers import GatherReader
from ...storage.surveys.line import Line
from ...storage.surveys.products import rows_of
from .units import MOST_EVENTS, DirectRemoving, Part, WaterFitting, WaterScanning

# Neighbours share their errors, so all of them together count as this many.
_INDEPENDENT = 4


@stage_task
def direct_wave(batch: Batch[Part[DirectRemoving]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader = GatherReader(store, job.gathers)
    line, time_s = reader.line, reader.time_s
    reach = int((job.shots // 2 + 1) * line.facts["shot_spacing_m"] / line.facts["bin_m"])
    for unit in batch.units:
        cmps = line.cmps_of(unit.rows)
        rows = line.traces_of(line.around(cmps.start - reach, cmps.stop + reach))
        channel, shot, offset_m = line.headers(rows, "channel", "shot", "offset_m")
        early = slice(int(np.searchsorted(time_s, offset_m.max() / job.water_m_s + 2 * job.length_s)))
        heads = np.concatenate([unmuted(reader.read(np.array(piece)).samples[:, early]) for piece in line.pieces(rows)])
        usual, order = np.zeros_like(heads), np.lexsort((shot, channel))
        for own in np.split(order, np.flatnonzero(np.diff(channel[order])) + 1):
            # Later on, what is the same on every shot is a flat reflection.
            kept = (2 - (time_s[early] - offset_m[own].mean() / job.water_m_s) / job.length_s).clip(0, 1)
            (near,) = np.nonzero(kept)
            usual[np.ix_(own, near)] = kept[near] * median_filter(
                heads[np.ix_(own, near)], (min(job.shots, len(own)), 1), mode="mirror"
            )
        samples = reader.read(np.array(unit.rows)).samples
        samples[:, early] -= usual[unit.rows.start - rows.start :][: len(samples)]
        unit.product.put_rows(store, unit.number, traces=samples)


@stage_task
def water_scan(batch: Batch[Part[WaterScanning]]) -> None:
    store, job = batch.store(), batch.units[0].job
    reader, step = GatherReader(store, job.gathers), job.step
    for unit in batch.units:
        found = np.full((3, len(unit.rows), MOST_EVENTS), np.nan)
        for row, cmp in enumerate(job.places[unit.rows.start : unit.rows.stop]):
            if (gather := reader.supergather(cmp, job.width)) and (near := gather.offset_m <= step.max_offset_m).any():
                limits = step.range_m_s, step.window_s or (0, 0), step.threshold, reader.line.period_s
                picks = water_picks(gather.samples[near], gather.offset_m[near], reader.time_s, *limits)[
                    :, :MOST_EVENTS
                ]
                found[:, row, : picks.shape[1]] = picks
        unit.product.put(store, unit.number, time_s=found[0], rms_m_s=found[1], error_m_s=found[2])


@stage_task
def sound_speed(batch: Batch[Part[WaterFitting]]) -> None:
    store, job = batch.store(), batch.units[0].job
    line, stored, step, time_s = Line(store, job.line), Output(store, job.picks), job.step, job.axis.time_s
    places, radius = stored["place"], max(step.smooth_cmps / 2, 2 * step.every_cmps)
    for unit in batch.units:
        rows = range(*np.searchsorted(places, [unit.rows.start - radius, unit.rows.stop + radius]).tolist())
        picks = np.array([rows_of(stored, name, rows) for name in ("time_s", "rms_m_s", "error_m_s")]).reshape(
            3, len(rows), MOST_EVENTS
        )
        known, fits = np.unique(np.append(unit.rows[:: step.every_cmps], unit.rows[-1])), []
        for cmp in known:
            weights = (1 - np.abs(places[rows.start : rows.stop] - cmp) / radius).clip(0)
            weights = np.isfinite(picks[0]) * (weights / max(1, weights.sum() / _INDEPENDENT))[:, None]
            fits.append(
                fit_profile(picks[:, weights > 0], weights[weights > 0], time_s, float(np.mean(step.range_m_s)))
            )
        speed, error, rms, rms_error, supported = between(np.array(fits), known, np.array(unit.rows)).transpose(1, 0, 2)
        depth_m = (
            line.facts["datum_m"]
            + rms[:, :1] * time_s[0] / 2
            + np.cumsum(speed * np.diff(time_s, prepend=time_s[0]) / 2, axis=1)
        )
        is_sure = (supported > 0.99) & (speed > step.range_m_s[0]) & (speed < step.range_m_s[1])
        degrees = temperature(np.where(is_sure, speed, np.nan), step.salinity, depth_m)
        found = {
            "rms_m_s": rms,
            "interval_m_s": speed,
            "rms_error_m_s": rms_error,
            "supported": is_sure,
            "semblance": np.nan * rms,
            "bounded": 0 * rms,
            "sound_speed_m_s": np.where(is_sure, speed, np.nan),
            "sound_speed_m_s_error": np.where(is_sure, error, np.nan),
            "depth_m": depth_m,
            "temperature_c": degrees,
            # A salinity that is wrong by 1 adds 1.2 m/s.
            "temperature_c_error": np.hypot(error, 1.2) / (4.591 - 0.106 * degrees + 7.1e-4 * degrees**2),
            "supported_s": is_sure.sum(axis=1) * job.axis.step_s,
        }
        unit.product.put(store, unit.number, **found)
