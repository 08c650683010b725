"""What can be exported, and as what. The command line reads this without loading any library."""

from pathlib import Path

from ..config.errors import SettingsError

PICTURES = (".png", ".pdf", ".svg")
_TABLES = (".csv", ".nc", *PICTURES)
FORMATS = {
    "pairs": _TABLES,
    "stations": _TABLES,
    "correlations": _TABLES,
    "maps": (*_TABLES, ".tif", ".tiff", ".gif"),
    "spectrum": _TABLES,
    "explained": _TABLES,
    "terms": (".csv",),
    "alerts": (".csv",),
    "health": (".csv",),
    "noise": _TABLES,
}
SEGY = (".sgy", ".segy")
GATHER_FORMATS = {
    "gather": (".nc", *SEGY, *PICTURES),
    "slices": PICTURES,
    "dispersion": _TABLES,
    "direction": _TABLES,
}
_SECTIONS = (".nc", *SEGY, *PICTURES)
SURVEY_FORMATS = {
    "velocity": (".csv", *_SECTIONS),
    "stack": _SECTIONS,
    "time-image": _SECTIONS,
    "depth-image": _SECTIONS,
    "image-gathers": (".nc", *PICTURES),
    "geometry": _TABLES,
    "cmp": PICTURES,
    "attributes": _SECTIONS,
    "corrections": _TABLES,
    "receiver-gather": (".nc", *PICTURES),
    "virtual-image": _SECTIONS,
    "primaries-image": _SECTIONS,
    "change": (".csv", *_SECTIONS),
    "rocks": _SECTIONS,
    "rock-maps": _TABLES,
    "angle-gathers": (".nc",),
    "tie": (".nc", *PICTURES),
    "ocean": (".csv", *_SECTIONS),
    "casts": _TABLES,
}
# A SEG-Y file holds one of these: unless told, the first.
SURVEY_VARIABLES = {
    "velocity": ("rms_m_s", "interval_m_s", "semblance", "rms_error_m_s", "supported", "bounded"),
    "attributes": ("envelope", "rms", "frequency_hz", "chaos"),
    "change": ("difference", "time_shift_s", "time_error_s", "time_cc", "time_nrms_percent"),
    "rocks": (
        "hydrate_load_bearing",
        "hydrate_pore_filling",
        "gas",
        "pore_pressure_mpa",
        "class",
        "vp_m_s",
        "zp",
        "zs",
    ),
    "ocean": ("sound_speed_m_s", "temperature_c"),
}
MAP_VARIABLES = ("dvv_percent", "cc", "error_percent", "spread_percent", "sharp_percent", "resolution")


def suffix_of(what: str, path: Path, allowed: tuple[str, ...] = ()) -> str:
    allowed = allowed or FORMATS[what]
    if path.suffix.lower() not in allowed:
        raise SettingsError(f"{path.name}: the name of a file of {what} must end in one of {', '.join(allowed)}.")
    return path.suffix.lower()
