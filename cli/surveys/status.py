"""`codawatch status`."""

import contextlib
import json
from argparse import Namespace
from typing import Any

from ...config.errors import CodawatchError, SettingsError
from ...config.phrases import unheard
from ...config.surveys.settings import SurveyConfig, load_survey
from ...flows.surveys.opening import inputs_of, last_inputs, recorded_lines
from ...storage.records import REPORT
from ...storage.store import Store
from ...storage.surveys.results import manifests, result_id
from ..console import config_option, say, short_path
from .export import write
from .run import refuse, tell_steps


def main(arguments: Namespace) -> int:
    refuse(arguments, "start", "end")
    config = load_survey(arguments.config)
    facts, command = _facts(config), f"codawatch run{config_option(arguments.config)}"
    if arguments.json:
        print(json.dumps(facts))
    elif facts["result"] is None:
        say(f"These settings have no result in {short_path(config.store)} yet. Make it with: {command}")
    else:
        state = "up to date." if facts["up_to_date"] else f"not known to be up to date. Check it with: {command}"
        say(f"The result {facts['result']} is {state}")
        if not arguments.check:
            tell_steps(facts["steps"], facts["notes"], facts["warnings"])
    if not arguments.json:
        for failure in facts["failures"][:5]:
            say(f"Failed in the last run: {failure}")
        if facts["other_results"] and not arguments.check:
            say(f"Results of other settings, for `export --result` and `prune`: {', '.join(facts['other_results'])}")
    if arguments.output:
        if arguments.check:
            raise SettingsError("--check draws nothing.")
        write(config, "geometry", arguments.output)
    return int(arguments.check and not facts["up_to_date"])


def _facts(config: SurveyConfig) -> dict[str, Any]:
    store = Store(config.store)
    known = {manifest.result: manifest for manifest in manifests(store)} if store.attrs() is not None else {}
    own, is_current = known.pop(result_id(config.survey), None), False
    with contextlib.suppress(CodawatchError):
        is_current = bool(own) and inputs_of(config, recorded_lines(config, store, unheard)) == last_inputs(store)
    return {
        "store": store.location,
        "result": own and own.result,
        "up_to_date": is_current and not store.damage(),
        **{name: getattr(own, name) if own else [] for name in ("steps", "notes", "warnings")},
        "products": own.named if own else {},
        "failures": store.records.read(REPORT, {}).get("failures", []),
        "other_results": list(known),
    }
