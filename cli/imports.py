"""`codawatch import`."""

import json
import math
import shlex
from argparse import Namespace
from pathlib import Path

from ..config.errors import SettingsError
from ..config.loading import DEFAULT_FILE, load
from ..flows.importing import Offered, import_correlations, look_at
from ..publish.files import replacing
from .console import ConsoleReporter, say

_SETTINGS = """# Written by `codawatch import`. docs/settings.md lists every setting.
store = "store"

[source]
kind = "imported"
{stations}

[preprocess]
band_hz = {band}    # what is kept of the correlations; after a change, import them again

[correlate]
max_lag_s = {lag:g}    # likewise

[velocity]
current_days = 11    # 1, if the files are moving stacks already
coda_length_s = {coda:g}
coda_speed_km_s = 1    # the coda starts at distance / speed, unless coda_start_s is given

# A second band is the best check on the first: days on which they contradict each other are flagged.
# [[variants]]
# name = "low"
# band_hz = [0.2, 0.5]
"""


def main(arguments: Namespace) -> None:
    if arguments.pair and any(name.count(".") != 3 for name in arguments.pair):
        raise SettingsError("--pair takes two SEED ids, like HV.JOKA..HHZ HV.STCD..HHZ.")
    offered = look_at(arguments.tool, arguments.path, arguments.pair and tuple(arguments.pair), arguments.first_date)
    target = Path(arguments.config)
    if not target.exists():
        _write_settings(target, offered, arguments)
    elif arguments.band or arguments.stations:
        raise SettingsError(f"--band and --stations are for a new settings file. Set them in {target}.")
    config = load(target)
    with ConsoleReporter() as reporter:
        count = import_correlations(config, offered, reporter)
    pairs = sorted({" and ".join(sorted(one.pair)) for one in offered.found})
    say(
        f"Imported {count:,} daily correlations, of {pairs[0]}"
        + f" and {len(pairs) - 1} more pairs" * (len(pairs) > 1)
        + "."
    )
    for name, problem in list(offered.skipped.items())[:10]:
        say(f"Skipped {name}: {problem}")
    if len(offered.skipped) > 10:
        say(f"Skipped {len(offered.skipped) - 10:,} more.")
    if not config.source.stations and not all(all(one.positions) for one in offered.found):
        say(f"The files carry no coordinates, so set `stations` in {target}.")
    say("Next: codawatch run" + f" -c {shlex.quote(str(target))}" * (str(target) != DEFAULT_FILE))


def _write_settings(target: Path, offered: Offered, arguments: Namespace) -> None:
    top = min(0.9, 0.4 * min(one.rate_hz for one in offered.found))
    listed = arguments.stations and json.dumps(str(Path(arguments.stations).absolute()), ensure_ascii=False)
    lag = math.floor(offered.max_lag_s) or offered.max_lag_s
    text = _SETTINGS.format(
        stations=f"stations = {listed}" if listed else '# stations = "stations.csv"',
        band=arguments.band or [min(0.1, top / 3), top],
        lag=lag,
        coda=min(100, lag / 2),
    )
    with replacing(target) as partial:
        partial.write_text(text, encoding="utf-8")
        load(partial)
    say(f"Wrote {target}.")
