"""What a well's logs allow: porosity, hydrate, gas and pore pressure, each with its error and what it assumes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import median_filter

from . import pressure
from .archie import WaterCurve, archie
from .medium import Sediment, velocities
from .saturation import SATURATIONS, Estimate, brine_porosity, saturation
from .sites import KUMANO, Site
from .trends import LEAST_SAMPLES, Trend, fit_trend

Interval = tuple[float, float]
# A hole so much wider than its gauge, or a density corrected by so much, is washed out.
_WIDER, _CORRECTED_KG_M3 = 1.2, 100.0
# The logs are compared over this thickness, since no two tools see quite the same bed.
_BED_M = 5.0
# What the tools, the grains' density and Archie's exponent are good to.
_VP_ERROR, _POROSITY_ERROR, _RESISTIVITY_ERROR, _EXPONENT_ERROR = 0.01, 0.02, 0.02, 0.15
# Unless told, this top share of what is logged above the BSR is taken to be free of hydrate.
_TOP = 0.1
# Below this no sea floor is cold enough.
_DEEPEST_HYDRATE_M = 1000.0


@dataclass(frozen=True)
class Setting:
    """Depths are below the sea floor. `brine_m` are free of hydrate and gas, and `normal_m` is normally pressured."""

    bsr_m: float | None = None
    water_depth_m: float | None = None
    brine_m: tuple[Interval, ...] = ()
    normal_m: Interval | None = None
    sediment: Sediment = field(default_factory=Sediment)
    site: Site | None = None


class Well:
    """`columns` are by depth, and `unbounded` has the saturations that may be averaged.

    `logs` are in SI, on `depth_m`. The trends that were fitted are kept for a survey to use.
    """

    def __init__(self, depth_m: np.ndarray, logs: Mapping[str, np.ndarray], setting: Setting) -> None:
        self.depth_m, self.logs, self.setting = depth_m, logs, setting
        self.columns: dict[str, np.ndarray] = {}
        self.unbounded: dict[str, np.ndarray] = {}
        self.brine_ohm_m: Trend | None = None
        self.water_curve: WaterCurve | None = None
        self.log_ratio: Trend | None = None
        self.gas_free: tuple[float, ...] = ()
        self.notes, self.warnings = list[str](), list[str]()
        self._bed = round(_BED_M / float(np.median(np.diff(depth_m)))) | 1
        self._is_above = depth_m < (_DEEPEST_HYDRATE_M if setting.bsr_m is None else setting.bsr_m)
        self._is_below = ~self._is_above & (setting.bsr_m is not None)
        self._check()
        self._wash_outs()
        self._porosity()
        self._from_velocity()
        self._from_resistivity()
        self._pressure()

    def _within(self, *intervals: Interval) -> np.ndarray:
        return np.any([(self.depth_m >= top) & (self.depth_m <= bottom) for top, bottom in intervals], axis=0)

    def _beds(self, values: np.ndarray) -> np.ndarray:
        """A running median, which bridges gaps of up to two beds."""
        (known,) = np.nonzero(np.isfinite(values))
        if not len(known):
            return values
        at = np.arange(len(values))
        nearest = known[np.interp(at, known, np.arange(len(known))).round().astype(int)]
        found = np.interp(at, known, median_filter(values[known], min(self._bed, len(known) - 1 | 1), mode="mirror"))
        return np.where((np.abs(nearest - at) <= self._bed) & (at >= known[0]) & (at <= known[-1]), found, np.nan)

    def _trend(self, what: str, values: np.ndarray, where: np.ndarray, x: np.ndarray | None = None) -> Trend | None:
        along = self.depth_m if x is None else x
        if np.isfinite(values + along)[where].sum() < LEAST_SAMPLES or not np.nanmax(along[where]) > np.nanmin(
            along[where]
        ):
            self.warnings.append(f"Too little is logged in the intervals that the trend of {what} is fitted on.")
            return None
        return fit_trend(along[where], values[where])

    def _brine(self, values: np.ndarray, with_gas: bool) -> np.ndarray:
        """Where a log reads brine alone. A little gas hardly changes resistivity, so that may use all below the BSR."""
        if self.setting.brine_m:
            return self._within(*self.setting.brine_m)
        above = self.depth_m[self._is_above & np.isfinite(values)]
        top = self._within((above[0], above[0] + _TOP * np.ptp(above))) if len(above) else np.zeros(len(values), bool)
        return top | (~self._is_above & with_gas)

    def _span(self, where: np.ndarray) -> str:
        edges = np.flatnonzero(np.diff(np.concatenate([[0], where, [0]]))).reshape(-1, 2) - np.arange(2)
        return " and ".join(f"{top:.0f}-{bottom:.0f} m" for top, bottom in self.depth_m[edges])

    def _keep(self, name: str, found: Estimate, where: np.ndarray) -> None:
        self.columns[name], self.columns[f"{name}_error"], self.unbounded[name] = (
            np.where(where, values, np.nan) for values in (found.value, found.error, found.unbounded)
        )
        self.columns[f"{name}_outside"] = np.where(where & np.isfinite(found.value), found.outside, np.nan)

    def _check(self) -> None:
        bsr_m, (top, bottom) = self.setting.bsr_m, self.depth_m[[0, -1]]
        if bsr_m is None:
            self.warnings.append(
                "With no --bsr-m, all in the top 1,000 m that is too fast or too resistive reads as hydrate, and gas "
                "is not sought."
            )
        elif not top < bsr_m < bottom:
            side, lacking = ("below", "gas") if bsr_m >= bottom else ("above", "hydrate")
            self.warnings.append(
                f"The BSR at {bsr_m:g} m is {side} the logs, which run from {top:.0f} to {bottom:.0f} m. So there is "
                f"no {lacking} in the table."
            )
        lacks = {
            "vp": "hydrate from velocity, no gas and no pore pressure",
            "resistivity": "hydrate from Archie's law",
            "density": "measured porosity or overburden",
            "caliper": "sure sign of a washed-out hole",
        }
        self.warnings += [
            f"There is no {name} log, so there is no {what}." for name, what in lacks.items() if name not in self.logs
        ]

    def _wash_outs(self) -> None:
        found = np.abs(self.logs.get("density_correction", 0 * self.depth_m)) > _CORRECTED_KG_M3
        if (caliper := self.logs.get("caliper")) is not None:
            # The gauge changes with each casing, so it is the narrowest that the hole usually is nearby.
            parts = np.array_split(np.arange(len(caliper)), max(1, round(np.ptp(self.depth_m) / 100)))
            usual = [
                np.nanpercentile(caliper[part], 10) if np.isfinite(caliper[part]).any() else np.nan for part in parts
            ]
            bit = self.logs.get("bit_size", np.nan * caliper)
            found |= caliper > _WIDER * np.where(np.isfinite(bit), bit, np.repeat(usual, list(map(len, parts))))
        if caliper is not None or found.any():
            self.columns["washed_out"] = found.astype(float)
            self.notes.append(f"{found.mean():.0%} of the hole is washed out. Its densities are not used.")

    def _porosity(self) -> None:
        sediment, vp = self.setting.sediment, self.logs.get("vp")
        if "density" in self.logs:
            own = np.where(self.columns.get("washed_out", 0) > 0, np.nan, sediment.porosity(self.logs["density"]))
            found = self._beds(own)
            error = np.hypot(_POROSITY_ERROR, 1.4826 * self._beds(np.abs(own - found)))
            lacking = np.isnan(found) & np.isfinite(np.nan if vp is None else vp)
            if lacking.any() and (line := self._trend("porosity", own, np.isfinite(own))):
                wider = np.hypot(
                    np.hypot(_POROSITY_ERROR, line.error(self.depth_m)), np.nanstd(own - line(self.depth_m))
                )
                found, error = np.where(lacking, line(self.depth_m), found), np.where(lacking, wider, error)
                told = self.warnings if lacking.mean() > 0.1 else self.notes
                told.append(
                    f"{lacking.mean():.0%} of the depths have Vp but no good density, and take the porosity's trend."
                )
        elif vp is not None:
            where = self._brine(vp, False)
            if not (trend := self._trend("porosity", brine_porosity(vp, self.depth_m, sediment), where)):
                return
            found, error = trend(self.depth_m), np.hypot(_POROSITY_ERROR, trend.error(self.depth_m))
            self.notes.append(
                f"Porosity is a line through what Vp gives over {self._span(where)}, if that holds brine alone."
            )
            if not self.setting.brine_m:
                self.warnings.append(
                    "That line rests on the top of the log alone. Name intervals above the hydrate and below the gas "
                    "with --brine-m."
                )
        else:
            return
        is_possible = (found > 0) & (found < 1)
        if (lost := np.isfinite(found) & ~is_possible).any():
            self.warnings.append(
                f"The porosity is outside 0 to 1 on {lost.mean():.0%} of the depths, which get no saturation from "
                "velocity."
            )
        self.columns |= {
            "porosity": np.where(is_possible, found, np.nan),
            "porosity_error": np.where(is_possible, error, np.nan),
        }

    def _from_velocity(self) -> None:
        if "vp" not in self.logs or "porosity" not in self.columns:
            return
        vp, pores, sediment = self._beds(self.logs["vp"]), self.columns["porosity"], self.setting.sediment
        self.columns["vp_brine_m_s"] = brine = velocities(pores, self.depth_m, sediment=sediment).vp_m_s
        where = self._brine(vp - brine, False) & np.isfinite(vp - brine)
        bias = float(np.median((vp - brine)[where])) if where.any() else 0.0
        solid = sediment.solid
        self.notes.append(
            f"The grains are taken to have moduli of {solid.bulk_pa / 1e9:.1f} and {solid.shear_pa / 1e9:.1f} GPa, and "
            "to be uncemented."
        )
        if where.any():
            self.notes.append(
                f"Between {self.depth_m[where][0]:.0f} and {self.depth_m[where][-1]:.0f} m, taken to hold brine alone, "
                f"Vp is {bias:+.0f} m/s from the model. That is in the errors, and is not taken out."
            )
            if abs(bias) > 0.05 * np.median(vp[where]):
                self.warnings.append(
                    "The model of loose marine mud does not fit this rock, so there is no saturation from velocity."
                )
                return
        errors = np.hypot(_VP_ERROR * vp, bias), np.nan_to_num(self.columns["porosity_error"])
        for name, fill in SATURATIONS.items():
            if (where := self._is_below if "gas" in name else self._is_above).any():
                self._keep(name, saturation(vp, pores, self.depth_m, fill, *errors, sediment), where)

    def _from_resistivity(self) -> None:
        site, true = self.setting.site, self._beds(self.logs["resistivity"]) if "resistivity" in self.logs else None
        if not self._is_above.any() or (true is None and not site):
            return
        trend = site.brine_ohm_m if site else None
        if true is not None and not site:
            where = self._brine(true, True)
            if not (trend := self._trend("resistivity", true, where)):
                return
            self.notes.append(
                f"With brine alone the resistivity is taken to be {trend.intercept:.3f} {trend.slope:+.3g} D Ω m, as "
                f"fitted over {self._span(where & np.isfinite(true))}."
            )
        assert trend
        self.brine_ohm_m = trend
        self.columns["resistivity_brine_ohm_m"] = full = trend(self.depth_m)
        doubt, temperature = (
            np.hypot(_RESISTIVITY_ERROR, trend.error(self.depth_m) / np.abs(full)),
            KUMANO.temperature_c(self.depth_m),
        )

        def keep(name: str, resistivity: np.ndarray, relative_error: np.ndarray) -> None:
            found = archie(resistivity, full, relative_error)
            self._keep(name, found._replace(error=np.hypot(found.error, _EXPONENT_ERROR * found.value)), self._is_above)

        if true is not None:
            keep("hydrate_archie", true, doubt)
        if "vp" in self.logs:
            vp = self._beds(self.logs["vp"])
            both = self._is_above & np.isfinite(vp + (0 if true is None else true))
            if site or (true is not None and both.sum() >= LEAST_SAMPLES):
                curve = (
                    site.hydrate_zone if site else WaterCurve.fit(vp[both], np.asarray(true)[both], temperature[both])
                )
                self.water_curve, guessed = curve, curve.resistivity_ohm_m(vp, temperature)
                misfit = (
                    0.1
                    if true is None or not both.any()
                    else float(np.sqrt(np.mean(np.log(guessed / true)[both] ** 2)))
                )
                keep("hydrate_archie_vp", guessed, np.hypot(doubt, misfit))

    def _density(self) -> np.ndarray:
        """At every depth from the sea floor on.

        Where there is no log it is an exponential, fitted to the log if there is one.
        """
        depth_m = np.concatenate([np.linspace(0, self.depth_m[0], 100, endpoint=False), self.depth_m])
        if "density" not in self.logs or "porosity" not in self.columns:
            return np.stack([depth_m, pressure.compacted_kg_m3(depth_m)])
        sediment = self.setting.sediment
        own = sediment.solid.density_kg_m3 - self.columns["porosity"] * (
            sediment.solid.density_kg_m3 - sediment.brine.density_kg_m3
        )
        trend = self._trend("density", np.log(pressure.GRAIN_KG_M3 - own), np.isfinite(own))
        fitted = (
            pressure.compacted_kg_m3(depth_m, np.exp(trend.intercept), -trend.slope)
            if trend
            else pressure.compacted_kg_m3(depth_m)
        )
        own = np.concatenate([np.full(100, np.nan), own])
        return np.stack([depth_m, np.where(np.isfinite(own), own, fitted.clip(1400))])

    def _pressure(self) -> None:
        setting = self.setting
        water_m = (
            setting.site.water_depth_m if setting.water_depth_m is None and setting.site else setting.water_depth_m
        )
        if "vp" not in self.logs:
            return
        if water_m is None:
            self.warnings.append("With no --water-depth-m there is no pore pressure.")
            return
        depth_m, density = self._density()
        load = pressure.overburden_mpa(depth_m, density, water_m)[-len(self.depth_m) :]
        still, vp = pressure.hydrostatic_mpa(self.depth_m, water_m), self._beds(self.logs["vp"])
        self.columns |= {"overburden_mpa": load, "hydrostatic_mpa": still}
        has_gas, has_hydrate = (
            self.columns.get(name, 0 * vp) > self.columns.get(f"{name}_error", 0 * vp)
            for name in ("gas", "hydrate_load_bearing")
        )
        normal = self._within(setting.normal_m or (self.depth_m[0], float(np.mean(self.depth_m[np.isfinite(vp)]))))
        vs = self._beds(self.logs["vs"]) if "vs" in self.logs else None
        if vs is not None and np.isfinite(vs)[normal].sum() < 0.25 * np.isfinite(vp)[normal].sum():
            self.warnings.append(
                "Vs is hardly logged in the normally pressured interval, so pore pressure is from Vp alone."
            )
            vs = None
        measured, doubt = (vp, 0 * vp) if vs is None else self._gas_free_ratio(vp, vs, has_gas)
        what = "Vp" if vs is None else "Vp/Vs"
        along = self.depth_m if vs is None else pressure.compaction(self.depth_m)
        if not (trend := self._trend(what, np.log(measured), normal & ~has_gas, along)):
            return
        ratio = measured / np.exp(trend(along))
        trend = replace(trend, scatter=max(trend.scatter, float(np.nanstd(np.log(ratio[normal & ~has_gas])))))
        self.log_ratio = None if vs is None or not self.gas_free else trend
        error = np.hypot(np.hypot(trend.error(along), _VP_ERROR), doubt)
        found, found_error = pressure.eaton_mpa(load, still, *((ratio, 3) if vs is None else (1 / ratio, 2)), error)
        # Gas slows Vp as overpressure does, and without Vs the two cannot be told apart.
        found = np.where(has_gas & (vs is None), np.nan, found)
        is_doubtful = trend.is_extrapolated(along) | (has_hydrate & ~normal)
        self.columns |= {
            "pore_pressure_mpa": found,
            "pore_pressure_mpa_error": found_error + 0 * found,
            "pore_pressure_mpa_extrapolated": is_doubtful + 0 * found,
        }
        self.notes.append(
            f"Pore pressure is Eaton's on {what}, with {self._span(normal)} taken to be normally pressured."
        )

    def _gas_free_ratio(self, vp: np.ndarray, vs: np.ndarray, has_gas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Vp/Vs and its relative error. Under gas, Vp is what Vs has elsewhere, or gas would read as underpressure."""
        site = self.setting.site
        if not (trend := self._trend("Vp against Vs", vp, ~has_gas, vs)):
            return np.where(has_gas, np.nan, vp / vs), 0 * vp
        self.gas_free = site.gas_free if site else (trend.slope, trend.intercept)
        free = np.polyval(self.gas_free, vs)
        return np.where(has_gas, free, vp) / vs, has_gas * trend.error(vs) / free
