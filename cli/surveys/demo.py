"""`codawatch demo --survey`."""

import importlib
import shlex
from argparse import Namespace
from pathlib import Path

from ...config.errors import SettingsError
from ...config.loading import DEFAULT_FILE
from ...config.surveys.recipes import RECIPES
from ...config.surveys.settings import load_survey
from ...publish.files import replacing
from ...publish.surveys.export import export
from ...storage.store import Store
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.results import find_manifest
from ..console import say, short_path
from ..demo_folder import require_own
from .run import run_and_report


def main(arguments: Namespace) -> None:
    """Each module of `demos` has its `SETTINGS` and `PICTURES`, writes its recordings, and compares with its truth."""
    if (name := arguments.survey) not in RECIPES:
        raise SettingsError(
            f"--survey: {name!r} is no recipe. There are: {', '.join(RECIPES)}. Put a folder before --survey."
        )
    demo, is_usual = importlib.import_module(f"{__package__}.demos.{name}"), name == "streamer"
    folder = arguments.folder or Path("codawatch-survey" if is_usual else f"codawatch-{name.replace('_', '-')}")
    require_own(folder, mark := f"# Written by `codawatch demo --survey{f' {name}' * (not is_usual)}`.\n")
    say(f"Modelling {demo.WHAT}, in {folder}.")
    if not (settings := folder / DEFAULT_FILE).exists():
        with replacing(settings) as partial:
            partial.write_text(mark + demo.SETTINGS)
    demo.write(folder)
    summary = run_and_report(config := load_survey(settings), str(settings))
    results = SurveyResults(store := Store(config.store), find_manifest(store, summary.result))
    say("")
    demo.compare(results, folder)
    for what in demo.PICTURES:
        export(results, what, folder / f"{what}.png")
    say(f"Pictures, in {short_path(folder)}: {', '.join(sorted(path.name for path in folder.glob('*.png')))}")
    say(f"To check it all: codawatch serve -c {shlex.quote(short_path(settings))}")
