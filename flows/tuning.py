"""The paper's stability evaluation, as a flow over the stored correlations."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from prefect import flow

from ..config.days import label, overlap, to_day
from ..config.errors import CodawatchError
from ..science.advice.stability import recommended_days
from ..storage.pieces import Piece
from ..storage.results import manifest_for
from ..tasks.tune import Trial, tune
from .cluster import open_cluster
from .dispatch import Dispatcher, Work, failure
from .entry import entered
from .network_piece import read_codas

# More pairs than this would not move the curves.
_MOST_PAIRS = 500


@dataclass(frozen=True)
class Curve:
    """`shares[n]` is the share of measurements above the threshold with windows of n + 1 days."""

    shares: np.ndarray
    recommended: int | None


@flow(name="codawatch-tune", persist_result=False)
def stability(config: str, longest: int = 30) -> dict[str, Curve]:
    """For the sliding and the absolute reference, over the newest `velocity.reference_days`."""
    with entered(config, ingest=False) as run:
        manifest, velocity = manifest_for(run.store, run.config), run.config.velocity
        if manifest is None:
            raise CodawatchError("There are no correlations for these settings yet. `codawatch run` makes them.")
        if run.config.source.kind == "series":
            raise CodawatchError("Tuning needs correlations, and an imported series has none.")
        record = range(manifest.first_day, manifest.last_day + 1)
        days = record[-velocity.reference_days :]
        if len(days) < 6:
            raise CodawatchError("Tuning needs a record of at least six days, and is worth doing with a few months.")
        # An absolute reference that held all the days would be the sliding one again.
        absolute = record[: min(velocity.reference_days, len(record) // 2)]
        if velocity.reference_start and velocity.reference_end:
            absolute = overlap(range(to_day(velocity.reference_start), to_day(velocity.reference_end) + 1), record)

        network, by_block = Piece(run.store, manifest.groups["network"][0]), defaultdict(list)
        for pair in read_codas(network)[:: -(-manifest.pairs // _MOST_PAIRS)]:
            by_block[pair.row // run.correlations.block_rows].append(pair)
        trials = [
            Trial(kind, tuple(pairs), days, reference, min(longest, len(days) // 2))
            for kind, reference in (("sliding", days), ("absolute", absolute))
            for pairs in by_block.values()
        ]
        work: Work[Trial, list[np.ndarray]] = Work(
            "tune",
            tune,
            lambda trial: 0.04 * len(trial.pairs),
            lambda some: f"{some[0].kind}, {label(days[0], days[-1])}",
        )
        totals: dict[str, list[np.ndarray]] = defaultdict(list)
        with open_cluster(run) as runner:
            for some, counts in Dispatcher(run, runner).each(work, trials):
                for trial, count in zip(some, counts, strict=True):
                    totals[trial.kind].append(count)
        if sum(map(len, totals.values())) < len(trials):
            raise failure(run) if run.failures else CodawatchError("The store is damaged. `codawatch run` repairs it.")
        sums = {kind: np.sum(totals[kind], axis=0) for kind in ("sliding", "absolute")}
        shares = {kind: passed / np.maximum(measured, 1) for kind, (passed, measured) in sums.items()}
        return {kind: Curve(share, recommended_days(share)) for kind, share in shares.items()}
