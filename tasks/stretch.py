"""Stretch: a block of pairs' correlations become their dv/v in one window. The method is in science/stretch.py."""

from ..runtime.batch import Batch, stage_task
from ..storage.correlations import Correlations
from ..storage.layout import dates, labels, whole
from ..storage.outputs import OutputWriter
from .pairs.measuring import QUANTITIES, TERMS, measure_window
from .units import Window


@stage_task
def stretch(batch: Batch[Window]) -> None:
    store = batch.store()
    stored = Correlations.of(store, batch.config).use_copies()
    for window in batch.units:
        with store.noting_damage():
            measured = measure_window(window, stored, batch.config)
        more = {}
        if measured.spectrum is not None:
            more["spectrum"] = whole(("part", "pair", "frequency", "date"), measured.spectrum), measured.spectrum
        OutputWriter(store, window.path).finish(
            {"reference_days": [window.reference.start, window.reference.stop - 1]},
            {
                "measured": (whole(("quantity", "pair", "window", "date"), measured.stacks), measured.stacks),
                "beside": (whole(("term", "pair", "date"), measured.beside), measured.beside),
                **more,
                "quantity": labels("quantity", QUANTITIES),
                "term": labels("term", TERMS),
                "pair": labels("pair", [pair.row for pair in window.pairs], long_name="row in the correlations"),
                "date": dates(window.days[batch.config.velocity.current - 1 :], batch.config.calendar),
            },
        )
