"""Several files of logs, known by their usual names, in SI units and on one scale of depth."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ..places import Absent, Unusable, place
from ..stations.coordinates import FOOT_M
from .curves import MAX_BYTES, Curve, read_curves

Tell = Callable[[str], None]
MOST_DEPTHS = 2_000_000
# In order of preference.
_NAMES = {
    "vp": "vp velp velc vpco pvelocity pwavevelocity vel velocity dtco dtc dt dt4p dtp dtlf dtln ac sonic",
    "vs": "vs vels vssm svelocity swavevelocity vs1 dtsm dts dt4s dtsh acs",
    "density": "correcteddensity rhob rhoz rhom rho den dens zden density bulkdensity",
    "resistivity": "rt idph ild lld hlld rla5 rdep rd at90 resd rring ring p40h resistivity res imph ilm rmed sflu",
    "caliper": "cali hcal lcal cal caliper calliper c1 hd1",
    "bit_size": "bs bitsize",
    "density_correction": "drho hdra drh dcor",
    "gamma_ray": "gr sgr hsgr ecgr cgr gammaray",
}
LOGS = tuple(_NAMES)
_SPEEDS = {"m/s": 1.0, "km/s": 1000.0, "ft/s": FOOT_M, "f/s": FOOT_M}
# A slowness in these, divided into the number, is a speed in m/s.
_SLOWNESSES = {"us/ft": 1e6 * FOOT_M, "us/f": 1e6 * FOOT_M, "uspf": 1e6 * FOOT_M, "us/m": 1e6}
_DENSITIES = dict.fromkeys(("g/cm3", "g/c3", "g/cc", "gm/cc", "gcc"), 1000.0) | dict.fromkeys(("kg/m3", "k/m3"), 1.0)
_WIDTHS = dict.fromkeys(("in", "inch", "inches"), 0.0254) | {"mm": 0.001, "cm": 0.01, "m": 1.0}
_UNITS = {
    "depth": dict.fromkeys(("m", "mbsf", "mbrf", "meter", "meters", "metre", "metres"), 1.0)
    | dict.fromkeys(("ft", "f", "feet"), FOOT_M)
    | {"km": 1000.0},
    "vp": _SPEEDS | _SLOWNESSES,
    "vs": _SPEEDS | _SLOWNESSES,
    "density": _DENSITIES,
    "density_correction": _DENSITIES,
    "resistivity": dict.fromkeys(("ohmm", "ohm"), 1.0),
    "caliper": _WIDTHS,
    "bit_size": _WIDTHS,
    "gamma_ray": dict.fromkeys(("gapi", "api"), 1.0),
}
# What a log can read, in SI.
_POSSIBLE = {
    "vp": (300, 9000),
    "vs": (30, 6000),
    "density": (800, 4500),
    "density_correction": (-3000, 3000),
    "resistivity": (0.01, 1e6),
    "caliper": (0.03, 1.5),
    "bit_size": (0.03, 1.5),
    "gamma_ray": (0, 5000),
}
# With no unit, the one of these that makes the values possible. They differ too much for two to.
_GUESSES = {
    "depth": ("m",),
    "vp": ("m/s", "km/s"),
    "vs": ("m/s", "km/s"),
    "density": ("kg/m3", "g/cm3"),
    "resistivity": ("ohmm",),
    "gamma_ray": ("gapi",),
}
# A gap of up to so many samples is bridged.
_BRIDGED = 4


class Logs(NamedTuple):
    """`depth_m` is as the files have it. `is_below_floor` says that they state it to be below the sea floor."""

    depth_m: np.ndarray
    logs: dict[str, np.ndarray]
    is_below_floor: bool


class _Found(NamedTuple):
    file: str
    depth: Curve
    curve: Curve


def _word(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _plain_unit(unit: str) -> str:
    text = re.sub(
        r"[\s.^*·_-]", "", unit.lower().replace("µ", "u").replace("\u03bc", "u").replace("ω", "ohm").replace("³", "3")
    )
    return text.replace("sec", "s").replace("ohms", "ohm").replace("ohm/m", "ohmm")


def _split_off_unit(curve: Curve) -> Curve:
    """As in vp_m_s, or depth_m."""
    if not curve.unit and (
        found := re.fullmatch(r"(?i)(.+?)_(k?m_s|ft_s|us_ft|us_m|kg_m3|g_cm3|g_cc|ohm_?m|mbsf|m|ft|in|mm)", curve.name)
    ):
        return curve._replace(name=found[1], unit=found[2].replace("_", "/"))
    return curve


def files_in(location: str) -> list[str]:
    """A folder stands for its files."""
    if not (path := Path(location)).is_dir():
        return [location]
    return [str(own) for own in sorted(path.iterdir()) if own.is_file() and not own.name.startswith(".")]


def _curves(locations: Sequence[str], depth_name: str, warn: Tell) -> Iterator[_Found]:
    for location in locations:
        folder, _, name = location.rpartition("/")
        try:
            curves = list(map(_split_off_unit, read_curves(place(folder or "/").read(name, MAX_BYTES), name)))
        except Absent:
            raise SettingsError(f"{location} does not exist.") from None
        except (Unusable, SettingsError) as error:
            warn(f"{name} {error}. It is left out." if isinstance(error, Unusable) else f"{error} It is left out.")
            continue
        pattern = _word(depth_name) or r"dept(h.*)?|md|tdep|mbsf|tvd"
        depth = next((one for one in curves if re.fullmatch(pattern, _word(one.name))), None)
        if depth is None or len(np.unique(depth.values[np.isfinite(depth.values)])) < 2:
            warn(f"{name} is no log: it has no column of {depth_name or 'depths'}. It is left out.")
        else:
            yield from (
                _Found(name, depth, curve) for curve in curves if curve is not depth and np.isfinite(curve.values).any()
            )


def _in_si(role: str, file: str, curve: Curve, given: str | None, note: Tell) -> np.ndarray:
    def converted(unit: str) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return _UNITS[role][unit] / curve.values if unit in _SLOWNESSES else _UNITS[role][unit] * curve.values

    def is_possible(unit: str) -> bool:
        low, high = _POSSIBLE.get(role, (-np.inf, np.inf))
        return bool(low <= np.nanmedian(converted(unit)) <= high)

    how = f"--log {role}={curve.name}:UNIT, with one of {', '.join(_UNITS[role])}"
    if not (unit := _plain_unit(given or curve.unit)):
        # A sonic log of 100 may be in either of two units.
        guesses = () if re.match("dt|ac|sonic", curve.name.lower()) else _GUESSES.get(role, ())
        if not (unit := next(filter(is_possible, guesses), "")):
            raise SettingsError(f"{file} has no unit for {curve.name}. Give it as {how}.")
        note(f"{file} has no unit for {curve.name}, which is taken to be in {unit}.")
    if unit not in _UNITS[role]:
        raise SettingsError(
            f"{file} has {curve.name} in {given or curve.unit!r}, which is no known unit of {role.replace('_', ' ')}. "
            f"Give it as {how}."
        )
    if not is_possible(unit):
        raise SettingsError(
            f"{file} has {curve.name} of about {np.nanmedian(curve.values):.4g} {given or curve.unit}, which cannot "
            f"be. Give its unit as {how}."
        )
    return converted(unit)


def _chosen(role: str, found: list[_Found], name: str) -> list[_Found]:
    """Several files may hold runs of one curve."""
    for word in [_word(name)] if name else _NAMES[role].split():
        if own := [one for one in found if word in (_word(one.curve.name), _word(f"{one.curve.name}{one.curve.unit}"))]:
            return own
    if name:
        raise SettingsError(
            f"--log {role}={name}: no file has that curve. There are: "
            f"{', '.join(dict.fromkeys(one.curve.name for one in found))}."
        )
    return []


def _tidied(depth_m: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Downwards, with the mean of what is logged twice."""
    known = np.isfinite(depth_m + values)
    depths, index = np.unique(depth_m[known].round(4), return_inverse=True)
    return depths, np.bincount(index, values[known]) / np.bincount(index)


def read_logs(locations: Sequence[str], named: Mapping[str, str], note: Tell, warn: Tell) -> Logs:
    """`named` gives a log the curve NAME or NAME:UNIT, or with "none" leaves it out."""
    found, runs, datums = (
        list(_curves(locations, named.get("depth", "").partition(":")[0], warn)),
        dict[str, list[tuple[np.ndarray, np.ndarray]]](),
        dict[bool, str](),
    )
    depths = {
        one.file: _in_si("depth", one.file, one.depth, named.get("depth", "").partition(":")[2], note)
        for one in {f.file: f for f in found}.values()
    }
    for role in LOGS:
        name, _, unit = named.get(role, "").partition(":")
        for one in () if name.lower() == "none" else _chosen(role, found, name):
            values, (low, high) = _in_si(role, one.file, one.curve, unit, note), _POSSIBLE[role]
            if (wild := (values < low) | (values > high)).any():
                warn(
                    f"{one.file} has values of {one.curve.name} that cannot be, at "
                    f"{counted(int(wild.sum()), 'depth')}. They are left out."
                )
            if len((run := _tidied(depths[one.file], np.where(wild, np.nan, values)))[0]) > 1:
                runs.setdefault(role, []).append(run)
                note(f"{role}: {one.curve.name} of {one.file}, {run[0][0]:.0f} to {run[0][-1]:.0f} m.")
                if stated := re.search("msf|wsf|lsf|bsf|brf|wrf|lrf|drf", f"{one.depth.name} {one.depth.unit}".lower()):
                    datums[stated[0].endswith("sf")] = one.file
    if not runs:
        there = ", ".join(dict.fromkeys(one.curve.name for one in found))
        raise SettingsError(
            "No log is known by its name."
            + f" Say which is which with --log vp=NAME. There are: {there}." * bool(there)
        )
    if len(datums) > 1:
        raise SettingsError(
            f"{datums[True]} has depths below the sea floor, and {datums[False]} below the rig floor. Give them on one "
            "scale."
        )
    return Logs(*_on_one_scale(runs), True in datums)


def _on_one_scale(runs: dict[str, list[tuple[np.ndarray, np.ndarray]]]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """At the finest of their steps. Where runs overlap, the first counts."""
    scales = [depths for own in runs.values() for depths, _ in own]
    step, top, bottom = (
        max(0.01, min(np.median(np.diff(one)) for one in scales)),
        min(one[0] for one in scales),
        max(one[-1] for one in scales),
    )
    if (count := int((bottom - top) / step + 1e-3) + 1) > MOST_DEPTHS:
        raise SettingsError(
            f"The logs run from {top:g} to {bottom:g} m in steps of {step:.2g}, which is over {MOST_DEPTHS:,} depths. "
            "Is a depth wrong?"
        )
    depth_m, logs = (top + step * np.arange(max(count, 2))).round(4), {}
    for role, own in runs.items():
        logs[role] = np.full(len(depth_m), np.nan)
        for depths, values in reversed(own):
            gaps = np.diff(depths)
            is_near = gaps[(np.searchsorted(depths, depth_m) - 1).clip(0, len(gaps) - 1)] <= (
                _BRIDGED + 1.5
            ) * np.median(gaps)
            found = np.interp(depth_m, depths, values, np.nan, np.nan)
            logs[role] = np.where((is_near | np.isin(depth_m, depths)) & np.isfinite(found), found, logs[role])
    return depth_m, logs
