"""Having the cluster make the chunks that a product lacks."""

from collections.abc import Sequence
from typing import Any

from prefect import Task

from ...config.errors import CodawatchError
from ...config.surveys.settings import SurveyConfig
from ...plans.surveys.progress import Making
from ...runtime.dispatch import Dispatcher, Work
from ...sources.surveys.shots import Shots
from ...storage.outputs import Output, is_complete
from ...storage.store import Store
from ...tasks.surveys import demultiple, depth, images, read, sea_floor, velocity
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
}


def make(store: Store, dispatcher: Dispatcher, making: Making) -> Output:
    product = making.product

    def name(some: Sequence[Part[Any]]) -> str:
        return f"chunk {some[0].number}" if len(some) == 1 else f"chunks {some[0].number} to {some[-1].number}"

    def stored(some: Sequence[Part[Any]]) -> bool:
        return all(store.objects.exists(key) for part in some for key in product.keys(part.number))

    if not is_complete(store, product.path):
        work: Work[Part[Any], None] = Work(
            product.kind, _TASKS[product.kind], lambda _: making.seconds, name, stored=stored
        )
        dispatcher.complete(work, [Part(product, number, making.job) for number in product.missing(store)])
        product.finish(store, *making.summary())
    return Output(store, product.path)


def probe(config: SurveyConfig, sample: str | None) -> None:
    """Raises unless this machine sees the file `sample` among the shots."""
    if sample and Shots(config.survey).find(sample) is None:
        raise CodawatchError(f"it does not see {sample} in {config.survey.path}.")
