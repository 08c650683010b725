"""`codawatch run`."""

import time
from argparse import Namespace

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys.settings import SurveyConfig, load_survey
from ...flows.surveys.launch import launch
from ...flows.surveys.opening import SurveySummary
from ...storage.surveys.products import VERSIONS
from ..console import ConsoleReporter, config_option, say, short_path


def refuse(arguments: Namespace, *names: str) -> None:
    for name in (name for name in names if getattr(arguments, name)):
        raise SettingsError(f"--{name.replace('_', '-')} is for monitoring, and this project is a [survey].")


def main(arguments: Namespace) -> None:
    refuse(arguments, "start", "end", "as_of")
    summary = run_and_report(load_survey(arguments.config), arguments.config, arguments.verify, arguments.verbose)
    options, image = config_option(arguments.config), (summary.images or ["geometry"])[-1].replace("_", "-")
    say(f"To check it: codawatch serve{options}")
    say(f"For a file:  codawatch export {image} -o {image}.png{options}")


def run_and_report(config: SurveyConfig, name: str, verify: bool = False, verbose: bool = False) -> SurveySummary:
    started = time.monotonic()
    with ConsoleReporter(
        verbose, dict.fromkeys(VERSIONS, "chunks") | {"headers": "parts of files", "page": "pictures"}
    ) as reporter:
        summary = launch(config, reporter, verify, name)
    outcome = f"Done in {time.monotonic() - started:.0f} s" if summary.tasks else "Up to date, nothing to compute"
    say(
        f"{outcome}: {counted(summary.shots, 'shot')}, {counted(summary.traces, 'trace')}, "
        f"{counted(summary.cmps, 'CMP')}."
    )
    tell_steps(summary.steps, summary.notes, summary.warnings)
    say(f"Results are in {short_path(summary.store)}, under the id {summary.result}.")
    return summary


def tell_steps(steps: list[tuple[str, str]], notes: list[str], warnings: list[str]) -> None:
    for step, what in steps:
        say(f"  {step:<16}{what}")
    for note in (note for note in notes if not note.startswith("The step ")):
        say(note)
    for warning in warnings:
        say(f"Warning: {warning}")
