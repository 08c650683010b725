"""`codawatch rocks`."""

import math
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..config.errors import SettingsError
from ..config.paths import absolute
from ..publish.formats import PICTURES, suffix_of
from ..publish.well import write_well
from ..science.rocks.medium import MINERALS, Sediment
from ..science.rocks.sites import SITES
from ..science.rocks.well import Setting, Well
from ..sources.wells.logs import LOGS, files_in, read_logs
from .console import say

_TITLES = {
    "hydrate_load_bearing": "Hydrate from Vp, if it bears load",
    "hydrate_pore_filling": "Hydrate from Vp, if it fills pores",
    "hydrate_archie": "Hydrate from resistivity",
}


def main(arguments: Namespace) -> None:
    suffix, setting = suffix_of("rocks", arguments.output, (".csv", ".nc", *PICTURES)), _setting(arguments)
    outputs = [arguments.output, *[arguments.output.with_suffix(".png")] * (suffix not in PICTURES)]
    files = list(dict.fromkeys(file for given in arguments.logs for file in _files(given, outputs)))
    named, notes, warnings = _pairs("--log", arguments.log, ("depth", *LOGS)), list[str](), list[str]()
    try:
        depth_m, logs, is_below_floor = read_logs(files, named, notes.append, warnings.append)
        if arguments.sea_floor_m is None and not is_below_floor:
            warnings.append(
                "The depths are taken to be below the sea floor. If they are not, give its depth in the logs as "
                "--sea-floor-m."
            )
        depth_m = depth_m - (arguments.sea_floor_m or 0)
        if (inside := depth_m >= 0).sum() < 2:
            raise SettingsError(f"The logs end {-depth_m[-1]:g} m above the sea floor. See --sea-floor-m.")
        logs = {name: values[inside] for name, values in logs.items() if np.isfinite(values[inside]).any()}
        well = Well(depth_m[inside].round(4), logs, setting)
        notes, warnings = notes + well.notes, warnings + well.warnings
        notes += ["", *_findings(well, arguments.between or (-np.inf, np.inf)), ""]
    finally:
        for line in (*notes, *(f"Warning: {warning}" for warning in warnings)):
            say(line)
    for path in outputs:
        write_well(well, path)
    say(f"Wrote {' and '.join(map(str, outputs))}.")


def _files(given: str, outputs: list[Path]) -> list[str]:
    location, written = absolute(Path.cwd(), given), {path.resolve() for path in outputs}
    if Path(location).resolve() in written:
        raise SettingsError(f"-o would replace the log {given}. Name another file.")
    return [file for file in files_in(location) if Path(file).resolve() not in written]


def _pairs(option: str, given: list[str] | None, keys: tuple[str, ...]) -> dict[str, str]:
    pairs = {
        key.strip().lower(): value.strip()
        for key, _, value in (part.partition("=") for text in given or () for part in text.split(","))
    }
    for key, value in pairs.items():
        if key not in keys or not value:
            raise SettingsError(f"{option} takes NAME=VALUE, and not {key!r}. The names are: {', '.join(keys)}.")
    return pairs


def _setting(arguments: Namespace) -> Setting:
    for name in ("bsr_m", "water_depth_m", "sea_floor_m"):
        if (value := getattr(arguments, name)) is not None and not (math.isfinite(value) and 0 <= value <= 15_000):
            raise SettingsError(f"--{name.replace('_', '-')} must be from 0 to 15,000 m.")
    brine = tuple(map(tuple, arguments.brine_m or ()))
    if not all(one[0] < one[1] for one in (*brine, arguments.normal_m, arguments.between) if one):
        raise SettingsError("--brine-m, --normal-m and --between each take a top, and a bottom that is deeper.")
    try:
        shares = _pairs("--minerals", arguments.minerals, tuple(MINERALS))
        sediment = (
            Sediment(tuple((MINERALS[name], float(share)) for name, share in shares.items())) if shares else Sediment()
        )
    except ValueError as error:
        raise SettingsError(f"--minerals takes shares such as clay=0.7,quartz=0.3: {error}") from None
    return Setting(
        arguments.bsr_m, arguments.water_depth_m, brine, arguments.normal_m, sediment, SITES.get(arguments.preset)
    )


def _findings(well: Well, between: tuple[float, float]) -> Iterator[str]:
    """Errors are mostly common to all depths, so a mean keeps theirs."""
    depth_m, columns = well.depth_m, well.columns
    for name in (name for name in _TITLES if name in columns):
        if (own := np.isfinite(columns[name]) & (depth_m >= between[0]) & (depth_m <= between[1])).any():
            mean, error = well.unbounded[name][own].mean(), np.nanmean(columns[f"{name}_error"][own])
            top, bottom = depth_m[own][[0, -1]]
            yield f"{_TITLES[name]}, {top:.0f}-{bottom:.0f} m: {mean:.1%} ± {error:.1%} of the pores."
    if "gas" in columns and np.isfinite(columns["gas"]).any():
        if (found := columns["gas"] > columns["gas_error"]).any():
            yield (
                f"Gas exceeds its error on {found.sum() * (depth_m[1] - depth_m[0]):.0f} m between "
                f"{depth_m[found][0]:.0f} and {depth_m[found][-1]:.0f} m: {np.mean(columns['gas'][found]):.1%} of the "
                f"pores if it is uniform, and {np.mean(columns['gas_patchy'][found]):.1%} if it is patchy."
            )
        else:
            judged_m = np.isfinite(columns["gas"]).sum() * (depth_m[1] - depth_m[0])
            yield f"No gas exceeds its error on the {judged_m:.0f} m that have Vp and porosity."
    if "pore_pressure_mpa" in columns and (own := np.isfinite(columns["pore_pressure_mpa"])).any():
        excess, error = (
            (columns["pore_pressure_mpa"] - columns["hydrostatic_mpa"])[own],
            columns["pore_pressure_mpa_error"][own],
        )
        yield (
            f"Pore pressure is {excess.min():+.1f} to {excess.max():+.1f} MPa from hydrostatic. It is more than two "
            f"errors above that on {np.mean(excess > 2 * error):.0%} of the depths."
        )
