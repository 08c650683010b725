"""What each step of a recipe is planned by, and the manifest that they end in."""

from dataclasses import asdict

from ...config.surveys.recipes import IMAGES, AnyStep
from ...storage.surveys.results import Manifest, result_id
from . import images, ocean, sea_floor, traces, velocity
from .deep_tow import corrections, datums
from .ocean_bottom.merge import merge
from .ocean_bottom.redatum import redatum
from .progress import Make, Progress
from .rocks.interpretation import rocks
from .rocks.inversion import inversion
from .rocks.layers import bsr, layers
from .time_lapse import alike, cleaning, compare
from .time_lapse.regularise import regularise

_SEA_M_S = (1440, 1560)
PLANS: dict[str, alike.Plan] = {
    "shift": traces.shift,
    "resample": traces.resample,
    "bandpass": traces.bandpass,
    "sea_floor": sea_floor.sea_floor,
    "shape": sea_floor.shape,
    "mute": traces.mute,
    "gain": traces.gain,
    "velocity": velocity.velocity,
    "demultiple": velocity.demultiple,
    "stack": images.stack,
    "time_migration": images.time_migration,
    "depth_migration": images.depth_migration,
    "window": datums.window,
    "statics": datums.statics,
    "receivers": corrections.receivers,
    "amplitudes": corrections.amplitudes,
    "focus": corrections.focus,
    "trim": corrections.trim,
    "datum": datums.datum,
    "attributes": datums.attributes,
    "redatum": redatum,
    "merge": merge,
    "despike": cleaning.despike,
    "debubble": cleaning.debubble,
    "bsr": bsr,
    "layers": layers,
    "inversion": inversion,
    "rocks": rocks,
    "direct_wave": ocean.direct_wave,
    "sound_speed": ocean.sound_speed,
}
# These see a survey and its monitor at once.
_OF_BOTH: dict[str, alike.Plan] = {"regularise": regularise, "match": compare.match, "compare": compare.compare}


def planned(step: AnyStep, done: Progress, make: Make) -> Progress:
    if step.step in _OF_BOTH:
        return _OF_BOTH[step.step](step, done, make)
    return alike.on_both(PLANS[step.step], step, done, make) if done.monitor else PLANS[step.step](step, done, make)


def manifest_of(done: Progress) -> Manifest:
    monitor, done = (asdict(manifest_of(done.monitor)), alike.joined(done)) if done.monitor else (None, done)
    survey, listed = done.survey, {step.step for step in done.survey.recipe_steps}
    if "images" in survey.model_fields_set:
        for step in (step for step, image in IMAGES.items() if image in survey.images and step not in listed):
            done = done.warns(f'survey.images has "{IMAGES[step]}", but survey.steps has no {step} to make it.')
    if not survey.water_speed_m_s and not _SEA_M_S[0] < done.water_m_s < _SEA_M_S[1]:
        done = done.warns(
            f"The sea floor's moveout gives {done.water_m_s:.0f} m/s, which is unusual for sea water. If the offsets "
            "are right, set survey.water_speed_m_s."
        )
    how = (
        "as given"
        if survey.water_speed_m_s
        else "measured on the sea floor's moveout"
        if done.measured_water_m_s
        else "assumed"
    )
    return Manifest(
        result_id(survey),
        survey.model_dump(mode="json") | {"steps": [step.model_dump(mode="json") for step in survey.recipe_steps]},
        done.named,
        list(dict.fromkeys(done.products)),
        [list(row) for row in done.steps],
        done.skipped,
        [f"The water's speed is {done.water_m_s:.0f} m/s, {how}.", *dict.fromkeys(done.notes)],
        [*done.warnings, *(velocity.doubts(done) if done.velocity else ())],
        done.gathers.plain(),
        done.before_demultiple,
        done.scanned,
        done.facts,
        monitor,
    )
