"""Having the cluster make the chunks that a product lacks."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from prefect import Task

from ...config.errors import CodawatchError
from ...config.surveys.settings import SurveyConfig
from ...plans.surveys.progress import Making
from ...runtime.dispatch import Dispatcher, Work
from ...sources.surveys.shots import Shots
from ...storage.outputs import Output, is_complete
from ...storage.store import Store
from ...tasks.surveys import deep_tow, demultiple, depth, images, ocean, read, sea_floor, velocity
from ...tasks.surveys.ocean_bottom import cut, primaries, redatum
from ...tasks.surveys.rocks import interpretation, layers
from ...tasks.surveys.time_lapse import sections, traces
from ...tasks.surveys.units import Part

_TASKS: dict[str, Task[..., Any]] = {
    "read": read.read,
    "sea_floor": sea_floor.sea_floor,
    "wavelet": sea_floor.wavelet,
    "picks": velocity.scan,
    "velocity": velocity.velocity,
    "demultiple": demultiple.demultiple,
    "stack": images.stack,
    "time_migration": images.time_migration,
    "shot_images": depth.shot_images,
    "depth_migration": depth.depth_migration,
    "receivers": deep_tow.receivers,
    "amplitudes": deep_tow.amplitudes,
    "trim": deep_tow.trim,
    "datum": deep_tow.datum,
    "cut": cut.cut,
    "direct_waves": primaries.direct_waves,
    "redatum": redatum.redatum,
    "primaries": primaries.primaries,
    "merge": primaries.merge,
    "despike": traces.despike,
    "regularise": traces.regularise,
    "match": sections.match,
    "change": sections.change,
    "bsr": layers.bsr,
    "layers": layers.layers,
    "angles": layers.angles,
    "inversion": interpretation.inversion,
    "rocks": interpretation.rocks,
    "direct_wave": ocean.direct_wave,
    "water_picks": ocean.water_scan,
    "sound_speed": ocean.sound_speed,
}


def _parts(making: Making, missing: list[int]) -> Iterator[Part[Any]]:
    for _, run in groupby(enumerate(missing), lambda one: (one[1] - one[0], one[1] // making.together)):
        numbers = [number for _, number in run]
        yield Part(making.product, numbers[0], making.job, len(numbers))


def make(store: Store, dispatcher: Dispatcher, making: Making) -> Output:
    product = making.product

    def name(some: Sequence[Part[Any]]) -> str:
        first, last = some[0].number, some[-1].number + some[-1].count - 1
        return f"chunk {first}" if first == last else f"chunks {first} to {last}"

    def stored(some: Sequence[Part[Any]]) -> bool:
        return all(store.objects.exists(key) for part in some for key in product.keys(part.number + part.count - 1))

    if not is_complete(store, product.path):
        work: Work[Part[Any], None] = Work(
            product.kind, _TASKS[product.kind], lambda part: making.seconds * part.count, name, stored=stored
        )
        dispatcher.complete(work, list(_parts(making, product.missing(store))))
        product.finish(store, *making.summary())
    return Output(store, product.path)


def probe(config: SurveyConfig, samples: Sequence[str | None]) -> None:
    """Raises unless this machine sees a file of each line among its shots."""
    for survey, sample in zip(config.survey.lines, samples, strict=True):
        if sample and Shots(survey).find(sample) is None:
            raise CodawatchError(f"it does not see {sample} in {survey.path}.")
