"""`codawatch gather`."""

import time
from argparse import Namespace

from ..config.errors import SettingsError
from ..config.loading import load
from ..config.request import Request
from ..flows.launch import launch_gather
from ..plans.arrays.receivers import names_one, source_patterns
from ..publish.formats import GATHER_FORMATS, SEGY, suffix_of
from ..science.segments import lag_axis
from ..storage.layout import Damaged
from .console import ConsoleReporter, say


def main(arguments: Namespace) -> None:
    what, patterns = arguments.what, source_patterns(arguments.source)
    suffix = suffix_of(what, arguments.output, GATHER_FORMATS[what])
    if what == "slices" and not names_one(patterns):
        raise SettingsError("Time slices are of one source. Give --source once, with no wildcard.")
    if arguments.symmetric and what not in ("gather", "slices"):
        raise SettingsError(f"--symmetric is for the gather and its slices. The {what} needs both sides.")
    if arguments.derivative and what not in ("gather", "slices"):
        raise SettingsError(f"--derivative is for the gather and its slices. The {what} needs the correlations.")
    if (arguments.inline, arguments.crossline) != (None, None) and (what == "slices" or not names_one(patterns)):
        raise SettingsError("--inline and --crossline are for one source, and not for time slices.")
    config = load(arguments.config, monitoring=False).for_gathers()
    derivative = (arguments.derivative or config.gather.derivative) and what in ("gather", "slices")
    corners = tuple(arguments.ormsby) if arguments.ormsby else config.gather.ormsby_hz
    gather = config.gather.model_copy(update={"ormsby_hz": corners, "derivative": derivative})
    gather.check_ormsby(config.preprocess.band_hz, "--ormsby")
    config = config.model_copy(update={"gather": gather})
    if suffix in SEGY:
        from ..publish.gather_segy import sampling

        sampling(lag_axis(config.correlate.max_lag_s, config.preprocess.lag_rate_hz))
    request = Request(config, arguments.start, arguments.end, name=arguments.config)
    try:
        _make_and_write(request, patterns, arguments)
    except Damaged:
        # The reader has left a note, from which the second pass repairs the store.
        _make_and_write(request, patterns, arguments)


def _make_and_write(request: Request, patterns: list[str], arguments: Namespace) -> None:
    started = time.monotonic()
    with ConsoleReporter(arguments.verbose) as reporter:
        (gathered,), warnings = launch_gather(request, patterns, reporter)
    from ..publish.gather_files import write_gather
    from ..publish.gather_views import filtered, on_line

    table, settings = gathered.dataset(names_one(patterns)), request.config.gather
    for kind in (kind for kind in ("inline", "crossline") if getattr(arguments, kind) is not None):
        table = on_line(table, kind, getattr(arguments, kind), settings.inline_deg)
    table = filtered(table, settings.ormsby_hz, settings.derivative)
    findings = write_gather(table, arguments.what, arguments.output, arguments.symmetric)
    present = table.segments.values > 0
    offsets, segments = table.offset_m.values[present], table.segments.values[present]
    sources = f"{table.sizes['source']:,} sources" if "source" in table.dims else table.source.item()
    days = " to ".join(dict.fromkeys((table.attrs["first_date"], table.attrs["last_date"])))
    stacked = " to ".join(f"{count:,}" for count in sorted({segments.min(), segments.max()}))
    scale, unit = (1000, "km") if offsets.max() > 50_000 else (1, "m")
    say(
        f"Wrote {arguments.output} in {time.monotonic() - started:.0f} s: {len(offsets):,} traces from {sources}, "
        f"{days}. Offsets are {offsets.min() / scale:,.0f} to {offsets.max() / scale:,.0f} {unit}, "
        f"lags reach {table.lag.values[-1]:g} s, and a trace stacks {stacked} segments."
    )
    for line in findings:
        say(line)
    for warning in warnings:
        say(f"Warning: {warning}")
