"""Inverting angle gathers, and turning layers and impedances into saturations and pressure."""

import numpy as np

from ....runtime.batch import Batch, stage_task
from ....science.rocks import ground
from ....science.rocks.inversion import invert
from ....science.rocks.tie import low_passed
from ....storage.outputs import Output
from ....storage.surveys.ground import calibration_from, layered_logs, sediment_of
from ....storage.surveys.line import Line
from ....storage.surveys.products import rows_of
from ..units import Part
from .units import IMPEDANCES, Interpreting, Inverting

_OTHER_GROUND = 3.0


@stage_task
def inversion(batch: Batch[Part[Inverting]]) -> None:
    store, job = batch.store(), batch.units[0].job
    line, tie, angles = Line(store, job.hung.line), Output(store, job.tie), Output(store, job.angles)
    layered, below_s, known = (
        job.hung.read(line),
        job.hung.below.time_s,
        calibration_from(Output(store, job.calibration).attrs["known"]),
    )
    # The sea floor's own contrast is too large for a linear model.
    inside = below_s > 1.5 * line.period_s
    well_logs = tie["logs"] if "logs" in tie.arrays else None
    for unit in batch.units:
        logs = layered_logs(layered.cells(unit.rows, below_s), known, sediment_of(job.minerals))
        found, (held,) = (
            np.full((6, *logs.shape[1:]), np.nan, np.float32),
            np.nonzero(np.isfinite(logs).all(axis=(0, 2))),
        )
        if well_logs is not None:
            for row in held:
                own_s, well_s = layered.bsr_s[unit.rows[row]], tie.attrs["bsr_s"]
                at_s = np.interp(below_s, [0, own_s, own_s + 10], [0, well_s, well_s + 10]) if well_s else below_s
                spread = np.array([np.interp(at_s, below_s, log) for log in well_logs])
                logs[:, row] = np.where(np.isfinite(spread), spread, logs[:, row])
        if len(held):
            start = np.exp(low_passed(logs[:, held][..., inside], job.hung.below.step_s, job.step.start_hz))
            gathers = rows_of(angles, "gathers", unit.rows)[held][..., inside]
            *values, errors = invert(
                gathers,
                angles["angle"],
                tie["wavelets"],
                (start[0], start[1], start[2]),
                tie.attrs["noise"],
                tie.attrs["slopes"],
                job.step.deviations,
            )
            # Wavelets are too short to be right at the lowest frequencies, so those stay the start's.
            values = list(values / np.exp(low_passed(np.log(values / start), job.hung.below.step_s, job.step.start_hz)))
            found[np.ix_(np.arange(6), held, np.flatnonzero(inside))] = [*values, *(errors[:, None] * values)]
        names = (*IMPEDANCES, *(f"{name}_error" for name in IMPEDANCES))
        unit.product.put(store, unit.number, **dict(zip(names, found, strict=True)))


def _by_layer(values: np.ndarray, middle_m: np.ndarray) -> np.ndarray:
    """Each cell's layer's mean, to match its Vp."""
    keys, known = np.arange(len(values))[:, None] + 1j * np.nan_to_num(middle_m), np.isfinite(values)
    index = np.unique(keys, return_inverse=True)[1].ravel()
    with np.errstate(invalid="ignore"):
        return (np.bincount(index, np.nan_to_num(values).ravel()) / np.bincount(index, known.ravel()))[index].reshape(
            values.shape
        )


@stage_task
def rocks(batch: Batch[Part[Interpreting]]) -> None:
    store, job = batch.store(), batch.units[0].job
    line, below = Line(store, job.hung.line), job.hung.below
    layered, known = job.hung.read(line), calibration_from(Output(store, job.calibration).attrs["known"])
    for unit in batch.units:
        own, cells = slice(unit.rows.start, unit.rows.stop), layered.cells(unit.rows, below.time_s)
        found = {"vp_m_s": cells.vp_m_s, "vp_m_s_error": cells.vp_error_m_s, "depth_m": cells.depth_m}
        vs = vs_error = None
        if job.inverted:
            stored = Output(store, job.inverted)
            found |= {
                name: rows_of(stored, name, unit.rows) + 0 * cells.vp_m_s
                for one in IMPEDANCES
                for name in (one, f"{one}_error")
            }
            found["vs_m_s"] = found["zs"] / found["density_kg_m3"]
            found["vs_m_s_error"] = found["vs_m_s"] * np.hypot(
                *(found[f"{name}_error"] / found[name] for name in IMPEDANCES[1:])
            )
            vs, vs_error = (
                _by_layer(values, cells.middle_m)
                for values in (found["vs_m_s"], found["vs_m_s_error"] / found["vs_m_s"])
            )
        water_m = layered.floor_s[own] * job.water_m_s / 2 + line.facts["datum_m"]
        found |= ground.interpret(cells, known, sediment_of(job.minerals), water_m, vs, vs_error)
        maps = _maps(found, cells, layered.bsr_s[own], below.time_s, job.map_m)
        at = np.round((job.axis.time_s - layered.floor_s[own, None] - below.start_s) / below.step_s).astype(int)
        is_inside = (at >= 0) & (at < below.count)
        sections = {
            name: np.where(is_inside, np.take_along_axis(values, at.clip(0, below.count - 1), 1), np.nan)
            for name, values in found.items()
        }
        unit.product.put(
            store,
            unit.number,
            **{name: values for name, values in (sections | maps).items() if name in unit.product.arrays},
        )


def _maps(
    found: dict[str, np.ndarray], cells: ground.Cells, bsr_s: np.ndarray, below_s: np.ndarray, map_m: float
) -> dict[str, np.ndarray]:
    """A column is the thickness that the pure phase would have. Its errors add up, since a layer's are common."""
    bsr_m = np.array([np.interp(at_s, below_s, depth_m) for at_s, depth_m in zip(bsr_s, cells.depth_m, strict=True)])
    apart_m = np.nan_to_num(np.abs(cells.depth_m - bsr_m[:, None] - map_m), nan=np.inf)
    step_m, nearest = cells.vp_m_s * (below_s[1] - below_s[0]) / 2, (np.arange(len(bsr_m)), apart_m.argmin(axis=1))
    maps = {"bsr_m": bsr_m}
    for name, own in (("hydrate", "hydrate_load_bearing"), ("gas", "gas")):
        values, errors = found[f"{own}_unbounded"], found[f"{own}_error"]
        # What is far below zero is no noise, but another kind of ground.
        pores_m = found["porosity"] * step_m * (values > -_OTHER_GROUND * errors)
        for suffix, part in (("", values), ("_error", errors)):
            maps[f"{name}_column_m{suffix}"] = np.where(
                np.isfinite(values).any(axis=1), np.nansum(pores_m * part, axis=1), np.nan
            )
    for name in ("vp_m_s", "hydrate_load_bearing", "hydrate_load_bearing_error", "gas", "gas_error"):
        maps[f"horizon_{name}"] = np.where(apart_m[nearest] <= step_m[nearest], found[name][nearest], np.nan)
    return maps
