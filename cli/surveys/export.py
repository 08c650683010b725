"""`codawatch export`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ...config.errors import CodawatchError, SettingsError
from ...config.surveys.settings import SurveyConfig, load_survey
from ...publish.formats import MAP_VARIABLES, SURVEY_FORMATS, suffix_of
from ...storage.store import Store
from ...storage.surveys.results import find_manifest, manifests, read_manifest, result_id
from ..console import say
from .run import refuse


def main(arguments: Namespace) -> None:
    refuse(arguments, "start", "end", "date", "station", "as_of", "variant", "combine")
    config = load_survey(arguments.config)
    if arguments.what == "site":
        from ...publish.hosting import copy_site

        if arguments.result:
            raise SettingsError("The page is copied as the last run left it, so it takes no --result.")
        (store := Store(config.store)).require()
        copy_site(store, arguments.output)
        return say(f"Copied the page to {arguments.output}. Open its index.html.")
    if arguments.what not in SURVEY_FORMATS:
        raise SettingsError(f"{arguments.what} is for monitoring. A survey has: {', '.join(SURVEY_FORMATS)}, site.")
    variable = None if arguments.variable == MAP_VARIABLES[0] else arguments.variable
    return write(
        config,
        arguments.what,
        arguments.output,
        arguments.result,
        cmp=arguments.cmp,
        variable=variable,
        agc=arguments.agc,
        instrument=arguments.instrument,
        times_s=arguments.between and tuple(arguments.between),
        inline=arguments.inline,
        monitor=arguments.monitor,
    )


def write(
    config: SurveyConfig, what: str, path: Path, result: str | None = None, monitor: bool = False, **options: Any
) -> None:
    """Never another result in silence: a file exported after a change of settings must reflect them."""
    suffix_of(what, path, SURVEY_FORMATS[what])
    (store := Store(config.store)).require()
    if (manifest := find_manifest(store, result) if result else read_manifest(store, result_id(config.survey))) is None:
        others = ", ".join(one.result for one in manifests(store))
        hint = f", or name a result of other settings with --result: {others}" * bool(others)
        raise CodawatchError(f"There is no result for these settings yet. Make it with `codawatch run`{hint}.")

    from ...publish.surveys.export import export
    from ...storage.surveys.datasets import SurveyResults

    results = SurveyResults(store, manifest)
    notes = export(results.monitor if monitor and what != "change" else results, what, path, **options)
    say(" ".join([f"Wrote {path}.", *notes]))
