"""The response of one of ObsPy's channels, in counts per m/s."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from typing import Any

from ...config.errors import describe
from ...science.response import Response, table_frequencies
from .metadata import ONLY_SENSITIVITY
from .units import as_it_is, ground_motion, usual_spelling


def evaluated(channel: Any) -> tuple[Response | None, str]:
    if channel.response is None:
        return None, ""
    if not channel.response.response_stages:
        return None, ONLY_SENSITIVITY if channel.response.instrument_sensitivity else ""
    frequency = table_frequencies(float(channel.sample_rate or 1000))
    try:
        per_metre, doubt = _respell(channel.response)
        with warnings.catch_warnings(), _quiet_library():
            warnings.simplefilter("ignore")
            values = channel.response.get_evalresp_response_for_frequencies(frequency, output="VEL") * per_metre
        return Response.from_values(frequency, -values if points_down(channel) else values), doubt
    except Exception as error:
        return None, describe(error)


def _respell(response: Any) -> tuple[float, str]:
    """Gives the stages the few units that evalresp knows. Returns how many of the input's make a metre, and any doubt.

    ObsPy takes a spelling that it does not know for a velocity, and scales only some of those that it does.
    """
    first = min(response.response_stages, key=lambda stage: stage.stage_sequence_number)
    overall = response.instrument_sensitivity and response.instrument_sensitivity.input_units
    unit = first.input_units = first.input_units or overall or ""
    for stage in response.response_stages:
        stage.input_units, stage.output_units = usual_spelling(stage.input_units), usual_spelling(stage.output_units)
    motion = ground_motion(unit)
    return (motion.per_metre, "") if motion else (1.0, as_it_is(unit))


def points_down(channel: Any) -> bool:
    """Such a vertical sensor records the opposite sign."""
    return channel.dip is not None and channel.dip > 45


@contextlib.contextmanager
def _quiet_library() -> Iterator[None]:
    """evalresp prints its complaints straight to the terminal; the exception that follows says the same."""
    saved, sink = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(sink)
