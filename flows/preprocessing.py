"""The preprocess stage: its tasks, and the ledger of what they made."""

import time
from collections.abc import Mapping, Sequence
from functools import partial

from ..config.days import DAY_S, label
from ..storage.periods import Period
from ..storage.spectra import Recording
from ..tasks.preprocess import preprocess
from .dispatch import COMMIT_EVERY_S, Dispatcher, Work
from .file_report import report_closed
from .run import Run
from .spectra_plan import SpectraPlan


def preprocess_s(run: Run, recording: Recording) -> float:
    """Decoding goes by the samples recorded, and the rest by those at the working rate."""
    working_hz = min(recording.rate_hz, run.config.preprocess.working_rate_hz)
    return 0.01 + DAY_S * (5e-9 * recording.rate_hz + 2.5e-8 * working_hz) + 0.002 * recording.opens


def preprocess_all(
    run: Run, dispatcher: Dispatcher, wave: Mapping[Period, SpectraPlan], recordings: list[Recording]
) -> bool:
    """Whether every file could be opened."""

    def name(some: Sequence[Recording]) -> str:
        channels = sorted({recording.channel for recording in some})
        return f"{label(some[0].day, some[-1].day)}, {channels[0]}" + f" to {channels[-1]}" * (len(channels) > 1)

    def stored(some: Sequence[Recording]) -> bool:
        # A chunk from before this batch proves nothing, so only first results may come from the cache.
        return all(r.previous is None and wave[Period.of(r.day)].has_spectra(r.channel, r.day) for r in some)

    for year in {Period.of(recording.day).year for recording in recordings}:
        run.spectra.prepare(year)
    touched: set[Period] = set()
    closed: set[str] = set()
    committed = time.monotonic()

    def commit() -> None:
        while touched:
            wave[touched.pop()].save()

    for some, states in dispatcher.each(
        Work("preprocess", preprocess, partial(preprocess_s, run), name, stored=stored), recordings
    ):
        for recording, state in zip(some, states, strict=True):
            touched.add(period := Period.of(recording.day))
            wave[period].enter(recording, state)
            closed |= recording.files.keys() - state.files.keys()
        if time.monotonic() - committed > COMMIT_EVERY_S:
            commit()
            committed = time.monotonic()
    commit()
    report_closed(run, closed)
    return not closed
