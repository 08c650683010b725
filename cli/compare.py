"""`codawatch compare`."""

from argparse import Namespace
from typing import get_args

from ..config.choices import Normalisation, Operator
from ..config.errors import SettingsError
from ..config.loading import load
from ..config.request import Request
from ..flows.launch import launch_gather
from ..plans.arrays.comparison import Comparison
from ..plans.arrays.receivers import names_one
from ..publish.formats import PICTURES, suffix_of
from .console import ConsoleReporter, say

_SHOWN = 8
# The highest of a few hundred values of pure noise reaches about half of this.
_NO_SIGNAL = 6


def main(arguments: Namespace) -> None:
    suffix_of("comparisons", arguments.output, (".csv", *PICTURES))
    if not names_one([arguments.source]):
        raise SettingsError("A comparison is made on one source. Give --source with no wildcard.")
    # Bands and rates are tried with the other settings as they are, unless those are named too.
    is_narrow = bool(arguments.band or arguments.rate)
    comparison = Comparison(
        tuple(dict.fromkeys(arguments.normalisation or get_args(Normalisation) * (not is_narrow))),
        tuple(dict.fromkeys(arguments.operator or get_args(Operator) * (not is_narrow))),
        tuple(dict.fromkeys(arguments.segment or ())),
        tuple(dict.fromkeys((low, high) for low, high in arguments.band or ())),
        tuple(dict.fromkeys(arguments.rate or ())),
    )
    config = load(arguments.config, monitoring=False).for_gathers()
    comparison.trials(config)
    request = Request(config, arguments.start, arguments.end, name=arguments.config)
    with ConsoleReporter(arguments.verbose) as reporter:
        trials, warnings = launch_gather(request, [arguments.source], reporter, comparison)
    from ..publish.comparison import ranking, write_ranking

    rows = ranking([trial.dataset(single=False) for trial in trials])
    write_ranking(rows, arguments.output)
    say(
        f"{'normalisation':<14} {'operator':<14} {'segment_s':>9} {'SNR':>7}" + f"  {'band_hz':<14} rate_hz" * is_narrow
    )
    for row in rows.head(_SHOWN).itertuples():
        more = f"  {f'{row.band_low_hz:g} to {row.band_high_hz:g}':<14} {row.rate_hz:>7g}" * is_narrow
        say(f"{row.normalisation:<14} {row.operator:<14} {row.segment_s:>9g} {row.snr:>7.1f}{more}")
    say(f"\nAll {len(rows)} trials are in {arguments.output}.")
    best = rows.iloc[0]
    if best.snr < _NO_SIGNAL:
        more = "more days with --start and --end, " * bool(arguments.start or arguments.end)
        say(f"None shows a clear signal. Try {more}another preprocess.band_hz, or a longer gather.max_lag_s.")
    else:
        more = f"band_hz = [{best.band_low_hz:g}, {best.band_high_hz:g}], rate_hz = {best.rate_hz:g}, " * is_narrow
        say(
            f'To use the best, set {more}normalisation = "{best.normalisation}" and segment_s = {best.segment_s:g} in '
            f'[preprocess], and operator = "{best.operator}" in [correlate].'
        )
    for warning in warnings:
        say(f"Warning: {warning}")
