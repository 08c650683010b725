"""Every command's arguments."""

import argparse
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, get_args

from ..config.choices import Normalisation, Operator
from ..config.version import VERSION
from ..publish.formats import FORMATS, GATHER_FORMATS, MAP_VARIABLES, SURVEY_FORMATS, SURVEY_VARIABLES

_RECIPES = "streamer, deep_tow, ocean_bottom, time_lapse, hydrate or ocean"


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date like 2024-01-31") from None


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def _zero_lag(text: str) -> str | float:
    try:
        return text.lower() if text.lower() in ("middle", "header") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not middle, header or a number of seconds") from None


def _dates(command: argparse.ArgumentParser, of: str) -> None:
    command.add_argument("--start", type=_date, metavar="DATE", help=f"the first day {of}")
    command.add_argument("--end", type=_date, metavar="DATE", help=f"the last day {of}")


def _choice(text: str) -> str:
    return text.lower().replace("-", "_")


def _add_array_commands(add: Callable[[str, str], argparse.ArgumentParser]) -> None:
    gather = add("gather", "make virtual-source gathers, their dispersion, and the direction of the noise")
    gather.add_argument(
        "--source", action="extend", nargs="+", required=True, metavar="ID", help="NET.STA, several, a pattern, or all"
    )
    gather.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="a picture (.png, .pdf, .svg) or .nc; for the gather also .sgy; for dispersion and direction also .csv",
    )
    gather.add_argument("--what", choices=GATHER_FORMATS, default="gather", help="default: %(default)s")
    gather.add_argument("--symmetric", action="store_true", help="average the two sides")
    gather.add_argument(
        "--ormsby", nargs=4, type=float, metavar=("F1", "F2", "F3", "F4"), help="a trapezium band, in Hz"
    )
    gather.add_argument("--derivative", action="store_true", help="the Green's function: -dC/dt of the correlation C")
    line = gather.add_mutually_exclusive_group()
    for name in ("inline", "crossline"):
        line.add_argument(
            f"--{name}",
            nargs="?",
            const="",
            metavar="ID",
            help=f"only the {name} through the source, or through this receiver",
        )

    compare = add("compare", "rank normalisations, operators, segments, bands and rates by signal-to-noise ratio")
    compare.add_argument("--source", required=True, metavar="ID", help="the virtual source, such as NET.STA")
    compare.add_argument(
        "-o", "--output", type=Path, default=Path("compare.png"), metavar="FILE", help="a picture or .csv (%(default)s)"
    )
    for name, choices in (("--normalisation", Normalisation), ("--operator", Operator)):
        compare.add_argument(
            name, action="extend", nargs="+", type=_choice, choices=get_args(choices), help="default: all"
        )
    compare.add_argument(
        "--segment", action="extend", nargs="+", type=float, metavar="SECONDS", help="default: yours, and two shorter"
    )
    compare.add_argument(
        "--band", action="append", nargs=2, type=float, metavar=("LOW", "HIGH"), help="in Hz; may be repeated"
    )
    compare.add_argument("--rate", action="extend", nargs="+", type=float, metavar="HZ", help="working sampling rates")
    for command in (gather, compare):
        _dates(command, "to use")
        command.add_argument("-v", "--verbose", action="store_true", help="show Prefect's and Dask's logs")


def _add_import(add: Callable[[str, str], argparse.ArgumentParser]) -> None:
    imports = add("import", "take correlations from another tool, or a table of dv/v")
    imports.add_argument(
        "tool", choices=("msnoise", "noisepy", "seismic", "yam", "sac", "series"), metavar="TOOL", help="%(choices)s"
    )
    imports.add_argument("path", type=Path, metavar="PATH", help="its file or folder")
    imports.add_argument("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="in Hz, for a new settings file")
    imports.add_argument("--stations", metavar="FILE", help="a station list, for a new settings file or a series")
    imports.add_argument("--epsg", type=_count, metavar="CODE", help="the coordinate system of a list in metres")
    imports.add_argument(
        "--stack-days", type=_count, metavar="N", help="the days in each file, if they are stacks and do not say so"
    )
    imports.add_argument(
        "--pair", nargs=2, metavar=("SOURCE", "RECEIVER"), help="SEED ids, if the files do not name them"
    )
    imports.add_argument(
        "--first-date", type=_date, metavar="DATE", help="that of the lowest-numbered file, if they have none"
    )
    imports.add_argument(
        "--names", metavar="PATTERN", help="how SAC files are named, such as '{source}-{receiver}/{year}.{doy}.*'"
    )
    imports.add_argument(
        "--zero-lag", type=_zero_lag, metavar="WHERE", help="middle, header, or seconds after the first sample"
    )
    imports.add_argument("--station", metavar="NET.STA", help="for a series whose table names no station")
    imports.add_argument(
        "--date-order", choices=("dmy", "mdy", "ymd"), help="for a series whose dates do not tell day from month"
    )


def _rocks(rocks: argparse.ArgumentParser) -> None:
    span: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("TOP", "BOTTOM")}
    rocks.add_argument("logs", nargs="+", metavar="LOG", help="LAS files or text tables, or a folder of them")
    rocks.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help=".csv or .nc, with a .png beside it; or a picture",
    )
    rocks.add_argument("--bsr-m", type=float, metavar="M", help="the base of the hydrate, below the sea floor")
    rocks.add_argument("--water-depth-m", type=float, metavar="M", help="pore pressure needs it")
    rocks.add_argument(
        "--sea-floor-m", type=float, metavar="M", help="its depth in the logs, if they count from the rig"
    )
    rocks.add_argument("--log", action="append", metavar="LOG=CURVE[:UNIT]", help="such as vp=DTCO:us/ft, or vs=none")
    rocks.add_argument("--brine-m", action="append", help="an interval with no hydrate or gas; may be repeated", **span)
    rocks.add_argument("--normal-m", help="a normally pressured interval (default: the upper half)", **span)
    rocks.add_argument("--between", help="the depths that the printed means are of", **span)
    rocks.add_argument("--minerals", action="append", metavar="SHARES", help="such as clay=0.7,quartz=0.3")
    rocks.add_argument("--preset", type=_choice, choices=["kumano"], help="that site's trends, and not this well's own")


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="codawatch",
        description="Monitor seismic velocity change (dv/v) from ambient noise, and process marine reflection surveys.",
        epilog="New here? Try: codawatch demo",
        allow_abbrev=False,
    )
    config_help = "the settings (default: ./codawatch.toml)"
    root.add_argument("--version", action="version", version=f"codawatch {VERSION}")
    root.add_argument("-c", "--config", default="codawatch.toml", metavar="FILE", help=config_help)
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str, configured: bool = True) -> argparse.ArgumentParser:
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        if configured:
            command.add_argument("-c", "--config", default=argparse.SUPPRESS, metavar="FILE", help=config_help)
        return command

    demo = add("demo", "simulate a network with an earthquake, run it, and show the result", configured=False)
    demo.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="default: codawatch-demo, -array or -survey")

    kind = demo.add_mutually_exclusive_group()
    kind.add_argument("--quick", action="store_true", help="six stations for eight weeks")
    kind.add_argument("--array", action="store_true", help="a dense array and its gathers instead")
    kind.add_argument(
        "--survey",
        nargs="?",
        const="streamer",
        type=_choice,
        metavar="RECIPE",
        help=f"a marine line instead: {_RECIPES}",
    )

    init = add("init", "look at your data, and write a commented codawatch.toml that fits it")
    init.add_argument(
        "data", nargs="?", metavar="DIR", help="a folder or s3://bucket/prefix of waveforms (default: here)"
    )
    init.add_argument(
        "--survey", type=_choice, metavar="RECIPE", help=f"DIR holds a reflection survey's shots: {_RECIPES}"
    )
    init.add_argument("--monitor", metavar="DIR", help="for time_lapse or ocean: the later survey")
    init.add_argument(
        "--shot-table", metavar="FILE", help="for ocean_bottom: the shots to cut from miniSEED; with --stations"
    )
    init.add_argument("--stations", metavar="FILE", help="a station list, if none is found with the data")
    init.add_argument("--epsg", type=int, metavar="CODE", help="the coordinate system of a list in metres")
    init.add_argument("--anonymous", action="store_true", help="read a public bucket without credentials")
    init.add_argument("--provider", metavar="NAME", help="an FDSN data centre or its URL, in place of DIR")
    init.add_argument("--network", action="append", metavar="CODE", help="only this network, or pattern such as XX.A*")
    init.add_argument("--region", nargs=4, type=float, metavar=("S", "N", "W", "E"), help="only stations in this box")
    _dates(init, "to use")
    init.add_argument("--force", action="store_true", help="replace an existing settings file")

    run = add("run", "bring the store up to date")
    _dates(run, "to add (default: all that the source has)")
    run.add_argument("--as-of", type=_date, metavar="DATE", help="measure only the window that ended on this day")
    run.add_argument("--verify", action="store_true", help="check every stored correlation and result first")
    run.add_argument("-v", "--verbose", action="store_true", help="show Prefect's and Dask's logs")

    status = add("status", "show what is done, missing or rejected, and why")
    _dates(status, "to show")
    status.add_argument(
        "--check", action="store_true", help="only exit with 1 if the last good run, or the newest data, is too old"
    )
    status.add_argument("--json", action="store_true", help="everything, for programs")
    status.add_argument("-o", "--output", type=Path, metavar="FILE", help="also draw the coverage (.png, .pdf, .svg)")

    _rocks(add("rocks", "estimate hydrate, gas and pore pressure from a well's logs", configured=False))

    export = add("export", "write results to a file")
    kinds = f"{' | '.join([*FORMATS, 'site'])}; of a survey: {' | '.join([*SURVEY_FORMATS, 'site'])}"
    export.add_argument("what", choices=[*FORMATS, *SURVEY_FORMATS, "site"], metavar="WHAT", help=kinds)
    export.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help=(
            ".csv, .nc, .png, .pdf or .svg; for maps also .tif or .gif; for a survey also .sgy; for the site, a folder"
        ),
    )
    _dates(export, "to write")
    export.add_argument(
        "--date",
        type=_date,
        metavar="DATE",
        help="this day only (a picture of maps: by default the newest with values)",
    )
    export.add_argument(
        "--station",
        action="append",
        default=[],
        metavar="NET.STA",
        help="only this station, or its pairs; give two for one pair",
    )
    export.add_argument(
        "--variable",
        choices=[*MAP_VARIABLES, *(name for names in SURVEY_VARIABLES.values() for name in names)],
        default=MAP_VARIABLES[0],
        metavar="NAME",
        help="what a picture of maps shows, or a survey's SEG-Y file holds: %(choices)s",
    )
    export.add_argument("--cmp", type=int, metavar="N", help="the gather that `export cmp` shows")
    export.add_argument("--inline", type=int, metavar="N", help="the one that a picture of a 3-D survey shows")
    export.add_argument("--instrument", type=int, metavar="N", help="the gather that `export receiver-gather` has")
    export.add_argument("--monitor", action="store_true", help="of a time lapse's later survey, and not its baseline")
    export.add_argument(
        "--between",
        type=float,
        nargs=2,
        metavar=("TOP", "BOTTOM"),
        help="the seconds, or metres, that a survey's picture shows",
    )
    export.add_argument("--agc", action="store_true", help="even out the amplitudes in a picture of a survey's image")
    export.add_argument("--variant", metavar="NAME", help="another band, coda or method, from [[variants]]")
    export.add_argument(
        "--combine", action="store_true", help="for pairs: the weighted mean of each station pair's components"
    )
    which = export.add_mutually_exclusive_group()
    which.add_argument("--as-of", type=_date, metavar="DATE", help="the single window as it stood on this day")
    which.add_argument("--result", metavar="ID", help="a result of other settings, as `status` lists it")

    _add_array_commands(add)

    serve = add("serve", "show the results site")
    serve.add_argument("--port", type=int, default=8000, metavar="N", help="default: %(default)s; 0 takes any free one")
    serve.add_argument("--host", default="127.0.0.1", metavar="ADDRESS", help="default: %(default)s, this machine only")

    tune = add("tune", "find the current window's best length from the stored correlations")
    tune.add_argument(
        "-o", "--output", type=Path, default=Path("tune.png"), metavar="FILE", help="default: %(default)s"
    )
    tune.add_argument("--max-days", type=int, default=30, metavar="N", help="the longest to try (default: %(default)s)")

    _add_import(add)

    schedule = add("schedule", "run every day, with a Prefect UI to watch, retry and backfill from")
    schedule.add_argument("--cron", default="0 4 * * *", metavar="WHEN", help="in UTC (default: '%(default)s')")
    schedule.add_argument(
        "--port", type=int, default=4200, metavar="N", help="of the UI, on loopback (default: %(default)s)"
    )

    drop = add("drop", "take stored station-days out of the results; nothing is deleted")
    drop.add_argument(
        "--station", action="extend", nargs="+", default=[], metavar="NET.STA", help="or NET.STA.LOC (default: all)"
    )
    _dates(drop, "to drop")
    drop.add_argument("--date", type=_date, metavar="DATE", help="this day only")
    drop.add_argument("--undo", action="store_true", help="take them back in")
    drop.add_argument("-n", "--dry-run", action="store_true", help="only say what would change")

    prune = add("prune", "remove the named results, and whatever is past its retention")
    prune.add_argument("results", nargs="*", metavar="ID", help="results, as `status` lists them")
    prune.add_argument(
        "--correlations", action="append", default=[], metavar="ID", help="correlations that no result uses"
    )
    prune.add_argument("--gathers", action="store_true", help="all that `gather` and `compare` have correlated")
    prune.add_argument("-n", "--dry-run", action="store_true", help="only say what would go")
    return root
