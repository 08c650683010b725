"""`codawatch tune`."""

from argparse import Namespace

import numpy as np

from ..config.errors import SettingsError
from ..config.loading import load
from ..config.request import Request
from ..flows.launch import launch_tuning
from ..publish.files import replacing
from ..publish.formats import PICTURES, suffix_of
from ..storage.store import Store
from .console import ConsoleReporter, say


def main(arguments: Namespace) -> None:
    suffix, config = suffix_of("curves", arguments.output, PICTURES), load(arguments.config)
    if arguments.max_days < 2:
        raise SettingsError("--max-days must be at least 2.")
    Store(config.store).require()
    with ConsoleReporter() as reporter:
        curves = launch_tuning(Request(config, ingest=False, name=arguments.config), arguments.max_days, reporter)

    from ..publish.style import new_figure

    figure = new_figure(7.5, 4.6)
    axes, noun = figure.subplots(), config.calendar.noun
    for kind, curve in curves.items():
        (line,) = axes.plot(np.arange(len(curve.shares)) + 1, 100 * curve.shares, ".-", label=f"{kind} reference")
        if curve.recommended is None:
            # A window is tried only up to half of the days at hand.
            longer = "a larger --max-days" if len(curve.shares) == arguments.max_days else "again on a longer record"
            say(
                f"{kind}: no length up to {len(curve.shares)} {noun}s is stable. Try {longer}, or another band or coda."
            )
            continue
        share = curve.shares[curve.recommended - 1]
        axes.plot(curve.recommended, 100 * share, "o", markersize=11, fillstyle="none", color=line.get_color())
        setting = "{} = {}".format(*config.velocity.current_setting(curve.recommended)).removeprefix("velocity.")
        say(f"{kind}: {setting}, with {share:.0%} of measurements above the threshold on C.")
    axes.set(
        xlabel=f"current window ({noun}s)",
        ylabel=f"measurements with C above {config.outliers.min_cc:g} (%)",
        ylim=(0, 103),
    )
    axes.set_title("Stability; a ring marks the recommended length")
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    with replacing(arguments.output) as partial:
        figure.savefig(partial, format=suffix[1:])
    say(f"The curves are in {arguments.output}.")
